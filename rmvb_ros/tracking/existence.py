"""Whether each track is real: the evidence of a scan, and the end of tracks that have none."""

from __future__ import annotations

import math

import numpy as np

from rmvb_ros.arrays import Floats
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.observation import Update
from rmvb_ros.filter.state import Targets
from rmvb_ros.tracking.pool import Pool
from rmvb_ros.tracking.sweep import Sweep

LIFETIME = 100.0
"""Scans for which an object is expected to stay."""
MAX_TENTATIVE_EVIDENCE = 5.0
"""Nats a scan. Points that would give a tentative track more could as well be a new object's."""
DISCARD_LOG_ODDS = -9.0
COAST_TIME, COAST_SCANS = 4.0, 8
"""An unseen track keeps its id for so many s or so many scans, whichever is longer."""
LAG_GAIN = 0.3
"""The weight of the newest innovation in a track's lag."""
Z_RETAINED = 0.8
"""The weight of a track's past heights against a scan's."""
MIN_RATE = 0.3
"""Points a scan. A track that expected none could never be proved wrong."""
MIN_SIZE = 0.015
"""Of the typical size. Points in a line would make the extent singular."""


def survive(log_odds: Floats, scans: float) -> Floats:
    """The log odds of existence after the time of so many scans, before any new evidence."""
    hazard = scans / LIFETIME + 1e-9
    against: Floats = np.logaddexp(hazard - log_odds, hazard + math.log(-math.expm1(-hazard)))
    return -against


def weigh_evidence(pool: Pool, result: Update, sweep: Sweep) -> None:
    """Give `pool` the updated states, and note in its records what the update showed."""
    pool.targets = _kept_sound(result.posterior, sweep.config.objects.typical_size)
    records, pairs = pool.records, result.pairs
    most = np.where(records.confirmed, np.inf, MAX_TENTATIVE_EVIDENCE)
    records.log_odds += np.minimum(result.log_likelihood_ratio, most)

    hit = result.count > 0.5
    records.last_seen[hit] = sweep.time
    records.hits += hit
    records.lag += LAG_GAIN * (hit * result.innovation - records.lag)
    if sweep.z is not None:
        z = pairs.of_point(sweep.z)
        records.z_sums *= np.where(hit, Z_RETAINED, 1.0)
        records.z_sums += pairs.by_target(result.weights * np.array([np.ones_like(z), z, z * z]))


def prune(pool: Pool, sweep: Sweep, period: float) -> Pool:
    """Drop the tentative tracks that failed, and any track that has been unseen for too long."""
    records = pool.records
    patience = sweep.config.objects.max_coast_time or max(COAST_TIME, COAST_SCANS * period)
    alive = records.confirmed | (records.log_odds > DISCARD_LOG_ODDS)
    alive &= sweep.time - records.last_seen <= patience
    return pool if np.count_nonzero(alive) == len(pool) else pool.take(alive)


def _kept_sound(targets: Targets, typical_size: float) -> Targets:
    """Raise any rate or width that has sunk too low."""
    targets.rate_points = np.maximum(targets.rate_points, MIN_RATE * targets.rate_scans)
    least = np.maximum((MIN_SIZE * typical_size / 2) ** 2, 1e-6 * mx.trace(targets.extent))
    thinnest = 1 / mx.trace(mx.invert(targets.extent)[0])
    targets.extent += np.maximum(least - thinnest, 0.0) * mx.identity(targets.dimensions)
    return targets
