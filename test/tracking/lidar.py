"""A planar lidar that casts rays at boxes."""

from dataclasses import dataclass

import numpy as np

from rmvb_ros import Tracker, Viewpoint, load_config
from rmvb_ros.evaluation.paths import Leg, drive, line
from rmvb_ros.frontend.preprocessing.selection import select_points


@dataclass
class Box:
    path: object
    size: tuple = (4.5, 1.8)
    yaw: float = 0.0
    """While it stands."""

    def pose(self, time):
        before, centre, after = self.path(np.array([time - 1e-3, time, time + 1e-3]))
        dx, dy = after - before
        return centre, np.arctan2(dy, dx) if np.hypot(dx, dy) > 1e-7 else self.yaw


def still(x, y, size=(4.5, 1.8), yaw=0.0):
    return Box(line((x, y), (0, 0)), size, yaw)


def turned(angle):
    c, s = np.cos(angle), np.sin(angle)
    return np.array([[c, -s, 0], [s, c, 0], [0, 0, 1]])


def cast(boxes, time, eye, heading, random, reach, rays=1440, noise=0.02):
    """Points (n, 3) in the sensor's frame."""
    bearing = (np.arange(rays) + 0.5) * 2 * np.pi / rays
    depth = np.full(rays, np.inf)
    for box in boxes:
        centre, yaw = box.pose(time)
        start = (turned(-yaw)[:2, :2] @ (eye - centre))[:, None]
        way = np.array([np.cos(bearing + heading - yaw), np.sin(bearing + heading - yaw)])
        half = np.array(box.size)[:, None] / 2
        ends = np.array([(-half - start) / way, (half - start) / way])
        enter, leave = ends.min(0).max(0), ends.max(0).min(0)
        depth = np.where((enter > 0) & (enter < leave), np.minimum(depth, enter), depth)
    bearing, depth = bearing[depth < reach], depth[depth < reach]
    depth += random.normal(0, noise, len(depth))
    return np.column_stack([depth * np.cos(bearing), depth * np.sin(bearing), 0 * depth])


def watch(boxes, ego, duration, preset="lidar_3d", seed=0, **overrides):
    """The tracks of each scan, at 10 Hz, from a lidar that rides on the box `ego`."""
    planar = {"sensor.remove_ground": False, "sensor.min_range": 0.0}
    config = load_config(preset, overrides=planar | overrides)
    tracker, random, frames = Tracker(config), np.random.default_rng(seed), []
    for time in np.arange(0, duration, 0.1):
        eye, heading = ego.pose(time)
        points = cast(boxes, time, eye, heading, random, reach=50)
        viewpoint = Viewpoint("lidar", np.append(eye, 0), turned(heading))
        scan = select_points(points, None, viewpoint, time, config)
        frames.append(tracker.step(time, scan.points, viewpoint=viewpoint))
    return frames


def street():
    """The background and the movers of a street along x."""
    background = [still(50, side * 13, (200, 1)) for side in (-1, 1)]
    background += [still(x, -6.5) for x in range(-10, 110, 7) if x % 5]
    background += [still(x, 7.5, (0.3, 0.3)) for x in range(-10, 110, 9)]
    walker = (0.5, 0.45)
    movers = [
        Box(line((16, -2), (8, 0))),
        Box(line((70, 2), (-12, 0))),
        Box(line((125, 2), (-9, 0)), (12, 2.5)),
        Box(line((-25, -2.2), (9, 0))),
        Box(line((25, 5), (4.5, 0)), (1.8, 0.6)),
        Box(line((30, 9.5), (1.3, 0)), walker),
        Box(line((55, 10.5), (-1.4, 0)), walker),
        Box(drive((62, 9), 0.2, 1.2, Leg(5), Leg(2, 2.8)), walker),
    ]
    return background, movers
