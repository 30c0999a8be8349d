"""The node's output topics."""

from __future__ import annotations

from collections.abc import Collection

from rclpy.qos_overriding_options import QoSOverridingOptions

from rmvb_ros.config import places_of
from rmvb_ros.core.errors import ConfigError
from rmvb_ros.frontend.result import Result
from rmvb_ros.messages.topics import COUNTS, NO_LASER_SCAN, TOPICS, UNPUBLISHED, Encoder
from rmvb_ros.node.configured_node import ConfiguredNode
from rmvb_ros.node.counter import LiveCounter
from rmvb_ros.node.topics import installed_type
from rmvb_ros.node.track_log import TrackLog

_EVENTS = "count_events"
_TYPES = TOPICS | {_EVENTS: "rmvb_msgs/msg/CountEvent"}
_DEPTHS = dict.fromkeys(("tracks", "track_kinds", "detections", "tracked_objects", COUNTS), 100)
_DEPTHS[_EVENTS] = 1000
_DEPTH_OF_LARGE_MESSAGES = 5
_CHECK_PERIOD = 2.0
"""The time between checks for subscribers to topics that cannot be published, s."""


class Outputs:
    """Publishes results, already serialised, on each topic that has a subscriber.

    Args:
        inputs: the full names of the scan topics. No output is published on any of them.

    Raises:
        ConfigError: if `output.topics` names a topic that cannot be published, or `output.file` a
            file that cannot be written.
    """

    def __init__(self, node: ConfiguredNode, inputs: Collection[str]) -> None:
        self._node = node
        self._encoder = Encoder()
        self._publishers = {}
        self._unserved: dict[str, str] = {}
        """Topics that cannot be published, each with the warning for its first subscriber."""
        self._has_tracked = False
        qos = QoSOverridingOptions.with_default_policies()
        places = places_of(node.config)
        self._always = {"tracks", *([COUNTS] if places.zones or places.lines else [])}
        """Topics that are published even without a subscriber, because a transient-local subscriber
        may connect later."""
        for topic, name in _TYPES.items():
            is_needed = topic in (*self._always, *node.config.output.topics)
            # Some radars publish a topic `detections`. Publishing to an input would create a loop.
            if (full_name := node.resolve_topic_name(topic)) in inputs:
                text = (
                    f"{topic} cannot be published, as {full_name} is an input; remap it, as with "
                    f"`-r {topic}:=rmvb/{topic}`"
                )
                if is_needed:
                    raise ConfigError(text)
                node.get_logger().info(text)
            elif kind := installed_type(name):
                depth = _DEPTHS.get(topic, _DEPTH_OF_LARGE_MESSAGES)
                self._publishers[topic] = node.create_publisher(
                    kind, topic, depth, qos_overriding_options=qos
                )
            elif is_needed:
                raise ConfigError(_how_to_install(topic))
            else:
                self._unserved[topic] = _how_to_install(topic)
        name = node.config.output.file
        self._track_log = TrackLog(name, node.get_logger()) if name else None
        self.counter = LiveCounter(node, self._publishers.get(_EVENTS))
        node.create_steady_timer(_CHECK_PERIOD, self._explain)

    @property
    def wants_explanations(self) -> bool:
        publisher = self._publishers.get(UNPUBLISHED)
        return bool(publisher and publisher.get_subscription_count())

    def describe(self) -> str:
        """A line for the log, with the full names of the topics."""
        names = {topic: each.topic_name for topic, each in self._publishers.items()}
        always = ", ".join(names.pop(topic) for topic in sorted(self._always))
        return (
            f"Publishing {always}. Published only when subscribed to: {', '.join(names.values())}"
        )

    def publish(self, result: Result) -> None:
        if hasattr(result.message, "ranges"):
            self._unserved.pop("static_scan", None)
        elif not self._has_tracked:
            self._unserved["static_scan"] = NO_LASER_SCAN
        self._has_tracked = True
        self.counter.add(result)
        for topic, data in self._encoder.encode(result, self._wanted(), self.counter.census):
            self._publishers[topic].publish(data)
        if self._track_log:
            self._track_log.add(result)

    def close(self) -> None:
        self.counter.close()
        if self._track_log:
            self._track_log.close()

    def clear(self) -> None:
        """Publishes messages with no tracks, stamped with the last scan's stamp."""
        self.counter.end_tracks()
        for topic, data in self._encoder.clear(self._publishers, self.counter.census):
            self._publishers[topic].publish(data)

    def _wanted(self) -> set[str]:
        return self._always | {
            topic for topic, each in self._publishers.items() if each.get_subscription_count()
        }

    def _explain(self) -> None:
        for topic in list(self._unserved):
            if self._node.count_subscribers(self._node.resolve_topic_name(topic)):
                self._node.get_logger().warning(self._unserved.pop(topic))


def _how_to_install(topic: str) -> str:
    package = _TYPES[topic].partition("/")[0]
    remedy = f"sudo apt install ros-$ROS_DISTRO-{package.replace('_', '-')}"
    if package == "rmvb_msgs":
        remedy = "colcon build --packages-select rmvb_msgs"
    return f"{topic} needs {_TYPES[topic]}, which is not installed: run `{remedy}`, and start again"
