/**:
  ros__parameters:
    objects.kinds: [pedestrian, car]
    output.topics: [detections]
    kinds:
      forklift: {length: 2.5, width: 1.2, max_speed: 5, usual_speed: 2, size_spread: 0.1}
      pedestrian: {max_speed: 2, acceleration_std: 0.4, share: 3}
    sensors:
      front:
        topic: /radar/points
        preset: automotive_radar
        doppler.sign: -1
      roof:
        topic: /lidar/points (roof)
        preset: lidar_3d
        sensor: {max_range: 30}
