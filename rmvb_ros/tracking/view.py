"""Everything that the tracker learns about one sensor."""

from __future__ import annotations

from collections import deque
from statistics import median

import numpy as np

from rmvb_ros.arrays import Bools, Floats
from rmvb_ros.config import Config
from rmvb_ros.tracking.clutter import Clutter, Intensity
from rmvb_ros.tracking.field_of_view import FieldOfView
from rmvb_ros.tracking.filled.model import FilledModel
from rmvb_ros.tracking.model import Model
from rmvb_ros.tracking.motion import agility_time
from rmvb_ros.tracking.surfaces.model import SurfaceModel
from rmvb_ros.tracking.sweep import Sweep

SILENT_SCANS, SILENT_TIME = 5, 1.0
"""A sensor has stopped when it has missed so many scans, and so many s."""


class View:
    def __init__(self, config: Config) -> None:
        self.clutter = Clutter(config)
        self.field_of_view = FieldOfView()
        self._surfaces = config.sensor.sees_surfaces
        self.model: Model = SurfaceModel(self.field_of_view) if self._surfaces else FilledModel()
        self._guessed_period = agility_time(config)
        self._intervals: deque[float] = deque(maxlen=9)
        self._last: Sweep | None = None

    def period(self, time: float) -> float:
        """The usual s between scans, as best it is known when a scan comes at `time`."""
        if self._intervals:
            return median(self._intervals)
        return (self._last is not None and time - self._last.time) or self._guessed_period

    def clutter_at(self, sweep: Sweep) -> Intensity:
        clutter = self.clutter.intensity(sweep)
        if sweep.config.objects.moving_only:
            clutter.background[self.model.in_free_space(sweep)] = 0.0
        return clutter

    def watches(self, positions: Floats, time: float) -> Bools:
        """Which of `positions` (d, n) the last scan covered, unless the sensor has stopped."""
        patience = max(SILENT_SCANS * self.period(time), SILENT_TIME)
        if self._last is None or time - self._last.time > patience:
            return np.zeros(positions.shape[1], bool)
        return self.field_of_view.covers(positions, self._last)

    def learn(self, sweep: Sweep, shared: bool) -> None:
        """Take in a scan. A lone radar, whose scene is not `shared`, needs no field of view."""
        if self._last is not None and sweep.time > self._last.time:
            self._intervals.append(sweep.time - self._last.time)
        if shared or self._surfaces or self._last is None:
            self.field_of_view.learn(sweep)
        self._last = sweep
