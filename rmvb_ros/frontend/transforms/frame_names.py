"""Infers a frame's role from its name, by REP 103, REP 105 and common driver conventions."""

from __future__ import annotations

import re

ODOM = "odom"
BASE = "base_link"
OPTICAL = "_optical"
UNNAMED = "sensor"
"""The frame name that is used when the input gives none."""

_WORLD = frozenset(("map", "world", "earth", "utm", "enu", "init", "origin", "global"))
_BODY = frozenset(("base", "baselink", "body", "chassis", "vehicle", "trunk"))
_RANGE_SENSOR = re.compile(r"lidar|laser|velo|livox|ouster|hesai|radar|scan|\bos\d?_")


def words(name: str) -> set[str]:
    return set(re.findall(r"[a-z]+", name.lower()))


def is_odom(frame: str) -> bool:
    return ODOM in _last(frame)


def is_world(frame: str) -> bool:
    """Whether the name is that of a world-fixed frame."""
    return is_odom(frame) or not _WORLD.isdisjoint(words(_last(frame)))


def is_body(frame: str) -> bool:
    """Whether the name is that of a robot's body frame."""
    return not (_BODY.isdisjoint(words(_last(frame))) or is_range_sensor(frame))


def is_range_sensor(frame: str) -> bool:
    return bool(_RANGE_SENSOR.search(_last(frame))) and not is_world(frame)


def upright_name(frame: str) -> str:
    """The x-forward frame for an optical one: camera_optical_frame gives camera_frame."""
    return frame.replace(OPTICAL, "")


def _last(frame: str) -> str:
    """The frame's name in lower case, without a robot's prefix."""
    return frame.rpartition("/")[2].lower()
