"""Ids: given once, and handed back to an object that returns from hiding."""

from __future__ import annotations

import numpy as np

from rmvb_ros.arrays import Bools, Ints
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.gating import gate
from rmvb_ros.tracking.neighbours import VELOCITY_SLACK, one_to_one, velocity_distance
from rmvb_ros.tracking.pool import CONFIRM_LOG_ODDS, Pool
from rmvb_ros.tracking.sweep import Sweep

RETURN_SIGMAS = 4.0
"""How far from a missing track, in position and velocity, its object may turn up."""
RETURN_DOUBT = 3.0
"""Typical sizes. A missing track whose position is vaguer than this could be anything."""


class Identities:
    """Counts the ids and serials given so far."""

    def __init__(self) -> None:
        self._last_id = self._last_serial = 0

    def confirm(self, pool: Pool, sweep: Sweep) -> Pool:
        """Give an id to each track that has earned one: a missing track's, or else a new one."""
        records = pool.records
        self._last_serial = _number(records.serial, records.serial == 0, self._last_serial)
        ready = ~records.confirmed & (records.log_odds > CONFIRM_LOG_ODDS)
        if not np.count_nonzero(ready):
            return pool

        missing = records.confirmed & (records.log_odds < 0)
        unproven = (records.motion < 1) & sweep.config.objects.moving_only
        unproven |= pool.scenery(sweep.config.objects.typical_size)
        lost, found = _returns(pool, missing.nonzero()[0], ready.nonzero()[0], unproven, sweep)
        for inherited in (records.id, records.born, records.yaw, records.scans_moving):
            inherited[found] = inherited[lost]
        self._last_id = _number(records.id, ready & ~unproven & ~records.confirmed, self._last_id)
        return pool.without(lost) if len(lost) else pool


def _number(numbers: Ints, wanted: Bools, last: int) -> int:
    """Fill the `wanted` entries with the numbers after `last`, and return the new last one."""
    count = int(np.count_nonzero(wanted))
    numbers[wanted] = np.arange(last + 1, last + 1 + count)
    return last + count


def _returns(
    pool: Pool, missing: Ints, new: Ints, unproven: Bools, sweep: Sweep
) -> tuple[Ints, Ints]:
    """Pairs of a missing track and the new one that is where it should be by now."""
    if not len(missing):
        return missing, missing
    targets = pool.targets
    covariance = targets.spread(targets.position_covariance).take(missing, -1)
    thresholds = np.full(len(missing), RETURN_SIGMAS)
    gated = gate(targets.position[:, new], targets.position[:, missing], covariance, thresholds)
    lost, found = missing[gated.pairs.target], new[gated.pairs.point]

    precision, volume = mx.invert(gated.pairs.of_target(covariance))
    distance = mx.quadratic(precision, gated.offset)
    distance += velocity_distance(targets, lost, found, VELOCITY_SLACK)
    vaguest = (RETURN_DOUBT * sweep.config.objects.typical_size) ** (2 * targets.dimensions)
    fits = (distance < RETURN_SIGMAS**2) & (volume < vaguest)

    # An object that was hidden while it stood need not move again to be known, if it is in place.
    velocity, gap = targets.velocity[:, lost], gated.offset
    near = mx.dot(gap, gap) < targets.extent.trace()[lost]
    stood = mx.dot(velocity, velocity) < (0.02 * sweep.config.objects.max_speed) ** 2
    fits &= ~unproven[found] | (stood & near & (pool.records.scans_moving[lost] > 0))

    lost, found = lost[fits], found[fits]
    chosen = one_to_one(lost, found, (distance + np.log(volume))[fits])
    return lost[chosen], found[chosen]
