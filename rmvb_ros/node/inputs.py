"""Scan subscriptions that adapt to the publishers' message type and QoS."""

from __future__ import annotations

import zlib
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSPolicyKind, QoSProfile, ReliabilityPolicy
from rclpy.qos_overriding_options import QoSOverridingOptions
from rclpy.serialization import deserialize_message
from rclpy.subscription import Subscription
from rclpy.utilities import get_rmw_implementation_identifier
from sensor_msgs.msg import PointCloud2

from rmvb_ros.core.errors import ConfigError, ScanError
from rmvb_ros.frontend.decoding.point_lists import POINT_CLOUD, POINT_LISTS, to_point_cloud
from rmvb_ros.node.configured_node import ConfiguredNode
from rmvb_ros.node.dds import REMEDY
from rmvb_ros.node.topics import PLAYER, SCAN_TYPES

try:
    from rclpy.event_handler import SubscriptionEventCallbacks, UnsupportedEventTypeError
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks, UnsupportedEventTypeError

_RELIABLE, _BEST_EFFORT = ReliabilityPolicy.RELIABLE, ReliabilityPolicy.BEST_EFFORT
_SPARE_DEPTH = 200
"""The DDS queue is this much longer than the pipeline's queue, because only the pipeline counts the
scans that it drops."""
_PLAYERS = {PLAYER, "rosbag2_player"}
_UNKNOWN_NODE = "_NODE_NAME_UNKNOWN_"
"""The name that DDS reports for a publisher's node just after it starts and just before it exits.
"""


def take_waiting(subscription: Subscription) -> Iterator[Any]:
    """Takes all messages that are queued in DDS for this subscription.

    The executor takes only one message from each topic in turn. After a slow scan, /tf would then
    fall further and further behind, and a backlog of scans would not be noticed.
    """
    with subscription.handle:
        for _ in range(subscription.qos_profile.depth):
            taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
            if taken is None:
                return
            yield taken[0]


def large_cloud_advice() -> str:
    """Advice about lost large clouds, with a leading space. Empty unless the RMW is Fast DDS."""
    return f" {REMEDY}" if "fastrtps" in get_rmw_implementation_identifier() else ""


def visible_scan_topics(node: Node) -> list[str]:
    """The scan topics that another node publishes."""
    own = {publisher.topic_name for publisher in node.publishers}
    return sorted(
        name
        for name, types in node.get_topic_names_and_types()
        if SCAN_TYPES.keys() & types and node.count_publishers(name) > (name in own)
    )


class ScanInput:
    """One scan topic. RadarScan and Livox messages are converted to PointCloud2.

    A reliable subscription receives nothing from a best-effort publisher, and a best-effort
    subscription loses large clouds. So there is one subscription for each reliability that the
    topic's publishers use.
    """

    def __init__(
        self,
        node: ConfiguredNode,
        name: str,
        on_scan: Callable[[Any, str], None],
        on_wake: Callable[[], None],
        on_lost: Callable[[int, str], None],
    ) -> None:
        """`on_scan` gets each message and its topic.

        `on_wake` is called after `on_scan` if DDS woke the node.

        `on_lost` gets the number of messages that DDS failed to deliver, and their topic.
        """
        self._node, self._name, self._on_scan, self._on_wake = node, name, on_scan, on_wake
        self.topic = resolve(node, name)
        self.is_published = False
        self.sources: set[str] = set()
        """The names of the nodes that publish the topic, or that published it most recently."""
        self._on_lost = on_lost
        self._choice = node.config.input.reliability
        self._subscriptions: dict[tuple[str, ReliabilityPolicy], Subscription] = {}
        self._recent: deque[tuple[Any, ...]] = deque(maxlen=_SPARE_DEPTH)
        # Subscribe immediately: bridges and some drivers publish nothing until they have a
        # subscriber.
        self._subscribe(POINT_CLOUD, {_RELIABLE})

    @property
    def is_from_bag(self) -> bool:
        return bool(self.sources) and self.sources <= _PLAYERS

    def follow_publishers(self) -> None:
        """Subscribes again if the publishers' type or reliability has changed."""
        publishers = [each for each in self._publishers() if each.topic_type in SCAN_TYPES]
        self.is_published = bool(publishers)
        self.sources = {each.node_name for each in publishers} - {_UNKNOWN_NODE} or self.sources
        if publishers:
            # One process cannot subscribe to a topic with two different types.
            kind = max(each.topic_type for each in publishers)
            self._subscribe(kind, set(map(_reliability, publishers)))

    def drain(self) -> None:
        """Passes on every message that is waiting."""
        for subscription in self._subscriptions.values():
            for message in take_waiting(subscription):
                self._accept(message)

    def explain_silence(self) -> str:
        """A sentence that gives the likely reason why no scans arrive."""
        publishers = self._publishers()
        if not publishers:
            return "Nothing publishes it."
        if not any(each.topic_type in SCAN_TYPES for each in publishers):
            kind = publishers[0].topic_type
            if kind in POINT_LISTS:
                return f"Its type is {kind}, whose package is not sourced."
            return f"Its type is {kind}, not PointCloud2 or LaserScan."
        asked = {each.qos_profile.reliability for each in self._subscriptions.values()}
        if asked == {_RELIABLE} and _reliability(publishers[0]) == _BEST_EFFORT:
            return "Its publisher is best effort, but the subscription was set to reliable."
        if _BEST_EFFORT in asked and self._type == POINT_CLOUD:
            advice = large_cloud_advice()
            return f"Its publisher is silent, or all its best-effort messages are lost.{advice}"
        return "Its publisher is silent."

    def _publishers(self) -> list[Any]:
        return self._node.get_publishers_info_by_topic(self._name)

    def _subscribe(self, kind: str, policies: set[ReliabilityPolicy]) -> None:
        if self._choice != "auto":
            policies = {ReliabilityPolicy[self._choice.upper()]}
        wanted = {(kind, policy) for policy in policies}
        for key in self._subscriptions.keys() - wanted:
            self.drain()
            self._node.destroy_subscription(self._subscriptions.pop(key))
        self._type = kind
        for key in wanted - self._subscriptions.keys():
            self._subscriptions[key] = self._create_subscription(*key)

    def _create_subscription(self, kind: str, reliability: ReliabilityPolicy) -> Subscription:
        # Declare only the policies that the user overrode. A declared policy can never change
        # again.
        overridden = [
            policy
            for policy in QoSPolicyKind.__members__.values()
            if f"qos_overrides.{self.topic}.subscription.{policy.name.lower()}"
            in self._node.given_names
        ]
        depth = self._node.config.input.queue_size + _SPARE_DEPTH
        create = partial(
            self._node.create_subscription,
            SCAN_TYPES[kind],
            self._name,
            self._wake,
            QoSProfile(depth=depth, reliability=reliability),
            qos_overriding_options=QoSOverridingOptions(overridden),
            raw=kind in POINT_LISTS,
        )
        # The default callbacks would warn about QoS mismatches that `follow_publishers` soon fixes.
        events = partial(SubscriptionEventCallbacks, use_default_callbacks=False)
        try:
            return create(event_callbacks=events(message_lost=self._note_loss))
        except UnsupportedEventTypeError:
            return create(event_callbacks=events())

    def _note_loss(self, event: Any) -> None:
        # With two subscriptions, the other one may have received the message.
        if event.total_count_change > 0 and len(self._subscriptions) == 1:
            self._on_lost(event.total_count_change, self.topic)

    def _wake(self, message: Any) -> None:
        self._accept(message)
        self._on_wake()

    def _accept(self, message: Any) -> None:
        if isinstance(message, bytes):
            try:
                message = deserialize_message(to_point_cloud(message, self._type), PointCloud2)
            except ScanError as error:
                self._node.get_logger().warning(
                    f"Dropped a scan on {self.topic}: {error}", throttle_duration_sec=10.0
                )
                return
        if len(self._subscriptions) > 1:
            # A reliable publisher reaches both subscriptions.
            payload = message.data if isinstance(message, PointCloud2) else message.ranges
            key = message.header, zlib.crc32(payload)
            if key in self._recent:
                return
            self._recent.append(key)
        self._on_scan(message, self.topic)


def _reliability(publisher: Any) -> ReliabilityPolicy:
    return _BEST_EFFORT if publisher.qos_profile.reliability == _BEST_EFFORT else _RELIABLE


def resolve(node: Node, name: str) -> str:
    """A topic's full name, after remapping. Raises ConfigError if ROS does not allow it."""
    try:
        return node.resolve_topic_name(name)
    except RuntimeError:
        raise ConfigError(f"{name!r} is not a valid topic name") from None
