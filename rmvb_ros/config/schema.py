"""Every parameter, with its default, unit, range and help.

ROS parameters cannot be null, so 0 or "" means "automatic" wherever the help says so.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, TypeVar

from rmvb_ros.config.parameter import Parameter

Value = TypeVar("Value")
Settings = tuple[tuple[str, Any], ...]
"""Pairs of a dotted name and a value: a mapping that can be hashed."""


def _parameter(default: Value, *args: Any, **kwargs: Any) -> Value:
    """A field with a `Parameter`, whose name and type come from the field itself."""
    return field(default=default, metadata={"parameter": Parameter(default, *args, **kwargs)})


@dataclass(frozen=True)
class Objects:
    """The objects to track."""

    typical_size: float = _parameter(
        4.5, "If set, track a single kind of object with this full length.", "m", 0.01, 1e4
    )
    max_speed: float = _parameter(
        30.0, "If set, track a single kind of object with this top speed.", "m/s", 0.01, 1e4
    )
    moving_only: bool = _parameter(
        False,
        "Treat objects that have never moved as static background: walls, trees, parked cars.",
    )
    max_coast_time: float = _parameter(
        0.0,
        "How long an undetected object keeps its id. 0: 4 s or 8 scans, and less for a walker.",
        "s",
        0.0,
        1e4,
    )
    kinds: tuple[str, ...] = _parameter((), "The kinds of object to expect. Empty: road users.")


@dataclass(frozen=True)
class Noise:
    """Standard deviations of the sensor's errors and of the objects' manoeuvres."""

    measurement_std: float = _parameter(
        0.15, "Position error of one point.", "m", 1e-4, 1e4, live=True
    )
    bearing_std: float = _parameter(
        0.0,
        "Bearing error. It adds to the position error across the ray.",
        "rad",
        0.0,
        1.0,
        live=True,
    )
    doppler_std: float = _parameter(
        0.3, "Spread of Doppler among one object's points.", "m/s", 1e-3, 1e3, live=True
    )
    acceleration_std: float = _parameter(
        0.0,
        "Random acceleration, averaged over 1 s. 0: derive it from the objects' size and speed.",
        "m/s^2",
        0.0,
        1e4,
        live=True,
    )
    drift_std: float = _parameter(
        0.0,
        "Random walk of the position over 1 s, in addition to the motion from the velocity.",
        "m",
        0.0,
        1e4,
        live=True,
    )


@dataclass(frozen=True)
class Clutter:
    """False alarms: points that come from no object."""

    density: float = _parameter(
        0.0,
        "False alarms per scan and m^2 in open space (per m^3 in 3D). 0: estimate it.",
        "1/m^2",
        0.0,
        1e6,
        live=True,
    )


@dataclass(frozen=True)
class Existence:
    """How sure the tracker must be. Lower values give tracks sooner, and more false ones."""

    confirm: float = _parameter(
        0.95,
        "Probability, that it exists and has moved, at which a track gets its id.",
        "",
        0.5,
        0.999,
        live=True,
    )
    show: float = _parameter(
        0.5, "Existence above which a track with an id is published.", "", 0.01, 0.99, live=True
    )


@dataclass(frozen=True)
class Gating:
    """Which points may be associated with a track."""

    threshold: float = _parameter(
        3.5, "Gate radius, as a Mahalanobis distance.", "sigma", 1.0, 100.0, live=True
    )


@dataclass(frozen=True)
class Filter:
    """The variational update, and its forgetting factors."""

    max_iterations: int = _parameter(
        3, "Maximum number of variational iterations per scan.", "", 1, 100
    )
    tolerance: float = _parameter(
        0.05,
        "Stop iterating when no centre moves by more than this fraction of its object's radius.",
        "",
        0.0,
        1.0,
    )
    extent_memory: float = _parameter(
        300.0, "The paper's tau: about how many points the shape is averaged over.", "", 3.0, 1e6
    )
    rate_memory: float = _parameter(
        0.0, "Time over which the measurement rate is averaged. 0: 1 s or 5 scans.", "s", 0.0, 1e6
    )
    turning: bool = _parameter(True, "Estimate a turn rate, and rotate the extent with it.")


@dataclass(frozen=True)
class KnownTargets:
    """The paper's mode: a fixed set of targets, with no births or deaths."""

    states: tuple[float, ...] = _parameter(
        (), "x, y, vx, vy of each target at the first scan, in one list (with z and vz in 3D)."
    )
    position_std: float = _parameter(1.0, "Uncertainty of those positions.", "m", 1e-6, 1e6)
    velocity_std: float = _parameter(1.0, "Uncertainty of those velocities.", "m/s", 1e-6, 1e6)
    measurement_rate: float = _parameter(
        10.0, "Initial estimate of each target's points per scan.", "", 0.01, 1e6
    )


@dataclass(frozen=True)
class Sensor:
    """The sensor model, and the filters on its points."""

    sees_surfaces: bool = _parameter(
        False, "Points lie on the surfaces that face the sensor, as with a lidar. 2D only."
    )
    field_of_view: float = _parameter(
        0.0, "Full horizontal angle about the sensor's x axis. 0: estimate it.", "rad", 0.0, 6.2832
    )
    min_range: float = _parameter(0.0, "Drop points nearer than this.", "m", 0.0, 1e7)
    max_range: float = _parameter(0.0, "Drop points farther than this. 0: no limit.", "m", 0.0, 1e7)
    min_height: float = _parameter(
        -1e4,
        "Drop lower points. Height is measured from the ground if that is removed, "
        "else from the sensor.",
        "m",
        -1e4,
        1e4,
    )
    max_height: float = _parameter(
        1e4,
        "Drop higher points. Height is measured like min_height, but on stairs from the steps.",
        "m",
        -1e4,
        1e4,
    )
    body_box: tuple[float, ...] = _parameter(
        (),
        "Drop points in this box (the robot), in the cloud's frame: min x, max x, min y, max y.",
        "m",
    )
    invalid_flags: tuple[str, ...] = _parameter(
        (), 'Drop points that the driver marks as invalid, by rules such as "state=1|2".'
    )
    remove_ground: bool = _parameter(False, "Find the ground, slopes included, and drop it.")
    voxel_size: float = _parameter(
        0.0, "Keep one point in each cell of this size. 0: keep all.", "m", 0.0, 1e4
    )
    deskew: bool = _parameter(
        True, "Compensate for the sensor's motion during a sweep, if the points have times."
    )
    frame: str = _parameter(
        "", "The sensor's own frame, if its clouds arrive in a fixed frame. Empty: automatic."
    )
    model: str = _parameter(
        "auto",
        "The measurement model. filled: points lie anywhere inside objects. radar: points lie on "
        "strong reflectors, with multipath. lidar: points lie on surfaces. "
        "auto: lidar if sees_surfaces, radar if objects.moving_only, "
        "else filled.",
        choices=("auto", "filled", "radar", "lidar"),
    )
    mounting: tuple[float, ...] = _parameter(
        (),
        "x, y, z, roll, pitch, yaw of the clouds' frame, instead of TF. Positive pitch is down.",
        "m, rad",
    )
    mounted_on: str = _parameter(
        "", "The parent frame of `mounting`. Empty: the robot's body, or else the fixed frame."
    )
    scan_matching: bool = _parameter(
        True,
        "Match a planar lidar's scans to correct the odometry, or to replace missing odometry.",
    )
    remove_own_parts: bool = _parameter(
        True,
        "Drop a lidar's returns from the robot itself. They are detected while the robot moves.",
    )
    reject_ghosts: bool = _parameter(
        True, "Hold back a radar's tracks that look like multipath.", live=True
    )


@dataclass(frozen=True)
class Doppler:
    """Which field of a cloud holds the radial speed, and how to interpret it."""

    enabled: bool = _parameter(True, "Use Doppler when the input has it.")
    field: str = _parameter("", 'Field name, or "vx,vy" for a vector. Empty: try the usual names.')
    sign: int = _parameter(
        1,
        "1 if positive is receding, -1 if approaching. Unset: checked against the scene.",
        choices=(1, -1),
    )
    ego_motion: str = _parameter(
        "auto",
        "Whether the sensor's own motion is still in the values. "
        "auto: decide from the field's name, then from the scene.",
        choices=("auto", "included", "removed"),
    )
    min_speed: float = _parameter(
        0.0, "Drop points whose radial speed over the ground is below this.", "m/s", 0.0, 1e3
    )
    scale: float = _parameter(
        1.0, "Factor from the field's unit to m/s, such as 0.2778 for km/h.", "", 1e-6, 1e3
    )


@dataclass(frozen=True)
class Input:
    """The input topics and their queues."""

    extra_topics: tuple[str, ...] = _parameter(
        (), "More PointCloud2 or LaserScan topics for the node, in addition to `points`."
    )
    reliability: str = _parameter(
        "auto",
        "Subscription QoS. auto: match each publisher.",
        choices=("auto", "reliable", "best_effort"),
    )
    queue_size: int = _parameter(
        10,
        "Scans queued per topic. Under overload the oldest is dropped. Unset: 50 for a bag.",
        "",
        1,
        1000,
    )
    reorder_delay: float = _parameter(
        0.2, "Longest wait for another sensor's earlier scan.", "s", 0.0, 10.0
    )
    transform_timeout: float = _parameter(
        0.5, "Longest wait for a scan's transform. Unset: 5 s for a bag.", "s", 0.0, 60.0
    )
    odometry_topic: str = _parameter(
        "",
        "nav_msgs/Odometry topic to use if /tf has no odometry. Empty: automatic. none: disabled.",
    )
    tf_namespace: str = _parameter(
        "", "Namespace of the robot's tf topics. Empty: the namespace of the scan topics."
    )


@dataclass(frozen=True)
class Markers:
    """The markers for RViz."""

    max_rate: float = _parameter(
        10.0, "Maximum rate of marker arrays. 0: one per scan.", "Hz", 0.0, 1e3, live=True
    )
    trail_length: int = _parameter(20, "Past positions in each trail.", "", 0, 1000, live=True)
    prediction_time: float = _parameter(
        3.0, "Prediction horizon of `predicted_paths`.", "s", 0.1, 600.0, live=True
    )


@dataclass(frozen=True)
class Output:
    """Outputs in addition to the tracks."""

    topics: tuple[str, ...] = _parameter(
        (),
        "More topics to write into a bag. The node refuses to start if it cannot publish one.",
        choices=(
            "moving_points",
            "static_points",
            "static_scan",
            "detections",
            "tracked_objects",
            "predicted_paths",
            "counts",
            "places",
        ),
    )
    rest_time: float = _parameter(
        3.0,
        "A track's points count as static after it stands still for this long. 0: never.",
        "s",
        0.0,
        1e4,
        live=True,
    )
    file: str = _parameter("", "A .csv file to which the node writes its tracks. Empty: none.")


@dataclass(frozen=True)
class Counting:
    """How tracks are counted in zones and across lines."""

    margin: float = _parameter(
        0.0,
        "How far a track must go past a line or out of a zone. 0: half its width, at least 0.5 m.",
        "m",
        0.0,
        1e4,
        live=True,
    )
    database: str = _parameter(
        "", "An SQLite file in which the node keeps its events and totals. Empty: none."
    )


@dataclass(frozen=True)
class Map:
    """An occupancy grid. No track starts in its occupied cells."""

    file: str = _parameter("", "A map_server YAML file. Empty: none.")
    topic: str = _parameter("", "A nav_msgs/OccupancyGrid topic, instead of a file. Empty: none.")
    frame: str = _parameter(
        "",
        "The map's frame. Empty: the message's frame. For a file that is `map`, "
        "or the fixed frame if there is no odometry.",
    )
    margin: float = _parameter(
        0.0,
        "Inflation radius of the occupied cells. 0: 3 times noise.measurement_std.",
        "m",
        0.0,
        1e4,
    )


@dataclass(frozen=True)
class Origin:
    """Where a `Config`'s values came from, so that the user's own are never overridden."""

    preset: str = ""
    inherited: Settings = ()
    """The values that came from the presets."""
    chosen: tuple[str, ...] = ()
    """The parameters that the user set, even if the value did not change."""


@dataclass(frozen=True)
class Config:
    """All parameters. The defaults suit road vehicles.

    A parameter's ROS name is its path here, such as `noise.measurement_std`.
    """

    scheme: str = _parameter(
        "marginal",
        "How points are associated with tracks.",
        choices=("marginal", "dbscan", "exact"),
        live=True,
    )
    dimensions: int = _parameter(2, "2 for ellipses, 3 for ellipsoids.", choices=(2, 3))
    fixed_frame: str = _parameter("", "Frame to track in. Empty: choose it from TF.")
    objects: Objects = Objects()
    noise: Noise = Noise()
    clutter: Clutter = Clutter()
    gating: Gating = Gating()
    sensor: Sensor = Sensor()
    doppler: Doppler = Doppler()
    filter: Filter = Filter()
    known_targets: KnownTargets = KnownTargets()
    input: Input = Input()
    markers: Markers = Markers()
    output: Output = Output()
    kinds: Settings = ()
    """New and changed kinds of object, such as ("forklift.length", 2.5)."""
    sensors: Settings = ()
    """Each sensor's own values, such as ("front.noise.doppler_std", 0.2)."""
    origin: Origin = field(default=Origin(), compare=False, repr=False)
    zones: Settings = ()
    """Places to count in or to exclude, such as ("door.polygon", (0, 0, 2, 0, 2, 1))."""
    lines: Settings = ()
    """Lines whose crossings are counted, such as ("gate.points", (0, 0, 0, 3))."""
    counting: Counting = Counting()
    map: Map = Map()
    existence: Existence = Existence()
