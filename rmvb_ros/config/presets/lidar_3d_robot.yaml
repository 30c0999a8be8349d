# A 3D lidar or a depth camera on a small robot, among people.
/**:
  ros__parameters:
    objects:
      kinds: [pedestrian, small_robot, two_wheeler, car, large_vehicle]
      typical_size: 0.5
      max_speed: 3.0
      moving_only: true
    noise:
      measurement_std: 0.04
      bearing_std: 0.003
    sensor:
      sees_surfaces: true
      min_range: 0.3
      max_range: 80.0
      remove_ground: true
      max_height: 1.9  # Below door frames and ceilings.
      voxel_size: 0.1
