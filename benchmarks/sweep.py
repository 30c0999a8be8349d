"""Times the node's callback on a lidar's whole sweeps, as recorded and made denser.

    .venv/bin/python benchmarks/sweep.py BAG

Each node is the real one in a process of its own, with its listeners in another. They take turns,
sweep by sweep, and are timed by their thread's own clock.
"""

import argparse
import os
import resource
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from time import thread_time

from callback import listening, make_cloud  # isort: skip  # It sets NumPy's threads.
import numpy as np
import rclpy
from scipy.spatial.transform import Rotation

from rmvb_ros.frontend.decoding.cloud import decode
from rmvb_ros.io.recordings.bags import Bag
from rmvb_ros.node.tracker_node import TrackerNode

PERIOD, WARM_UP = 0.1, 10
BEARING_STEP = np.radians(0.2)
"""Between a ring's returns. The copies that make a sweep denser lie within it."""


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("bag", type=Path, help="with a lidar's clouds, and its odometry on /tf")
    parser.add_argument("--points", type=int, default=260_000, help="in a denser sweep")
    parser.add_argument("--serve", nargs="+", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.serve:
        return serve(args.bag, args.points, args.serve)

    cases = [(0, "tracks"), (args.points, "tracks")]
    cases.append((args.points, "tracks moving_points static_points"))
    with ExitStack() as stack:
        nodes = [stack.enter_context(start(args.bag, *case)) for case in cases]
        sweeps = list(iter(lambda: [time_one(node) for node in nodes], [[]] * len(nodes)))
    points, seconds, megabytes = np.array(sweeps[WARM_UP:]).T
    print("| Points | Published | Mean, ms | Share of 0.1 s | 99th percentile, ms | Peak MB |")
    print("|--:|---" + "|--:" * 4 + "|")
    for (_, topics), count, times, peak in zip(cases, points, seconds, megabytes, strict=True):
        print(
            f"| {count.mean():,.0f} | {', '.join(topics.split())} | {1e3 * times.mean():.1f} "
            f"| {times.mean() / PERIOD:.2f} | {1e3 * np.percentile(times, 99):.1f} "
            f"| {peak[-1]:.0f} |"
        )
    return 0


def start(bag, points, topics):
    command = [sys.executable, __file__, bag, "--points", str(points), "--serve", *topics.split()]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def time_one(node):
    """The points, seconds and peak MB of its next sweep, or nothing at the end of the bag."""
    print(file=node.stdin, flush=True)
    return [float(word) for word in node.stdout.readline().split()]


def denser(message, count):
    """The cloud, filled up to `count` points with copies of itself that are slightly turned."""
    points = decode(message).points
    copies = -(-count // len(points)) or 1
    turns = Rotation.from_euler("z", BEARING_STEP * np.arange(copies)[:, None] / copies)
    points = np.vstack([points @ turn for turn in turns.as_matrix()])[: count or None]
    stamp = message.header.stamp.sec * 10**9 + message.header.stamp.nanosec
    return make_cloud(dict(zip("xyz", points.T, strict=True)), stamp, message.header.frame_id)


def serve(path, points, topics):
    """For each line of input, tracks one sweep and prints what it took."""
    bag = Bag(path)
    rclpy.init(args=[])
    settings = ["--ros-args", "-p", "preset:=lidar_3d", "--log-level", "error"]
    node, waiting = TrackerNode(namespace=f"sweep_{os.getpid()}", cli_args=settings), None
    with listening(node, topics) as callback:
        for message in bag.messages([*bag.choose_topics(()), *bag.transform_topics]):
            if message.topic in bag.transform_topics:
                now = node.get_clock().now().nanoseconds
                node._pipeline.add_transforms(message.content, now, static=message.is_static)
                continue
            # A sweep is held back until the next, so that its transforms are there.
            cloud, waiting = waiting, denser(message.content, points)
            if cloud and sys.stdin.readline():
                began = thread_time()
                callback(cloud)
                seconds = thread_time() - began
                peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
                print(cloud.width, seconds, peak, flush=True)
        for _ in sys.stdin:
            print(flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(main())
