"""The names, message types and QoS profiles that the tracker and the bag player share."""

from importlib import import_module
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile

from rmvb_ros.frontend.decoding.point_lists import SCAN_TYPE_NAMES
from rmvb_ros.frontend.transforms.pose_topics import is_static

PLAYER = "rmvb_replay"
"""The name of `rmvb replay`'s node."""
SEARCH_PERIOD = 0.25
"""The time between searches for tf, odometry and map topics, s."""


def installed_type(name: str) -> Any:
    """The class of a message type such as `sensor_msgs/msg/LaserScan`. None if not installed."""
    module, _, kind = name.rpartition("/")
    try:
        return getattr(import_module(module.replace("/", ".")), kind, None)
    except ImportError:
        return None


SCAN_TYPES = {name: kind for name in SCAN_TYPE_NAMES if (kind := installed_type(name))}
"""The scan message types whose packages are installed, by type name."""

MAP_QOS = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
TRANSFORM_QOS = {
    "/tf": QoSProfile(depth=1000),
    "/tf_static": QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL),
}


def transform_qos(topic: str) -> QoSProfile:
    """The QoS of a tf or tf_static topic, in any namespace."""
    return TRANSFORM_QOS["/tf_static" if is_static(topic) else "/tf"]
