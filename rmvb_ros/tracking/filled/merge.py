"""Two tracks on one object become one."""

from __future__ import annotations

import numpy as np
from scipy.special import entr

from rmvb_ros.arrays import Floats
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.state import EXTENT_TO_SPREAD, Targets
from rmvb_ros.tracking import neighbours as near
from rmvb_ros.tracking.filled import radar
from rmvb_ros.tracking.pool import CONFIRM_LOG_ODDS, Pool
from rmvb_ros.tracking.sweep import Sweep

MERGE_GAIN = 0.0
"""Nats a point. The halves of one evenly filled ellipse gain -0.06, and cars 0.7 m apart 0.35."""
DOUBTFUL_GAIN, DOUBTFUL_HITS = 0.4, 5
"""A new track that gains less than this on a neighbour waits so many scans to be confirmed."""
VELOCITY_SIGMAS = 3.5
WHOLE_SOLITUDE = 20
BLUR = 0.08
"""Typical sizes."""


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
    gain -= entr(share) + entr(1 - share)
    return gain


def blur(targets: Targets, sweep: Sweep) -> Floats:
    """Spread to add before asking if two are one, as points may favour an object's edges."""
    if sweep.from_raw_radar:
        return radar.blur(targets.velocity, sweep)
    return (BLUR * sweep.config.objects.typical_size) ** 2 * mx.identity(targets.dimensions)


def merge(pool: Pool, sweep: Sweep) -> Pool:
    """Merge neighbours that move alike and that one ellipse explains as well. The elder lives."""
    targets, records = pool.targets, pool.records
    # A track that has long stood alone is a whole object, however closely another draws up.
    fragment = (records.solitude < WHOLE_SOLITUDE) | sweep.from_raw_radar
    spread = targets.spread(sweep.noise(targets.position) + fragment * blur(targets, sweep))
    elder, junior = near.neighbours(pool, spread)
    if not len(elder):
        return pool

    rate = targets.rate
    gain = separation_gain(
        rate[elder] / (rate[elder] + rate[junior]),
        spread[..., elder],
        spread[..., junior],
        targets.position[:, junior] - targets.position[:, elder],
    )
    doubtful = junior[(gain < DOUBTFUL_GAIN) & (records.hits[junior] < DOUBTFUL_HITS)]
    records.log_odds[doubtful] = np.minimum(records.log_odds[doubtful], CONFIRM_LOG_ODDS)
    slack = near.VELOCITY_SLACK * sweep.from_raw_radar
    one = gain < MERGE_GAIN
    one &= near.velocity_distance(targets, elder, junior, slack) < VELOCITY_SIGMAS**2
    if not one.any():
        return pool

    elder, junior = elder[one], junior[one]
    due = near.due_to_merge(pool, elder, junior, gain[one])
    elder, junior = elder[due], junior[due]
    belief = records.existence[elder], records.existence[junior]
    targets.put(elder, _union(targets.take(elder), targets.take(junior), *belief))
    return near.absorb(pool, elder, junior)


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
