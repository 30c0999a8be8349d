"""Subscriptions to transforms and odometry, which use little CPU even at high message rates.

Waking the executor for a message costs much more than reading the message. So the messages stay
queued in DDS, and are read in a batch, still serialised, at each scan and each timer tick.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.publisher import Publisher
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription
from tf2_msgs.msg import TFMessage

from rmvb_ros.frontend.intake import Intake
from rmvb_ros.frontend.transforms.buffer import Link
from rmvb_ros.frontend.transforms.odometry import add_odometry
from rmvb_ros.frontend.transforms.pose_topics import (
    NO_TOPIC,
    ODOMETRY,
    TRANSFORMS,
    is_static,
    odometry_topics,
    transform_topics,
)
from rmvb_ros.frontend.transforms.serialised_links import links_in
from rmvb_ros.node.configured_node import ConfiguredNode
from rmvb_ros.node.inputs import resolve, take_waiting
from rmvb_ros.node.topics import SEARCH_PERIOD, TRANSFORM_QOS, transform_qos

_ODOMETRY_QOS = QoSProfile(depth=1000, reliability=ReliabilityPolicy.BEST_EFFORT)
"""Best effort receives from reliable and best-effort publishers. Interpolation covers a lost pose.
"""


class _WhileScansWait(ReentrantCallbackGroup):
    """Lets its subscriptions wake the executor only while a scan waits for a transform."""

    def __init__(self, intake: Intake) -> None:
        super().__init__()
        self._intake = intake

    def can_execute(self, entity: Any) -> bool:
        return bool(self._intake.line)


class PoseInputs:
    """The tf, tf_static and Odometry topics of the robot that the scans come from."""

    def __init__(
        self,
        node: ConfiguredNode,
        intake: Intake,
        scan_topics: Sequence[str],
        on_wake: Callable[[], None],
    ) -> None:
        self._node = node
        self._frames = intake.frames
        self._on_wake = on_wake
        self._config = node.config.input
        self._scan_topics = scan_topics
        self._group = _WhileScansWait(intake)
        self._subscriptions: dict[str, Subscription] = {}
        self._trees = set(TRANSFORM_QOS)
        """Every tf and tf_static topic that has had a publisher, plus /tf and /tf_static."""
        self._is_remapped = any(resolve(node, name) != name for name in TRANSFORM_QOS)
        self._announced: dict[str, Link] = {}
        self._announcer: Publisher | None = None
        self._follow_publishers()
        node.create_steady_timer(SEARCH_PERIOD, self._follow_publishers)

    def _follow_publishers(self) -> None:
        """Updates the subscriptions.

        They change when tf topics appear in a closer namespace, or when the need for an odometry
        topic changes.
        """
        types = self._node.get_topic_names_and_types()
        self._trees.update(self._published(types, TRANSFORMS))
        trees = self._choose_trees()
        odometry = []
        if not self._frames.has_odometry_on_tf and self._config.odometry_topic != NO_TOPIC:
            odometry = self._choose_odometry(types, trees)
        for topic in self._subscriptions.keys() - {*trees, *odometry}:
            self._node.destroy_subscription(self._subscriptions.pop(topic))
            if topic in self._trees:  # Its transforms belong to another robot.
                self._frames.buffer.forget(is_static(topic))
                self._frames.reconsider()
        for topic in *trees, *odometry:
            if topic not in self._subscriptions:
                self._subscribe(topic, is_tree=topic in trees)

    def drain(self) -> None:
        """Passes on every message that is waiting."""
        now = self._node.now()
        for topic, subscription in self._subscriptions.items():
            for message in take_waiting(subscription):
                self._accept(topic, message, now)

    def announce(self, link: Link) -> None:
        """Publishes a mounting that TF lacks, so that RViz can show the clouds with the tracks."""
        if self._announced.get(link[1]) == link:
            return
        self._announced[link[1]] = link
        if not self._announcer:
            topic = next(filter(is_static, self._subscriptions), "/tf_static")
            self._announcer = self._node.create_publisher(TFMessage, topic, transform_qos(topic))
        self._announcer.publish(TFMessage(transforms=list(map(_stamped, self._announced.values()))))

    def _choose_trees(self) -> list[str]:
        if self._is_remapped:
            return list(TRANSFORM_QOS)
        trees = transform_topics(self._trees, self._scan_topics, self._config)
        if set(trees) == set(TRANSFORM_QOS):  # A driver may publish outside its robot's namespace.
            return transform_topics(self._trees, [resolve(self._node, "tf")], self._config)
        return trees

    def _choose_odometry(self, types: list[Any], trees: list[str]) -> list[str]:
        if self._config.odometry_topic:
            return [resolve(self._node, self._config.odometry_topic)]
        others = self._trees.difference(resolve(self._node, name) for name in trees)
        near = [*self._scan_topics, resolve(self._node, "odom")]
        return odometry_topics(self._published(types, ODOMETRY), others, near, self._config)

    def _published(self, types: list[Any], kind: str) -> list[str]:
        count = self._node.count_publishers
        return [name for name, kinds in types if kind in kinds and count(name)]

    def _subscribe(self, topic: str, is_tree: bool) -> None:
        self._subscriptions[topic] = self._node.create_subscription(
            TFMessage if is_tree else Odometry,
            topic,
            partial(self._wake, topic),
            transform_qos(topic) if is_tree else _ODOMETRY_QOS,
            callback_group=self._group,
            raw=is_tree,
        )
        if is_tree and topic not in TRANSFORM_QOS:
            self._node.get_logger().info(f"Taking transforms from {topic}")

    def _wake(self, topic: str, message: Any) -> None:
        self._accept(topic, message, self._node.now())
        self._on_wake()

    def _accept(self, topic: str, message: Any, now: int) -> None:
        if isinstance(message, bytes):
            self._frames.buffer.add(links_in(message), now, is_static(topic))
        else:
            add_odometry(self._frames.buffer, message, topic, now)


def _stamped(link: Link) -> TransformStamped:
    message = TransformStamped()
    message.header.frame_id, message.child_frame_id, _, pose = link
    shift, turn = message.transform.translation, message.transform.rotation
    shift.x, shift.y, shift.z, turn.x, turn.y, turn.z, turn.w = pose
    return message
