"""Adds nav_msgs/Odometry to the TF tree, for robots that publish no odometry on /tf."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from rmvb_ros.frontend.decoding.stamps import stamp_of
from rmvb_ros.frontend.transforms.buffer import TransformBuffer, TransformError, frame_name
from rmvb_ros.frontend.transforms.frame_names import BASE, ODOM, is_world, words
from rmvb_ros.frontend.transforms.poses import matrix_of, normalised, pose_of, values_of


def add_odometry(tree: TransformBuffer, message: Any, topic: str, arrival: int) -> None:
    """Makes the message's frame the parent of the tree that contains its child frame.

    Does nothing if /tf or a preferred odometry topic already gives that tree a parent.
    """
    parent = frame_name(message.header.frame_id) or ODOM
    child = frame_name(message.child_frame_id) or BASE
    line = tree.ancestry(child)
    top = next((name for name in line if name in tree.sources), line[-1])
    body = line[: line.index(top) + 1]
    is_on_tf = parent in body or any(map(is_world, body[1:]))
    if is_on_tf or _preference(tree.sources.get(top, topic)) < _preference(topic):
        return
    pose = values_of(message.pose.pose.position, message.pose.pose.orientation)
    with suppress(TransformError):
        if top != child and (unit := normalised(pose)):
            pose = pose_of(matrix_of(unit) @ tree.latest(child, top))
        tree.add([(parent, top, stamp_of(message.header), pose)], arrival, False, topic)


def _preference(topic: str) -> tuple[bool, bool, bool, str]:
    """A sort key, with the best topic first.

    It prefers topics that are not from GNSS (which jumps), then fused odometry, then the name
    `odom`.
    """
    named = words(topic)
    jumps = not named.isdisjoint(("gps", "gnss", "global", "map"))
    return jumps, "filtered" not in named, topic.rpartition("/")[2] != ODOM, topic
