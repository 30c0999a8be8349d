"""An occupancy grid, and which positions lie in its occupied cells."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter

from rmvb_ros.core.arrays import Bools, Floats
from rmvb_ros.core.errors import InputError
from rmvb_ros.frontend.transforms.buffer import frame_name
from rmvb_ros.frontend.transforms.poses import matrix_of, normalised, values_of

OCCUPANCY_GRID = "nav_msgs/msg/OccupancyGrid"
OCCUPIED = 65
"""A cell is occupied from this percentage upwards, as in Nav2's map_saver."""
MAX_CELLS = 80_000_000
_MOST_GROWTH = 100
"""The largest margin around occupied cells, in cells."""


@dataclass(eq=False)
class Grid:
    """An occupancy grid. Raises InputError if the resolution is out of range."""

    occupied: Bools
    """(rows, columns). Each row runs along x, and the first row has the lowest y."""
    resolution: float
    """m per cell."""
    origin: Floats
    """(4, 4), from the outer corner of the first cell to `frame`."""
    frame: str = ""
    _grown: dict[int, Bools] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        if not 1e-4 <= self.resolution <= 1e4:
            raise InputError(
                f"its resolution must be from 0.0001 to 10000 m, not {self.resolution:g}"
            )

    @cached_property
    def has_occupied_cells(self) -> bool:
        return bool(self.occupied.any())

    def mask(self, to_grid: Floats, margin: float) -> Mask:
        """The occupied cells, dilated by `margin` m.

        `to_grid` (4, 4) transforms from the fixed frame to the frame of the grid's `origin`.
        """
        reach = min(math.ceil(margin / self.resolution - 1e-3), _MOST_GROWTH)
        if reach not in self._grown:
            padded = np.pad(self.occupied, reach)
            self._grown[reach] = maximum_filter(padded, 2 * reach + 1, mode="constant")
        to_cells = to_grid[:2, [0, 1, 3]] / self.resolution
        to_cells[:, 2] += reach
        return Mask(self._grown[reach], to_cells)


@dataclass(frozen=True, eq=False)
class Mask:
    """An occupancy grid, placed in the fixed frame for one moment."""

    occupied: Bools
    to_cells: Floats
    """(2, 3), from x, y and 1 to the column and the row."""

    def __call__(self, positions: Floats) -> Bools:
        """Which of `positions` (2, n), m, are occupied."""
        cells, covered = self._cells(positions)
        column, row = cells[:, covered].astype(int)
        covered[covered] = self.occupied[row, column]
        return covered

    def reaches(self, positions: Floats) -> bool:
        """Whether any of `positions` (2, n), m, lies inside the grid's bounds."""
        return bool(self._cells(positions)[1].any())

    def _cells(self, positions: Floats) -> tuple[Floats, Bools]:
        x, y = cells = self.to_cells[:, :2] @ positions + self.to_cells[:, 2:]
        rows, columns = self.occupied.shape
        return cells, (x >= 0) & (x < columns) & (y >= 0) & (y < rows)


def check_size(width: int, height: int) -> None:
    if not 0 < width * height <= MAX_CELLS:
        raise InputError(f"it has {width} x {height} cells; a map may have 1 to {MAX_CELLS:,}")


def occupied_cells(percent: NDArray[Any]) -> Bools:
    """Which values of an occupancy grid count as occupied."""
    # The message's definition suggests 1 for occupied, though Nav2 and SLAM packages send 100.
    return percent >= (1 if percent.max() == 1 else OCCUPIED)


def grid_of(message: Any) -> Grid:
    """Converts a nav_msgs/OccupancyGrid. Raises InputError if the message is malformed."""
    info = message.info
    cells = np.asarray(message.data, np.int8)
    check_size(info.width, info.height)
    if len(cells) != info.width * info.height:
        raise InputError(f"it has {len(cells)} values for {info.width} x {info.height} cells")
    *position, x, y, z, w = values_of(info.origin.position, info.origin.orientation)
    # Many publishers leave the quaternion at zero.
    pose = normalised((*position, x, y, z, w if any((x, y, z, w)) else 1.0))
    if pose is None:
        raise InputError("its origin is not a finite pose")
    occupied = occupied_cells(cells)
    frame = frame_name(message.header.frame_id)
    return Grid(occupied.reshape(info.height, -1), info.resolution, matrix_of(pose), frame)
