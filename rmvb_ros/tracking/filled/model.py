"""The paper's measurement model, with births, merges and splits that suit it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rmvb_ros.arrays import Bools, Floats
from rmvb_ros.filter.matrices import dot
from rmvb_ros.filter.observation import Update
from rmvb_ros.filter.update import update
from rmvb_ros.tracking.clutter import Intensity
from rmvb_ros.tracking.filled import radar
from rmvb_ros.tracking.filled.birth import births, has_a_crowd
from rmvb_ros.tracking.filled.merge import merge
from rmvb_ros.tracking.filled.split import Splitter
from rmvb_ros.tracking.model import observe, unheld
from rmvb_ros.tracking.motion import has_moved, has_travelled, is_moving
from rmvb_ros.tracking.neighbours import MIN_LOG_ODDS, gain_solitude
from rmvb_ros.tracking.pool import Pool
from rmvb_ros.tracking.sweep import Sweep

SPEED_SIGMAS = 4.0
"""From rest."""
SPEEDING = 1.25
"""Of the maximum speed. A track that hops along a row of posts can seem very fast."""
YOUTH = 0.7
"""A track's nth scan takes this share, over n, off its extent's weight: it may see a part."""
MIN_WEIGHT = 3.0
"""Points."""
SURVEY_EVERY = 4
"""Scans between searches for faint objects and for splits. Both take more scans to show."""


class FilledModel:
    """See `tracking.model.Model`."""

    def __init__(self) -> None:
        self._splitter = Splitter()
        self._scans = 0
        self._contested = False

    def in_free_space(self, sweep: Sweep) -> Bools:
        return np.zeros(len(sweep), bool)  # A radar sees through things.

    def update(self, pool: Pool, sweep: Sweep, clutter: Floats, in_view: Bools) -> Update:
        settings = sweep.config.filter
        seen = observe(pool, sweep, clutter, in_view)
        result = update(pool.targets, seen, settings.max_iterations, settings.tolerance)
        if sweep.from_raw_radar:
            evidence = radar.tempered(result.log_likelihood_ratio, pool.targets, in_view, sweep)
            return replace(result, log_likelihood_ratio=evidence)
        return result

    def births(self, sweep: Sweep, unexplained: Floats, clutter: Intensity) -> Pool | None:
        free = (unexplained > 0.5).nonzero()[0]
        due = self._scans % SURVEY_EVERY == 0 or sweep.config.objects.moving_only
        return births(sweep, free, clutter.total) if due or has_a_crowd(sweep, free) else None

    def review(self, pool: Pool, result: Update, sweep: Sweep, period: float) -> Floats:
        targets, records = pool.targets, pool.records
        self._splitter.remember(records.serial, result)
        self._contested = sweep.from_raw_radar or _share_a_point(pool, result)
        retained = 1 - YOUTH * (result.count > 0.5) / records.hits
        targets.extent_weight = np.maximum(retained * targets.extent_weight, MIN_WEIGHT)

        objects = sweep.config.objects
        if objects.moving_only or np.count_nonzero(pool.oversized(objects.typical_size)):
            records.motion = 1.0 * _have_moved(pool, sweep)
            records.scans_moving += records.motion
        if not objects.moving_only:
            return np.zeros(len(sweep))
        if sweep.doppler:
            radar.doubt_the_silent(records, sweep.time, period)
        return unheld(pool, result, records.confirmed | (records.motion > 0))

    def regroup(self, pool: Pool, sweep: Sweep) -> Pool:
        gain_solitude(pool)
        if self._contested:
            pool = merge(pool, sweep)
        if self._scans % SURVEY_EVERY == 0:
            pool = self._splitter.split(pool, sweep)
        self._scans += 1
        return pool


def _share_a_point(pool: Pool, result: Update) -> bool:
    """Whether any point is in the gates of two likely tracks. If not, none could merge."""
    likely = pool.records.log_odds > MIN_LOG_ODDS
    return bool((result.pairs.by_point(result.pairs.of_target(1.0 * likely)) > 1).any())


def _have_moved(pool: Pool, sweep: Sweep) -> Bools:
    if sweep.doppler:
        moved = has_travelled(pool, sweep) | radar.shows_in_doppler(pool.targets, sweep)
        moved &= is_moving(pool, SPEED_SIGMAS)
    else:
        moved = has_moved(pool, sweep, SPEED_SIGMAS)
    velocity = pool.targets.velocity
    moved &= dot(velocity, velocity) < (SPEEDING * sweep.config.objects.max_speed) ** 2
    return moved & radar.has_settled(pool, sweep) if sweep.from_raw_radar else moved
