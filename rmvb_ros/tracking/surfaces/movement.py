"""Tells a moving object from a wall that is coming into view, by the free space round it.

Both have a velocity. Only the object arrives where the lidar saw through, or leaves a gap behind.
"""

from __future__ import annotations

from collections import deque

import numpy as np

from rmvb_ros.arrays import Bools, Floats, Ints
from rmvb_ros.filter.observation import Update
from rmvb_ros.tracking.field_of_view import FieldOfView
from rmvb_ros.tracking.motion import has_moved
from rmvb_ros.tracking.pool import LOST_LOG_ODDS, Pool
from rmvb_ros.tracking.surfaces.depths import Depths
from rmvb_ros.tracking.sweep import Sweep

STROLL, SLOWEST = 0.4, 0.1
"""The slowest motion to be seen is so many m/s or, if less, this share of the maximum speed."""
HINT = 0.3
"""What a ray is worth as free space if it gave no return, or may have gone over the place."""
HIT_MARGINS = 2.0
MOVED_SHARE = 0.5
"""Of a track's telling points, that must have moved."""
GAIN = 0.3
"""The weight of a scan in a track's evidence of motion."""
SPEED_SIGMAS = 2.5
"""From rest."""
STILL = 0.3
"""Evidence of motion below which a track has not moved."""
PROBATION = 8
"""Scans of motion after which a track may stop and stay a track."""
SLIDE_SIGMAS = 10.0
"""Of the sensor's noise. A track that went so far and left no trace is sliding along a wall."""


class Movement:
    """Compares each scan with one from a moment before."""

    def __init__(self, field_of_view: FieldOfView) -> None:
        self._field_of_view = field_of_view
        self._history: deque[Depths] = deque(maxlen=64)

    def in_free_space(self, sweep: Sweep) -> Bools:
        """The points that stand where the earlier scan surely saw through."""
        if not self._history:
            return np.zeros(len(sweep), bool)
        clearance = self._history[0].clearance(sweep.points)
        return (clearance > 1) & (clearance < np.inf)

    def weigh(self, pool: Pool, result: Update, now: Depths, segment: Ints) -> Bools:
        """Update each track's evidence of motion. Returns those that may well be movers."""
        sweep, records = now.sweep, pool.records
        then = self._earlier(now)
        moved, stayed = self._count(pool, result, then, now)
        # The rest of the surface that an unproven track sits on counts against it.
        surface = result.pairs.of_point(np.bincount(segment)[segment].astype(float))
        surface = result.pairs.by_target(result.weights * surface) / (result.count + 1e-9)
        stayed += (records.scans_moving < PROBATION) * np.maximum(surface - result.count, 0.0)

        gain = GAIN * np.minimum((moved + stayed) / 2, 1.0)
        records.motion += gain * (moved / (moved + stayed + 1) / MOVED_SHARE - records.motion)
        going = has_moved(pool, sweep, SPEED_SIGMAS)
        records.motion = np.where(going, records.motion, np.minimum(records.motion, 0.99))
        records.scans_moving += records.motion >= 1

        travel = np.hypot(*pool.targets.velocity) * (sweep.time - then.sweep.time)
        suspect = travel > SLIDE_SIGMAS * sweep.config.noise.measurement_std
        suspect |= records.scans_moving < PROBATION
        false = records.confirmed & suspect & (records.motion < STILL)
        records.log_odds[false], records.scans_moving[false] = 2 * LOST_LOG_ODDS, 0
        return records.confirmed | (records.motion > np.where(going, STILL, 0.5))

    def _earlier(self, now: Depths) -> Depths:
        """Add this scan to the history, and return the one to compare it with."""
        history = self._history
        history.append(now)
        slowest = min(STROLL, SLOWEST * now.sweep.config.objects.max_speed)
        horizon = now.sweep.time - now.margin / slowest
        while len(history) > 2 and history[1].sweep.time <= horizon:
            history.popleft()
        return history[0]

    def _count(
        self, pool: Pool, result: Update, then: Depths, now: Depths
    ) -> tuple[Floats, Floats]:
        """How many of each track's points show that it moved, and how many that it stayed."""
        own = result.weights > 0.1
        pairs, weights = result.pairs.where(own), result.weights[own]
        points = pairs.of_point(now.sweep.points)
        elapsed = now.sweep.time - then.sweep.time
        before = points - elapsed * pairs.of_target(pool.targets.velocity)
        arrived, arrived_behind, was_there = self._look(then, points)
        departed, departed_behind, _ = self._look(then, before)[2] * self._look(now, before)
        moved = arrived + departed
        # A place behind something may just have been hidden, so needs the other sign as well.
        both = np.minimum(arrived + arrived_behind, departed + departed_behind) > 0
        moved = np.minimum(moved + both * (arrived_behind + departed_behind), 1.0)
        return pairs.by_target(weights * moved), pairs.by_target(weights * (1 - moved) * was_there)

    def _look(self, depths: Depths, points: Floats) -> Floats:
        """(3, m), from 0 to 1: whether that scan saw through each place, over it, or hit it."""
        clearance = depths.clearance(points)
        signs = np.zeros((3, len(clearance)))
        through, over, hit = signs
        through[:], hit[:] = clearance > 1, np.abs(clearance) < HIT_MARGINS
        unanswered, behind = np.isinf(clearance), clearance < -HIT_MARGINS
        through[unanswered] = HINT * self._field_of_view.covers(points[:, unanswered], depths.sweep)
        hit[behind] = depths.occupies(points[:, behind])
        over[behind] = HINT * depths.passes_over(points[:, behind]) * (1 - hit[behind])
        return signs
