"""A grid of fading point counts, in bounded memory."""

from __future__ import annotations

import numpy as np

from rmvb_ros.arrays import Floats, Ints

_BITS = {2: 10, 3: 7}


class FadingGrid:
    """The mean number of points a scan, per unit of area or volume, with old scans fading.

    The grid wraps round every 1,024 cells (128 in 3D), so a travelling sensor reuses cells that
    have faded. Fading costs nothing: new scans count for ever more, instead.
    """

    def __init__(self, dimensions: int, cell: float) -> None:
        bits = _BITS[dimensions]
        self._cell, self._volume = cell, cell**dimensions
        self._mask = 2**bits - 1
        self._shifts = bits * np.arange(dimensions)[:, None]
        self._counts = np.zeros(2 ** (bits * dimensions), np.float32)
        self._gain, self._scans = 1.0, 0.0

    @property
    def scans(self) -> float:
        """How many scans the grid is worth."""
        return self._scans / self._gain

    def cells(self, points: Floats) -> Ints:
        """The cell (m,) of each of `points` (d, m)."""
        index = np.floor(points / self._cell).astype(np.int64) & self._mask
        cells: Ints = (index << self._shifts).sum(0)
        return cells

    def density(self, cells: Ints) -> Floats:
        return self._counts.take(cells).astype(float) / (max(self._scans, 1.0) * self._volume)

    def add_scan(self, cells: Ints, weights: Floats, retained: float) -> None:
        """Fade the past to the share `retained`, then count a scan's points."""
        self._gain /= max(retained, 1e-6)
        if self._gain > 1e20:
            self._counts[self._counts < 1e-12 * self._gain] = 0.0  # Denormals are slow.
            self._counts /= self._gain
            self._gain, self._scans = 1.0, self.scans
        self._scans += self._gain
        np.add.at(self._counts, cells, (self._gain * weights).astype(np.float32))
