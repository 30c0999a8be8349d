# A vehicle's radar, with Doppler: from one point on a pedestrian to dozens on a lorry.
/**:
  ros__parameters:
    objects:
      typical_size: 4.5
      max_speed: 30.0
      moving_only: true
    noise:
      measurement_std: 0.3
      bearing_std: 0.01
      doppler_std: 0.4
