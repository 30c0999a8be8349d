"""Analyses the TF tree to find the world-fixed frame, the sensor's frame, and missing links."""

from __future__ import annotations

import math
from collections.abc import Collection
from itertools import pairwise

from rmvb_ros.frontend.transforms.buffer import TransformBuffer
from rmvb_ros.frontend.transforms.frame_names import (
    ODOM,
    OPTICAL,
    is_body,
    is_odom,
    is_range_sensor,
    is_world,
    upright_name,
    words,
)

LEVEL = math.radians(5.0)
"""A frame counts as level below this tilt, which reduces horizontal speeds by less than 0.4%."""


def odometry_frame(tree: TransformBuffer, frame: str, moving: Collection[str]) -> str:
    """The world-fixed frame that `frame` moves in, or "" if no transform shows that it moves.

    In REP 105, `odom` (which drifts) is below `map` (which jumps). So the lowest world-fixed frame
    is preferred.

    Args:
        moving: the frames that are known to move in their parents.
    """
    line = tree.ancestry(frame)
    if tree.connects(ODOM, frame) and tree.sources.keys().isdisjoint(line):
        return ODOM
    links = [place for place, child in enumerate(line[:-1]) if child in moving]
    if not links:
        return ""
    if named := [name for name in line[links[0] + 1 :] if is_odom(name)]:
        return named[0]
    # Moving links below the body frame are the robot's joints, not odometry.
    body = max((place for place, name in enumerate(line) if is_body(name)), default=len(line))
    link = min((place for place in links if place >= body), default=links[-1])
    # Ancestors that are joined by static links are world-fixed too, and one may be the level one.
    ceiling = min((place for place in links if place > link), default=len(line))
    still = line[link + 1 : ceiling + 1]
    return level_frame(tree, next((name for name in still[1:] if is_world(name)), still[0]))


def level_frame(tree: TransformBuffer, frame: str) -> str:
    """`frame` or its nearest ancestor whose z points up. The root's z is assumed to point up."""
    upright = [name for name in tree.ancestry(frame) if OPTICAL not in name]
    level = (name for name in upright if tree.latest(upright[-1], name)[2, 2] > math.cos(LEVEL))
    return next(level, upright_name(frame))


def sensor_beneath(tree: TransformBuffer, frame: str, topic: str) -> str:
    """The sensor's own frame, if its clouds are published in a world-fixed frame. Otherwise ""."""
    lines = [line for child in tree.parents if frame in (line := tree.ancestry(child))[1:]]
    carries_body = any(is_body(line[0]) and line[0] in tree.moved for line in lines)
    if not (is_world(frame) or (carries_body and not is_body(frame) and frame not in tree.parents)):
        return ""

    def likelihood(line: list[str]) -> tuple[bool, bool, bool, bool]:
        name = line[0]
        is_sensor = is_range_sensor(name)
        is_named = is_sensor and not words(name).isdisjoint(words(topic))
        return is_named, is_sensor, is_body(name), name in tree.moved and not is_world(name)

    best = max(map(likelihood, lines), default=())
    likeliest = [line for line in lines if any(best) and likelihood(line) == best]
    # If several frames are equally likely, use their nearest common ancestor.
    shared = (name for line in likeliest for name in line if all(name in o for o in likeliest))
    return name if (name := next(shared, frame)) != frame else ""


def unjoined_odometry(tree: TransformBuffer, frame: str) -> tuple[str, str] | None:
    """The parent and child of a link that looks like odometry, but is not connected to `frame`."""
    links = (
        (parent, child)
        for moved in sorted(tree.moved)
        for child, parent in pairwise(tree.ancestry(moved)[:2])
        if (is_world(parent) or is_body(child) or child in tree.sources)
        and not tree.connects(child, frame)
    )
    return max(links, key=lambda link: is_body(link[1]), default=None)
