"""The first state of a track: from a group of points, or from the user's known targets."""

from __future__ import annotations

import numpy as np

from rmvb_ros.arrays import Floats
from rmvb_ros.config import Config
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.gating import Pairs
from rmvb_ros.filter.prediction import MIN_EXTENT_WEIGHT
from rmvb_ros.filter.radial import correct_radial_speed
from rmvb_ros.filter.state import EXTENT_TO_SPREAD, TURN_RATE, Targets
from rmvb_ros.tracking.motion import agility_time
from rmvb_ros.tracking.pool import Pool, Records
from rmvb_ros.tracking.sweep import Sweep

USUAL_RATE = 3.0
"""Points a scan: the mean of the broad prior on a new object's rate."""
FIRST_SIZE, FIRST_SIZE_WEIGHT = 0.6, 4.0
"""A new object is a ball of so many typical sizes, a guess worth so many points."""
SPEED_STD = 0.4
"""Of the maximum speed."""
TURN_STD = 0.03
"""rad in an agility time."""
SLOW, SMALL = 1 / 15, 0.3
"""A lone radar point under this share of the maximum speed is a walker, scaled down by so much."""


def from_groups(sweep: Sweep, groups: Pairs, log_odds: Floats) -> Pool:
    """A tentative track for each group of the sweep's points."""
    config, d, count = sweep.config, sweep.config.dimensions, groups.counts

    def mean(values: Floats) -> Floats:
        return groups.by_target(groups.of_point(values)) / count

    centre = mean(sweep.points)
    offset = groups.of_point(sweep.points) - groups.of_target(centre)
    scatter = groups.by_target(mx.outer(offset, offset))
    scale = np.ones(len(count))
    if sweep.doppler and sweep.from_raw_radar:
        speed = mean(sweep.doppler.speed) / (SLOW * config.objects.max_speed)
        scale -= (1 - SMALL) / (count * (1 + speed**4))

    weight = FIRST_SIZE_WEIGHT + count - 1
    guess = (FIRST_SIZE * config.objects.typical_size / 2 * scale) ** 2 * mx.identity(d)
    extent = (FIRST_SIZE_WEIGHT * guess + scatter / EXTENT_TO_SPREAD[d]) / weight
    velocity_variance = (SPEED_STD * config.objects.max_speed * scale) ** 2
    targets = _at_rest(centre, velocity_variance, extent, weight, config)
    targets.position_covariance[:] = targets.spread(sweep.noise(centre)) / count
    targets.rate_points += count
    targets.rate_scans += 1 / USUAL_RATE
    if sweep.doppler:
        ray, speed = mean(sweep.doppler.rays), mean(sweep.doppler.speed)
        information = np.full(len(count), 1 / sweep.doppler.variance)
        state = targets.mean, targets.covariance
        targets.mean, targets.covariance = correct_radial_speed(state, ray, speed, information)
    return Pool(targets, Records.new(sweep.time, centre, log_odds))


def known_targets(sweep: Sweep) -> Pool:
    """The paper's initial targets, which are certain to exist. There may be none."""
    config = sweep.config
    d, known = config.dimensions, config.known_targets
    position, velocity = np.split(np.reshape(known.states, (-1, 2 * d)).T.astype(float), 2)
    ones = np.ones(position.shape[1])
    if sweep.origin is not None:
        position -= sweep.origin[:d]
    extent = (config.objects.typical_size / 2) ** 2 * mx.identity(d) * ones
    targets = _at_rest(
        position, known.velocity_std**2 * ones, extent, MIN_EXTENT_WEIGHT * ones, config
    )
    targets.velocity[:] = velocity
    targets.position_covariance[:] = known.position_std**2 * mx.identity(d)
    targets.rate_scans /= known.measurement_rate  # A guess, worth one point.
    records = Records.new(sweep.time, position, np.inf * ones)
    records.motion[:], records.scans_moving[:] = 1.0, np.inf
    return Pool(targets, records)


def _at_rest(
    position: Floats, velocity_variance: Floats, extent: Floats, weight: Floats, config: Config
) -> Targets:
    d, count = position.shape
    mean = np.zeros((2 * d + 2, count))
    mean[:d] = position
    covariance = np.zeros((2 * d + 2, 2 * d + 2, count))
    covariance[d:TURN_RATE, d:TURN_RATE] = velocity_variance * mx.identity(d)
    if config.filter.turning:
        covariance[TURN_RATE, TURN_RATE] = (TURN_STD / agility_time(config)) ** 2
    return Targets(mean, covariance, extent, weight, np.ones(count), np.ones(count))
