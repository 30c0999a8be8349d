"""Walls, kerbs, trees and parked cars: the places where still points keep coming back."""

from __future__ import annotations

from collections import deque

from rmvb_ros.arrays import Floats
from rmvb_ros.tracking.scene.grid import FadingGrid

CELL = 2.5
"""Standard deviations of the sensor's noise."""
DELAY = 4
"""Scans wait so long to be counted, so that a new object is not hidden by its own last points."""
HELD = 0.1
"""A point that a mover claims even this much is kept from the background, which would outbid it."""
MEMORY, LEARNING = 60.0, 10.0
"""Scans to forget a wall, and to learn one: a moving sensor has not seen it all along."""


class Background:
    def __init__(self, dimensions: int, measurement_std: float, voxel_size: float) -> None:
        self.cell = max(CELL * measurement_std, voxel_size)
        self._grid = FadingGrid(dimensions, self.cell)
        self._waiting: deque[tuple[Floats, Floats]] = deque()

    @property
    def has_learned(self) -> bool:
        return self._grid.scans > 0

    def intensity(self, points: Floats) -> Floats:
        """Still points a scan per m^d, averaged over the cells nearest each of `points`."""
        intensity: Floats = self._grid.densities_around(points, LEARNING).mean(0)
        return intensity

    def returns(self, places: Floats) -> Floats:
        """Still points in the cell of each of `places`, over the scans that it takes to learn."""
        return LEARNING * self._grid.volume * self._grid.density(places, LEARNING)

    def forget(self, places: Floats) -> None:
        self._grid.erase(places)

    def learn(self, points: Floats, weights: Floats, delay: int = DELAY) -> None:
        self._waiting.append((points, weights))
        while len(self._waiting) > delay:
            self._grid.add_scan(*self._waiting.popleft(), MEMORY)
