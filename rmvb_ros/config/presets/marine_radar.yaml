# A ship's radar with a scan every 1 to 2 s. It gives either plots (about one point per vessel), or
# whole echoes including land.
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
