"""The static background: a map of the density of static returns, with exponential forgetting."""

from __future__ import annotations

from collections import deque

from rmvb_ros.config.schema import Config
from rmvb_ros.core.arrays import Floats
from rmvb_ros.tracking.scene.grid import FadingGrid

CELL = 2.5
"""The side of a cell, in standard deviations of the measurement noise."""
DELAY = 0.4
"""The delay in s before a scan is mapped, so a new object's own points do not mask it as static."""
CLAIMED = 0.1
"""A point is not mapped if it belongs to a moving track with at least this probability."""
MEMORY, LEARNING = 6.0, 1.0
"""The map's time constant in s, and the time in s in which a new surface reaches its density.

The second is shorter because a moving sensor has not had each surface in view for the whole memory.
"""


class Background:
    def __init__(self, config: Config) -> None:
        self.cell = max(CELL * config.noise.measurement_std, config.sensor.voxel_size)
        self._grid = FadingGrid(config.dimensions, self.cell)
        self._waiting: deque[tuple[Floats, Floats]] = deque()
        self.learning_scans = 1.0
        self.has_learned = False

    def intensity(self, points: Floats) -> Floats:
        """(m,): static points per scan and m^d, averaged over the cells nearest each point."""
        intensity: Floats = self._grid.densities_around(points, self.learning_scans).mean(0)
        return intensity

    def add(self, points: Floats, weights: Floats, interval: float) -> None:
        """Adds one scan's `points` (d, m) with their `weights`. `interval` is the scan's, in s."""
        self.learning_scans = LEARNING / interval
        self._waiting.append((points, weights))
        while len(self._waiting) > round(DELAY / interval):
            self._grid.add_scan(*self._waiting.popleft(), MEMORY / interval)
            self.has_learned = True
