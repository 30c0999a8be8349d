"""Where free points gather more densely than clutter would, at the scale of each common kind."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import gammaln

from rmvb_ros.core.arrays import Floats, Ints
from rmvb_ros.filter.gating import Pairs
from rmvb_ros.tracking.detections import Detections
from rmvb_ros.tracking.management.birth import USUAL_RATE
from rmvb_ros.tracking.objects.classification import Kinds
from rmvb_ros.tracking.scene.grid import thin

BIRTH_LOG_ODDS = -5.0
"""Of existence, for a group that only just stands out enough to be tried."""
DOPPLER_REACH = 4.0
"""Standard deviations by which the Doppler of a new object's points may differ."""
_TRIALS, _POINTS_PER_TRIAL = 20, 100
"""Unconvincing births cost time, so a scan tries the best few, and one more for so many points."""


def candidates(
    scan: Detections, free: Ints, clutter: Floats, kinds: Kinds, least_score: float
) -> tuple[Pairs, Ints, Floats]:
    """Groups of the `free` points, the kind that each is most like, and its log odds.

    A group is a ball round a point. `clutter` is the intensity at every point of the scan.
    One that stands out from it by less than `least_score` nats is left out.
    """
    d, tried = len(scan.points), kinds.common
    radius = np.hypot(kinds.half[0, tried], 2 * scan.errors.measurement_std)
    features = list(scan.points[:, None, free] / radius)  # Each is (kinds, points).
    clutter = math.pi ** (d / 2) / math.gamma(d / 2 + 1) * radius**d * clutter[free]  # In a ball.
    # There is room for more small objects than large ones.
    log_prior = d * np.log(radius / radius.max()) + np.zeros(len(free))
    if scan.doppler:
        reach, speed = DOPPLER_REACH * scan.errors.doppler_std, scan.doppler.speed[free]
        features.append(np.broadcast_to(speed / reach, clutter.shape))
        clutter *= reach
        by_speed = kinds.log_density_of_speed(np.abs(speed))[tried]
        log_prior += by_speed + math.log(kinds.usual_speed[tried].max())
    features.append(np.broadcast_to(2.0 * np.arange(len(tried))[:, None], clutter.shape))

    stacked = np.reshape(features, (len(features), -1))
    volume = (radius / radius.max()) ** d
    ball, score, seed = _best_balls(stacked, clutter, log_prior.ravel(), volume, least_score)
    labels = np.full(len(scan), -1)
    labels[free] = ball
    # No track is more likely than not on one scan's word: the scan may have been a flash.
    log_odds = np.minimum(score - least_score + BIRTH_LOG_ODDS, 0.0)
    return Pairs.from_labels(labels, len(score)), tried[seed // len(free)], log_odds


def _best_balls(
    features: Floats, clutter: Floats, log_prior: Floats, volume: Floats, least_score: float
) -> tuple[Ints, Floats, Ints]:
    """The unit balls that stand out most: each point's or -1, and each one's score and centre.

    The points come once for each scale, whose share of the largest is its `volume` (scales, 1). A
    score is the log likelihood ratio of an object, with an exponential prior on its rate, against
    the `clutter` (scales, points) that is expected in a ball.
    """
    sample, cell_of = thin(features)
    tree = cKDTree(features.T[sample], balanced_tree=False, compact_nodes=False)
    first, second = tree.query_pairs(1.0, output_type="ndarray").T
    cells = np.arange(len(sample))
    here, there = np.concatenate([cells, first, second]), np.concatenate([cells, second, first])

    count = np.bincount(here, np.bincount(cell_of)[there])
    # A small ball in the midst of other points is a part of something larger.
    points, near = clutter.shape[1], count[cell_of].reshape(clutter.shape)
    log_clutter = np.log(clutter + volume * (near.max(0) - near)).ravel()
    score = gammaln(count + 1) + count * math.log(USUAL_RATE / (1 + USUAL_RATE))
    score -= np.bincount(here, np.bincount(cell_of, log_clutter)[there])
    score += log_prior[sample] - math.log(1 + USUAL_RATE) + cells * 1e-9  # The last breaks ties.

    peak = score > least_score
    peak[here[score[there] > score[here]]] = False
    seeds = peak.nonzero()[0]
    trials = (
        np.count_nonzero(score[seeds] > least_score - BIRTH_LOG_ODDS)
        + _TRIALS
        + points // _POINTS_PER_TRIAL
    )
    seeds = seeds[(-score[seeds]).argsort(kind="stable")[:trials]]

    # A point goes to its best ball at any scale, and a ball that loses its centre is dropped.
    rank = np.full(len(cells), len(seeds))
    rank[seeds] = np.arange(len(seeds))
    member = rank[here] < len(seeds)
    rank[there[member]] = rank[here[member]]
    ball = rank[cell_of].reshape(-1, points).min(0)
    kept = np.append(ball[sample[seeds] % points] == np.arange(len(seeds)), False)
    seeds = seeds[kept[:-1]]
    return np.where(kept, kept.cumsum() - 1, -1)[ball], score[seeds], sample[seeds]
