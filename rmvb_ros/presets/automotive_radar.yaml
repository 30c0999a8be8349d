# A vehicle's radar, with Doppler: from one point on a pedestrian to dozens on a lorry.
/**:
  ros__parameters:
    objects:
      kinds: [pedestrian, two_wheeler, car, large_vehicle]
      typical_size: 4.5
      max_speed: 30.0
      moving_only: true
    noise:
      measurement_std: 0.3
      bearing_std: 0.01
      doppler_std: 0.4
    filter:
      # A third pass gains nothing with so few points.
      max_iterations: 2
    sensor:
      # The clusters that a Continental ARS408 calls invalid. Other radars have no such field.
      invalid_flags: ["invalid_state=1|2|3|6|7|14"]
