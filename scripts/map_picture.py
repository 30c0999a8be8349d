"""Draws two maps from a simulated planar lidar: one from the raw scans, one from `static_scan`.

.venv/bin/python scripts/map_picture.py docs/images/map.png
"""

import sys

import numpy as np
from matplotlib.figure import Figure

from rmvb_ros import load_config
from rmvb_ros.evaluation.paths import Leg, drive, line
from rmvb_ros.frontend.decoding.cloud import decode
from rmvb_ros.frontend.pipeline import Pipeline
from rmvb_ros.io.recordings.bags.types import typestore
from rmvb_ros.messages.topics import TOPICS, Encoder

HALL = np.array([10.0, 5.0])
"""Half of the hall's length and width, m."""
PILLARS = [(x, y) for x in (-6, -2, 2, 6) for y in (-3.4, 3.4)]
PILLAR_RADIUS, WALKER_RADIUS = 0.3, 0.2
ROBOT = line((-6, 0), (0.8, 0))
WALKERS = [
    line((-9, 1.4), (1.2, 0.05)),
    line((9, -1.2), (-1.2, -0.05)),
    line((8, 4.4), (-1.1, 0)),
    drive((-8, -4.4), 0, 1.0, Leg(6), Leg(3, 1.2), Leg(4, -0.9)),
    drive((8.5, 2.4), np.pi, 1.1, Leg(9), Leg(3, 1.3), Leg(2, -1.0)),
    drive((-8.5, -2.4), 0, 0.9, Leg(15, 0.1)),
]
SECONDS, BEAMS, REACH = 14, 720, 25.0
CELL = 0.05
"""The cell size of the map, m."""


def cast(time, random):
    """Returns the range of each beam to the nearest wall, pillar or pedestrian."""
    eye = ROBOT(np.array([time]))[0]
    angles = np.arange(BEAMS) * 2 * np.pi / BEAMS
    rays = np.column_stack([np.cos(angles), np.sin(angles)]) + 1e-12
    walls = ((np.sign(rays) * HALL - eye) / rays).min(axis=1)
    centres = np.vstack([PILLARS, *(walker(np.array([time])) for walker in WALKERS)]) - eye
    radii = np.repeat([PILLAR_RADIUS, WALKER_RADIUS], [len(PILLARS), len(WALKERS)])
    along = rays @ centres.T
    chord = radii**2 - (centres**2).sum(axis=1) + along**2
    things = np.where((chord > 0) & (along > 0), along - np.sqrt(np.abs(chord)), np.inf)
    return np.minimum(walls, things.min(axis=1)) + random.normal(0, 0.015, BEAMS)


def message(kind, *fields):
    package, name = kind.split("/")
    return typestore().types[f"{package}/msg/{name}"](*fields)


def header(stamp, frame):
    return message(
        "std_msgs/Header", message("builtin_interfaces/Time", *divmod(stamp, 10**9)), frame
    )


def results():
    pipeline, random = Pipeline(load_config("lidar_2d")), np.random.default_rng(0)
    for step in range(10 * SECONDS):
        stamp, (x, y) = (10 + step) * 10**8, ROBOT(np.array([step / 10]))[0]
        pose = message(
            "geometry_msgs/Transform",
            message("geometry_msgs/Vector3", x, y, 0.0),
            message("geometry_msgs/Quaternion", 0.0, 0.0, 0.0, 1.0),
        )
        stamped = message("geometry_msgs/TransformStamped", header(stamp, "odom"), "laser", pose)
        pipeline.add_transforms(message("tf2_msgs/TFMessage", [stamped]), stamp)
        settings = 0.0, 2 * np.pi * (1 - 1 / BEAMS), 2 * np.pi / BEAMS, 0.0, 0.1, 0.1, REACH
        ranges = cast(step / 10, random).astype(np.float32)
        scan = message(
            "sensor_msgs/LaserScan", header(stamp, "laser"), *settings, ranges, ranges[:0]
        )
        pipeline.add_scan(scan, "/scan", stamp)
        yield from pipeline.process(stamp)
    yield from pipeline.flush()


def maps():
    """Returns the points in `odom` of all scans: with the moving objects, and without them."""
    encoder, whole, static = Encoder(), [], []
    for result in results():
        ((topic, data),) = encoder.encode(result, ["static_scan"])
        filtered = typestore().deserialize_cdr(data, TOPICS[topic])
        for points, scan in ((whole, result.message), (static, filtered)):
            points.append(decode(scan).points + result.pose[:3, 3])
    return np.vstack(whole), np.vstack(static)


def main(path):
    figure = Figure((9, 2.7), dpi=150)
    edges = [np.arange(-half - 0.3, half + 0.3, CELL) for half in HALL]
    titles = "From the lidar's scans", "From static_scan"
    for axes, title, points in zip(figure.subplots(1, 2), titles, maps(), strict=True):
        hits = np.histogram2d(*points[:, :2].T, edges)[0]
        axes.imshow(hits.T > 0, origin="lower", cmap="Greys", vmax=1.15)
        axes.set_title(title, loc="left", fontsize=10)
        axes.set_axis_off()
    figure.tight_layout(pad=0.4)
    figure.savefig(path)


if __name__ == "__main__":
    main(sys.argv[1])
