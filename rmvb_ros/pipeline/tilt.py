"""Tells a tilted sensor that sees no floor, by the slope that its tracks seem to climb."""

from __future__ import annotations

import math

import numpy as np

from rmvb_ros.arrays import Floats, Ints
from rmvb_ros.tracks import Tracks

_STEEPEST = math.radians(25.0)
"""A radar's heights are too rough to show less."""
_LEG = 1.0
"""m, or a track's length if that is more."""
_LEAST_LEGS, _MOST_LEGS = 3, 200
_AGREEMENT = 0.9
"""The share of the legs' squared rise that one slope must explain."""
_EVERY = 0.25
"""s between looks."""


class TiltCheck:
    """For tracks in a frame that is only taken to be level."""

    def __init__(self) -> None:
        self._ids: Ints = np.zeros(0, int)
        self._starts: Floats = np.zeros((0, 3))
        self._legs: Floats = np.zeros((0, 3))
        self._time = -math.inf

    def slope(self, tracks: Tracks) -> float:
        """rad, at the one scan that shows a steep one. Otherwise 0."""
        if len(self._legs) >= _MOST_LEGS or abs(tracks.time - self._time) < _EVERY:
            return 0.0
        starts = tracks.position.copy()
        _, old, new = np.intersect1d(self._ids, tracks.ids, True, return_indices=True)
        starts[new] = self._starts[old]
        legs = tracks.position - starts
        is_done = np.linalg.norm(legs, axis=1) > np.maximum(tracks.size[:, 0], _LEG)
        is_done &= tracks.time_unseen <= 0  # A coasting track keeps its height.
        starts[is_done] = tracks.position[is_done]
        self._ids, self._starts, self._time = tracks.ids, starts, tracks.time
        ways = legs[is_done] / np.linalg.norm(legs[is_done], axis=1, keepdims=True)
        self._legs = np.vstack([self._legs, ways])
        if not len(ways) or len(self._legs) < _LEAST_LEGS:
            return 0.0

        run, rise = self._legs[:, :2], self._legs[:, 2]
        # Legs that all lie along one line say nothing of the slope across it.
        gradient = np.linalg.lstsq(run, rise, rcond=0.3)[0]
        agrees = np.sum((run @ gradient) ** 2) > _AGREEMENT * np.sum(rise**2)
        if not (agrees and np.mean(rise**2) > math.sin(_STEEPEST) ** 2):
            return 0.0
        self._legs = np.zeros((_MOST_LEGS, 3))
        return math.atan(math.hypot(*gradient))
