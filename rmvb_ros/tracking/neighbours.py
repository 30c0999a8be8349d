"""Pairs of tracks that may be one object, and what becomes of those that are."""

from __future__ import annotations

import numpy as np

from rmvb_ros.arrays import Floats, Ints
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.gating import gate
from rmvb_ros.filter.state import Targets
from rmvb_ros.tracking.pool import Pool

REACH = 5.0
"""Standard deviations of a track's spread within which another is its neighbour."""
MIN_LOG_ODDS = -2.0
VELOCITY_SLACK = 0.15
"""Of the speed: how far the parts of a real object may seem to differ, beyond their doubt."""
MAX_SOLITUDE, SOLITUDE_LOSS = 60, 3
"""Tracks that have long stood apart merge only after some 30 scans together: they may cross."""


def neighbours(pool: Pool, spread: Floats) -> tuple[Ints, Ints]:
    """Pairs of likely tracks that are within reach of each other, the elder first."""
    records = pool.records
    likely = (records.log_odds > MIN_LOG_ODDS).nonzero()[0]
    position = pool.targets.position.take(likely, 1)
    pairs = gate(position, position, spread.take(likely, -1), np.full(len(likely), REACH)).pairs
    apart = pairs.target != pairs.point
    first, second = likely[pairs.target[apart]], likely[pairs.point[apart]]
    if not len(first):
        return first, second
    # The confirmed by id, then the tentative, which stand in order of birth.
    seniority = np.where(records.confirmed, records.id, 2**62 + np.arange(len(pool)))
    swap = seniority[first] > seniority[second]
    return np.where(swap, second, first), np.where(swap, first, second)


def velocity_distance(targets: Targets, first: Ints, second: Ints, slack: Floats | float) -> Floats:
    """The squared Mahalanobis distance between these pairs' velocities.

    `slack` adds to its standard deviation, as a share of the first one's speed.
    """
    velocity, covariance = targets.velocity[:, first], targets.velocity_covariance
    doubt = covariance[..., first] + covariance[..., second]
    doubt += slack**2 * mx.dot(velocity, velocity) * mx.identity(targets.dimensions)
    return mx.quadratic(mx.invert(doubt)[0], velocity - targets.velocity[:, second])


def due_to_merge(pool: Pool, elder: Ints, junior: Ints, cost: Floats) -> Ints:
    """Which of these pairs, that each look like one object, have done so for long enough."""
    solitude = pool.records.solitude
    both = pool.records.confirmed[junior]
    solitude[np.concatenate([elder[both], junior[both]])] -= SOLITUDE_LOSS
    due = (np.minimum(solitude[elder], solitude[junior]) <= 0).nonzero()[0]
    return due[one_to_one(elder[due], junior[due], cost[due])]


def gain_solitude(pool: Pool) -> None:
    records = pool.records
    records.solitude = np.minimum(records.solitude + records.confirmed, MAX_SOLITUDE)


def one_to_one(first: Ints, second: Ints, cost: Floats) -> Ints:
    """Indices of the pairs that are the cheapest for both of their tracks."""
    order = cost.argsort(kind="stable")
    tracks = np.stack([first[order], second[order]], axis=1).ravel()
    earliest = np.unique(tracks, return_index=True)[1] // 2
    chosen: Ints = order[np.bincount(earliest, minlength=len(order)) == 2]
    return chosen


def absorb(pool: Pool, elder: Ints, junior: Ints) -> Pool:
    """Drop the juniors, whose elders already hold the merged state."""
    records = pool.records
    for kept in (records.log_odds, records.last_seen):
        kept[elder] = np.maximum(kept[elder], kept[junior])
    records.serial[elder] = 0
    return pool.without(junior)
