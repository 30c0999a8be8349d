"""Three ways to find the probability that a point came from a target.

A scheme takes each gated pair's intensity (the target's rate times its likelihood of the point)
and each point's clutter intensity, and returns each pair's probability.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, reduce

import numpy as np

from rmvb_ros.core.arrays import Floats, Ints
from rmvb_ros.core.errors import ScanError
from rmvb_ros.filter.gating import Pairs

Scheme = Callable[[Floats, Floats], Floats]

MAX_JOINT_EVENTS = 2**20
"""The largest number of joint association events that the scheme `exact` enumerates."""
CLUSTER_DISTANCES = (1 / 80, 1 / 20, 1 / 8, 1 / 4)
"""DBSCAN's distances, as fractions of the typical size. The paper uses 0.5 m to 10 m, for objects
of 40 m.
"""


def make_scheme(name: str, pairs: Pairs, points: Floats, typical_size: float) -> Scheme:
    """Returns the association scheme called `name`, for one scan's `points` (d, m)."""
    if name == "exact":
        return partial(exact, pairs)
    if name == "dbscan" and len(pairs.point):
        return partial(clustered, pairs, _partitions(pairs, points, typical_size))
    return partial(marginal, pairs)


def marginal(pairs: Pairs, intensity: Floats, clutter: Floats) -> Floats:
    """Normalises each point separately, since an event's weight is a product over points."""
    return intensity / pairs.of_point(clutter + pairs.by_point(intensity))


def exact(pairs: Pairs, intensity: Floats, clutter: Floats) -> Floats:
    """Enumerates every joint event. This is the reference for the other two schemes.

    Raises:
        ScanError: there are more than MAX_JOINT_EVENTS events.
    """
    points, claims = np.unique(pairs.point, return_counts=True)
    if np.log2(claims + 1).sum() > np.log2(MAX_JOINT_EVENTS):
        raise ScanError(
            f"scheme 'exact' weighs at most {MAX_JOINT_EVENTS:,} joint events, and this scan's "
            f"{len(points)} gated points give more: use scheme 'marginal' or 'dbscan'"
        )
    # `events` has one axis per point. Index 0 is clutter, and the rest are the gating targets.
    options = [np.flatnonzero(pairs.point == point) for point in points]
    factors = [np.r_[clutter[j], intensity[k]] for j, k in zip(points, options, strict=True)]
    events = reduce(np.multiply.outer, [f / f.max() for f in factors], np.array(1.0))
    events = events / events.sum()
    probability = np.empty(len(intensity))
    for claimants in options:
        probability[claimants] = events.reshape(len(events), -1).sum(1)[1:]
        events = events.sum(0)
    return probability


def clustered(pairs: Pairs, partitions: list[Ints], intensity: Floats, clutter: Floats) -> Floats:
    """Sums over the events in which each whole cluster belongs to one target or to clutter.

    Each of the `partitions` (m,) gives the cluster of every point, or -1 for a point in no gate.
    """
    log_ratio = np.log(np.maximum(intensity / pairs.of_point(clutter), 1e-300))
    probabilities, log_totals = [], []
    for labels in partitions:
        sizes = np.bincount(labels[labels >= 0])
        claims, claim_of_pair, gated = np.unique(
            pairs.target * len(sizes) + labels[pairs.point], return_inverse=True, return_counts=True
        )
        cluster = claims % len(sizes)
        whole = gated == sizes[cluster]
        log_odds = np.where(whole, np.bincount(claim_of_pair, log_ratio), -np.inf)
        log_total = np.zeros(len(sizes))  # All clutter has odds of 1.
        np.logaddexp.at(log_total, cluster, log_odds)
        probabilities.append(np.exp(log_odds - log_total[cluster])[claim_of_pair])
        log_totals.append(log_total.sum())
    weights = np.exp(np.array(log_totals) - max(log_totals))
    probability: Floats = weights @ np.array(probabilities) / weights.sum()
    return np.minimum(probability, 1.0)


def _partitions(pairs: Pairs, points: Floats, typical_size: float) -> list[Ints]:
    """The distinct DBSCAN clusterings of the gated points."""
    from sklearn.cluster import DBSCAN  # Slow to import, and only this scheme needs it.

    gated = np.unique(pairs.point)
    # DBSCAN's memory is quadratic in a dense cluster, so it is given one point per small cell.
    cell = typical_size * CLUSTER_DISTANCES[0] / 2
    cells, cell_of_point = np.unique(np.round(points.T[gated] / cell), axis=0, return_inverse=True)
    by_cluster_count: dict[int, Ints] = {}
    for distance in CLUSTER_DISTANCES:
        found = DBSCAN(eps=distance * typical_size / cell, min_samples=1).fit_predict(cells)
        labels = np.full(pairs.point_count, -1)
        labels[gated] = found[cell_of_point.ravel()]
        by_cluster_count[found.max()] = labels
    return list(by_cluster_count.values())
