"""Every parameter, with its default, unit, range and help.

ROS parameters cannot be null, so 0 or "" stands for "work it out" wherever the help says so.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, TypeVar

Value = TypeVar("Value")
Settings = tuple[tuple[str, Any], ...]
"""Pairs of a dotted name and a value: a mapping that can be hashed."""


@dataclass(frozen=True)
class Spec:
    """What a user needs to know about a parameter. Bounds are inclusive."""

    help: str
    unit: str = ""
    low: float | None = None
    high: float | None = None
    choices: tuple[Any, ...] = ()
    live: bool = False
    """Whether it can change while tracks exist."""


def _parameter(default: Value, *args: Any, **kwargs: Any) -> Value:
    return field(default=default, metadata={"spec": Spec(*args, **kwargs)})


@dataclass(frozen=True)
class Objects:
    """What is being tracked."""

    typical_size: float = _parameter(
        4.5, "Set it to track one kind of object, of this full length.", "m", 0.01, 1e4
    )
    max_speed: float = _parameter(
        30.0, "Set it to track one kind of object, at most this fast.", "m/s", 0.01, 1e4
    )
    moving_only: bool = _parameter(
        False, "Treat what has never moved as background: walls, trees, parked cars."
    )
    max_coast_time: float = _parameter(
        0.0, "How long an unseen object keeps its id. 0: 4 s or 8 scans.", "s", 0.0, 1e4
    )
    kinds: tuple[str, ...] = _parameter((), "The kinds of object to expect. Empty: road users.")


@dataclass(frozen=True)
class Noise:
    """Standard deviations of the sensor's errors and of the objects' manoeuvres."""

    measurement_std: float = _parameter(
        0.15, "Position error of one point.", "m", 1e-4, 1e4, live=True
    )
    bearing_std: float = _parameter(
        0.0, "Bearing error, which adds to that across the ray.", "rad", 0.0, 1.0, live=True
    )
    doppler_std: float = _parameter(
        0.3, "Spread of Doppler among one object's points.", "m/s", 1e-3, 1e3, live=True
    )
    acceleration_std: float = _parameter(
        0.0,
        "Random acceleration, averaged over 1 s. 0: from the objects' size and speed.",
        "m/s^2",
        0.0,
        1e4,
        live=True,
    )
    drift_std: float = _parameter(
        0.0, "Random walk of position over 1 s, apart from velocity.", "m", 0.0, 1e4, live=True
    )


@dataclass(frozen=True)
class Clutter:
    """Points that come from no object."""

    density: float = _parameter(
        0.0,
        "False points a scan in open space (per m^3 in 3D). 0: learn it.",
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
    """Which points a track may claim."""

    threshold: float = _parameter(
        3.5, "Gate radius, as a Mahalanobis distance.", "sigma", 1.0, 100.0, live=True
    )


@dataclass(frozen=True)
class Filter:
    """The variational update, and how fast it forgets."""

    max_iterations: int = _parameter(3, "Most variational iterations a scan.", "", 1, 100)
    tolerance: float = _parameter(
        0.05, "Stop once no centre moves by more than this share of its radius.", "", 0.0, 1.0
    )
    extent_memory: float = _parameter(
        300.0, "The paper's tau: about how many points the shape is averaged over.", "", 3.0, 1e6
    )
    rate_memory: float = _parameter(
        0.0, "How long the measurement rate is averaged. 0: 1 s or 5 scans.", "s", 0.0, 1e6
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
        10.0, "First guess of a target's points a scan.", "", 0.01, 1e6
    )


@dataclass(frozen=True)
class Sensor:
    """What the sensors see, and which of their points to keep."""

    sees_surfaces: bool = _parameter(
        False, "Points lie on the near faces of objects, as a lidar's do. Planar only."
    )
    field_of_view: float = _parameter(
        0.0, "Full horizontal angle about the sensor's x axis. 0: learn it.", "rad", 0.0, 6.2832
    )
    min_range: float = _parameter(0.0, "Drop points nearer than this.", "m", 0.0, 1e7)
    max_range: float = _parameter(0.0, "Drop points farther than this. 0: none.", "m", 0.0, 1e7)
    min_height: float = _parameter(
        -1e4,
        "Drop lower points: above the ground if it is removed, else the sensor.",
        "m",
        -1e4,
        1e4,
    )
    max_height: float = _parameter(1e4, "Drop higher points, measured alike.", "m", -1e4, 1e4)
    body_box: tuple[float, ...] = _parameter(
        (), "The robot's own body, in the cloud's frame: min x, max x, min y, max y.", "m"
    )
    invalid_flags: tuple[str, ...] = _parameter(
        (), 'Drop points that the driver marks as invalid, by rules such as "state=1|2".'
    )
    remove_ground: bool = _parameter(False, "Find the ground, slopes included, and drop it.")
    voxel_size: float = _parameter(
        0.0, "Keep one point in each cell of this size. 0: keep all.", "m", 0.0, 1e4
    )
    deskew: bool = _parameter(
        True, "Undo the sensor's motion during a sweep, if its points have times."
    )
    frame: str = _parameter(
        "", "The sensor's own frame, if its clouds come in a fixed one. Empty: find it."
    )
    model: str = _parameter(
        "auto",
        "Where points lie: all through objects, on a radar's bright spots among ghosts, or on a "
        "lidar's surfaces. auto: lidar if sees_surfaces, radar if objects.moving_only, "
        "else filled.",
        choices=("auto", "filled", "radar", "lidar"),
    )
    mounting: tuple[float, ...] = _parameter(
        (),
        "x, y, z, roll, pitch, yaw of the clouds' frame, in place of TF. Positive pitch is down.",
        "m, rad",
    )
    mounted_on: str = _parameter(
        "", "The frame that `mounting` is in. Empty: the robot's body, or else the fixed frame."
    )
    scan_matching: bool = _parameter(
        True, "Correct a planar lidar's odometry, or replace a missing one, by matching its scans."
    )
    remove_own_parts: bool = _parameter(
        True, "Drop a lidar's returns from the robot itself, which are found as the robot travels."
    )
    reject_ghosts: bool = _parameter(
        True, "Hold back a radar's tracks that look like multipath.", live=True
    )


@dataclass(frozen=True)
class Doppler:
    """Where a cloud keeps its radial speed, and what the values mean."""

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
        "auto: go by the field's name, then by the scene.",
        choices=("auto", "included", "removed"),
    )
    min_speed: float = _parameter(
        0.0, "Drop points slower than this over the ground.", "m/s", 0.0, 1e3
    )
    scale: float = _parameter(
        1.0, "m/s in one unit of the field, such as 0.2778 for km/h.", "", 1e-6, 1e3
    )


@dataclass(frozen=True)
class Input:
    """How scans arrive."""

    extra_topics: tuple[str, ...] = _parameter(
        (), "More PointCloud2 or LaserScan topics for the node, beside `points`."
    )
    reliability: str = _parameter(
        "auto",
        "Subscription QoS. auto: match each publisher.",
        choices=("auto", "reliable", "best_effort"),
    )
    queue_size: int = _parameter(
        10,
        "Scans a topic that may wait; under overload the oldest is dropped. Unset, 50 of a bag's.",
        "",
        1,
        1000,
    )
    reorder_delay: float = _parameter(
        0.2, "Longest wait for another sensor's earlier scan.", "s", 0.0, 10.0
    )
    transform_timeout: float = _parameter(
        0.5, "Longest wait for a scan's transform. Unset, a bag's scans wait 5 s.", "s", 0.0, 60.0
    )
    odometry_topic: str = _parameter(
        "", "nav_msgs/Odometry to use where /tf has no odometry. Empty: find it. none: use none."
    )
    tf_namespace: str = _parameter(
        "", "Namespace of the robot's tf topics. Empty: the one that the scans' topics lie in."
    )


@dataclass(frozen=True)
class Markers:
    """What RViz is sent."""

    max_rate: float = _parameter(
        10.0, "Most marker arrays a second. 0: one a scan.", "Hz", 0.0, 1e3, live=True
    )
    trail_length: int = _parameter(20, "Past positions in each trail.", "", 0, 1000, live=True)
    prediction_time: float = _parameter(
        3.0, "How far ahead `predicted_paths` reaches.", "s", 0.1, 600.0, live=True
    )


@dataclass(frozen=True)
class Output:
    """What is given beside the tracks."""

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
        "How long a track must stand still for its points to be static again. 0: for ever.",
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
        "How far past a line, or out of a zone, a centre must go. 0: half its width, or 0.5 m.",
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
    """An occupancy grid, in whose occupied cells no track starts."""

    file: str = _parameter("", "A map_server YAML file. Empty: none.")
    topic: str = _parameter("", "A nav_msgs/OccupancyGrid topic, in place of a file. Empty: none.")
    frame: str = _parameter(
        "", "Its frame. Empty: the message's; for a file `map`, or with no odometry the fixed one."
    )
    margin: float = _parameter(
        0.0, "How far its occupied cells are grown. 0: 3 noise.measurement_std.", "m", 0.0, 1e4
    )


@dataclass(frozen=True)
class Origin:
    """Where a `Config`'s values came from, so that the user's own are never overridden."""

    preset: str = ""
    inherited: Settings = ()
    """What the presets gave."""
    chosen: tuple[str, ...] = ()
    """The names that the user set, if only to the values that they had."""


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
    fixed_frame: str = _parameter("", "Frame to track in. Empty: find it from the transforms.")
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
