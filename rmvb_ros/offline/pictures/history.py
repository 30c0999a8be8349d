"""Enough of a run to draw it, in bounded memory."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rmvb_ros.arrays import Floats, Ints
from rmvb_ros.scan import Scan
from rmvb_ros.tracks import Tracks

MAX_FRAMES = 600
MAX_POINTS = 3000
"""In one frame."""
_STALE = 0.5
"""s for which a sensor's points stay in view while other sensors report."""


@dataclass(frozen=True, eq=False)
class Frame:
    """One moment of a run. Arrays have three dimensions, in the fixed frame."""

    time: float
    sensor: Floats
    points: Floats
    ids: Ints
    position: Floats
    velocity: Floats
    extent: Floats


class History:
    """Evenly spaced frames. Whenever they grow too many, every other one is forgotten."""

    def __init__(self) -> None:
        self.frames: list[Frame] = []
        self._latest: dict[str, Scan] = {}
        self._scans = 0
        self._stride = 1
        self._time = 0.0
        self._restart = 0.0

    def add(self, scan: Scan, tracks: Tracks) -> None:
        if self._restart + scan.time < self._time:  # The tracker was reset, and its time with it.
            self._restart = self._time - scan.time
            self._latest.clear()
        self._time = self._restart + scan.time
        self._latest[scan.viewpoint.name] = scan
        if self._scans % self._stride == 0:
            self.frames.append(self._frame(scan.time, tracks))
        self._scans += 1
        if len(self.frames) > MAX_FRAMES:
            self.frames, self._stride = self.frames[::2], 2 * self._stride

    def _frame(self, time: float, tracks: Tracks) -> Frame:
        scans = [scan for scan in self._latest.values() if time - scan.time <= _STALE]
        sensor = np.mean([scan.viewpoint.position for scan in self._latest.values()], axis=0)
        points = np.vstack([np.pad(s.points, ((0, 0), (0, 3 - s.points.shape[1]))) for s in scans])
        if len(points) > MAX_POINTS:
            points = points[np.linspace(0, len(points) - 1, MAX_POINTS).astype(int)]
        return Frame(
            self._time, sensor, points, tracks.ids, tracks.position, tracks.velocity, tracks.extent
        )
