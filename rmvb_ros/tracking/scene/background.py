"""The hits of the occupancy map: where static returns keep coming back."""

from __future__ import annotations

from collections import deque

from rmvb_ros.config.schema import Config
from rmvb_ros.core.arrays import Floats
from rmvb_ros.tracking.scene.grid import FadingGrid

CELL = 2.5
"""Standard deviations of the sensor's noise."""
DELAY = 0.3
"""s before a scan is counted, so that a new object is not hidden by its own last points."""
CLAIMED = 0.1
"""A point that a moving object claims with this probability is kept out of the map."""
MEMORY, LEARNING = 6.0, 1.0
"""s to forget a wall, and to learn one. A moving sensor has not seen it all along."""


class Background:
    def __init__(self, config: Config) -> None:
        self.cell = max(CELL * config.noise.measurement_std, config.sensor.voxel_size)
        self._grid = FadingGrid(config.dimensions, self.cell)
        self._waiting: deque[tuple[Floats, Floats]] = deque()
        self.learning_scans = 1.0

    @property
    def has_learned(self) -> bool:
        return self._grid.scans > 0

    def intensity(self, points: Floats) -> Floats:
        """Static points per scan and m^d, averaged over the cells nearest each of `points`."""
        intensity: Floats = self._grid.densities_around(points, self.learning_scans).mean(0)
        return intensity

    def add(self, points: Floats, weights: Floats, interval: float) -> None:
        """Counts the weighted `points` (d, m) of a scan that stands for `interval` s."""
        self.learning_scans = LEARNING / interval
        self._waiting.append((points, weights))
        while len(self._waiting) > round(DELAY / interval):
            self._grid.add_scan(*self._waiting.popleft(), MEMORY / interval)
