"""Finds the ground under a 3D lidar's sweep."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from rmvb_ros.core.arrays import Floats, Ints

CELL = 1.0
"""The width of a grid cell, m."""
REACH = 150
"""The grid's range, in cells from the sensor. Farther points use the ground of the last cell."""
WINDOW = 7
"""Cells. A raised area that is narrower than this in x or in y is not ground."""
PIT_DEPTH = 0.7
"""m. A cell this far below most cells in its window holds a multipath reflection off the road."""
MAX_STEP = 0.12
"""The largest step in m between neighbouring ground cells, where the opening missed the ground."""
STAIR_STEP, STAIR_CELLS = 0.9, 6
"""The largest rise of a flight of stairs in m per cell, and its largest length in cells."""
MAX_SLOPE = 0.25
"""The largest slope of the ground in a cell, relative to the plane of the whole scene."""


@dataclass(frozen=True, eq=False)
class Ground:
    """The ground model: one plane for each cell of a grid around the sensor."""

    corner: Floats
    """(2, 1), the grid's minimum x and y, in cells."""
    planes: Floats
    """(3, rows, columns): each plane's height at `corner` in m, then its rise per cell in x and in
    y."""
    tilt: float
    """The tilt of the whole scene's plane, rad."""
    stairs: Floats
    """(rows, columns), m: how far above the ground each cell is, if steps lead up to it."""

    def heights(self, points: Floats) -> Floats:
        """(n,) heights in m above the ground.

        `points` (3, n) are in m, relative to the sensor, with z up.
        """
        points = points.astype(np.float32, "C")
        return _heights(self.planes, *self._located(points), points[2])

    def stair_heights(self, points: Floats) -> Floats:
        """(n,), m: the height above the ground of the stairs under `points` (3, n), or 0."""
        return self.stairs.take(self._located(points)[0])

    def _located(self, points: Floats) -> tuple[Ints, Floats]:
        edge = np.array(self.stairs.shape, np.float32)[:, None] - 1e-3
        place = np.clip(points[:2] / CELL - self.corner, 0, edge)
        return _cells(place, self.stairs.shape), place


def find_ground(points: Floats) -> tuple[Ground, Floats]:
    """The ground under `points` (3, n), and their heights above it.

    The points are in m, relative to the sensor, with z up. The ground is a plane, plus the
    morphological opening of each cell's lowest point above that plane. The opening removes objects
    that stand on the ground, and keeps slopes.
    """
    # Precise enough near the sensor, and twice as fast.
    points = points.astype(np.float32, copy=False)
    place = np.clip(points[:2], -REACH * CELL, REACH * CELL)
    place /= CELL
    corner = np.floor(place.min(1, keepdims=True))
    place -= corner
    shape = tuple(int(most) + 1 for most in place.max(1))
    cell = _cells(place, shape)
    lowest = _lowest(cell, points[2], shape)
    tilt = _tilt(lowest)
    planes, stairs = _planes(lowest, *tilt.tolist())
    ground = Ground(corner, planes, float(np.arctan(np.hypot(*tilt) / CELL)), stairs)
    return ground, _heights(ground.planes, cell, place, points[2])


def _cells(place: Floats, shape: tuple[int, ...]) -> Ints:
    row, column = place.astype(np.int32)
    cell: Ints = (row * shape[1] + column).astype(np.intp)
    return cell


def _heights(planes: Floats, cell: Ints, place: Floats, z: Floats) -> Floats:
    level, along_x, along_y = (each.take(cell) for each in planes)
    heights: Floats = z - level - along_x * place[0] - along_y * place[1]
    return heights


def _planes(lowest: Floats, tilt_x: float, tilt_y: float) -> tuple[Floats, Floats]:
    rows, columns = np.indices(lowest.shape, np.float32)
    lowest = _without_pits(lowest - tilt_x * rows - tilt_y * columns)
    ground, slope = _opened(lowest)
    stairs = _dilated(_climbed(lowest - ground, np.zeros_like(ground), STAIR_STEP, STAIR_CELLS), 1)
    stairs[stairs < STAIR_STEP] = 0.0  # A single rise may be the side of a vehicle.
    slope += np.array([[[tilt_x]], [[tilt_y]]], np.float32)
    # A cell's lowest point is at its downhill corner. Extend the plane to the grid's origin.
    ground += (tilt_x - slope[0]) * rows + (tilt_y - slope[1]) * columns
    ground -= np.minimum(slope, 0.0).sum(0)
    return np.array([ground, *slope], np.float32), stairs


def _lowest(cell: Ints, z: Floats, shape: tuple[int, ...]) -> Floats:
    """The lowest z in each cell, or infinity."""
    lowest = np.full(shape[0] * shape[1], np.inf, z.dtype)
    # `at` is slow before NumPy 1.25, so a first pass on a subset excludes most points.
    np.minimum.at(lowest, cell[::7], z[::7])
    (lower,) = (z < lowest.take(cell)).nonzero()
    np.minimum.at(lowest, cell.take(lower), z.take(lower))
    return lowest.reshape(shape)


def _tilt(lowest: Floats) -> Floats:
    """The rise (2,), in m per cell, of the plane that most cells' lowest points lie on."""
    cells = np.isfinite(lowest).ravel().nonzero()[0]
    # About 1,000 cells are enough.
    rows, columns = np.divmod(cells[:: 1 + len(cells) // 1000], lowest.shape[1])
    z = lowest[rows, columns]
    design = np.array([rows - rows.mean(), columns - columns.mean(), np.ones(len(z))])
    plane = np.array([0.0, 0.0, np.median(z)])
    for tolerance in (2.0, 1.0, 0.5, 0.25, 0.12):
        weighted = design / (1 + ((z - plane @ design) / tolerance) ** 2) ** 2
        plane = np.linalg.solve(weighted @ design.T + np.diag([1.0, 1.0, 1e-9]), weighted @ z)
    return plane[:2]


def _without_pits(lowest: Floats) -> Floats:
    rows, columns = np.divmod(np.isfinite(lowest).ravel().nonzero()[0], lowest.shape[1])
    padded = np.pad(lowest, WINDOW // 2, constant_values=np.inf)
    windows = np.lib.stride_tricks.sliding_window_view(padded, (WINDOW, WINDOW))[rows, columns]
    ranked = np.sort(windows.reshape(len(rows), -1))
    floor = ranked[np.arange(len(rows)), np.isfinite(ranked).sum(1) // 4]
    pit = lowest[rows, columns] < floor - PIT_DEPTH
    lowest[rows[pit], columns[pit]] = floor[pit]
    return lowest


def _opened(lowest: Floats) -> tuple[Floats, Floats]:
    """The ground's lowest height in each cell, and its slope (2, ...) in m per cell."""
    # Extend the ground into occluded cells. Otherwise a roof that is visible over other objects
    # would be classified as ground.
    empty = np.isinf(lowest)
    filled = np.where(empty, WINDOW // 2 * MAX_STEP - _dilated(-lowest, WINDOW // 2), lowest)
    eroded = np.where(empty, -np.inf, -_dilated(-filled, WINDOW // 2))
    opened = np.where(empty, -np.inf, _dilated(eroded, WINDOW // 2))
    # The opening also cuts off crests and uphill edges. Restore them step by step.
    opened = _climbed(lowest, opened, MAX_STEP, WINDOW // 2)
    nearest = ndimage.distance_transform_edt(empty, return_distances=False, return_indices=True)
    opened = opened.take(nearest[0] * opened.shape[1] + nearest[1])
    slope = np.array([ndimage.sobel(opened, axis, mode="nearest") for axis in (0, 1)]) / 8
    return opened, np.clip(slope, -MAX_SLOPE, MAX_SLOPE)


def _climbed(lowest: Floats, surface: Floats, step: float, cells: int) -> Floats:
    """Raises `surface` to `lowest` in the cells that it reaches by rising `step` m per cell."""
    for _ in range(cells):
        surface = np.where(lowest <= _dilated(surface, 1) + step, lowest, surface)
    return surface


def _dilated(image: Floats, reach: int) -> Floats:
    """The maximum within `reach` cells in x and y. Equal to `maximum_filter`, but much faster."""
    for _ in range(2):
        wider = image.copy()
        for step in range(1, reach + 1):
            np.maximum(wider[step:], image[:-step], out=wider[step:])
            np.maximum(wider[:-step], image[step:], out=wider[:-step])
        image = np.ascontiguousarray(wider.T)
    return image
