# A ship's radar, every second or two: plots of about one point a vessel, or whole echoes and land.
/**:
  ros__parameters:
    objects:
      kinds: [boat, ship]
      typical_size: 15.0
      max_speed: 12.0
      moving_only: true
    noise:
      measurement_std: 2.0
      bearing_std: 0.01
