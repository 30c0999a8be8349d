"""The message types that bags are read and written with."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any

from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from rmvb_ros.messages import DEFINITIONS
from rmvb_ros.sensing.stamps import SECOND

POINT_CLOUD = "sensor_msgs/msg/PointCloud2"
LASER_SCAN = "sensor_msgs/msg/LaserScan"
TRANSFORMS = "tf2_msgs/msg/TFMessage"


@cache
def typestore() -> Typestore:
    """ROS 2's standard types and rmvb_msgs.

    The types used here are the same in all distributions.
    """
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


def encode_transform(stamp: int, parent: str, child: str, pose: Sequence[float]) -> bytes:
    """A serialised TFMessage, from a stamp in ns and x, y, z, qx, qy, qz, qw."""
    types = typestore().types
    transform = types["geometry_msgs/msg/Transform"](
        types["geometry_msgs/msg/Vector3"](*pose[:3]),
        types["geometry_msgs/msg/Quaternion"](*pose[3:]),
    )
    stamped = types["geometry_msgs/msg/TransformStamped"](
        header_of(stamp, parent), child, transform
    )
    return bytes(typestore().serialize_cdr(types[TRANSFORMS]([stamped]), TRANSFORMS))


def header_of(stamp: int, frame: str) -> Any:
    types = typestore().types
    time = types["builtin_interfaces/msg/Time"](*divmod(stamp, SECOND))
    return types["std_msgs/msg/Header"](time, frame)
