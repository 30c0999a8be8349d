"""How far a lidar saw in each direction: what lies nearer is free, and what lies beyond, hidden."""

from __future__ import annotations

import math

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from rmvb_ros.arrays import Bools, Floats, Ints
from rmvb_ros.tracking.grid import cell_keys
from rmvb_ros.tracking.sweep import Sweep

RAYS = 1440
RANGE_SIGMAS, SIDE_SIGMAS, BEARING_SIGMAS = 3.0, 2.0, 2.0
"""Margins, in standard deviations of the sensor's noise."""
_BITS = 9
_AROUND = cell_keys(np.indices((3, 3), float).reshape(2, -1) - 1, _BITS)[:, None]
_BESIDE = np.linspace(-1, 1, 5)[:, None]


class Depths:
    """The nearest and farthest return in each direction of a scan. Points are (2, m)."""

    def __init__(self, sweep: Sweep) -> None:
        noise = sweep.config.noise
        self.sweep = sweep
        self.margin = RANGE_SIGMAS * noise.measurement_std
        """m by which ranges must differ to tell."""
        self._side = SIDE_SIGMAS * noise.measurement_std
        distance, azimuth = sweep.polar(sweep.points)
        rays, nearest, farthest = _rays(azimuth) % RAYS, np.full(RAYS, np.inf), np.zeros(RAYS)
        np.minimum.at(nearest, rays, distance)
        np.maximum.at(farthest, rays, distance)
        blur = math.ceil(BEARING_SIGMAS * noise.bearing_std * RAYS / math.tau)
        width = min(2 * blur + 1, RAYS)
        self._farthest = maximum_filter1d(farthest, width, mode="wrap")
        self._occupied = np.zeros(4**_BITS, bool)
        self._occupied[(self._cells(sweep.points) + _AROUND) % len(self._occupied)] = True
        self._nearest = minimum_filter1d(nearest, width, mode="wrap")

    def clearance(self, points: Floats) -> Floats:
        """How far beyond each point the scan saw, in margins. Infinite where it had no return."""
        distance, depth = self._depth(points)
        return (depth - distance) / self.margin

    def passes_over(self, points: Floats) -> Bools:
        """Whether any ray went beyond each point, as a 3D lidar's may over something nearer."""
        distance, azimuth = self.sweep.polar(points)
        farthest: Floats = self._farthest.take(_rays(azimuth), mode="wrap")
        return farthest > distance + self.margin

    def occupies(self, points: Floats) -> Bools:
        """Whether the scan had a return close to each point, in front or not."""
        return self._occupied[self._cells(points)]

    def hides(self, points: Floats, distance: Floats) -> Bools:
        """Whether something nearer than `distance` (m,) stands in the direction of each point."""
        return self._depth(points)[1] < distance - self.margin

    def _cells(self, points: Floats) -> Ints:
        return cell_keys(points / self.margin, _BITS)

    def _depth(self, points: Floats) -> tuple[Floats, Floats]:
        """The range of each point, and of the nearest return on or just beside its ray."""
        distance, azimuth = self.sweep.polar(points)
        rays = _rays(azimuth + _BESIDE * (self._side / np.maximum(distance, self._side)))
        return distance, self._nearest.take(rays, mode="wrap").min(0)


def _rays(azimuth: Floats) -> Ints:
    return ((azimuth + math.tau) * (RAYS / math.tau)).astype(np.intp)
