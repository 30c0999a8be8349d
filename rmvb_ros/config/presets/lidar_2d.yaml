# A planar lidar indoors, among people and small robots.
/**:
  ros__parameters:
    objects:
      kinds: [pedestrian, small_robot, two_wheeler, car, large_vehicle]
      typical_size: 0.5
      max_speed: 3.0
      moving_only: true
    noise:
      measurement_std: 0.05
      bearing_std: 0.01
      acceleration_std: 0.7
    sensor:
      sees_surfaces: true
