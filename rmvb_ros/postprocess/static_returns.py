"""A map of a sensor's static returns, which stops tracks from marking those returns as moving.

A planner may rely on the static outputs. Leaving a person in them is much safer than removing a
wall, so this map takes priority over the tracks.
"""

from __future__ import annotations

import numpy as np

from rmvb_ros.core.arrays import Ints
from rmvb_ros.frontend.corrections import moved_points
from rmvb_ros.frontend.result import Result
from rmvb_ros.tracking.scene.grid import FadingGrid, cell_keys

CELL_SIGMAS = 2.0
"""The size of a cell, in standard deviations of a point."""
STATIC_TIME = 0.3
"""A cell is static after it has had returns outside all moving tracks for this long, s."""
MAX_PERIOD = 0.2
"""The most time that one scan adds to a cell, s. A slow sensor thus needs more than one scan."""
MEMORY = 5.0
"""The time constant with which a cell's returns are forgotten, s."""


class StaticReturns:
    """One sensor's 2D map of static returns, in the matched frame."""

    def __init__(self, first: Result) -> None:
        config = first.config
        self._cell = max(CELL_SIGMAS * config.noise.measurement_std, config.sensor.voxel_size)
        self._grid, self._time = FadingGrid(2, self._cell), first.scan.time

    def update(self, result: Result, rows: Ints, ids: Ints) -> tuple[Ints, Ints]:
        """Takes the `rows` of `result.cloud.points` on moving tracks, and those tracks' `ids`.

        Returns both arrays without the points that lie in static cells.
        """
        given, pose = result.tracker_input, result.pose
        placed = result.cloud.points[rows] @ pose[:2, :3].T + pose[:2, 3]
        claimed = moved_points(placed, given.correction).T
        seconds = self._grid.densities_around(claimed, 1.0).max(0) * self._grid.volume
        is_moving = seconds < STATIC_TIME

        points = given.scan.points[:, :2].T
        cells, first = np.unique(cell_keys(points / self._cell, 31), return_index=True)
        is_free = ~np.isin(cells, cell_keys(claimed[:, is_moving] / self._cell, 31))
        period, self._time = min(abs(result.scan.time - self._time), MAX_PERIOD), result.scan.time
        self._grid.add_scan(points[:, first], period * is_free, MEMORY / max(period, 1e-9))
        return rows[is_moving], ids[is_moving]
