# An automotive radar with Doppler. It gives from one point on a pedestrian to dozens on a lorry.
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
      # With so few points, a third iteration does not improve the result.
      max_iterations: 2
    sensor:
      # The cluster states that a Continental ARS408 reports as invalid. Other radars have no such
      # field.
      invalid_flags: ["invalid_state=1|2|3|6|7|14"]
