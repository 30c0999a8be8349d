"""The intensity of one sensor's false and background points, learned as it runs."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from rmvb_ros.arrays import Floats, Ints
from rmvb_ros.config import Config
from rmvb_ros.filter.radial import Doppler
from rmvb_ros.tracking.grid import FadingGrid
from rmvb_ros.tracking.sweep import Sweep

PATCH = 3.0
"""Typical sizes across a cell of the diffuse clutter's map."""
SMALLEST_VIEW = 10.0
"""Typical sizes. Points that span less are an object, not a sample of the sensor's whole view."""
MEMORY = 30.0
"""Scans."""
STILL = 2.0
"""Standard deviations of Doppler within which a point may be at rest."""
BACKGROUND_CELL = 2.5
BACKGROUND_LAG = 4
BACKGROUND_MEMORY = 30.0
BACKGROUND_GAIN = 1.0
STILL_WIDTH = 1.0


class Clutter:
    """Diffuse clutter, from a uniform floor and a coarse map, plus the background if it is wanted."""

    def __init__(self, config: Config) -> None:
        self._size = config.objects.typical_size
        self._patches = FadingGrid(config.dimensions, PATCH * self._size)
        self._floor = 0.0
        self._speeds = _SpeedHistogram(config)
        self._background = _Background(config) if config.objects.moving_only else None

    def intensity(self, sweep: Sweep, fixed_floor: float) -> Floats:
        """Expected clutter at each point, per m^d, and per m/s if the sweep has Doppler."""
        if fixed_floor:
            intensity = np.full(len(sweep), fixed_floor)
        elif self._floor:
            # A young map is noisy, so it counts for less.
            trust = self._patches.scans / (self._patches.scans + 2)
            local = self._patches.density(self._patches.cells(sweep.points))
            intensity = np.maximum(self._floor, trust * local)
        else:
            intensity = np.full(len(sweep), self._uniform_density(sweep.points, len(sweep)))
        if sweep.doppler:
            intensity *= self._speeds.density(sweep.doppler.speed)
        if self._background:
            intensity += self._background.intensity(sweep)
        return intensity

    def learn(self, sweep: Sweep, unexplained: Floats, unconfirmed: Floats) -> None:
        """Count each point in so far as no track, or no confirmed track, explains it."""
        retained = 1 - 1 / MEMORY
        self._patches.add_scan(self._patches.cells(sweep.points), unexplained, retained)
        if len(sweep):
            density = self._uniform_density(sweep.points, float(unexplained.sum()))
            gain = max(1 / self._patches.scans, 0.2) if self._floor else 1.0
            self._floor += gain * (density - self._floor)
        if sweep.doppler:
            self._speeds.add_scan(sweep.doppler.speed, unexplained, retained)
        if self._background:
            self._background.learn(sweep, unconfirmed)

    def _uniform_density(self, points: Floats, count: float) -> float:
        """Of `count` points, and half a point of doubt, over the box that `points` span."""
        if not points.size:
            return 0.0
        sides = np.maximum(points.max(1) - points.min(1), SMALLEST_VIEW * self._size)
        return (count + 0.5) / float(sides.prod())


class _SpeedHistogram:
    """The distribution of clutter's Doppler, in bins that widen away from zero."""

    def __init__(self, config: Config) -> None:
        std, fastest = config.noise.doppler_std, 2 * config.objects.max_speed
        self._edges = np.geomspace(std, max(fastest, 2 * std), 9)
        self._widths = 2 * np.diff(self._edges, prepend=0.0)
        self._counts = np.zeros(len(self._edges))

    def density(self, speeds: Floats) -> Floats:
        counts = self._counts + 5.0
        density: Floats = (counts / (counts.sum() * self._widths))[self._bins(speeds)]
        return density

    def add_scan(self, speeds: Floats, weights: Floats, retained: float) -> None:
        self._counts *= retained
        self._counts += np.bincount(self._bins(speeds), weights, len(self._counts))

    def _bins(self, speeds: Floats) -> Ints:
        return self._edges[:-1].searchsorted(np.abs(speeds))


class _Background:
    """Walls, kerbs and parked cars: where still points keep coming back."""

    def __init__(self, config: Config) -> None:
        cell = max(BACKGROUND_CELL * config.noise.measurement_std, config.sensor.voxel_size)
        d = config.dimensions
        self._grid = FadingGrid(d, cell)
        self._corners = cell * (np.indices((2,) * d).reshape(d, -1, 1) - 0.5)
        # Scans wait before they count, so that a new object is not hidden by its own last points.
        self._waiting: deque[tuple[Ints, Floats]] = deque()

    def intensity(self, sweep: Sweep) -> Floats:
        around = (sweep.points[:, None] + self._corners).reshape(len(sweep.points), -1)
        density = self._grid.density(self._grid.cells(around))
        intensity: Floats = BACKGROUND_GAIN * density.reshape(self._corners.shape[1], -1).mean(0)
        if sweep.doppler:
            intensity *= _stillness(sweep.doppler) / math.sqrt(
                2 * math.pi * sweep.doppler.variance * STILL_WIDTH**2
            )
        return intensity

    def learn(self, sweep: Sweep, weights: Floats) -> None:
        if sweep.doppler:
            weights = weights * _stillness(sweep.doppler)
        self._waiting.append((self._grid.cells(sweep.points), weights))
        if len(self._waiting) > BACKGROUND_LAG:
            self._grid.add_scan(*self._waiting.popleft(), 1 - 1 / BACKGROUND_MEMORY)


def _stillness(doppler: Doppler) -> Floats:
    """1 for a point at rest, falling to 0 with its Doppler."""
    stillness: Floats = np.exp(-0.5 * doppler.speed**2 / (doppler.variance * STILL_WIDTH**2))
    return stillness
