"""Finds the ground under a 3D lidar's sweep."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from rmvb_ros.arrays import Floats, Ints

CELL = 1.0
"""m."""
REACH = 150
"""Cells from the sensor. Points beyond take the ground of the last cell."""
WINDOW = 7
"""Cells. A raised patch that is narrower than this, one way or the other, is not ground."""
PIT_DEPTH = 0.7
"""m. A cell this far below most of its window holds a reflection off the road."""
MAX_STEP = 0.12
"""m from one cell of ground to the next, where the opening has missed it."""
MAX_SLOPE = 0.25
"""Of the ground within a cell, beyond that of the whole scene."""


def height_above_ground(points: Floats) -> Floats:
    """Heights (n,) of `points` (3, n), which are in m about the sensor, with z up.

    The ground is a plane, plus the morphological opening of each cell's lowest point above that
    plane. An opening takes away what stands on the ground and leaves slopes as they are.
    """
    if not points.size:
        return np.empty(0)
    x, y, z = scaled = points.astype(np.float32)  # Ample about the sensor, and twice as fast.
    scaled = np.clip(scaled[:2], -REACH * CELL, REACH * CELL, out=scaled[:2])
    scaled /= CELL
    scaled -= np.floor(scaled.min(1, keepdims=True))
    row, column = scaled.astype(np.int32)
    shape = (int(row.max()) + 1, int(column.max()) + 1)
    cell = (row * shape[1] + column).astype(np.intp)

    lowest = _lowest(cell, z, shape)
    tilt_x, tilt_y = _tilt(lowest)
    rows, columns = np.indices(shape)
    ground, slope = _opened(_without_pits(lowest - tilt_x * rows - tilt_y * columns))
    slope += np.reshape([tilt_x, tilt_y], (2, 1, 1))
    # A cell's lowest point is at its downhill corner. Slide it to the grid's origin.
    ground += (tilt_x - slope[0]) * rows + (tilt_y - slope[1]) * columns
    ground -= np.minimum(slope, 0.0).sum(0)
    level, along_x, along_y = (each.astype(np.float32).take(cell) for each in (ground, *slope))
    height: Floats = z - level - along_x * x - along_y * y
    return height


def _lowest(cell: Ints, z: Floats, shape: tuple[int, int]) -> Floats:
    """The lowest z in each cell, or infinity."""
    # A lidar's successive points share a cell, and `at` is slow before NumPy 1.25.
    runs = np.append(0, (cell[1:] != cell[:-1]).nonzero()[0] + 1)
    lowest = np.full(shape[0] * shape[1], np.inf, z.dtype)
    np.minimum.at(lowest, cell[runs], np.minimum.reduceat(z, runs))
    return lowest.reshape(shape)


def _tilt(lowest: Floats) -> Floats:
    """The rise (2,), in m a cell, of the plane that most cells' lowest points lie on."""
    rows, columns = np.isfinite(lowest).nonzero()
    z = lowest[rows, columns]
    design = np.array([rows - rows.mean(), columns - columns.mean(), np.ones(len(z))])
    plane = np.array([0.0, 0.0, np.median(z)])
    for tolerance in (2.0, 1.0, 0.5, 0.25, 0.12):
        weighted = design / (1 + ((z - plane @ design) / tolerance) ** 2) ** 2
        plane = np.linalg.solve(weighted @ design.T + np.diag([1.0, 1.0, 1e-9]), weighted @ z)
    return plane[:2]


def _without_pits(lowest: Floats) -> Floats:
    rows, columns = np.isfinite(lowest).nonzero()
    padded = np.pad(lowest, WINDOW // 2, constant_values=np.inf)
    windows = np.lib.stride_tricks.sliding_window_view(padded, (WINDOW, WINDOW))[rows, columns]
    ranked = np.sort(windows.reshape(len(rows), -1))
    floor = ranked[np.arange(len(rows)), np.isfinite(ranked).sum(1) // 4]
    pit = lowest[rows, columns] < floor - PIT_DEPTH
    lowest[rows[pit], columns[pit]] = floor[pit]
    return lowest


def _opened(lowest: Floats) -> tuple[Floats, Floats]:
    """The ground's lowest height in each cell, and its slope (2, ...) in m a cell."""
    # Empty cells take no part: in an object's shadow, nothing says that the ground is higher.
    empty = np.isinf(lowest)
    eroded = np.where(empty, -np.inf, ndimage.minimum_filter(lowest, WINDOW, mode="nearest"))
    opened = np.where(empty, -np.inf, ndimage.maximum_filter(eroded, WINDOW, mode="nearest"))
    for _ in range(WINDOW // 2):  # An opening also shaves crests and uphill edges: climb them.
        reachable = lowest <= ndimage.maximum_filter(opened, 3, mode="nearest") + MAX_STEP
        opened = np.where(reachable, lowest, opened)
    nearest = ndimage.distance_transform_edt(empty, return_distances=False, return_indices=True)
    opened = opened[tuple(nearest)]
    slope = np.array([ndimage.sobel(opened, axis, mode="nearest") / 8 for axis in (0, 1)])
    return opened, np.clip(slope, -MAX_SLOPE, MAX_SLOPE)
