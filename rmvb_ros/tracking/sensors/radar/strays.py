"""Echoes that a radar puts on a wrong bearing. If it moves, a still thing's then seem to move."""

from __future__ import annotations

import numpy as np

from rmvb_ros.arrays import Floats
from rmvb_ros.tracking.detections import Detections
from rmvb_ros.tracking.scene.grid import FadingGrid

STRAY_SHARE = 0.1
"""Of the echoes of still things."""
CLUMPING = 3.0
"""Strays keep to a few bearings, where they are so many times as dense as on the whole."""
RANGE_CELL = 3.0
"""Standard deviations of a point's position."""
NEAREST = 15.0
"""m. Nearer, an object spans so much of the view that its own points would outweigh it."""
MEMORY = 10.0
"""Scans."""


class Strays:
    """A map over range and range rate, which a wrong bearing leaves as they were."""

    def __init__(self) -> None:
        self._map = FadingGrid(2, 1.0)

    def intensity(self, echoes: Floats, scan: Detections) -> Floats:
        """Per m^2 and m/s, at `echoes` (2, m) of range and range rate, over a view of 2 rad."""
        cell = _cell(scan)
        count = self._map.densities_around(echoes / cell).mean(0)
        count *= min(self._map.scans / MEMORY, 1.0)  # The first points may be an object's.
        intensity: Floats = CLUMPING * count / (cell.prod() * 2 * np.maximum(echoes[0], NEAREST))
        return intensity

    def learn(self, echoes: Floats, scan: Detections, still: Floats, unexplained: Floats) -> None:
        """Take in a scan, given how likely each point is at rest, and is no object's."""
        weights = STRAY_SHARE * still + (1 - still) * unexplained
        self._map.add_scan(echoes / _cell(scan), weights, MEMORY)


def _cell(scan: Detections) -> Floats:
    return np.array([[RANGE_CELL * scan.errors.measurement_std], [scan.errors.doppler_std]])
