"""Walls, kerbs, trees and parked cars: the places where still points keep coming back."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from rmvb_ros.arrays import Floats
from rmvb_ros.config import Config
from rmvb_ros.filter.radial import Doppler
from rmvb_ros.tracking.grid import FadingGrid
from rmvb_ros.tracking.sweep import Sweep

CELL = 2.5
"""Standard deviations of the sensor's noise."""
DELAY = 4
"""Scans wait so long to be counted, so that a new object is not hidden by its own last points."""
MEMORY, LEARNING = 60.0, 10.0
"""Scans to forget a wall, and to learn one: a moving sensor has not seen it all along."""
STILL_STD = 0.5
"""Of `noise.doppler_std`, which allows for wheels and limbs."""


class Background:
    def __init__(self, config: Config) -> None:
        cell = max(CELL * config.noise.measurement_std, config.sensor.voxel_size)
        self._grid = FadingGrid(config.dimensions, cell)
        self._waiting: deque[tuple[Floats, Floats]] = deque()

    def intensity(self, sweep: Sweep) -> Floats:
        """At each point, averaged over the cells whose corner is nearest to it."""
        intensity: Floats = self._grid.densities_around(sweep.points, LEARNING).mean(0)
        if sweep.doppler:
            peak = 1 / (STILL_STD * math.sqrt(math.tau * sweep.doppler.variance))
            intensity *= peak * _stillness(sweep.doppler)
        return intensity

    def learn(self, sweep: Sweep, weights: Floats) -> None:
        if sweep.doppler:
            weights = weights * _stillness(sweep.doppler)
        self._waiting.append((sweep.points, weights))
        if len(self._waiting) > DELAY:
            self._grid.add_scan(*self._waiting.popleft(), MEMORY)


def _stillness(doppler: Doppler) -> Floats:
    """1 for a point at rest, falling to 0 with its Doppler."""
    return np.exp(-0.5 * doppler.speed**2 / (STILL_STD**2 * doppler.variance))
