# A spinning or solid-state 3D lidar on a vehicle, with the ground in its sweep.
/**:
  ros__parameters:
    objects:
      kinds: [pedestrian, two_wheeler, car, large_vehicle]
      typical_size: 4.5
      max_speed: 30.0
      moving_only: true
    noise:
      measurement_std: 0.05
      bearing_std: 0.003
    sensor:
      sees_surfaces: true
      min_range: 0.3
      max_range: 80.0
      remove_ground: true
      max_height: 2.2
      voxel_size: 0.13
