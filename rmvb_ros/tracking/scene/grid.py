"""Grids over points: one that counts them as they fade, and one that thins them."""

from __future__ import annotations

import math

import numpy as np

from rmvb_ros.core.arrays import Floats, Ints


class FadingGrid:
    """The mean number of points a scan, per unit of area or volume, with old scans fading.

    Its memory is fixed: it wraps round every 2,048 cells (128 in 3D) by default, so a travelling sensor
    reuses cells that have faded. Fading costs nothing, as new scans count for ever more instead.
    """

    def __init__(self, dimensions: int, cell: float, bits: int = 22) -> None:
        self._cell, self.volume, self._bits = cell, cell**dimensions, bits // dimensions
        self._counts = np.zeros(2 ** (self._bits * dimensions))
        self._gain, self._scans = 1.0, 0.0
        corners = np.indices((2,) * dimensions, float).reshape(dimensions, -1)
        self._neighbours = cell_keys(corners, self._bits)[:, None]

    @property
    def scans(self) -> float:
        """How many scans the grid is worth."""
        return self._scans / self._gain

    def densities_around(self, points: Floats, most_scans: float = math.inf) -> Floats:
        """(2^d, m): in the cells nearest each of `points` (d, m), as if from at most so many scans."""
        cells = cell_keys(points / self._cell - 0.5, self._bits) + self._neighbours
        scans = max(min(self.scans, most_scans), 1.0)
        density: Floats = self._counts.take(cells, mode="wrap") / (scans * self._gain * self.volume)
        return density

    def add_scan(self, points: Floats, weights: Floats, memory: float) -> None:
        """Count the weighted `points` (d, m), and fade the past over `memory` scans."""
        self._gain /= 1 - 1 / memory
        if self._gain > 1e100:
            self._counts /= self._gain
            self._gain, self._scans = 1.0, self.scans
        self._scans += self._gain
        cells = cell_keys(points / self._cell, self._bits)
        np.add.at(self._counts, cells, self._gain * weights)


def cell_keys(points: Floats, bits: int) -> Ints:
    """A number for the unit cell of each of `points` (k, m), unique within 2^bits cells."""
    cells = np.floor(points).astype(np.int64)
    keys = cells[0]
    for axis in range(1, len(cells)):
        keys <<= bits
        keys += cells[axis]
    wrapped: Ints = keys & (2 ** (bits * len(points)) - 1)
    return wrapped


def thin(points: Floats) -> tuple[Ints, Ints]:
    """The first of `points` (k, m) in each cell of side 1/4, and which cell each point is in.

    However dense the points, one of those has a bounded number of others within a unit distance.
    """
    keys = cell_keys(4 * points, 62 // len(points))
    _, first, cell_of_point = np.unique(keys, return_index=True, return_inverse=True)
    return first, cell_of_point
