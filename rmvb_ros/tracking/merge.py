"""Two tracks on one object become one."""

from __future__ import annotations

import numpy as np
from scipy.special import entr

from rmvb_ros.arrays import Floats, Ints
from rmvb_ros.config import Config
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.gating import gate
from rmvb_ros.filter.state import EXTENT_TO_SPREAD, Targets
from rmvb_ros.tracking.pool import Pool
from rmvb_ros.tracking.sweep import Sweep

MERGE_GAIN = 0.05
"""Nats a point. The halves of one evenly filled ellipse gain -0.06, and cars 0.7 m apart 0.35."""
VELOCITY_GATE = 3.5
REACH = 5.0
MIN_LOG_ODDS = -2.0
BLUR = 0.0


def separation_gain(share: Floats, first: Floats, second: Floats, gap: Floats) -> Floats:
    """How much better two objects explain their points than one does, in nats a point.

    `first` and `second` (d, d, n) are their spreads, `gap` (d, n) joins their centres, and `share`
    (n,) is the first one's share of the points.
    """
    together = share * first + (1 - share) * (second + share * mx.outer(gap, gap))
    log_first, log_second, log_together = (
        np.log(mx.determinant(spread)) for spread in (first, second, together)
    )
    gain: Floats = 0.5 * (log_together - share * log_first - (1 - share) * log_second)
    return gain - entr(share) - entr(1 - share)


def merge(pool: Pool, sweep: Sweep, config: Config) -> Pool:
    """Merge neighbours that move alike and that one ellipse explains as well. The elder lives."""
    targets, records = pool.targets, pool.records
    spread = targets.spread(sweep.noise(targets.position, config))
    spread = spread + (BLUR * config.objects.typical_size) ** 2 * mx.identity(config.dimensions)
    elder, junior = neighbours(pool, spread)
    if not len(elder):
        return pool
    rate = targets.rate
    gain = separation_gain(
        rate[elder] / (rate[elder] + rate[junior]),
        spread[..., elder],
        spread[..., junior],
        targets.position[:, junior] - targets.position[:, elder],
    )
    alike = (gain < MERGE_GAIN) & (velocity_distance(targets, elder, junior) < VELOCITY_GATE**2)
    elder, junior = one_to_one(elder[alike], junior[alike], gain[alike])
    if not len(elder):
        return pool
    belief = records.existence[elder], records.existence[junior]
    targets.put(elder, _union(targets.take(elder), targets.take(junior), *belief))
    return absorb(pool, elder, junior)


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
    seniority = np.where(records.id > 0, records.id, 2**62 + np.arange(len(pool)))
    swap = seniority[first] > seniority[second]
    return np.where(swap, second, first), np.where(swap, first, second)


def absorb(pool: Pool, elder: Ints, junior: Ints) -> Pool:
    """Drop the juniors, whose elders already hold the merged state."""
    records = pool.records
    for kept in (records.log_odds, records.last_seen):
        kept[elder] = np.maximum(kept[elder], kept[junior])
    records.serial[elder] = 0
    return pool.without(junior)


def velocity_distance(targets: Targets, first: Ints, second: Ints) -> Floats:
    """The squared Mahalanobis distance between the velocities of these pairs of targets."""
    covariance = targets.velocity_covariance
    precision = mx.invert(covariance[..., first] + covariance[..., second])[0]
    return mx.quadratic(precision, targets.velocity[:, first] - targets.velocity[:, second])


def one_to_one(first: Ints, second: Ints, cost: Floats) -> tuple[Ints, Ints]:
    """Those pairs that are the cheapest for both of their tracks."""
    order = cost.argsort(kind="stable")
    tracks = np.stack([first[order], second[order]], axis=1).ravel()
    earliest = np.unique(tracks, return_index=True)[1] // 2
    chosen = order[np.bincount(earliest, minlength=len(order)) == 2]
    return first[chosen], second[chosen]


def _union(elder: Targets, junior: Targets, elder_belief: Floats, junior_belief: Floats) -> Targets:
    """Change `elder` to cover both, each weighed by its expected points. It keeps its velocity."""
    points = elder_belief * elder.rate + junior_belief * junior.rate
    share = junior_belief * junior.rate / points
    gap = junior.position - elder.position
    between = share * (1 - share) * mx.outer(gap, gap)
    elder.position[:] += share * gap
    elder.position_covariance[:] += 0.25 * between
    elder.extent += share * (junior.extent - elder.extent)
    elder.extent += between / EXTENT_TO_SPREAD[elder.dimensions]
    elder.rate_points = elder.rate_scans * points / np.maximum(elder_belief, junior_belief)
    return elder
