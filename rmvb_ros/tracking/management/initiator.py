"""The initiator: finds groups of unassociated points that are too dense to be clutter.

A ball of each common kind's size is tested around each point. For a ball with k points, the score
is the log likelihood ratio of an object against Poisson clutter:

    score = log(k! * a^k / (1 + a)^(k + 1)) - sum(log(c)) + log prior

a is USUAL_RATE, the mean of an exponential prior on the object's measurement rate. c is the
expected number of clutter points in the ball, evaluated at each of the k points.
"""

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

BIRTH_LOG_ODDS = -5.5
"""The initial log odds of existence for a group whose score is exactly at the threshold."""
DOPPLER_REACH = 4.0
"""The radius of a ball along the Doppler axis, in standard deviations of the Doppler noise."""
_TRIALS, _POINTS_PER_TRIAL = 20, 100
"""Limits the weak candidates per scan, which cost time: this fixed number, plus one for each
_POINTS_PER_TRIAL unassociated points.
"""


def candidates(
    scan: Detections, free: Ints, clutter: Floats, kinds: Kinds, least_score: float
) -> tuple[Pairs, Ints, Floats]:
    """Groups the `free` points. Returns the groups, their likeliest kinds and their log odds.

    `free` holds the indices of the unassociated points. `clutter` (m,) is the clutter intensity at
    every point of the scan. A group whose score is below `least_score` nats is left out.
    """
    d, tried = len(scan.points), kinds.common
    radius = np.hypot(kinds.half[0, tried], 2 * scan.errors.measurement_std)
    features = list(scan.points[:, None, free] / radius)  # Each is (kinds, points).
    # The expected number of clutter points in a ball.
    clutter = math.pi ** (d / 2) / math.gamma(d / 2 + 1) * radius**d * clutter[free]
    # The prior favours large objects, because an area holds more small balls to test.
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
    # One scan gives an existence probability of at most 0.5, as it may be a burst of false alarms.
    log_odds = np.minimum(score - least_score + BIRTH_LOG_ODDS, 0.0)
    return Pairs.from_labels(labels, len(score)), tried[seed // len(free)], log_odds


def _best_balls(
    features: Floats, clutter: Floats, log_prior: Floats, volume: Floats, least_score: float
) -> tuple[Ints, Floats, Ints]:
    """Finds the unit balls with locally maximal scores.

    `features` holds every point once per scale. `volume` (scales, 1) is each scale's volume
    relative to the largest. `clutter` (scales, points) is the expected clutter count in a ball.

    Returns each point's ball or -1, each ball's score, and the column of `features` at its centre.
    """
    sample, cell_of = thin(features)
    tree = cKDTree(features.T[sample], balanced_tree=False, compact_nodes=False)
    first, second = tree.query_pairs(1.0, output_type="ndarray").T
    cells = np.arange(len(sample))
    here, there = np.concatenate([cells, first, second]), np.concatenate([cells, second, first])

    count = np.bincount(here, np.bincount(cell_of)[there])
    # A small ball among other points is part of a larger object, so those points count as clutter.
    points, near = clutter.shape[1], count[cell_of].reshape(clutter.shape)
    log_clutter = np.log(clutter + volume * (near.max(0) - near)).ravel()
    score = gammaln(count + 1) + count * math.log(USUAL_RATE / (1 + USUAL_RATE))
    score -= np.bincount(here, np.bincount(cell_of, log_clutter)[there])
    # The last term breaks ties.
    score += log_prior[sample] - math.log(1 + USUAL_RATE) + cells * 1e-9

    peak = score > least_score
    peak[here[score[there] > score[here]]] = False
    seeds = peak.nonzero()[0]
    trials = (
        np.count_nonzero(score[seeds] > least_score - BIRTH_LOG_ODDS)
        + _TRIALS
        + points // _POINTS_PER_TRIAL
    )
    seeds = seeds[(-score[seeds]).argsort(kind="stable")[:trials]]

    # Each point joins its best ball at any scale. A ball that loses its centre point is dropped.
    rank = np.full(len(cells), len(seeds))
    rank[seeds] = np.arange(len(seeds))
    member = rank[here] < len(seeds)
    rank[there[member]] = rank[here[member]]
    ball = rank[cell_of].reshape(-1, points).min(0)
    kept = np.append(ball[sample[seeds] % points] == np.arange(len(seeds)), False)
    seeds = seeds[kept[:-1]]
    return np.where(kept, kept.cumsum() - 1, -1)[ball], score[seeds], sample[seeds]
