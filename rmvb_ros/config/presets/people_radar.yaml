# An indoor mmWave radar, with Doppler, watching people.
/**:
  ros__parameters:
    objects:
      kinds: [pedestrian]
      typical_size: 0.8
      max_speed: 3.0
      moving_only: true
    noise:
      measurement_std: 0.13
      bearing_std: 0.03
      doppler_std: 0.4
