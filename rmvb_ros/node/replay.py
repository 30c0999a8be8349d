"""`rmvb replay`: plays a bag's scans, poses, maps and clock, for machines without `ros2 bag`."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from time import monotonic, sleep

from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import QoSProfile
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan, PointCloud2
from tf2_msgs.msg import TFMessage

from rmvb_ros.frontend.decoding.occupancy_grid import OCCUPANCY_GRID
from rmvb_ros.frontend.decoding.point_lists import LASER_SCAN
from rmvb_ros.frontend.transforms.pose_topics import ODOMETRY, is_static
from rmvb_ros.io.recordings.bags import Bag
from rmvb_ros.node.main import Running, ros_session
from rmvb_ros.node.topics import MAP_QOS, PLAYER, transform_qos

_CLOCK_PERIOD = 0.02
_SETTLING, _LONGEST_SETTLING = 0.5, 5.0
"""The time to discover a node's other subscriptions after its first one, s: normally, and on a busy
machine."""
_RUN_OUT = 10**9
"""The clock continues for this long after the last message (ns), so that the subscribers' timeouts
expire."""


def replay(
    bag: Bag,
    topics: Sequence[str],
    *,
    rate: float,
    loop: bool,
    wait: bool,
    say: Callable[[str], None],
) -> None:
    """Publishes reliably until the bag ends, or until SIGINT or SIGTERM.

    Args:
        topics: The scan topics to play, under their recorded names.
        rate: The playback speed, as a multiple of real time.
        wait: Whether to start only once a scan topic has a subscriber.
    """
    with ros_session([]) as running:
        player = _Player(bag, topics, rate, running)
        names = ", ".join(map(ros_name, topics))
        if wait:
            say(f"Waiting for a subscriber to {names}")
            player.wait_for_subscriber()
        if running():
            say(f"Playing {names}")
            player.play(loop)
        player.destroy_node()


def ros_name(topic: str) -> str:
    """Converts a recorded topic to a valid full ROS 2 name. ROS 1 allowed more characters."""
    words = (re.sub(r"\W", "_", word, flags=re.ASCII) for word in topic.split("/") if word)
    return "".join(f"/_{word}" if word[0].isdigit() else f"/{word}" for word in words)


class _Player(Node):
    def __init__(self, bag: Bag, topics: Sequence[str], rate: float, running: Running) -> None:
        super().__init__(PLAYER, start_parameter_services=False)
        self._bag = bag
        self._rate = rate
        self._running = running
        self._clock_publisher = self.create_publisher(Clock, "/clock", 1)
        self._scan_topics = topics
        self._by_topic: dict[str, Publisher] = {}
        for name, type_name, _ in +bag.counts:
            if name in topics:  # The bag reader converts every other type of scan to PointCloud2.
                self._advertise(name, LaserScan if type_name == LASER_SCAN else PointCloud2, 100)
            elif name in bag.transform_topics:
                self._advertise(name, TFMessage, transform_qos(name))
            elif type_name == ODOMETRY:
                self._advertise(name, Odometry, 1000)
            elif type_name == OCCUPANCY_GRID:
                self._advertise(name, OccupancyGrid, MAP_QOS)

    def _advertise(self, topic: str, kind: type, qos: QoSProfile | int) -> None:
        self._by_topic[topic] = self.create_publisher(kind, ros_name(topic), qos)

    def _has_subscriber(self, topics: Iterable[str]) -> bool:
        return any(self._by_topic[topic].get_subscription_count() for topic in topics)

    def wait_for_subscriber(self) -> None:
        while self._running() and not self._has_subscriber(self._scan_topics):
            sleep(_CLOCK_PERIOD)
        # Publish the clock first, because a subscriber on simulated time reads 0 until then.
        moving = [name for name in self._bag.transform_topics if not is_static(name)]
        deadline = monotonic() + _LONGEST_SETTLING
        self._hold_clock(
            lambda: not moving or self._has_subscriber(moving) or monotonic() > deadline
        )
        settled = monotonic() + _SETTLING
        self._hold_clock(lambda: monotonic() > settled)

    def _hold_clock(self, is_over: Callable[[], bool]) -> None:
        while self._running() and not is_over():
            self._tick(self._bag.start)
            sleep(_CLOCK_PERIOD)

    def play(self, loop: bool) -> None:
        while True:
            start = monotonic()
            time = self._bag.start
            for message in self._bag.messages(self._by_topic):
                time = max(time, message.time)
                start += self._run_clock(start, time)
                if not self._running():
                    return
                self._by_topic[message.topic].publish(message.data)
            if not (loop and self._running()):
                break
        self._run_clock(start, time + _RUN_OUT)
        for publisher in (*self._by_topic.values(), self._clock_publisher):
            if self._running():
                publisher.wait_for_all_acked(Duration(seconds=2))

    def _run_clock(self, start: float, until: int) -> float:
        """Publishes the clock until the bag's time is `until`. Returns the delay in s.

        The player does not catch up after a delay, because a burst would overload the subscriber.
        """
        due = start + (until - self._bag.start) * 1e-9 / self._rate
        late = max(monotonic() - due - _CLOCK_PERIOD, 0.0)
        while self._running() and (left := due - monotonic()) > 0.0:
            self._tick(until - round(left * self._rate * 1e9))
            sleep(min(left, _CLOCK_PERIOD))
        self._tick(until)
        return late

    def _tick(self, time: int) -> None:
        self._clock_publisher.publish(Clock(clock=Time(nanoseconds=max(time, 0)).to_msg()))
