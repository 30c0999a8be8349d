"""Reliable speed estimates: at a line, and over a track's life.

A track's speed in a single scan is not reliable. It overshoots while the track is new or the object
enters the field of view, and it is only a prediction while the object is occluded.
"""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass
from statistics import median

import numpy as np

from rmvb_ros.core.arrays import Floats

WINDOW = 0.45
"""s. Speeds are averaged over the fewest scans that span this time: half a second at 10 Hz."""
SETTLED_RANGE = 0.1
"""A speed has settled if its values within `WINDOW` differ by at most this fraction."""
MAX_DEVIATION = 1 / 3
"""A crossing gets no speed if its speeds' standard deviation exceeds this fraction of the mean.

This test is looser than `SETTLED_RANGE`, because a crossing cannot be measured later.
"""
NOISE = 0.3
"""m/s. A speed that varies by less than this passes both of the tests above."""


@dataclass
class Crossing:
    """One crossing of a line by one track.

    Its speed is measured from the last scan before the line until `WINDOW` after it, because the
    filter's velocity lags behind the object's. A smoothed track has no lag, and needs no window.
    """

    time: float
    """The time of the first scan past the line, s."""
    x: float
    y: float
    """The point where the track's centre crossed the line, in m in the fixed frame."""
    samples: list[Floats]
    """The speed (m/s) and its variance, for each scan in which the object was detected."""
    length: float = math.nan
    """The object's length in the last of those scans, m."""
    is_complete: bool = False

    @property
    def speed(self) -> float:
        """m/s: the mean, weighted by inverse variance. NaN if the velocity had not settled."""
        speeds, variances = np.transpose(self.samples)
        weights = 1 / (variances + 1e-12)
        mean = float(np.average(speeds, weights=weights))
        deviation = math.sqrt(np.average((speeds - mean) ** 2, weights=weights))
        return mean if deviation <= max(MAX_DEVIATION * mean, NOISE) else math.nan


class SettledSpeed:
    """Estimates one track's speed from the scans in which the object is detected."""

    def __init__(self) -> None:
        self._recent: deque[tuple[float, float]] = deque()

    def update(self, time: float, speed: float) -> float | None:
        """The median speed (m/s) over `WINDOW` and at least three scans, or None if it varied."""
        recent = self._recent
        recent.append((time, speed))
        while len(recent) > 3 and time - recent[1][0] >= WINDOW:
            recent.popleft()
        speeds = [each for _, each in recent]
        is_full = len(recent) >= 3 and time - recent[0][0] >= WINDOW
        is_steady = max(speeds) - min(speeds) <= max(SETTLED_RANGE * speed, NOISE)
        return median(speeds) if is_full and is_steady else None
