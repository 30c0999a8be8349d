"""The shapes and colours of zones and lines, shared by RViz, the pictures and the viewer."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rmvb_ros.config import Places
from rmvb_ros.core.arrays import Floats
from rmvb_ros.postprocess.counting.counts import BACKWARD, FORWARD, INSIDE, Counts

_ZONE, _EXCLUDED, _LINE = (0.1, 0.7, 0.65, 1.0), (0.9, 0.3, 0.3, 1.0), (0.95, 0.6, 0.1, 1.0)
_LINE_AND_ARROW = np.array(
    [(0, 0), (0.5, 0), (0.5, 0.12), (0.47, 0.07), (0.53, 0.07), (0.5, 0.12), (0.5, 0), (1, 0)]
)
"""Vertices along a line and to its left, in units of the line's length. The arrow points in the
`forward` direction."""
_FAR_ABOVE = 20.0
"""m. If a sensor is farther than this from z = 0, the floor is not at z = 0."""


class Outline(NamedTuple):
    name: str
    path: Floats
    """(n, 2), m, in the fixed frame: one polyline. The label is drawn at its first point."""
    colour: tuple[float, float, float, float]
    """Red, green, blue and alpha, from 0 to 1."""
    caption: str
    """The counts of the zone or line, as text."""


def outlines(places: Places, counts: Counts) -> list[Outline]:
    found = [
        Outline(name, _closed(corners), _EXCLUDED, "excluded")
        for name, corners in places.excluded.items()
    ]
    for name, corners in places.zones.items():
        caption = f"{counts.zones[name][INSIDE].total()} {INSIDE}"
        found.append(Outline(name, _closed(corners), _ZONE, caption))
    for name, ends in places.lines.items():
        x, y = ends[:, 1] - ends[:, 0]
        path = ends[:, 0] + _LINE_AND_ARROW @ np.array([(x, y), (-y, x)])
        ways = (f"{counts.lines[name][way].total()} {way}" for way in (FORWARD, BACKWARD))
        found.append(Outline(name, path, _LINE, ", ".join(ways)))
    return found


def floor_under(sensor: Floats) -> float:
    """The z in m at which to draw zones and lines, given a sensor's position (3,)."""
    return float(sensor[2]) if abs(sensor[2]) > _FAR_ABOVE else 0.0


def _closed(corners: Floats) -> Floats:
    return np.vstack([corners.T, corners.T[:1]])
