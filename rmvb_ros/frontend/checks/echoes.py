"""Measures a return's radial speed without Doppler, from the positions of recent returns."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from rmvb_ros.core.arrays import Bools, Floats, Ints, stride

_SPACING = 0.07
"""The minimum time between the scans that are kept, s."""
_SHORTEST_LAG, _LONGEST_LAG = 0.25, 1.05
"""s. In a shorter time objects move too little, and in a longer time their speeds change."""
_FEWEST_SCANS = 4
_MOST_POINTS, _MOST_TRAILS = 300, 8
_NEARLY, _USUALLY, _OFTEN, _SELDOM = 0.85, 0.7, 0.5, 0.34
"""Fractions of the earlier scans."""
_SIDEWAYS, _SLACK = 0.4, 0.08
"""The allowed position error across the ray and along it, as fractions of the distance that a
return has moved along the ray."""
_SAME_VALUE, _SAME_SHARE = 0.5, 0.15
"""Two Doppler values of one object differ by less than `_SAME_VALUE` plus `_SAME_SHARE` times the
value."""
_FASTER = np.geomspace(0.25, 50.0, 40)
_SPEEDS = np.r_[-_FASTER[::-1], _FASTER]
"""The candidate radial speeds, m/s."""


class Echoes:
    """One sensor's recent points, as x and y in the fixed frame, with their Doppler values."""

    def __init__(self) -> None:
        self._scans: deque[tuple[float, Floats]] = deque()

    def is_due(self, time: float) -> bool:
        return not self._scans or not 0 <= time - self._scans[-1][0] < _SPACING

    def add(self, time: float, points: Floats, values: Floats) -> None:
        """Keeps a scan of `points` (n, 2), in m, and their `values` (n,), in any unit. n > 0."""
        while self._scans and not 0 <= time - self._scans[0][0] <= _LONGEST_LAG:
            self._scans.popleft()
        rows = np.vstack([points.T, values])
        self._scans.append((time, rows[:, informative_sample(values, _MOST_POINTS)]))

    def radial_speeds(
        self, points: Floats, values: Floats, rays: Floats, may_move: Bools, radius: float
    ) -> Floats:
        """(m,) m/s over the ground, positive receding. It is 0 if static, and NaN if unclear.

        Args:
            points: (m, 2), some points of the newest scan, with their Doppler `values` (m,).
            rays: (m, 2), unit vectors from the sensor.
            may_move: (m,), the points for which a trail of earlier returns is searched.
            radius: m, how far apart two returns from one place may be.
        """
        *earlier, (now, _) = self._scans
        lags = np.array([now - time for time, _ in earlier])
        old = np.count_nonzero(lags > _SHORTEST_LAG)
        speeds = np.full(len(points), np.nan)
        if old < _FEWEST_SCANS:
            return speeds
        x, y, held = np.hstack([rows for _, rows in earlier])
        counts = [rows.shape[1] for _, rows in earlier]
        starts = np.cumsum([0, *counts[: (old + 1) // 2]])
        gaps = (points[:, :1] - x[: starts[-1]]) ** 2 + (points[:, 1:] - y[: starts[-1]]) ** 2
        was_there = (np.minimum.reduceat(gaps, starts[:-1], 1) < radius**2).mean(1)
        speeds[was_there >= _OFTEN] = 0.0

        new = (may_move & (was_there < _SELDOM)).nonzero()[0]
        if not len(new):
            return speeds
        new = new[:: stride(len(new), _MOST_TRAILS)]
        # Returns of one object have similar Doppler values, whatever the field's sign and unit.
        value = values[new, None]
        point, row = (np.abs(value - held) < _SAME_VALUE + _SAME_SHARE * np.abs(value)).nonzero()
        x, y = points[new, 0][point] - x[row], points[new, 1][point] - y[row]
        east, north = rays[new, 0][point], rays[new, 1][point]
        along = x * east + y * north
        across = np.abs(y * east - x * north)
        near = across < radius + _SIDEWAYS * np.abs(along)
        scan = np.repeat(np.arange(len(counts)), counts)[row[near]]
        speeds[new] = _trail_speeds(len(new), point[near], scan, along[near], lags, radius)
        return speeds


def informative_sample(values: Floats, count: int) -> Ints | slice:
    """Selects at most `count` of `values` (n,).

    Half are the values farthest from the median, which are rare. The others are an even sample of
    the rest.
    """
    if len(values) <= count:
        return slice(None)
    order = np.argsort(np.abs(values - np.sort(values)[len(values) // 2]))
    half = count // 2
    return order[np.r_[np.arange(half) * (len(order) - half) // half, -half:0]]


def _trail_speeds(
    count: int, point: Ints, scan: Ints, along: Floats, lags: Floats, radius: float
) -> Floats:
    """(count,) radial speeds in m/s, or NaN.

    The input is pairs of a `point` and a return in an earlier `scan`. That return was `along` m
    nearer to the sensor.
    """
    shape = (count, len(lags), len(_SPEEDS) + 1)
    slack = radius + _SLACK * np.abs(along)
    # Each pair supports an interval of speeds. Mark both ends, and fill it by a cumulative sum.
    cells = (point * shape[1] + scan) * shape[2]
    first, last = (
        np.bincount(cells + _SPEEDS.searchsorted(end / lags[scan]), minlength=math.prod(shape))
        for end in (along - slack, along + slack)
    )
    came_from = (first - last).reshape(shape).cumsum(2)[..., :-1] > 0
    support = came_from.mean(1) * came_from[:, -2:].any(1)
    best = support.max(1)
    fits = support >= _NEARLY * best[:, None]  # A long object supports a wide interval.
    slowest = _SPEEDS[fits.argmax(1)]
    fastest = _SPEEDS[::-1][fits[:, ::-1].argmax(1)]
    middle = (slowest + fastest) / 2

    # Where returns are dense, as in the static background, some fit a speed by chance. So a
    # speed is accepted only if few of the nearby returns disagree with it.
    way = middle[point] * lags[scan]
    outliers = np.abs(along - way) > radius + np.abs(way) / 2
    is_near = np.abs(along) < 3 * (radius + np.abs(middle[point]) * lags[0])
    is_alone = np.bincount(point, (outliers - _SELDOM) * is_near, count) < 0
    is_unambiguous = is_alone & (best > _USUALLY) & (fastest - slowest < np.abs(middle))
    return np.where(is_unambiguous, middle, np.nan)
