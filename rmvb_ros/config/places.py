"""Builds the zones and lines from the parameters. A "place" is a zone or a line."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from rmvb_ros.config.schema import Config
from rmvb_ros.config.values import members
from rmvb_ros.core.arrays import Floats
from rmvb_ros.core.errors import ConfigError
from rmvb_ros.core.geometry import meeting_edges

MAX_PLACES = 256
"""The most zones, and also the most lines."""
MAX_CORNERS, MAX_CORNERS_IN_ALL = 256, 4096
_FARTHEST, _SHORTEST = 1e9, 1e-6
"""The largest coordinate and the shortest edge, m."""


class Places(NamedTuple):
    """Each zone's corners and each line's ends (2, n), by name, in m in the fixed frame."""

    zones: dict[str, Floats]
    """The zones in which tracks are counted."""
    excluded: dict[str, Floats]
    lines: dict[str, Floats]


def places_of(config: Config) -> Places:
    """Returns the zones and lines, except those that are disabled by an empty list of points.

    Raises:
        ConfigError: a polygon or line is invalid, or there are too many.
    """
    places = Places({}, {}, {})
    for name, zone in _members(config, "zones").items():
        if "polygon" not in zone:
            raise ConfigError(f"zones.{name} needs zones.{name}.polygon: [x1, y1, x2, y2, ...]")
        if len(zone["polygon"]):
            corners = _polygon(f"zones.{name}.polygon", tuple(zone["polygon"]))
            (places.excluded if zone.get("exclude") else places.zones)[name] = corners
    for name, line in _members(config, "lines").items():
        if len(line["points"]):
            places.lines[name] = _line(f"lines.{name}.points", line["points"])
    total = sum(each.shape[1] for each in (places.zones | places.excluded).values())
    if total > MAX_CORNERS_IN_ALL:
        raise ConfigError(f"the zones have {total} corners; the limit is {MAX_CORNERS_IN_ALL}")
    return places


def _members(config: Config, family: str) -> Mapping[str, Mapping[str, Any]]:
    found = members(getattr(config, family))
    if len(found) > MAX_PLACES:
        raise ConfigError(f"{len(found)} {family} are named; the limit is {MAX_PLACES}")
    return found


@lru_cache(maxsize=2 * MAX_PLACES)
def _polygon(name: str, numbers: tuple[float, ...]) -> Floats:
    corners = _distinct(name, numbers)
    if not 3 <= (count := corners.shape[1]) <= MAX_CORNERS:
        raise ConfigError(f"{name} needs 3 to {MAX_CORNERS} different corners, but has {count}")
    if edges := meeting_edges(corners):
        first, second = ("({:.10g}, {:.10g})".format(*corners[:, edge]) for edge in edges)
        raise ConfigError(
            f"{name} crosses or touches itself, at the edges that start from {first} and "
            f"{second}: list its corners in order along its outline"
        )
    return corners


def _line(name: str, numbers: Sequence[float]) -> Floats:
    if len(numbers) != 4:
        raise ConfigError(f"{name} needs four numbers, [x1, y1, x2, y2], but has {len(numbers)}")
    ends = _distinct(name, numbers)
    if not ends.size:
        raise ConfigError(f"{name} needs two different ends, not {list(numbers)}")
    return ends


def _distinct(name: str, numbers: Sequence[float]) -> Floats:
    """Returns the corners (2, n) without repeats.

    Drawing programs often repeat the first corner.
    """
    if len(numbers) % 2:
        raise ConfigError(
            f"{name} needs an x and a y for each corner, but has {len(numbers)} numbers"
        )
    corners = np.reshape(np.array(numbers, float), (-1, 2)).T
    if np.abs(corners).max() > _FARTHEST:
        raise ConfigError(f"{name} must lie within {_FARTHEST:g} m of the origin")
    return corners.compress(np.hypot(*(corners - np.roll(corners, -1, 1))) > _SHORTEST, 1)
