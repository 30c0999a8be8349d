"""What one sensor can see, and how often it looks."""

from __future__ import annotations

import math
from collections import deque
from statistics import median

import numpy as np

from rmvb_ros.arrays import Bools, Floats, Ints
from rmvb_ros.config import Config
from rmvb_ros.tracking.clutter import Clutter
from rmvb_ros.tracking.free_space import FreeSpace
from rmvb_ros.tracking.motion import agility_time
from rmvb_ros.tracking.sweep import Sweep

SECTORS = 72
REACH_FADE = 0.999
"""A scan. A stray far point stretches its sector's reach for a while, not for ever."""


class View:
    """Everything learned about one sensor."""

    def __init__(self, config: Config) -> None:
        self.clutter = Clutter(config)
        self.free_space = FreeSpace(config) if config.sensor.sees_surfaces else None
        self.period = agility_time(config)
        """s between scans: a guess, until there have been two."""
        self.last: Sweep | None = None
        self._sensor = config.sensor
        self._intervals: deque[float] = deque(maxlen=9)
        self._reach = np.zeros(SECTORS)

    def learn(self, sweep: Sweep, shared: bool) -> None:
        """Take in a scan. The field of view matters only where the scene is `shared`."""
        if self.last is not None and sweep.time > self.last.time:
            self._intervals.append(sweep.time - self.last.time)
            self.period = median(self._intervals)
        if shared or self.last is None:
            distance, bearing = _polar(sweep, sweep.points)
            self._reach *= REACH_FADE
            np.maximum.at(self._reach, _sectors(bearing), distance)
        if self.free_space:
            self.free_space.add(sweep)
        self.last = sweep

    def covers(self, positions: Floats, sweep: Sweep) -> Bools:
        """Whether the sensor, posed as in `sweep`, can see each of `positions` (d, n)."""
        distance, bearing = _polar(sweep, positions)
        if self._sensor.field_of_view:
            reach = self._sensor.max_range or self._reach.max()
            return (np.abs(bearing) < self._sensor.field_of_view / 2) & (distance < reach)
        return distance < self._reach[_sectors(bearing)]

    def watches(self, positions: Floats, time: float) -> Bools:
        """Like `covers` as of the last scan, but nothing if the sensor has since gone silent."""
        if self.last is None or time - self.last.time > max(5 * self.period, 1.0):
            return np.zeros(positions.shape[1], bool)
        return self.covers(positions, self.last)


def _polar(sweep: Sweep, positions: Floats) -> tuple[Floats, Floats]:
    """Range, and bearing from the sensor's x axis within pi either way."""
    distance, azimuth = sweep.polar(positions)
    return distance, (azimuth - sweep.heading + math.pi) % math.tau - math.pi


def _sectors(bearing: Floats) -> Ints:
    return np.floor(bearing * (SECTORS / math.tau)).astype(np.intp) % SECTORS
