"""Ids: given once, and handed back to an object that returns from hiding."""

from __future__ import annotations

import math

import numpy as np

from rmvb_ros.arrays import Bools, Floats, Ints
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.gating import gate
from rmvb_ros.tracking.motion import CREEP, acceleration_std, is_moving
from rmvb_ros.tracking.neighbours import VELOCITY_SLACK, one_to_one, velocity_distance
from rmvb_ros.tracking.pool import CONFIRM_LOG_ODDS, Pool
from rmvb_ros.tracking.sweep import Sweep

RETURN_SIGMAS = 4.0
"""How far from a missing track, in position and velocity, its object may turn up."""
HIDDEN_MANOEUVRE, MANOEUVRE_TIME = 1.5, 2.0
"""A hidden object may accelerate so many times as hard as usual, for so many s."""
RETURN_DOUBT = 6.0
"""Typical sizes. A missing track whose position is vaguer than this could be anything."""
MOVING_SIGMAS = 2.0
"""From rest. Two velocities that agree say little unless both are this clear."""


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

        missing = records.confirmed & (records.last_seen < sweep.time)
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
    config, targets, records = sweep.config, pool.targets, pool.records
    covariance = (targets.extent + targets.position_covariance).take(missing, -1)
    vaguest = (RETURN_DOUBT * config.objects.typical_size) ** (2 * targets.dimensions)
    thresholds = RETURN_SIGMAS * (mx.determinant(covariance) < vaguest)
    # Unseen, it may have turned or braked far harder than it does in steady motion.
    unseen = sweep.time - records.last_seen[missing]
    swerve = HIDDEN_MANOEUVRE * acceleration_std(config) * np.minimum(unseen, MANOEUVRE_TIME)
    covariance += (0.5 * swerve * unseen) ** 2 * mx.identity(targets.dimensions)
    gated = gate(targets.position[:, new], targets.position[:, missing], covariance, thresholds)
    lost, found = missing[gated.pairs.target], new[gated.pairs.point]

    precision, volume = mx.invert(gated.pairs.of_target(covariance))
    speed = np.sqrt(mx.dot(targets.velocity, targets.velocity))[lost]
    slack = VELOCITY_SLACK + gated.pairs.of_target(swerve) / (speed + 1e-9)
    apart = mx.quadratic(precision, gated.offset)
    distance = apart + velocity_distance(targets, lost, found, slack)
    fits = distance < RETURN_SIGMAS**2
    # Where things keep coming into view, a wide gate will hold one by chance.
    density = np.exp(-apart / 2) / np.sqrt(math.tau**targets.dimensions * volume)
    moving = is_moving(pool, MOVING_SIGMAS)
    fits &= (density > _newcomers(pool, sweep, lost)) | (moving[lost] & moving[found])
    fits &= (records.log_odds[lost] < 0) | (records.last_seen[lost] <= records.born[found])

    # An object that was hidden while it stood need not move again to be known, if it is in place.
    near = mx.dot(gated.offset, gated.offset) < mx.trace(targets.extent)[lost]
    stood = speed < CREEP * config.objects.max_speed / 2
    fits &= ~unproven[found] | (stood & near & (records.scans_moving[lost] > 0))

    lost, found = lost[fits], found[fits]
    chosen = one_to_one(lost, found, (distance + np.log(volume))[fits])
    return lost[chosen], found[chosen]


def _newcomers(pool: Pool, sweep: Sweep, lost: Ints) -> Floats:
    """Per m^d: the confirmed tracks that have begun since each `lost` one was last seen."""
    born = np.sort(pool.records.born[pool.records.confirmed])
    count = len(born) - born.searchsorted(pool.records.last_seen[lost], side="right")
    return count / sweep.volume
