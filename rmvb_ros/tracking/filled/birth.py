"""New tracks, wherever free points gather more densely than clutter would."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import gammaln

from rmvb_ros.arrays import Floats, Ints
from rmvb_ros.filter.gating import Pairs
from rmvb_ros.tracking.grid import cell_keys, thin
from rmvb_ros.tracking.newborn import USUAL_RATE, from_groups
from rmvb_ros.tracking.pool import Pool
from rmvb_ros.tracking.sweep import Sweep

BIRTH_LOG_ODDS = -8.0
"""That a new object appears, in a scan, in a given patch of the typical size."""
DOPPLER_REACH = 4.0
"""Standard deviations by which the Doppler of a new object's points may differ."""
TRIALS, POINTS_A_TRIAL = 20, 100
"""Unconvincing births cost time, so a scan tries the best few, and one more for so many points."""
CROWD = 4
"""Points."""
_BALL_VOLUME = {2: math.pi, 3: 4 * math.pi / 3}


def has_a_crowd(sweep: Sweep, free: Ints) -> bool:
    """A quick look: whether any cell of the typical size holds several of the `free` points."""
    points = sweep.points.take(free, 1) / sweep.config.objects.typical_size
    keys = np.sort(cell_keys(points, 20))
    return bool((keys[CROWD - 1 :] == keys[: 1 - CROWD]).any())


def births(sweep: Sweep, free: Ints, clutter: Floats) -> Pool | None:
    """Tentative tracks from the `free` points, given the `clutter` intensity at every point."""
    if not len(free):
        return None
    config, d = sweep.config, sweep.config.dimensions
    radius = math.hypot(config.objects.typical_size / 2, 2 * config.noise.measurement_std)
    features, volume = sweep.points.take(free, 1) / radius, _BALL_VOLUME[d] * radius**d
    if sweep.doppler:
        reach = DOPPLER_REACH * config.noise.doppler_std
        features = np.concatenate([features, sweep.doppler.speed[None, free] / reach])
        volume *= reach
    labels = np.full(len(sweep), -1)
    labels[free], score = _gatherings(features, np.log(volume * clutter[free]))
    if not len(score):
        return None
    # No track is more likely than not on one scan's word: the scan may have been a flash.
    log_odds = np.minimum(score + BIRTH_LOG_ODDS, 0.0)
    return from_groups(sweep, Pairs.from_labels(labels, len(score)), log_odds)


def _gatherings(features: Floats, log_clutter: Floats) -> tuple[Ints, Floats]:
    """The unit balls that stand out most: each point's ball or -1, and each ball's score.

    The score is the log likelihood ratio of an object, with an exponential prior on its rate,
    against clutter. `log_clutter` (m,) is the log of the clutter expected in a ball at each point.
    """
    sample, cell_of_point = thin(features)
    tree = cKDTree(features.T[sample], balanced_tree=False, compact_nodes=False)
    first, second = tree.query_pairs(1.0, output_type="ndarray").T
    cells = np.arange(len(sample))
    here, there = np.concatenate([cells, first, second]), np.concatenate([cells, second, first])

    count = np.bincount(here, np.bincount(cell_of_point)[there])
    score = gammaln(count + 1) + count * math.log(USUAL_RATE / (1 + USUAL_RATE))
    score -= np.bincount(here, np.bincount(cell_of_point, log_clutter)[there])
    score += cells * 1e-9 - math.log(1 + USUAL_RATE)  # The first term breaks ties.

    peak = score > 0
    peak[here[score[there] > score[here]]] = False
    seeds = peak.nonzero()[0]
    convincing = np.count_nonzero(score[seeds] > -BIRTH_LOG_ODDS)
    trials = convincing + TRIALS + len(cell_of_point) // POINTS_A_TRIAL
    seeds = seeds[(-score[seeds]).argsort(kind="stable")[:trials]]

    ball = np.full(len(cells), -1)
    ball[seeds] = np.arange(len(seeds))
    member = ball[here] >= 0
    ball[there[member]] = ball[here[member]]
    return ball[cell_of_point], score[seeds]
