# Every parameter, at its default. Written by `python -m rmvb_ros.config.reference`.
#
# A parameter file overrides the preset, so a full copy of this file would cancel the preset.
# In your copy, keep only the lines that you change.
#
# ROS 2 cannot read an empty list, so empty lists are commented out. So are typical_size and
# max_speed, because setting either replaces all kinds of object with a single kind.
/**:
  ros__parameters:
    # Values for a kind of sensor: automotive_radar, lidar_2d, lidar_2d_road, lidar_3d, lidar_3d_robot, lidar_3d_robot_road, marine_radar, paper, people_radar, scanning_radar, auto.
    # preset: ""
    # How points are associated with tracks.
    scheme: "marginal"  # marginal | dbscan | exact, live
    # 2 for ellipses, 3 for ellipsoids.
    dimensions: 2  # 2 | 3
    # Frame to track in. Empty: choose it from TF.
    fixed_frame: ""

    objects:  # The objects to track.
      # If set, track a single kind of object with this full length.
      # typical_size: 4.5  # m
      # If set, track a single kind of object with this top speed.
      # max_speed: 30.0  # m/s
      # Treat objects that have never moved as static background: walls, trees, parked cars.
      moving_only: false
      # How long an undetected object keeps its id. 0: 4 s or 8 scans, and less for a walker.
      max_coast_time: 0.0  # s
      # The kinds of object to expect. Empty: road users.
      # kinds: []

    noise:  # Standard deviations of the sensor's errors and of the objects' manoeuvres.
      # Position error of one point.
      measurement_std: 0.15  # m, live
      # Bearing error. It adds to the position error across the ray.
      bearing_std: 0.0  # rad, live
      # Spread of Doppler among one object's points.
      doppler_std: 0.3  # m/s, live
      # Random acceleration, averaged over 1 s. 0: derive it from the objects' size and speed.
      acceleration_std: 0.0  # m/s^2, live
      # Random walk of the position over 1 s, in addition to the motion from the velocity.
      drift_std: 0.0  # m, live

    clutter:  # False alarms: points that come from no object.
      # False alarms per scan and m^2 in open space (per m^3 in 3D). 0: estimate it.
      density: 0.0  # 1/m^2, live

    gating:  # Which points may be associated with a track.
      # Gate radius, as a Mahalanobis distance.
      threshold: 3.5  # sigma, live

    sensor:  # The sensor model, and the filters on its points.
      # Points lie on the surfaces that face the sensor, as with a lidar. 2D only.
      sees_surfaces: false
      # Full horizontal angle about the sensor's x axis. 0: estimate it.
      field_of_view: 0.0  # rad
      # Drop points nearer than this.
      min_range: 0.0  # m
      # Drop points farther than this. 0: no limit.
      max_range: 0.0  # m
      # Drop lower points. Height is measured from the ground if that is removed, else from the sensor.
      min_height: -10000.0  # m
      # Drop higher points. Height is measured like min_height, but on stairs from the steps.
      max_height: 10000.0  # m
      # Drop points in this box (the robot), in the cloud's frame: min x, max x, min y, max y.
      # body_box: []  # m
      # Drop points that the driver marks as invalid, by rules such as "state=1|2".
      # invalid_flags: []
      # Find the ground, slopes included, and drop it.
      remove_ground: false
      # Keep one point in each cell of this size. 0: keep all.
      voxel_size: 0.0  # m
      # Compensate for the sensor's motion during a sweep, if the points have times.
      deskew: true
      # The sensor's own frame, if its clouds arrive in a fixed frame. Empty: automatic.
      frame: ""
      # The measurement model. filled: points lie anywhere inside objects. radar: points lie on strong reflectors, with multipath. lidar: points lie on surfaces. auto: lidar if sees_surfaces, radar if objects.moving_only, else filled.
      model: "auto"  # auto | filled | radar | lidar
      # x, y, z, roll, pitch, yaw of the clouds' frame, instead of TF. Positive pitch is down.
      # mounting: []  # m, rad
      # The parent frame of `mounting`. Empty: the robot's body, or else the fixed frame.
      mounted_on: ""
      # Match a planar lidar's scans to correct the odometry, or to replace missing odometry.
      scan_matching: true
      # Drop a lidar's returns from the robot itself. They are detected while the robot moves.
      remove_own_parts: true
      # Hold back a radar's tracks that look like multipath.
      reject_ghosts: true  # live

    doppler:  # Which field of a cloud holds the radial speed, and how to interpret it.
      # Use Doppler when the input has it.
      enabled: true
      # Field name, or "vx,vy" for a vector. Empty: try the usual names.
      field: ""
      # 1 if positive is receding, -1 if approaching. Unset: checked against the scene.
      sign: 1  # 1 | -1
      # Whether the sensor's own motion is still in the values. auto: decide from the field's name, then from the scene.
      ego_motion: "auto"  # auto | included | removed
      # Drop points whose radial speed over the ground is below this.
      min_speed: 0.0  # m/s
      # Factor from the field's unit to m/s, such as 0.2778 for km/h.
      scale: 1.0

    filter:  # The variational update, and its forgetting factors.
      # Maximum number of variational iterations per scan.
      max_iterations: 3
      # Stop iterating when no centre moves by more than this fraction of its object's radius.
      tolerance: 0.05
      # The paper's tau: about how many points the shape is averaged over.
      extent_memory: 300.0
      # Time over which the measurement rate is averaged. 0: 1 s or 5 scans.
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
      # Initial estimate of each target's points per scan.
      measurement_rate: 10.0

    input:  # The input topics and their queues.
      # More PointCloud2 or LaserScan topics for the node, in addition to `points`.
      # extra_topics: []
      # Subscription QoS. auto: match each publisher.
      reliability: "auto"  # auto | reliable | best_effort
      # Scans queued per topic. Under overload the oldest is dropped. Unset: 50 for a bag.
      queue_size: 10
      # Longest wait for another sensor's earlier scan.
      reorder_delay: 0.2  # s
      # Longest wait for a scan's transform. Unset: 5 s for a bag.
      transform_timeout: 0.5  # s
      # nav_msgs/Odometry topic to use if /tf has no odometry. Empty: automatic. none: disabled.
      odometry_topic: ""
      # Namespace of the robot's tf topics. Empty: the namespace of the scan topics.
      tf_namespace: ""

    markers:  # The markers for RViz.
      # Maximum rate of marker arrays. 0: one per scan.
      max_rate: 10.0  # Hz, live
      # Past positions in each trail.
      trail_length: 20  # live
      # Prediction horizon of `predicted_paths`.
      prediction_time: 3.0  # s, live

    output:  # Outputs in addition to the tracks.
      # More topics to write into a bag. The node refuses to start if it cannot publish one.
      # topics: []  # moving_points | static_points | static_scan | detections | tracked_objects | predicted_paths | counts | places
      # A track's points count as static after it stands still for this long. 0: never.
      rest_time: 3.0  # s, live
      # A .csv file to which the node writes its tracks. Empty: none.
      file: ""

    counting:  # How tracks are counted in zones and across lines.
      # How far a track must go past a line or out of a zone. 0: half its width, at least 0.5 m.
      margin: 0.0  # m, live
      # An SQLite file in which the node keeps its events and totals. Empty: none.
      database: ""

    map:  # An occupancy grid. No track starts in its occupied cells.
      # A map_server YAML file. Empty: none.
      file: ""
      # A nav_msgs/OccupancyGrid topic, instead of a file. Empty: none.
      topic: ""
      # The map's frame. Empty: the message's frame. For a file that is `map`, or the fixed frame if there is no odometry.
      frame: ""
      # Inflation radius of the occupied cells. 0: 3 times noise.measurement_std.
      margin: 0.0  # m

    existence:  # How sure the tracker must be. Lower values give tracks sooner, and more false ones.
      # Probability, that it exists and has moved, at which a track gets its id.
      confirm: 0.95  # live
      # Existence above which a track with an id is published.
      show: 0.5  # live
