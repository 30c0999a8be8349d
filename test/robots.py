"""Simulated robots and sensors in a world of boxes, and the messages that they would send."""

import shlex
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore
from scipy.spatial.transform import Rotation

STORE = get_typestore(Stores.ROS2_JAZZY)
START = 1_700_000_000


@dataclass
class Box:
    """An axis-aligned box. Its bottom is on the floor, or at the height `base`."""

    start: tuple
    size: tuple
    velocity: tuple = (0, 0)
    base: float = 0.0

    def centre(self, time):
        place = np.add(self.start, np.multiply(self.velocity, time))
        return np.append(place, self.base + self.size[2] / 2)


def walker(start, velocity):
    return Box(start, (0.35, 0.45, 1.7), velocity)


def car(start, velocity):
    return Box(start, (4.4, 1.8, 1.5), velocity)


HALL = [Box((0, y), (18, 0.2, 3)) for y in (-5, 5)] + [Box((x, 0), (0.2, 10, 3)) for x in (-9, 9)]
HALL += [Box((x, 3.2 * (-1) ** x), (0.5, 0.5, 2)) for x in range(-6, 8, 3)]
STREET = [Box((x, y), (9, 4, 6)) for x in range(-30, 91, 15) for y in (-15, 15)]
POLES = [Box((x, 8 * (-1) ** x), (0.3, 0.3, 3)) for x in range(8, 90, 3)]


def pose(x=0.0, y=0.0, z=0.0, turn=(0, 0, 0)):
    """`turn` is roll, pitch and yaw in degrees."""
    matrix = np.eye(4)
    matrix[:3] = np.c_[Rotation.from_euler("xyz", turn, degrees=True).as_matrix(), (x, y, z)]
    return matrix


def fan(columns=360, across=180, rows=1, down=0, up=0):
    """Unit rays (n, 3), from `across` degrees on the right to `across` degrees on the left."""
    bearing, rise = np.meshgrid(
        np.radians(np.linspace(-across, across, columns, endpoint=False)),
        np.radians(np.linspace(-down, up, rows)),
    )
    parts = np.cos(rise) * np.cos(bearing), np.cos(rise) * np.sin(bearing), np.sin(rise)
    return np.column_stack([each.ravel() for each in parts])


def lidar(boxes, time, sensor, rays, reach=60.0):
    """Points (n, 3) in the sensor's frame."""
    ways = (rays @ sensor[:3, :3].T).T + 1e-9
    depths = np.where(ways[2] < -1e-6, -sensor[2, 3] / ways[2], np.inf)
    for box in boxes:
        corners = box.centre(time) - sensor[:3, 3] + np.outer([-0.5, 0.5], box.size)
        near, far = corners[..., None] / ways
        enter, leave = np.minimum(near, far).max(0), np.maximum(near, far).min(0)
        depths = np.where((enter > 0) & (enter < leave), np.minimum(depths, enter), depths)
    depths += np.random.default_rng(round(1000 * time)).normal(0, 0.01, len(depths))
    return rays[depths < reach] * depths[depths < reach, None]


def radar(boxes, time, speed=0.0, noise=0.1):
    """Points (n, 3) of a radar that drives along x, with Doppler: raw, and over the ground."""
    random = np.random.default_rng(round(1000 * time))
    seen = [box for box in boxes for _ in range(random.poisson(7 if any(box.velocity) else 1))]
    points = np.array([box.centre(time) + random.uniform(-0.4, 0.4, 3) * box.size for box in seen])
    points = (points + random.normal(0, noise, points.shape) - (speed * time, 0, 0)) * (1, 1, 0)
    rays = points[:, :2] / np.hypot(*points[:, :2].T)[:, None]
    ground = (rays * [box.velocity for box in seen]).sum(1) + random.normal(0, 0.07, len(seen))
    ahead = rays[:, 0] > 0.3
    return points[ahead], (ground - speed * rays[:, 0])[ahead], ground[ahead]


def times(seconds):
    return np.arange(round(10 * seconds)) / 10


def _new(kind, *values):
    return STORE.types[kind.replace("/", "/msg/")](*values)


def _header(time, frame):
    stamp = _new("builtin_interfaces/Time", *divmod(_nanoseconds(time), 10**9))
    return _new("std_msgs/Header", stamp, frame)


def _nanoseconds(time):
    return START * 10**9 + round(1e9 * time)


def _parts(matrix, kind):
    turn = _new("geometry_msgs/Quaternion", *Rotation.from_matrix(matrix[:3, :3]).as_quat())
    return _new(f"geometry_msgs/{kind}", *matrix[:3, 3]), turn


class Log:
    """Messages in order of arrival, for a bag or for DDS."""

    def __init__(self):
        self.entries = []

    @property
    def last_scan_time(self):
        """s after `START`."""
        scans = [each for each in self.entries if each.type.endswith(("PointCloud2", "LaserScan"))]
        return (scans[-1].time - _nanoseconds(0)) / 1e9

    def _add(self, topic, time, content):
        data = bytes(STORE.serialize_cdr(content, content.__msgtype__))
        entry = {"topic": topic, "type": content.__msgtype__, "data": data}
        self.entries.append(SimpleNamespace(time=_nanoseconds(time), **entry))

    def cloud(self, time, /, points, frame, topic="/points", **fields):
        table = np.column_stack([points, *fields.values()]).astype("<f4")
        layout = [
            _new("sensor_msgs/PointField", n, 4 * i, 7, 1) for i, n in enumerate([*"xyz", *fields])
        ]
        data = layout, False, 4 * len(layout), table.nbytes, table.ravel().view("u1"), True
        self._add(
            topic, time, _new("sensor_msgs/PointCloud2", _header(time, frame), 1, len(table), *data)
        )

    def scan(self, time, points, frame):
        """Adds a LaserScan of points that cover a full circle, in the order that `fan` gives."""
        ranges, step = np.linalg.norm(points, axis=1).astype("f4"), 2 * np.pi / len(points)
        values = -np.pi, np.pi - step, step, 0.0, 0.1, 0.05, 40.0, ranges, ranges[:0]
        self._add("/scan", time, _new("sensor_msgs/LaserScan", _header(time, frame), *values))

    def link(self, time, parent, child, matrix, namespace=""):
        """Adds a transform. It is static if `time` is None."""
        transform = _new("geometry_msgs/Transform", *_parts(matrix, "Vector3"))
        link = _new("geometry_msgs/TransformStamped", _header(time or 0, parent), child, transform)
        topic = namespace + ("/tf_static" if time is None else "/tf")
        self._add(topic, time or 0, _new("tf2_msgs/TFMessage", [link]))

    def odometry(self, time, matrix, topic="/odom"):
        still, unknown = _new("geometry_msgs/Vector3", 0, 0, 0), np.zeros(36)
        place = _new("geometry_msgs/Pose", *_parts(matrix, "Point"))
        place = _new("geometry_msgs/PoseWithCovariance", place, unknown)
        twist = _new(
            "geometry_msgs/TwistWithCovariance", _new("geometry_msgs/Twist", still, still), unknown
        )
        self._add(
            topic, time, _new("nav_msgs/Odometry", _header(time, "odom"), "base_link", place, twist)
        )

    def save(self, path):
        with Writer(path, version=8) as writer:
            types = {entry.topic: entry.type for entry in self.entries}
            channels = {
                t: writer.add_connection(t, kind, typestore=STORE) for t, kind in types.items()
            }
            for entry in self.entries:
                writer.write(channels[entry.topic], entry.time, entry.data)
        return path


def suggested(report):
    """The arguments of the first `rmvb track` command that `inspect` printed, without outputs."""
    line = next(line for line in report.splitlines() if line.startswith("  rmvb track"))
    words = shlex.split(line)
    return words[1 : words.index("-o")]


def assert_follows(run, *boxes, within=0.5, offset=(0, 0)):
    """The last scan has exactly one track per box, with that box's position and velocity."""
    end = run.sent.last_scan_time
    last = [row for row in run.rows if abs(float(row["time"]) - START - end) < 1e-3]
    states = np.array([[float(row[name]) for name in ("x", "y", "vx", "vy")] for row in last])
    assert len(states) == len(boxes), run.log
    for box in boxes:
        place = box.centre(end)[:2] - offset
        state = states[np.hypot(*(states[:, :2] - place).T).argmin()]
        assert state[:2] == pytest.approx(place, abs=within)
        assert state[2:] == pytest.approx(box.velocity, abs=0.25 + 0.1 * np.hypot(*box.velocity))


WALKER = walker((4, 1.2), (-1.1, 0))
CARS = [car((20, -3), (7, 0)), car((70, 3), (-10, 0))]


def robot_in_a_hall(odometry, mounted=True, topic="/points", seconds=3):
    """A planar lidar drives towards `WALKER`. `odometry` takes the log, a time and the pose."""
    log, mount = Log(), pose(0.2, 0, 0.3)
    if mounted:
        log.link(None, "base_link", "laser", mount, topic.rpartition("/")[0])
    for time in times(seconds):
        base = pose(0.8 * time - 3, 0, 0, (0, 0, 6 * time))
        odometry(log, time, base)
        log.cloud(time, lidar([*HALL, WALKER], time, base @ mount, fan()), "laser", topic)
    return log


def on_tf(parent="odom", namespace=""):
    return lambda log, time, base: log.link(time, parent, "base_link", base, namespace)


def two_robots():
    """Two robots with separate tf topics and the same frame names. Only `one` has a lidar."""

    def both(log, time, base):
        log.link(time, "odom", "base_link", base, "/one")
        log.link(time + 0.01, "odom", "base_link", pose(5, -2 * time), "/two")

    return robot_in_a_hall(both, topic="/one/points")


def hung_lidar(turn, frame="lidar", rays=None):
    """A 3D sensor at rest, 2 m up in the hall, with a mounting and no odometry."""
    log, mount = Log(), pose(-4, 0, 2, turn)
    rays = fan(160, 40, 30, 25, 25) if rays is None else rays
    log.link(None, "base_link", frame, mount)
    for time in times(2.5):
        log.cloud(time, lidar([*HALL, WALKER], time, mount, rays), frame)
    return log


def registered_clouds(ahead):
    """A car's lidar whose clouds are in a world-fixed frame, 200 m from that frame's origin."""
    log, street = Log(), [Box((x + 200, y), box.size) for box in STREET for x, y in [box.start]]
    for time in times(2.5):
        sensor = pose(200 + 9 * time, 0, 1.8)
        log.link(time, "camera_init", "body", sensor)
        points = lidar([*street, ahead], time, sensor, fan(400, 180, 12, 14, 3))
        log.cloud(time, points + sensor[:3, 3], "camera_init")
    return log


def radar_on_a_road(fields, speed=0.0, boxes=(*POLES, *CARS), seconds=4, has_odometry=True):
    """`fields` builds a cloud's fields from the raw Doppler and the Doppler over the ground."""
    log = Log()
    for time in times(seconds):
        if has_odometry:
            log.link(time, "odom", "radar", pose(speed * time))
        points, measured, ground = radar(boxes, time, speed)
        log.cloud(time, points, "radar", **fields(measured, ground))
    return log


def radar_and_lidar(far, near):
    """Only the radar sees the car `far`, and only the lidar sees the pedestrian `near`."""
    log, mount = Log(), pose(z=1.8)
    log.link(None, "base_link", "lidar", mount)
    log.link(None, "base_link", "radar", pose())
    for time in times(3):
        points = lidar([*STREET, near], time, mount, fan(600, 180, 12, 16, 4), reach=30)
        log.cloud(time, points, "lidar", "/lidar/points")
        points, measured, _ = radar([*POLES, far], time + 0.05)
        log.cloud(time + 0.05, points, "radar", "/radar/points", doppler=measured)
    return log
