"""`rmvb replay`: plays a bag's scans, transforms and clock, for machines without `ros2 bag`."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from time import monotonic, sleep

from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from tf2_msgs.msg import TFMessage

from rmvb_ros.node.main import Running, ros_session
from rmvb_ros.node.topics import SCAN_TYPES, TRANSFORM_QOS
from rmvb_ros.offline.bags import Bag

_CLOCK_PERIOD = 0.02
_SETTLING = 0.5
"""A node's other subscriptions are discovered within this long of its first, s."""
_RUN_OUT = 10**9
"""The clock runs on for this long after the last message, so that a listener's waits end, ns."""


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
        rate: Seconds of the bag in one second.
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
    """A recorded topic as a full name that ROS 2 allows. ROS 1 allowed more."""
    words = (re.sub(r"\W", "_", word, flags=re.ASCII) for word in topic.split("/") if word)
    return "".join(f"/_{word}" if word[0].isdigit() else f"/{word}" for word in words)


class _Player(Node):
    def __init__(self, bag: Bag, topics: Sequence[str], rate: float, running: Running) -> None:
        super().__init__("rmvb_replay", start_parameter_services=False)
        self._bag, self._rate, self._running = bag, rate, running
        self._clock_publisher = self.create_publisher(Clock, "/clock", 1)
        types = {topic.name: topic.type for topic in bag.counts if topic.type in SCAN_TYPES}
        self._scans = {
            topic: self.create_publisher(SCAN_TYPES[types[topic]], ros_name(topic), 100)
            for topic in topics
        }
        transforms = {
            name: self.create_publisher(TFMessage, name, qos) for name, qos in TRANSFORM_QOS.items()
        }
        self._by_topic: dict[str, Publisher] = self._scans | {
            topic: transforms["/" + topic.rpartition("/")[2]] for topic in bag.transform_topics
        }

    def wait_for_subscriber(self) -> None:
        while self._running() and not any(p.get_subscription_count() for p in self._scans.values()):
            sleep(_CLOCK_PERIOD)
        # The clock starts first, as a listener on simulated time reads 0 until it does.
        settled = monotonic() + _SETTLING
        while self._running() and monotonic() < settled:
            self._tick(self._bag.start)
            sleep(_CLOCK_PERIOD)

    def play(self, loop: bool) -> None:
        while True:
            start, time = monotonic(), self._bag.start
            for message in self._bag.messages(self._by_topic):
                time = max(time, message.time)
                start += self._run_clock(start, time)
                if not self._running():
                    return
                self._by_topic[message.topic].publish(message.data)
            if not (loop and self._running()):
                break
        self._run_clock(start, time + _RUN_OUT)
        for publisher in self._by_topic.values():
            if self._running():
                publisher.wait_for_all_acked(Duration(seconds=2))

    def _run_clock(self, start: float, until: int) -> float:
        """Ticks until the bag's time is `until`, and gives the seconds by which that was late.

        Time that was lost is not made up, since a burst would overload the listener.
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
