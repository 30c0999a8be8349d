# A 3D lidar mounted low on a small outdoor robot, with people nearby and traffic farther away.
/**:
  ros__parameters:
    objects:
      kinds: [pedestrian, two_wheeler, car, large_vehicle]
      moving_only: true
    noise:
      measurement_std: 0.05
      bearing_std: 0.003
    sensor:
      sees_surfaces: true
      min_range: 0.5
      max_range: 80.0
      remove_ground: true
      max_height: 2.2
      voxel_size: 0.1
