"""New tracks: from points that nothing explains, or from the user's list of known targets."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import gammaln

from rmvb_ros.arrays import Floats, Ints
from rmvb_ros.config import Config
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.gating import Pairs
from rmvb_ros.filter.kalman import correct_scalar
from rmvb_ros.filter.prediction import MIN_EXTENT_WEIGHT
from rmvb_ros.filter.state import EXTENT_TO_SPREAD, TURN_RATE, Targets
from rmvb_ros.tracking.motion import agility_time
from rmvb_ros.tracking.pool import Pool, Records
from rmvb_ros.tracking.sweep import Sweep

BIRTH_LOG_ODDS = -8.0
"""That a new object appears, in a scan, in a given patch of the typical size."""
MIN_SCORE = 0.0
USUAL_RATE = 3.0
"""The mean of the broad prior on a new object's points a scan."""
EXTENT_WEIGHT = 4.0
"""How many points the typical size is worth."""
FIRST_SIZE = 0.6
DOPPLER_REACH = 4.0
"""Standard deviations by which the Doppler of a new object's points may differ."""
SPEED_SHARE = 0.4
TURN_SHARE = 0.03
BUDGET = 20
MAX_LOG_ODDS = 0.0
_BALL_VOLUME = {2: math.pi, 3: 4 * math.pi / 3}


def births(sweep: Sweep, unexplained: Floats, clutter: Floats, config: Config) -> Pool | None:
    """A tentative track wherever free points gather more densely than clutter would."""
    d = config.dimensions
    radius = math.hypot(config.objects.typical_size / 2, 2 * config.noise.measurement_std)
    features, volume = sweep.points / radius, _BALL_VOLUME[d] * radius**d
    if sweep.doppler:
        reach = DOPPLER_REACH * config.noise.doppler_std
        features = np.concatenate([features, sweep.doppler.speed[None] / reach])
        volume *= reach
    free = (unexplained > 0.5).nonzero()[0]
    if not len(free):
        return None
    groups, score = _gatherings(features.take(free, 1), np.log(volume * clutter[free]))
    if not len(score):
        return None
    groups = Pairs(groups.target, free[groups.point], len(score), len(sweep))
    return from_groups(sweep, groups, np.minimum(score + BIRTH_LOG_ODDS, MAX_LOG_ODDS), config)


def from_groups(sweep: Sweep, groups: Pairs, log_odds: Floats, config: Config) -> Pool:
    """One track for each group of the sweep's points."""
    d = config.dimensions
    points = groups.of_point(sweep.points)
    count = groups.by_target(np.ones(len(groups.point)))
    centre = groups.by_target(points) / count
    offset = points - groups.of_target(centre)
    scatter = groups.by_target(mx.outer(offset, offset))

    weight = EXTENT_WEIGHT + count - 1
    typical = (FIRST_SIZE * config.objects.typical_size / 2) ** 2 * mx.identity(d)
    extent = (EXTENT_WEIGHT * typical + scatter / EXTENT_TO_SPREAD[d]) / weight
    targets = _at_rest(
        centre, (SPEED_SHARE * config.objects.max_speed) ** 2, extent, weight, config
    )
    targets.rate_points, targets.rate_scans = count + 1, np.full(len(count), 1 + 1 / USUAL_RATE)
    targets.covariance[:d, :d] = targets.spread(sweep.noise(centre, config)) / count
    if sweep.doppler:
        ray = groups.by_target(groups.of_point(sweep.doppler.rays)) / count
        speed = groups.by_target(groups.of_point(sweep.doppler.speed)) / count
        cross = mx.apply(targets.covariance[:, d:TURN_RATE], ray)
        information = np.full(len(count), 1 / sweep.doppler.variance)
        targets.mean, targets.covariance = correct_scalar(
            (targets.mean, targets.covariance),
            cross,
            mx.dot(cross[d:TURN_RATE], ray),
            information,
            information * speed,
        )
    return Pool(targets, Records.new(sweep.time, centre, log_odds))


def known_targets(time: float, config: Config) -> Pool:
    """The paper's initial targets, confirmed, in the fixed frame. There may be none."""
    d, known = config.dimensions, config.known_targets
    states = np.array(known.states, dtype=float).reshape(-1, 2 * d).T
    count = states.shape[1]
    extent = (config.objects.typical_size / 2) ** 2 * mx.identity(d) * np.ones(count)
    weight = np.full(count, MIN_EXTENT_WEIGHT)
    targets = _at_rest(states[:d], known.velocity_std**2, extent, weight, config)
    targets.velocity[:] = states[d:]
    targets.covariance[:d, :d] = known.position_std**2 * mx.identity(d)
    targets.rate_scans /= known.measurement_rate  # A guess, worth one point.
    return Pool(targets, Records.new(time, states[:d], np.full(count, np.inf)))


def _at_rest(
    position: Floats, velocity_variance: float, extent: Floats, weight: Floats, config: Config
) -> Targets:
    d, count = position.shape
    mean = np.zeros((2 * d + 2, count))
    mean[:d] = position
    covariance = np.zeros((2 * d + 2, 2 * d + 2, count))
    covariance[d:TURN_RATE, d:TURN_RATE] = velocity_variance * mx.identity(d)
    covariance[TURN_RATE, TURN_RATE] = (
        config.filter.turning * (TURN_SHARE / agility_time(config)) ** 2
    )
    return Targets(mean, covariance, extent, weight, np.ones(count), np.ones(count))


def _gatherings(features: Floats, log_clutter: Floats) -> tuple[Pairs, Floats]:
    """The most telling unit balls among the points, and the log likelihood ratio of each.

    `log_clutter` (m,) is the log of the clutter expected in such a ball about each point.
    """
    cell_of_point, sample = _cells(features)
    near = cKDTree(features.T[sample], balanced_tree=False, compact_nodes=False).query_pairs(
        1.0, output_type="ndarray"
    )
    cells = np.arange(len(sample))
    here = np.concatenate([cells, near[:, 0], near[:, 1]])
    there = np.concatenate([cells, near[:, 1], near[:, 0]])
    count = np.bincount(here, np.bincount(cell_of_point)[there])
    score = gammaln(count + 1) + count * math.log(USUAL_RATE / (1 + USUAL_RATE))
    score -= np.bincount(here, np.bincount(cell_of_point, log_clutter)[there])
    score += cells * 1e-9 - math.log(1 + USUAL_RATE)  # The first term breaks ties.

    peak = score > MIN_SCORE
    peak[here[score[there] > score[here]]] = False
    seeds = peak.nonzero()[0]
    # Trying a track costs time: take the convincing ones, and the best few of the rest.
    budget = BUDGET + len(cell_of_point) // 100 + int((score[seeds] > -BIRTH_LOG_ODDS).sum())
    seeds = seeds[(-score[seeds]).argsort(kind="stable")[:budget]]

    seed_of_cell = np.full(len(cells), -1)
    seed_of_cell[seeds] = np.arange(len(seeds))
    member = seed_of_cell[here] >= 0
    seed_of_cell[there[member]] = seed_of_cell[here[member]]
    return grouped(seed_of_cell[cell_of_point], len(seeds)), score[seeds]


def grouped(labels: Ints, count: int) -> Pairs:
    """Points paired with their label, less those labelled -1."""
    points = (labels >= 0).nonzero()[0]
    points = points[labels[points].argsort(kind="stable")]
    return Pairs(labels[points], points, count, len(labels))


def _cells(features: Floats) -> tuple[Ints, Ints]:
    """The small cell of each point, and a point in each cell. This bounds a cell's neighbours."""
    bits = 62 // len(features)
    index = np.floor(4 * features).astype(np.int64) & (2**bits - 1)
    keys = (index << bits * np.arange(len(features))[:, None]).sum(0)
    _, sample, cell_of_point = np.unique(keys, return_index=True, return_inverse=True)
    return cell_of_point, sample
