"""Undoes a lidar's own motion during each sweep."""

from __future__ import annotations

import logging
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from rmvb_ros.arrays import Floats
from rmvb_ros.sensing.cloud import Cloud
from rmvb_ros.sensing.stamps import SECOND

TIME_FIELDS = ("time", "t", "timestamp", "time_stamp", "offset_time", "time_offset")
LONGEST_SWEEP, SHORTEST_SWEEP = 1.0, 1e-3
"""s. Only one of s, ms, us and ns puts the span of a sweep's times between these."""
BASELINE = 0.3
"""s between two sweeps that are laid on each other."""
LEAD, TRIALS = 1.0, 100
"""A reading of the times wins once it has laid so much more of a sweep right, in all, than the
others. After so many trials, they differ too little to matter."""
_KEY_POINTS, _PROBES = 3000, 400
_READINGS = {
    1: "",
    0: "its sweeps seem to be de-skewed already, so its points' times are not used",
    -1: "its points' times seem to run backwards, so they are taken in reverse",
}
"""By how time runs through the sweep, beside what its points say."""
_PARABOLA = np.array([[0.0, 1, 0], [-0.5, 0, 0.5], [0.5, -1, 0.5]])
"""From its values at -1, 0 and 1 to its coefficients."""


def delays_of(cloud: Cloud, message: Any, stamp: int) -> Floats | None:
    """(n,), s from the `stamp` (ns) to each point. None if the message does not say."""
    if hasattr(message, "ranges"):
        times = np.arange(len(message.ranges))[cloud.kept] * float(message.time_increment)
    elif name := next((name for name in TIME_FIELDS if name in cloud.columns), None):
        times = cloud.field(name)
    else:
        return None
    if len(times) < 2:
        return None
    first, last = float(times.min()), float(times.max())
    for unit in (1.0, 1e-3, 1e-6, 1e-9):
        if SHORTEST_SWEEP < (last - first) * unit <= LONGEST_SWEEP:
            # Times count from the stamp or from the epoch. If from neither, it is the first's.
            starts = (0.0, stamp / SECOND / unit, first)
            start = next(each for each in starts if abs(first - each) * unit <= LONGEST_SWEEP)
            return (times - start) * unit
    return None


class Deskewer:
    """Drivers' times mislead, so it tries each reading of them on the still world, as it goes.

    Args:
        tolerance: m, the error of a point.
    """

    def __init__(self, tolerance: float, report: Callable[[int, str], None]) -> None:
        self._tolerance, self._report = tolerance, report
        self._way, self._trials = 1, 0
        self._scores = dict.fromkeys(_READINGS, 0.0)
        self._key_time, self._keys = -np.inf, dict[int, Any]()

    def __call__(
        self, points: Floats, delays: Floats, motion: Floats, pose: Floats, time: float
    ) -> Floats:
        """`points` (n, 3) as they would be had they all been taken at the stamp.

        Args:
            motion: (3, 4, 4), the cloud's frame at the first, middle and last of the `delays`, in
                that frame at the stamp.
            pose: (4, 4), the latter in the fixed frame, at `time` s.
        """
        if np.abs(motion - np.eye(4)).max() < 1e-4:
            return points
        first, last = delays.min(), delays.max()
        phase = ((delays - 0.5 * (first + last)) * (2 / (last - first))).astype(np.float32)
        if self._trials < TRIALS and abs(time - self._key_time) >= BASELINE:
            self._try(points, phase, motion, pose)
            self._key_time = time
        return _moved(points, phase, motion, self._way)

    def _try(self, points: Floats, phase: Floats, motion: Floats, pose: Floats) -> None:
        # The upper half is mostly walls, which look alike from above wherever the rings fall.
        sample = np.arange(min(len(points), 2 * _KEY_POINTS)) * 100_003 % len(points)
        height = points[sample] @ pose[2, :3]
        sample = sample[(height >= np.median(height)) | (np.ptp(points[sample, 2]) == 0)]
        for way in _READINGS:
            moved = _moved(points[sample], phase[sample], motion, way)
            placed = moved @ pose[:2, :3].T + pose[:2, 3]
            if way in self._keys:
                misses = self._keys[way].query(placed[:_PROBES])[0] / self._tolerance
                self._scores[way] += float(np.mean(1 / (1 + misses**2)))
            self._keys[way] = cKDTree(placed, balanced_tree=False, compact_nodes=False)
        self._trials += 1
        second, best = sorted(_READINGS, key=self._scores.__getitem__)[-2:]
        if self._scores[best] > self._scores[self._way] + LEAD / 10:
            self._way = best
        if self._scores[best] > self._scores[second] + LEAD:
            self._trials = TRIALS
            if best != 1:
                self._report(logging.WARNING, _READINGS[best])


def _moved(points: Floats, phase: Floats, motion: Floats, way: int) -> Floats:
    """Each of `points` (n, 3) by the motion at its `phase`, which runs from -1 to 1."""
    if not way:
        return points
    terms = np.tensordot(_PARABOLA, motion[::way, :3], 1).reshape(9, 4).astype(np.float32)
    steady, linear, square = np.split(terms[:, :3] @ points.T.astype(np.float32) + terms[:, 3:], 3)
    moved: Floats = steady + phase * (linear + phase * square)
    return moved.T
