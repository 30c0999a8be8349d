"""Grids over points: a density map with exponential forgetting, and a downsampling grid."""

from __future__ import annotations

import math

import numpy as np

from rmvb_ros.core.arrays import Floats, Ints


class FadingGrid:
    """The mean number of points per scan and per m^d, with exponential forgetting.

    The grid uses a fixed amount of memory. By default it wraps every 2,048 cells (128 in 3D), so a
    moving sensor reuses cells whose counts have decayed. Old counts are not rescaled in each scan;
    new scans get a growing weight instead.
    """

    def __init__(self, dimensions: int, cell: float, bits: int = 22) -> None:
        self._cell, self.volume, self._bits = cell, cell**dimensions, bits // dimensions
        self._counts = np.zeros(2 ** (self._bits * dimensions))
        self._gain, self._scans = 1.0, 0.0
        corners = np.indices((2,) * dimensions, float).reshape(dimensions, -1)
        self._neighbours = cell_keys(corners, self._bits)[:, None]

    @property
    def scans(self) -> float:
        """The effective number of scans in the grid."""
        return self._scans / self._gain

    def densities_around(self, points: Floats, most_scans: float = math.inf) -> Floats:
        """(2^d, m): the density in the cells nearest each of `points` (d, m).

        The counts are divided by the effective number of scans, or by `most_scans` if that is less.
        """
        cells = cell_keys(points / self._cell - 0.5, self._bits) + self._neighbours
        scans = max(min(self.scans, most_scans), 1.0)
        density: Floats = self._counts.take(cells, mode="wrap") / (scans * self._gain * self.volume)
        return density

    def add_scan(self, points: Floats, weights: Floats, memory: float) -> None:
        """Adds the weighted `points` (d, m). Older scans decay over `memory` scans."""
        self._gain /= 1 - 1 / memory
        if self._gain > 1e100:
            self._counts /= self._gain
            self._gain, self._scans = 1.0, self.scans
        self._scans += self._gain
        cells = cell_keys(points / self._cell, self._bits)
        np.add.at(self._counts, cells, self._gain * weights)


def cell_keys(points: Floats, bits: int) -> Ints:
    """An integer key for each point's unit cell. Keys repeat every 2^bits cells per axis."""
    cells = np.floor(points).astype(np.int64)
    keys = cells[0]
    for axis in range(1, len(cells)):
        keys <<= bits
        keys += cells[axis]
    wrapped: Ints = keys & (2 ** (bits * len(points)) - 1)
    return wrapped


def thin(points: Floats) -> tuple[Ints, Ints]:
    """Downsamples `points` (k, m) to the first point in each cell of side 1/4.

    Returns the indices of those samples, and each point's cell. However dense the points are, a
    sample has a bounded number of other samples within a unit distance.
    """
    keys = cell_keys(4 * points, 62 // len(points))
    _, first, cell_of_point = np.unique(keys, return_index=True, return_inverse=True)
    return first, cell_of_point
