"""Reads a bag's transforms and odometry."""

from __future__ import annotations

from collections.abc import Callable, Collection

from rmvb_ros.config.schema import Config
from rmvb_ros.core.errors import InputError
from rmvb_ros.frontend.decoding.stamps import SECOND
from rmvb_ros.frontend.transforms.buffer import TransformBuffer, links_of
from rmvb_ros.frontend.transforms.frame_names import ODOM
from rmvb_ros.frontend.transforms.odometry import add_odometry
from rmvb_ros.frontend.transforms.pose_topics import NO_TOPIC, ODOMETRY, is_static, pose_topics
from rmvb_ros.io.recordings.bags import Bag, Message

_LOOK_AHEAD = 60 * SECOND


def pose_topics_of(
    bag: Bag, scan_topics: Collection[str], config: Config, warn: Callable[[str], None]
) -> list[str]:
    """Returns the tf, tf_static and Odometry topics that belong to these scan topics.

    Raises:
        InputError: the bag lacks the odometry topic that the user named.
    """
    types = {each.name: each.type for each in +bag.counts}
    wanted = config.input
    topics = pose_topics(types, scan_topics, wanted)
    if wanted.odometry_topic not in ("", NO_TOPIC) and ODOMETRY not in map(types.get, topics):
        held = ", ".join(bag.topics_of_type(ODOMETRY)) or "none"
        raise InputError(f"{bag.path} has no odometry on {wanted.odometry_topic}; it has {held}")
    found = [name for name in bag.transform_topics if not is_static(name)]
    if found and len(set(found).intersection(topics)) != 1:
        warn(
            f"it is not clear which of {', '.join(found)} goes with {', '.join(scan_topics)}. "
            "Set input.tf_namespace, and track one robot at a time"
        )
    return topics


def add_pose(tree: TransformBuffer, message: Message) -> None:
    if message.type == ODOMETRY:
        add_odometry(tree, message.content, message.topic, message.time)
    else:
        tree.add(links_of(message.content), message.time, message.is_static)


def early_tree(bag: Bag, topics: Collection[str]) -> TransformBuffer:
    """Reads the transforms at the start of the bag, to find out which frames move.

    Reading stops as soon as `odom` appears on /tf, or after `_LOOK_AHEAD`.
    """
    tree = TransformBuffer(SECOND, lambda text: None)
    for message in bag.messages(topics) if topics else ():
        add_pose(tree, message)
        on_tf = (parent for child, parent in tree.parents.items() if child not in tree.sources)
        if ODOM in on_tf or message.time - bag.start > _LOOK_AHEAD:
            break
    return tree
