"""The measurement model for a lidar."""

from __future__ import annotations

import numpy as np

from rmvb_ros.arrays import Bools, Floats
from rmvb_ros.filter.observation import Update
from rmvb_ros.tracking.clutter import Intensity
from rmvb_ros.tracking.field_of_view import FieldOfView
from rmvb_ros.tracking.model import observe, unheld
from rmvb_ros.tracking.pool import CONFIRM_LOG_ODDS, Pool
from rmvb_ros.tracking.surfaces.boxes import walker_radius
from rmvb_ros.tracking.surfaces.depths import Depths
from rmvb_ros.tracking.surfaces.merge import merge
from rmvb_ros.tracking.surfaces.movement import Movement
from rmvb_ros.tracking.surfaces.segments import births, segments
from rmvb_ros.tracking.surfaces.update import update
from rmvb_ros.tracking.sweep import Sweep

SPECK = 2.5
"""Points a scan. A wall seen at a glancing angle falls into specks of fewer."""


class SurfaceModel:
    """See `tracking.model.Model`."""

    def __init__(self, field_of_view: FieldOfView) -> None:
        self._movement = Movement(field_of_view)

    def in_free_space(self, sweep: Sweep) -> Bools:
        return self._movement.in_free_space(sweep)

    def update(self, pool: Pool, sweep: Sweep, clutter: Floats, in_view: Bools) -> Update:
        self._depths, self._segment = Depths(sweep), segments(sweep)
        seen = observe(pool, sweep, clutter, in_view, margin=(walker_radius(sweep.config) / 3) ** 2)
        return update(pool, seen, self._depths, self._segment)

    def births(self, sweep: Sweep, unexplained: Floats, clutter: Intensity) -> Pool | None:
        return births(sweep, self._segment, unexplained, clutter.background)

    def review(self, pool: Pool, result: Update, sweep: Sweep, period: float) -> Floats:
        if not sweep.config.objects.moving_only:
            records = pool.records
            speck = ~records.confirmed & (pool.targets.rate < SPECK)
            records.log_odds[speck] = np.minimum(records.log_odds[speck], CONFIRM_LOG_ODDS)
            return np.zeros(len(sweep))
        movers = self._movement.weigh(pool, result, self._depths, self._segment)
        return unheld(pool, result, movers)

    def regroup(self, pool: Pool, sweep: Sweep) -> Pool:
        return merge(pool, sweep)
