# A planar lidar outdoors, on a vehicle or beside a road.
/**:
  ros__parameters:
    objects:
      kinds: [pedestrian, two_wheeler, car, large_vehicle]
      moving_only: true
    noise:
      measurement_std: 0.1
      bearing_std: 0.005
    sensor:
      sees_surfaces: true
