"""Times the node's whole callback, publishing included, against the Tracker.step inside it.

    .venv/bin/python benchmarks/callback.py

The node is the real one, on real DDS. Its listeners are in another process. Times are medians,
by the wall clock and by the thread's own, which leaves out the stalls of a busy machine.
"""

import argparse
import os
import subprocess
import sys
from contextlib import contextmanager
from time import perf_counter, sleep, thread_time

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # As tracker_node has it.
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ.setdefault("ROS_DOMAIN_ID", str(20 + os.getpid() % 80))

import numpy as np
import rclpy
from rclpy.serialization import deserialize_message
from rmvb_msgs.msg import TrackArray
from sensor_msgs.msg import PointCloud2
from visualization_msgs.msg import MarkerArray

from rmvb_ros import Tracker
from rmvb_ros.evaluation.scenes import crowd
from rmvb_ros.frontend.decoding.point_lists import CloudContent
from rmvb_ros.node.main import spin
from rmvb_ros.node.tracker_node import TrackerNode

TOPICS = {"tracks": TrackArray, "markers": MarkerArray}
WARM_UP = 30
"""Scans before timing starts: by then every track is confirmed and every trail is full."""


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--objects", type=int, default=100)
    parser.add_argument("--scans", type=int, default=200)
    parser.add_argument("--listen", nargs="+", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.listen:
        return spin(lambda: make_listener(args.listen))

    rclpy.init(args=[])
    clouds = make_clouds(args.objects, WARM_UP + args.scans)
    steps = time_every_step()
    print("| Listening to | Tracks | Step, ms | Callback, ms | Ratio | Ratio of thread times |")
    print("|---" + "|--:" * 5 + "|")
    for topics in (["tracks"], ["tracks", "markers"]):
        steps.clear()
        callback, own_callback = 1e3 * np.median(time_callbacks(clouds, topics)[WARM_UP:], axis=0)
        step, own_step, tracks = np.median(steps[WARM_UP:], axis=0) * (1e3, 1e3, 1)
        print(
            f"| {' and '.join(topics)} | {tracks:.0f} | {step:.2f} | {callback:.2f} "
            f"| {callback / step:.2f} | {own_callback / own_step:.2f} |"
        )
    return 0


def make_cloud(columns, stamp, frame):
    """A cloud of float32 fields, from their values by name and a stamp in ns."""
    return deserialize_message(CloudContent.of_floats(columns).encode(stamp, frame), PointCloud2)


def make_clouds(objects, count):
    """At 10 Hz, so that the default `markers.max_rate` skips no scan."""
    return [
        make_cloud(
            dict(zip("xy", scan.points.T, strict=True)), round((1 + scan.time) * 1e9), "odom"
        )
        for scan in crowd(objects, duration=count / 10).scans()
    ]


def clocks():
    return np.array([perf_counter(), thread_time()])


def time_every_step():
    """A list that gets the seconds and the number of tracks of each Tracker.step from now on."""
    steps, step = [], Tracker.step

    def timed(*args, **kwargs):
        start = clocks()
        tracks = step(*args, **kwargs)
        steps.append((*(clocks() - start), len(tracks)))
        return tracks

    Tracker.step = timed
    return steps


def time_callbacks(clouds, topics):
    node = TrackerNode(cli_args=["--ros-args", "-p", "fixed_frame:=odom", "--log-level", "warn"])
    seconds = []
    with listening(node, topics) as callback:
        for cloud in clouds:
            sleep(0.02)
            start = clocks()
            callback(cloud)
            seconds.append(clocks() - start)
    node.destroy_node()
    return seconds


@contextmanager
def listening(node, topics):
    """The node's callback for clouds, while another process listens to these topics of its."""
    names = [node.resolve_topic_name(topic) for topic in topics]
    publishers = [each for each in node.publishers if each.topic_name in names]
    (callback,) = (each.callback for each in node.subscriptions if each.msg_type is PointCloud2)
    with subprocess.Popen([sys.executable, __file__, "--listen", *names]) as listener:
        try:
            while not all(each.get_subscription_count() for each in publishers):
                assert listener.poll() is None
                sleep(0.1)
            yield callback
        finally:
            listener.terminate()


def make_listener(names):
    node = rclpy.create_node("listener")
    for name in names:
        kind = TOPICS.get(name.rpartition("/")[2], PointCloud2)
        node.create_subscription(kind, name, lambda _: None, 10, raw=True)
    return node


if __name__ == "__main__":
    sys.exit(main())
