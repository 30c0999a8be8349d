"""The message types that bags are read and written with."""

from __future__ import annotations

from functools import cache

from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from rmvb_ros.messages import DEFINITIONS

POINT_CLOUD = "sensor_msgs/msg/PointCloud2"
LASER_SCAN = "sensor_msgs/msg/LaserScan"
TRANSFORMS = "tf2_msgs/msg/TFMessage"


@cache
def typestore() -> Typestore:
    """ROS 2's standard types and rmvb_msgs. Those used here are alike in every distribution."""
    store = get_typestore(Stores.ROS2_JAZZY)
    for name, definition in DEFINITIONS.items():
        store.register(get_types_from_msg(definition, name))
    return store


def ros2_name(name: str) -> str:
    """The ROS 2 name of a type, which ROS 1 spells without `msg`."""
    package, _, rest = name.partition("/")
    name = f"{package}/msg/{rest}" if rest and "/" not in rest else name
    return TRANSFORMS if name == "tf/msg/tfMessage" else name


def is_static(topic: str) -> bool:
    """Whether a topic holds transforms that never change."""
    return topic.rpartition("/")[2] == "tf_static"
