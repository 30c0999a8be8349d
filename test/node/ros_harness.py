"""A test node that starts the package's processes and exchanges messages with them.

There is no sleep helper, because no delay is long enough on a busy machine. Wait for an effect.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import TransformStamped
from rclpy.executors import SingleThreadedExecutor
from rclpy.serialization import deserialize_message
from rclpy.time import Time
from rmvb_msgs.msg import TrackArray
from sensor_msgs.msg import PointCloud2
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from rmvb_ros.frontend.decoding.point_lists import CloudContent
from rmvb_ros.node.inputs import take_waiting
from rmvb_ros.node.topics import TRANSFORM_QOS

PATIENCE = 40.0
"""The timeout in s. Only a failing test waits this long."""
EPOCH = 1_700_000_000 * 10**9
PERIOD = 10**8


def isolate():
    """Keeps this process, and those that it starts, on loopback and in a domain of their own."""
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
    # The demo's test may run at the same time. It uses only domains from 60 upwards.
    os.environ["ROS_DOMAIN_ID"] = str(20 + (os.getppid() + worker) % 40)
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    os.environ["ROS_LOG_DIR"] = str(Path(tempfile.gettempdir()) / "rmvb_ros_test_logs")


def executable(name):
    """The path at which `make setup` or colcon installed an executable."""
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    folders = [str(Path(sys.executable).parent), *(f"{each}/lib/rmvb_ros" for each in prefixes)]
    return shutil.which(name, path=os.pathsep.join(folders))


def nanoseconds(header):
    return Time.from_msg(header.stamp).nanoseconds


def centre(track):
    position = track.pose.pose.position
    return np.array([position.x, position.y, position.z])


def car_centre(scan):
    return np.array([10.0 + 0.5 * scan, 5.0, 0.0])


def car_points(scan):
    """Thirty returns, (30, 3), from a car that drives along x at 5 m/s."""
    random = np.random.default_rng(scan)
    radius, angle = np.sqrt(random.random(30)), random.uniform(0, 2 * np.pi, 30)
    offsets = [2.25 * radius * np.cos(angle), 0.9 * radius * np.sin(angle), np.zeros(30)]
    return car_centre(scan) + np.transpose(offsets)


def make_cloud(columns, stamp, frame):
    """A cloud of float32 fields, from their values by name and a stamp in ns."""
    return deserialize_message(CloudContent.of_floats(columns).encode(stamp, frame), PointCloud2)


def cloud(points, stamp, frame="odom"):
    return make_cloud(dict(zip("xyz", np.transpose(points), strict=False)), stamp, frame)


def car_cloud(scan, frame="odom", start=EPOCH):
    return cloud(car_points(scan), start + scan * PERIOD, frame)


def transform(parent, child, stamp, x=0.0):
    message = TransformStamped(child_frame_id=child)
    message.header.frame_id, message.header.stamp = parent, Time(nanoseconds=stamp).to_msg()
    message.transform.translation.x = float(x)
    return TFMessage(transforms=[message])


class Process:
    def __init__(self, command, log):
        self._log = log
        with log.open("w") as file:
            self.popen = subprocess.Popen(command, stdout=file, stderr=subprocess.STDOUT)

    @property
    def log(self):
        return self._log.read_text()

    @property
    def has_ended(self):
        return self.popen.poll() is not None

    def stop(self):
        self.popen.terminate()
        try:
            self.popen.wait(PATIENCE)
        finally:
            self.popen.kill()


class Robot:
    def __init__(self, folder):
        self.node = rclpy.create_node("test_robot", start_parameter_services=False)
        self._folder, self._processes, self._clients = folder, [], {}
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self.node)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self._processes:
            process.stop()
        self._executor.shutdown()
        self.node.destroy_node()
        for process in self._processes:
            assert "Traceback" not in process.log, process.log

    def run(self, *command):
        log = self._folder / f"process_{len(self._processes)}.log"
        self._processes.append(Process([str(word) for word in command], log))
        return self._processes[-1]

    def run_tracker(self, *arguments, **parameters):
        """A double underscore in a parameter's name stands for a dot."""
        pairs = [("-p", f"{name.replace('__', '.')}:={v}") for name, v in parameters.items()]
        words = [word for pair in pairs for word in pair]
        return self.run(executable("tracker_node"), "--ros-args", *arguments, *words)

    def start_tracker(self, *arguments, name="/tracker_node", **parameters):
        return RunningTracker(self, self.run_tracker(*arguments, **parameters), name)

    def wait_until(self, condition):
        """Spins until the condition returns a true value, and returns that value."""
        deadline = time.monotonic() + PATIENCE
        while not (value := condition()):
            assert time.monotonic() < deadline, "\n".join(each.log for each in self._processes)
            self._executor.spin_once(timeout_sec=0.01)
        return value

    def catch_up(self):
        """Processes every message that has arrived, on all topics."""
        for subscription in self.node.subscriptions:
            for message in take_waiting(subscription):
                subscription.callback(message)

    def listen(self, kind, topic, qos=1000):
        """A list that fills with the topic's messages."""
        messages = []
        self.node.create_subscription(kind, topic, messages.append, qos)
        return messages

    def publisher(self, kind, topic, qos=1000):
        """A publisher that has found a subscriber.

        The subscriber may find it later. Until then, only a reliable one loses nothing.
        """
        publisher = self.node.create_publisher(kind, topic, qos)
        self.wait_until(publisher.get_subscription_count)
        return publisher

    def transform_publisher(self, topic):
        return self.publisher(TFMessage, topic, TRANSFORM_QOS[topic])

    def call(self, kind, service, **request):
        # Reuse clients, because a server soon stops trying to answer a client that it has not
        # discovered.
        if service not in self._clients:
            self._clients[service] = self.node.create_client(kind, service)
        client = self._clients[service]
        self.wait_until(client.service_is_ready)
        return self.wait_until(client.call_async(kind.Request(**request)).result)


class RunningTracker:
    """A `tracker_node`, and all that it has published."""

    def __init__(self, robot, process, name):
        self.robot, self.process, self.name = robot, process, name
        self._namespace = name.rpartition("/")[0]
        self.tracks = robot.listen(TrackArray, f"{self._namespace}/tracks")
        self.markers = robot.listen(MarkerArray, f"{self._namespace}/markers")
        self._diagnostics = robot.listen(DiagnosticArray, "/diagnostics")
        self._points, self._has_tracked = None, False
        # The node created its other publishers before this one, so they are connected too.
        self.wait_for_status()
        assert "Traceback" not in process.log, process.log

    @property
    def points(self):
        """A reliable publisher of clouds."""
        self._points = self._points or self.robot.publisher(
            PointCloud2, f"{self._namespace}/points"
        )
        return self._points

    def track(self, clouds, publisher=None):
        """Publishes each cloud in turn, and returns the resulting TrackArrays."""
        answers = []
        for message in clouds:
            (publisher or self.points).publish(message)
            answers.append(self.next_tracks(len(self.tracks)))
        return answers

    def next_tracks(self, index):
        return self.robot.wait_until(lambda: self.tracks[index:])[0]

    def reset(self):
        """Resets the tracker, and discards its messages, including those caused by the reset."""
        self._has_tracked |= bool(self.tracks)
        tracks, markers = len(self.tracks), len(self.markers)
        assert self.robot.call(Trigger, f"{self.name}/reset").success
        if self._has_tracked:
            self.robot.wait_until(lambda: self.tracks[tracks:] and self.markers[markers:])
        self.robot.catch_up()
        self.tracks.clear()
        self.markers.clear()

    def wait_for_log(self, text):
        """The first line of the log that holds the text."""
        lines = lambda: [line for line in self.process.log.splitlines() if text in line]  # noqa: E731
        return self.robot.wait_until(lines)[0]

    def wait_for_status(self, condition=lambda status: True):
        """The next diagnostic status that meets the condition, as a dict of numbers and text."""
        self.robot.catch_up()
        self._diagnostics.clear()

        def matching():
            name = f"{self.name}: tracking"
            ours = [_as_dict(array) for array in self._diagnostics if array.status[0].name == name]
            return list(filter(condition, ours))

        return self.robot.wait_until(matching)[0]


def _as_dict(array):
    (status,) = array.status
    return {
        **{pair.key: float(pair.value) for pair in status.values},
        "level": ("OK", "WARN", "ERROR")[status.level[0]],
        "message": status.message,
        "stamp": nanoseconds(array.header),
    }
