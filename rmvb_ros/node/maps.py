"""The subscription to `map.topic`."""

from __future__ import annotations

from nav_msgs.msg import OccupancyGrid
from rclpy.qos import QoSProfile
from rclpy.subscription import Subscription

from rmvb_ros.frontend.pipeline import Pipeline
from rmvb_ros.node.configured_node import ConfiguredNode
from rmvb_ros.node.inputs import take_waiting
from rmvb_ros.node.topics import MAP_QOS, SEARCH_PERIOD


class MapInput:
    """Matches the publishers' QoS. A map server is transient local, but others may be volatile."""

    def __init__(self, node: ConfiguredNode, pipeline: Pipeline) -> None:
        self._node = node
        self._pipeline = pipeline
        self._name = node.config.map.topic
        self._subscribe(MAP_QOS)
        node.create_steady_timer(SEARCH_PERIOD, self._follow_publishers)

    def _follow_publishers(self) -> None:
        """Subscribes again if the publishers' reliability or durability has changed."""
        offers = [e.qos_profile for e in self._node.get_publishers_info_by_topic(self._name)]
        # For both policies, the weaker guarantee has the greater value.
        wanted = {
            policy: max((getattr(each, policy) for each in offers), default=None)
            for policy in ("reliability", "durability")
        }
        own = self._subscription.qos_profile
        if offers and any(getattr(own, policy) != value for policy, value in wanted.items()):
            self._node.destroy_subscription(self._subscription)
            self._subscribe(QoSProfile(depth=1, **wanted))

    def drain(self) -> None:
        for message in take_waiting(self._subscription):
            self._pipeline.add_map(message)

    def _subscribe(self, qos: QoSProfile) -> None:
        self._subscription: Subscription = self._node.create_subscription(
            OccupancyGrid, self._name, self._pipeline.add_map, qos
        )
