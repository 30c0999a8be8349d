"""What a frame's name says of it, by REP 103, REP 105 and the habits of drivers."""

from __future__ import annotations

import re

ODOM = "odom"
BASE = "base_link"
OPTICAL = "_optical"
UNNAMED = "sensor"
"""The name of a frame that nothing names."""

_WORLD = frozenset(("map", "world", "earth", "utm", "enu", "init", "origin", "global"))
_BODY = frozenset(("base", "baselink", "body", "chassis", "vehicle", "trunk"))
_RANGE_SENSOR = re.compile(r"lidar|laser|velo|livox|ouster|hesai|radar|scan|\bos\d?_")


def words(name: str) -> set[str]:
    return set(re.findall(r"[a-z]+", name.lower()))


def is_odom(frame: str) -> bool:
    return ODOM in _last(frame)


def is_world(frame: str) -> bool:
    """Whether it is named as a frame that stands still."""
    return is_odom(frame) or not _WORLD.isdisjoint(words(_last(frame)))


def is_body(frame: str) -> bool:
    """Whether it is named as a robot's own frame."""
    return not (_BODY.isdisjoint(words(_last(frame))) or is_range_sensor(frame))


def is_range_sensor(frame: str) -> bool:
    return bool(_RANGE_SENSOR.search(_last(frame))) and not is_world(frame)


def upright_name(frame: str) -> str:
    """By convention, camera_optical_frame is camera_frame turned."""
    return frame.replace(OPTICAL, "")


def _last(frame: str) -> str:
    """Without a robot's prefix."""
    return frame.rpartition("/")[2].lower()
