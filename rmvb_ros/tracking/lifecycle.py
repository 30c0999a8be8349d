"""Existence: when a track is confirmed, coasts, is lost, comes back and ends."""

from __future__ import annotations

import numpy as np

from rmvb_ros.arrays import Bools, Floats, Ints
from rmvb_ros.config import Config
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.gating import Pairs, gate
from rmvb_ros.filter.update import Update
from rmvb_ros.tracking.merge import one_to_one, velocity_distance
from rmvb_ros.tracking.motion import LAG_GAIN
from rmvb_ros.tracking.pool import Pool, Records
from rmvb_ros.tracking.sweep import Sweep

LIFETIME = 100.0
"""Scans for which an object is expected to stay."""
CONFIRM_LOG_ODDS = 3.0
DISCARD_LOG_ODDS = -9.0
MIN_RATE = 0.3
"""Points a scan. A track that expected none could never be proved wrong."""
MIN_SIZE = 0.02
"""Of the typical size. Points in a line would make the extent singular."""
Z_MEMORY = 0.8
RETURN_GATE = 4.0
YOUTH = 0.7
SPEED_SIGMAS = 4.0
TRAVEL = 0.5
MIN_HITS = 1.5


def survive(records: Records, scans: float) -> Floats:
    """The log odds of existence after so many scans' time, before any new evidence."""
    hazard = scans / LIFETIME + 1e-9
    log_odds: Floats = -np.logaddexp(hazard - records.log_odds, hazard + np.log(-np.expm1(-hazard)))
    return log_odds


def record(pool: Pool, result: Update, pairs: Pairs, sweep: Sweep, config: Config) -> None:
    """Note what this update showed of each track, whose posterior is already in `pool`."""
    targets, records = pool.targets, pool.records
    hit = result.count > 0.5
    records.last_seen[hit] = sweep.time
    records.hits += hit
    records.lag += LAG_GAIN * hit * (result.innovation - records.lag)
    if sweep.z is not None:
        z = pairs.of_point(sweep.z)
        records.z_sums *= np.where(hit, Z_MEMORY, 1.0)
        records.z_sums += pairs.by_target(result.weights * np.array([np.ones_like(z), z, z * z]))
    if config.known_targets.states:
        return
    targets.rate_points = np.maximum(targets.rate_points, MIN_RATE * targets.rate_scans)
    # A young track may have seen only part of its object, so its first scans soon count for less.
    targets.extent_weight = np.maximum(
        targets.extent_weight * (1 - YOUTH * hit / records.hits), 3.0
    )


def keep_extents_sound(pool: Pool, config: Config) -> None:
    """Thicken any extent that has become too thin."""
    extent = pool.targets.extent
    least = np.maximum((MIN_SIZE * config.objects.typical_size / 2) ** 2, 1e-6 * extent.trace())
    thinnest = 1 / mx.invert(extent)[0].trace()
    extent += np.maximum(0.5 * least - thinnest, 0.0) * mx.identity(len(extent))


def has_travelled(pool: Pool, sweep: Sweep, config: Config) -> Bools:
    """Whether each track is clearly moving, by its Doppler or by how far it has come."""
    targets = pool.targets
    precision = mx.invert(targets.velocity_covariance)[0]
    moving = mx.quadratic(precision, targets.velocity) > SPEED_SIGMAS**2
    travel = targets.position - pool.records.birthplace
    spread = targets.spread(sweep.noise(targets.position, config))
    far = mx.quadratic(mx.invert(spread)[0], travel) > (4 * TRAVEL) ** 2
    if sweep.doppler:
        ray = targets.position - sweep.sensor
        far |= mx.dot(ray, targets.velocity) ** 2 > 4 * sweep.doppler.variance * mx.dot(ray, ray)
    return moving & far


def prune(pool: Pool, time: float, period: float, config: Config) -> Pool:
    """Drop the tentative tracks that failed, and any track unseen for too long."""
    records = pool.records
    patience = config.objects.max_coast_time or max(3.0, 8 * period)
    alive = (time - records.last_seen <= patience) & (
        (records.id > 0) | (records.log_odds > DISCARD_LOG_ODDS)
    )
    return pool if alive.all() else pool.take(alive)


def confirm(pool: Pool, last_id: int, config: Config) -> Pool:
    """Give an id to each track that has earned one: a lost track's if it fits, else a new one."""
    records = pool.records
    ready = (records.id == 0) & (records.log_odds > CONFIRM_LOG_ODDS) & (records.hits > MIN_HITS)
    if config.objects.moving_only:
        ready &= records.motion >= 1
    if not ready.any():
        return pool
    lost, found = _returns(pool, ready.nonzero()[0])
    for inherited in (records.id, records.born, records.yaw):
        inherited[found] = inherited[lost]
    ready[found] = False
    records.id[ready] = last_id + 1 + np.arange(ready.sum())
    return pool.without(lost) if len(lost) else pool


def _returns(pool: Pool, new: Ints) -> tuple[Ints, Ints]:
    """Pairs of a missing track and the one among `new` that is where it should be by now."""
    targets, records = pool.targets, pool.records
    missing = ((records.id > 0) & (records.log_odds < 0)).nonzero()[0]
    covariance = targets.spread(targets.position_covariance).take(missing, -1)
    thresholds = np.full(len(missing), RETURN_GATE)
    gated = gate(targets.position[:, new], targets.position[:, missing], covariance, thresholds)
    lost, found = missing[gated.pairs.target], new[gated.pairs.point]
    precision, volume = mx.invert(gated.pairs.of_target(covariance))
    distance = mx.quadratic(precision, gated.offset) + velocity_distance(targets, lost, found)
    fits = distance < RETURN_GATE**2
    return one_to_one(lost[fits], found[fits], (distance + np.log(volume))[fits])
