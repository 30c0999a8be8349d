"""Memory and step time over a long drive, from messages to tracks.

A radar on a vehicle passes roadside posts and oncoming cars, at 10 Hz and 10 m/s, with raw
Doppler and odometry on /tf. It never sees the same place or car twice.

A machine's speed drifts. So at the end of each tenth of the drive, a new pipeline takes turns with
the old one on the same scans, and their median times are compared.
"""

import argparse
import resource
from time import process_time

import numpy as np
from rosbags.typesys import Stores, get_typestore

from rmvb_ros import load_config
from rmvb_ros.frontend.pipeline import Pipeline

TYPES = get_typestore(Stores.ROS2_JAZZY).types
EPOCH = 1_700_000_000 * 10**9
PERIOD, SPEED, REACH = 0.1, 10.0, 60.0
CAR_SPEED, CAR_SPACING, POST_SPACING = -8.0, 30.0, 4.0
COMPARED = 500
"""Scans."""


def message(name, *fields):
    return TYPES[name.replace("/", "/msg/")](*fields)


def header(stamp, frame):
    time = message("builtin_interfaces/Time", *divmod(stamp, 10**9))
    return message("std_msgs/Header", time, frame)


def odometry(stamp, time):
    shift = message("geometry_msgs/Vector3", SPEED * time, 0.0, 0.0)
    turn = message("geometry_msgs/Quaternion", 0.0, 0.0, 0.0, 1.0)
    pose = message("geometry_msgs/Transform", shift, turn)
    stamped = message("geometry_msgs/TransformStamped", header(stamp, "odom"), "radar", pose)
    return message("tf2_msgs/TFMessage", [stamped])


def row(time, speed, spacing, y):
    """The centres, as the sensor sees them, of an endless row of things that move along x."""
    x = np.arange((speed - SPEED) * time % spacing - REACH, REACH, spacing)
    return np.column_stack([x, np.full(len(x), y)])


def cloud(stamp, time, random):
    cars = row(time, CAR_SPEED, CAR_SPACING, y=4.0)
    cars = np.repeat(cars, random.poisson(6, len(cars)), axis=0)
    cars += random.uniform(-1, 1, cars.shape) * (2.0, 0.8)
    posts = np.vstack([row(time, 0.0, POST_SPACING, y) for y in (-6.0, 9.0)])
    clutter = random.uniform(-REACH, REACH, (random.poisson(10), 2))
    points = np.vstack([cars, posts, clutter])
    speeds = np.where(np.arange(len(points)) < len(cars), CAR_SPEED, 0.0) - SPEED
    table = np.column_stack([points, speeds * points[:, 0] / np.hypot(*points.T)])
    data = random.normal(table, 0.1).astype("<f4").reshape(-1).view(np.uint8)
    names = enumerate(("x", "y", "doppler"))
    fields = [message("sensor_msgs/PointField", name, 4 * i, 7, 1) for i, name in names]
    layout = 1, len(table), fields, False, 12, len(data)
    return message("sensor_msgs/PointCloud2", header(stamp, "radar"), *layout, data, True)


def timed(pipeline, stamp, transforms, scan):
    """The processor time, in ms, and the tracks."""
    began = process_time()
    pipeline.add_transforms(transforms, stamp)
    pipeline.add_scan(scan, "/points", stamp)
    tracks = [result.tracks for result in pipeline.process(stamp)]
    return 1e3 * (process_time() - began), tracks


def drive(pipeline, config, steps, random):
    """The times of `pipeline` and of a new one, the tracks in each scan, and the last id."""
    new, times, new_times, counts, last_id = Pipeline(config), [], [], [], 0
    for step in steps:
        time, stamp = step * PERIOD, EPOCH + round(step * PERIOD * 1e9)
        messages = stamp, odometry(stamp, time), cloud(stamp, time, random)
        took, results = timed(pipeline, *messages)
        times.append(took)
        for tracks in results:
            counts.append(len(tracks))
            last_id = tracks.ids.max(initial=last_id)
        if step in steps[-COMPARED:]:
            new_times.append(timed(new, *messages)[0])
    return times, new_times, counts, last_id


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scans", type=int, default=100_000)
    parser.add_argument("--preset", default="automotive_radar")
    arguments = parser.parse_args()
    config = load_config(arguments.preset)
    pipeline, random = Pipeline(config), np.random.default_rng(0)

    print("| Scans | Travelled, km | Mean tracks | Ids given | Step, ms | Old / new | Peak MB |")
    print("|--:" * 7 + "|")
    for tenth in range(10):
        steps = range(tenth * arguments.scans // 10, (tenth + 1) * arguments.scans // 10)
        times, new_times, counts, last_id = drive(pipeline, config, steps, random)
        ageing = np.median(times[-COMPARED:]) / np.median(new_times)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(
            f"| {steps.stop:,} | {steps.stop * PERIOD * SPEED / 1e3:.1f} | {np.mean(counts):.1f} "
            f"| {last_id:,} | {np.median(times):.2f} | {ageing:.2f} | {peak:.1f} |",
            flush=True,
        )
    print(f"\nScans dropped: {pipeline.drops.total()}")


if __name__ == "__main__":
    main()
