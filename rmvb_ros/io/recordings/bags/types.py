"""The message types that bags are read and written with."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from functools import cache

from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from rmvb_ros.core import cdr
from rmvb_ros.frontend.transforms.pose_topics import TRANSFORMS
from rmvb_ros.messages import DEFINITIONS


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


def encode_transform(stamp: int, parent: str, child: str, pose: Sequence[float]) -> bytes:
    """A serialised TFMessage, from a stamp in ns and x, y, z, qx, qy, qz, qw."""
    writer = cdr.Writer()
    writer.write(cdr.integers(1), cdr.header(stamp, parent), cdr.string(child))
    writer.write_aligned(struct.pack("<7d", *pose))
    return writer.finish()
