# Every parameter, at its default. Written by `python -m rmvb_ros.parameters.reference`.
#
# A parameter file is laid over the preset, so a whole copy of this one would undo the preset.
# In your copy, keep only the lines that you change.
#
# ROS 2 cannot read an empty list, so those are commented out. So are the two values that,
# once set, replace the kinds of object with one.
/**:
  ros__parameters:
    # Values for a kind of sensor: automotive_radar, lidar_2d, lidar_2d_road, lidar_3d, lidar_3d_robot, lidar_3d_robot_road, marine_radar, paper, people_radar, scanning_radar, auto.
    # preset: ""
    # How points are associated with tracks.
    scheme: "marginal"  # marginal | dbscan | exact, live
    # 2 for ellipses, 3 for ellipsoids.
    dimensions: 2  # 2 | 3
    # Frame to track in. Empty: find it from the transforms.
    fixed_frame: ""

    objects:  # What is being tracked.
      # Set it to track one kind of object, of this full length.
      # typical_size: 4.5  # m
      # Set it to track one kind of object, at most this fast.
      # max_speed: 30.0  # m/s
      # Treat what has never moved as background: walls, trees, parked cars.
      moving_only: false
      # How long an unseen object keeps its id. 0: 4 s or 8 scans.
      max_coast_time: 0.0  # s
      # The kinds of object to expect. Empty: road users.
      # kinds: []

    noise:  # Standard deviations of the sensor's errors and of the objects' manoeuvres.
      # Position error of one point.
      measurement_std: 0.15  # m, live
      # Bearing error, which adds to that across the ray.
      bearing_std: 0.0  # rad, live
      # Spread of Doppler among one object's points.
      doppler_std: 0.3  # m/s, live
      # Random acceleration, averaged over 1 s. 0: from the objects' size and speed.
      acceleration_std: 0.0  # m/s^2, live
      # Random walk of position over 1 s, apart from velocity.
      drift_std: 0.0  # m, live

    clutter:  # Points that come from no object.
      # False points a scan in open space (per m^3 in 3D). 0: learn it.
      density: 0.0  # 1/m^2, live

    gating:  # Which points a track may claim.
      # Gate radius, as a Mahalanobis distance.
      threshold: 3.5  # sigma, live

    sensor:  # What the sensors see, and which of their points to keep.
      # Points lie on the near faces of objects, as a lidar's do. Planar only.
      sees_surfaces: false
      # Full horizontal angle about the sensor's x axis. 0: learn it.
      field_of_view: 0.0  # rad
      # Drop points nearer than this.
      min_range: 0.0  # m
      # Drop points farther than this. 0: none.
      max_range: 0.0  # m
      # Drop lower points: above the ground if it is removed, else the sensor.
      min_height: -10000.0  # m
      # Drop higher points, measured alike.
      max_height: 10000.0  # m
      # The robot's own body, in the cloud's frame: min x, max x, min y, max y.
      # body_box: []  # m
      # Drop points that the driver marks as invalid, by rules such as "state=1|2".
      # invalid_flags: []
      # Find the ground, slopes included, and drop it.
      remove_ground: false
      # Keep one point in each cell of this size. 0: keep all.
      voxel_size: 0.0  # m
      # Undo the sensor's motion during a sweep, if its points have times.
      deskew: true
      # The sensor's own frame, if its clouds come in a fixed one. Empty: find it.
      frame: ""
      # Where points lie: all through objects, on a radar's bright spots among ghosts, or on a lidar's surfaces. auto: lidar if sees_surfaces, radar if objects.moving_only, else filled.
      model: "auto"  # auto | filled | radar | lidar
      # x, y, z, roll, pitch, yaw of the clouds' frame, in place of TF. Positive pitch is down.
      # mounting: []  # m, rad
      # The frame that `mounting` is in. Empty: the robot's body, or else the fixed frame.
      mounted_on: ""

    doppler:  # Where a cloud keeps its radial speed, and what the values mean.
      # Use Doppler when the input has it.
      enabled: true
      # Field name, or "vx,vy" for a vector. Empty: try the usual names.
      field: ""
      # 1 if positive is receding, -1 if approaching. Unset: checked against the scene.
      sign: 1  # 1 | -1
      # Whether the sensor's own motion is still in the values. auto: go by the field's name, then by the scene.
      ego_motion: "auto"  # auto | included | removed
      # Drop points slower than this over the ground.
      min_speed: 0.0  # m/s
      # m/s in one unit of the field, such as 0.2778 for km/h.
      scale: 1.0

    filter:  # The variational update, and how fast it forgets.
      # Most variational iterations a scan.
      max_iterations: 3
      # Stop once no centre moves by more than this share of its radius.
      tolerance: 0.05
      # The paper's tau: about how many points the shape is averaged over.
      extent_memory: 300.0
      # How long the measurement rate is averaged. 0: 1 s or 5 scans.
      rate_memory: 0.0  # s
      # Estimate a turn rate, and rotate the extent with it.
      turning: true

    known_targets:  # The paper's mode: a fixed set of targets, with no births or deaths.
      # x, y, vx, vy of each target at the first scan, in one list (with z and vz in 3D).
      # states: []
      # Uncertainty of those positions.
      position_std: 1.0  # m
      # Uncertainty of those velocities.
      velocity_std: 1.0  # m/s
      # First guess of a target's points a scan.
      measurement_rate: 10.0

    input:  # How scans arrive.
      # More PointCloud2 or LaserScan topics for the node, beside `points`.
      # extra_topics: []
      # Subscription QoS. auto: match each publisher.
      reliability: "auto"  # auto | reliable | best_effort
      # Scans a topic that may wait; under overload the oldest is dropped. Unset, 50 of a bag's.
      queue_size: 10
      # Longest wait for another sensor's earlier scan.
      reorder_delay: 0.2  # s
      # Longest wait for a scan's transform. Unset, a bag's scans wait 5 s.
      transform_timeout: 0.5  # s
      # nav_msgs/Odometry to use where /tf has no odometry. Empty: find it. none: use none.
      odometry_topic: ""
      # Namespace of the robot's tf topics. Empty: the one that the scans' topics lie in.
      tf_namespace: ""

    markers:  # What RViz is sent.
      # Most marker arrays a second. 0: one a scan.
      max_rate: 10.0  # Hz, live
      # Past positions in each trail.
      trail_length: 20  # live
      # How far ahead `predicted_paths` reaches.
      prediction_time: 3.0  # s, live

    output:  # What is given beside the tracks.
      # More topics to write into a bag. The node refuses to start if it cannot publish one.
      # topics: []  # moving_points | static_points | static_scan | detections | tracked_objects | predicted_paths | counts | places
      # How long a track must stand still for its points to be static again. 0: for ever.
      rest_time: 3.0  # s, live

    counting:  # How tracks are counted in zones and across lines.
      # How far past a line, or out of a zone, a centre must go. 0: half its width, or 0.5 m.
      margin: 0.0  # m, live

    map:  # An occupancy grid, in whose occupied cells no track starts.
      # A map_server YAML file. Empty: none.
      file: ""
      # A nav_msgs/OccupancyGrid topic, in place of a file. Empty: none.
      topic: ""
      # Its frame. Empty: the message's; for a file `map`, or with no odometry the fixed one.
      frame: ""
      # How far its occupied cells are grown. 0: 3 noise.measurement_std.
      margin: 0.0  # m
