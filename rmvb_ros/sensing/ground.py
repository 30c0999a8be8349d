"""Finds the ground under a 3D lidar's sweep."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from rmvb_ros.arrays import Floats

CELL = 1.0
"""m."""
REACH = 150
"""Cells from the sensor. Points beyond take the ground of the last cell."""
WIDEST_OBJECT = 7
"""Cells. A raised patch that is narrower than this, one way or the other, is not ground."""


def height_above_ground(points: Floats) -> Floats:
    """Heights (n,) of `points` (3, n), which are in m about the sensor, with z up.

    The ground is the morphological opening of each cell's lowest point. An opening takes away
    what stands on the ground and leaves a slope as it is, however steep.
    """
    if not points.size:
        return np.empty(0)
    scaled = np.clip(points[:2] / CELL, -REACH, REACH)
    scaled -= np.floor(scaled.min(1, keepdims=True))
    row, column = scaled.astype(np.intp)
    shape = (int(row.max()) + 1, int(column.max()) + 1)
    cell = row * shape[1] + column

    lowest = np.full(shape[0] * shape[1], np.inf)
    np.minimum.at(lowest, cell, points[2])
    ground, slope = _ground(lowest.reshape(shape))
    within = scaled[0] - row - 0.5, scaled[1] - column - 0.5
    rise = slope[0].take(cell) * within[0] + slope[1].take(cell) * within[1]
    height: Floats = points[2] - ground.take(cell) - rise
    return height


def _ground(lowest: Floats) -> tuple[Floats, Floats]:
    """The height at each cell's middle, and the slope (2, ...) in m a cell."""
    # Reflections off wet roads lie far below the ground, in few cells: raise them.
    empty = np.isinf(lowest)
    nearest = ndimage.distance_transform_edt(empty, return_distances=False, return_indices=True)
    filled = lowest[tuple(nearest)]
    around = ndimage.rank_filter(np.where(empty, np.inf, lowest), rank=2, size=3, mode="mirror")
    pit = np.isfinite(around) & (around - filled > MAX_PIT)
    lowest = np.where(pit & (ndimage.median_filter(filled, 5) - filled > MAX_PIT), np.inf, lowest)

    # Empty cells take no part: in an object's shadow, nothing says that the ground is higher.
    eroded = ndimage.minimum_filter(lowest, WIDEST_OBJECT, mode="constant", cval=np.inf)
    eroded = np.where(empty, -np.inf, np.minimum(eroded, filled))
    opened = ndimage.maximum_filter(eroded, WIDEST_OBJECT, mode="constant", cval=-np.inf)
    opened = opened[tuple(nearest)]
    slope = np.array([ndimage.sobel(opened, axis, mode="nearest") / 8 for axis in (0, 1)])
    slope = np.clip(slope, -MAX_SLOPE, MAX_SLOPE)
    return opened + 0.5 * np.abs(slope).sum(0), slope


MAX_PIT = 0.5
MAX_SLOPE = 0.25
