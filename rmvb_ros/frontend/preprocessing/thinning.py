"""Voxel downsampling: keeps one point in each cell of a grid."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from rmvb_ros.core.arrays import Bools, Floats, Ints

RING_ANGLE, LEAST_GAP = 0.04, 0.2
"""The angle between the rings of the coarsest lidar (rad), and an extra gap (m). A larger vertical
gap separates an object from whatever is above it."""
_MOST_CELLS = 2**22
"""A grid with more voxels is not allocated. Its points are sorted instead, which is slower."""


def one_in_each_cell(points: Floats, size: float) -> Ints:
    """The indices of one of `points` (d, n) per cell.

    In 2D a cell is a vertical column, and the point is chosen from a random height.
    """
    # Shuffle first. Sensors list points in order, so a cell's last point would always be its
    # lowest.
    count = points.shape[1]
    order = _shuffled(count.bit_length())
    order = order.compress(order < count)
    last = _last_in_cell(points.take(order, 1), size)
    return np.sort(order.compress(last == np.arange(count)))


def highest_in_columns(
    points: Floats, height: Floats, within: Bools, size: float
) -> tuple[Ints, Floats, Ints]:
    """The index of the highest of `points` (3, n) in each column, among those `within` the limits.

    Also returns the height of each column's top, which may be above the height limit, and the
    column's number of points. Heights are in m. The points are relative to the sensor.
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
