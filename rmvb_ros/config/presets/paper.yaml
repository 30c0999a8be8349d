# The paper's simulation: two known targets, with 10 points per target and 25 false alarms per scan.
/**:
  ros__parameters:
    objects:
      typical_size: 40.0  # The paper's initial extent, a circle of radius 20 m.
      max_speed: 15.0
    noise:
      measurement_std: 0.1
      acceleration_std: 0.316  # With drift_std, the paper's G = diag(1, 1, 0.1, 0.1).
      drift_std: 1.0
    clutter:
      density: 5.58e-5  # 25 points over 700 m by 640 m.
    filter:
      max_iterations: 10
      tolerance: 0.001
      extent_memory: 300.0
      rate_memory: 4.48  # A forgetting factor of 1.25 per second.
      turning: false
    known_targets:
      states: [0.0, -300.0, 11.0, 7.7, 0.0, 300.0, 11.0, -7.7]
      position_std: 1.0
      velocity_std: 0.316
      measurement_rate: 80.0
