"""Keeps one point in each cell of a grid."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from rmvb_ros.arrays import Bools, Floats, Ints

RING_ANGLE, LEAST_GAP = 0.04, 0.2
"""rad between the coarsest lidar's rings, and m more: a wider gap parts a thing from one above."""
_MOST_CELLS = 2**22
"""A finer grid of voxels is sorted, which is slower, instead of being laid out in memory."""


def one_in_each_cell(points: Floats, size: float) -> Ints:
    """Indices into `points` (d, n). Planar cells are columns, and yield points of all heights."""
    # Sensors list their points in order, so the last of each cell would always be the lowest.
    count = points.shape[1]
    order = _shuffled(count.bit_length())
    order = order.compress(order < count)
    last = _last_in_cell(points.take(order, 1), size)
    return np.sort(order.compress(last == np.arange(count)))


def highest_in_columns(
    points: Floats, height: Floats, within: Bools, size: float
) -> tuple[Ints, Floats, Ints]:
    """The highest of the `points` (3, n) in each column, of those `within` the limits on height.

    Also returns each column's top, which may lie above the limit, and its count of points.
    Heights are in m. The points are about the sensor.
    """
    column = _last_in_cell(points[:2], size)
    highest, lowest_over, highest_over = np.full((3, len(height)), -np.inf, height.dtype)
    (inside,) = within.nonzero()
    np.maximum.at(highest, column[inside], height[inside])
    level = highest.take(column)
    (over,) = (height > level).nonzero()
    np.maximum.at(lowest_over, column[over], -height[over])
    np.maximum.at(highest_over, column[over], height[over])

    chosen, (peaks,) = np.full(len(height), -1), (within & (height == level)).nonzero()
    chosen[column[peaks]] = peaks
    (columns,) = (chosen >= 0).nonzero()
    index = chosen[columns]
    gap = LEAST_GAP + RING_ANGLE * np.hypot(*points[:2].take(index, 1))
    goes_on = -lowest_over[columns] - height[index] < gap
    top = np.where(goes_on, highest_over[columns], height[index])
    return index, top, np.bincount(column)[columns]


def _last_in_cell(points: Floats, size: float) -> Ints:
    """(n,): for each of `points` (d, n), the index of the last one in its cell."""
    if not (count := points.shape[1]):
        return np.zeros(0, np.intp)
    cells = np.floor(points / size).astype(np.int64)
    cells -= cells.min(1, keepdims=True)
    sides = (cells.max(1) + 1).tolist()
    keys = cells[0]
    for axis in range(1, len(cells)):
        keys = keys * min(sides[axis], 2**21) + cells[axis]
    if (room := math.prod(sides)) > _MOST_CELLS:
        keys, room = np.unique(keys, return_inverse=True)[1], count
    last = np.empty(room, np.int32)
    last[keys] = np.arange(count)
    index: Ints = last.take(keys).astype(np.intp)
    return index


@lru_cache(maxsize=4)
def _shuffled(bits: int) -> Ints:
    return np.random.default_rng(0).permutation(2**bits).astype(np.int32)
