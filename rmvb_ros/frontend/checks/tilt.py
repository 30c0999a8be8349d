"""Detects the tilt of a sensor that sees no floor, from the apparent slope of its tracks."""

from __future__ import annotations

import math

import numpy as np

from rmvb_ros.core.arrays import Floats, Ints
from rmvb_ros.core.tracks import Tracks

_MIN_SLOPE = math.radians(25.0)
"""The smallest slope that is reported. A radar's heights are too noisy to show a smaller one."""
_SEGMENT = 1.0
"""The length of one segment of a track's path, m. A longer object uses its own length."""
_MIN_SEGMENTS, _MAX_SEGMENTS = 3, 200
_AGREEMENT = 0.9
"""The fraction of the segments' squared height changes that one slope must explain."""
_CHECK_PERIOD = 0.25
"""The time between checks, s."""


class TiltCheck:
    """Fits a slope to the tracks' motion, in a frame that is assumed to be level."""

    def __init__(self) -> None:
        self._ids: Ints = np.zeros(0, int)
        self._starts: Floats = np.zeros((0, 3))
        self._segments: Floats = np.zeros((0, 3))
        self._time = -math.inf

    def slope(self, tracks: Tracks) -> float:
        """The slope in rad, returned once, when a steep slope is first found. Otherwise 0."""
        if len(self._segments) >= _MAX_SEGMENTS or abs(tracks.time - self._time) < _CHECK_PERIOD:
            return 0.0
        starts = tracks.position.copy()
        _, old, new = np.intersect1d(self._ids, tracks.ids, True, return_indices=True)
        starts[new] = self._starts[old]
        segments = tracks.position - starts
        is_done = np.linalg.norm(segments, axis=1) > np.maximum(tracks.size[:, 0], _SEGMENT)
        is_done &= tracks.time_unseen <= 0  # A coasting track has no new height measurement.
        starts[is_done] = tracks.position[is_done]
        self._ids = tracks.ids
        self._starts = starts
        self._time = tracks.time
        directions = segments[is_done] / np.linalg.norm(segments[is_done], axis=1, keepdims=True)
        self._segments = np.vstack([self._segments, directions])
        if not len(directions) or len(self._segments) < _MIN_SEGMENTS:
            return 0.0

        run = self._segments[:, :2]
        rise = self._segments[:, 2]
        # Segments that are all parallel give no information about the slope across them.
        gradient = np.linalg.lstsq(run, rise, rcond=0.3)[0]
        agrees = np.sum((run @ gradient) ** 2) > _AGREEMENT * np.sum(rise**2)
        if not (agrees and np.mean(rise**2) > math.sin(_MIN_SLOPE) ** 2):
            return 0.0
        self._segments = np.zeros((_MAX_SEGMENTS, 3))
        return math.atan(math.hypot(*gradient))
