"""How objects move between scans, worked out from their size and speed."""

from __future__ import annotations

import numpy as np

from rmvb_ros.arrays import Bools, Floats
from rmvb_ros.config import Config
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.prediction import Dynamics, predict
from rmvb_ros.filter.state import Targets
from rmvb_ros.tracking.existence import LAG_GAIN, prune, survive
from rmvb_ros.tracking.pool import Pool
from rmvb_ros.tracking.sweep import Sweep

ACCELERATION = 0.12
"""Scales the default process noise, a law fitted to the agility of people, cars and ships."""
TURN_NOISE, TURN_MEMORY = 0.15, 30.0
"""How fast a turn can begin, and how long it lasts, in agility times."""
STEADY_LAG = 1.2
"""A track whose squared lag is over so many times that of chance is manoeuvring."""
MAX_AGITATION = 100.0
"""The most by which a manoeuvre multiplies the process noise's variance."""
CREEP = 0.04
"""Of the maximum speed: between standing and rolling."""
MAX_DOUBT = 1000.0
"""Typical sizes."""
TRAVEL_SIGMAS, FAR_SIGMAS = 2.0, 4.0
"""Standard deviations of a track's points."""
GAP_SCANS = 3
"""After a longer silence, stale tracks are dropped before their gates swell."""


def acceleration_std(config: Config) -> float:
    """m/s^2 in steady motion. Unless it is set: 0.7 for cars, 0.3 for people, 0.1 for ships."""
    objects = config.objects
    usual: float = ACCELERATION * objects.max_speed**0.75 / objects.typical_size**0.5
    return config.noise.acceleration_std or usual


def agility_time(config: Config) -> float:
    """s that the fastest object takes to cover a typical length."""
    return config.objects.typical_size / config.objects.max_speed


def advance(pool: Pool, sweep: Sweep, elapsed: float, period: float) -> Pool:
    """A copy of `pool`, `elapsed` s later, for a sensor whose scans are `period` s apart."""
    mortal = not sweep.config.known_targets.states
    if mortal and elapsed > GAP_SCANS * period:
        pool = prune(pool, sweep, period)
    records = pool.records.copy()
    if mortal:
        records.log_odds = survive(records.log_odds, elapsed / period)
    targets = predict(pool.targets, elapsed, _dynamics(pool, sweep.config, period))
    _bound_doubt(targets, sweep.config)
    return Pool(targets, records)


def is_moving(pool: Pool, sigmas: float) -> Bools:
    """Whether each track's velocity is so many standard deviations from rest."""
    precision = mx.invert(pool.targets.velocity_covariance)[0]
    return mx.quadratic(precision, pool.targets.velocity) > sigmas**2


def has_moved(pool: Pool, sweep: Sweep, speed_sigmas: float) -> Bools:
    """Whether each track has left its birthplace at a clear speed, or gone far at any speed."""
    travel = _squared_travel(pool, sweep)
    left = (travel > TRAVEL_SIGMAS**2) & is_moving(pool, speed_sigmas)
    return left | (travel > FAR_SIGMAS**2)


def has_travelled(pool: Pool, sweep: Sweep) -> Bools:
    """Whether each track has left its birthplace."""
    return _squared_travel(pool, sweep) > TRAVEL_SIGMAS**2


def _squared_travel(pool: Pool, sweep: Sweep) -> Floats:
    """From each track's birthplace, in standard deviations of its points."""
    targets = pool.targets
    precision = mx.invert(targets.spread(sweep.noise(targets.position)))[0]
    return mx.quadratic(precision, targets.position - pool.records.birthplace)


def _bound_doubt(targets: Targets, config: Config) -> None:
    """Start afresh the covariance of a target so long unseen that an update would round it away."""
    position = (MAX_DOUBT * config.objects.typical_size) ** 2
    vague = (mx.trace(targets.position_covariance) > position).nonzero()[0]
    if len(vague):
        d, velocity = config.dimensions, config.objects.max_speed**2
        targets.covariance[..., vague] = np.diag([position / d] * d + [velocity] * d + [0, 0])[
            ..., None
        ]


def _dynamics(pool: Pool, config: Config, period: float) -> Dynamics:
    """Process noise that is low in steady motion, and rises for a track that lags its points.

    That does the work of interacting models at the cost of one.
    """
    lag, velocity = pool.records.lag, pool.targets.velocity
    by_chance = config.dimensions * LAG_GAIN / (2 - LAG_GAIN)
    agitation = (mx.dot(lag, lag) / (STEADY_LAG * by_chance)) ** 2
    acceleration = acceleration_std(config) ** 2 * np.minimum(
        np.maximum(agitation, 1), MAX_AGITATION
    )
    # A change of turn rate is a change of sideways acceleration, over the speed.
    speed_squared, fastest = mx.dot(velocity, velocity), config.objects.max_speed
    turn = acceleration / (speed_squared + (0.2 * fastest) ** 2)
    # What stands hardly turns.
    rolling = 1 - 0.97 / (1 + speed_squared / (CREEP * fastest) ** 2)
    agility = agility_time(config)
    return Dynamics(
        acceleration=acceleration,
        turn=config.filter.turning * TURN_NOISE / agility**2 * rolling * turn,
        drift=config.noise.drift_std**2,
        turn_memory=TURN_MEMORY * agility * rolling,
        extent_memory=config.filter.extent_memory,
        rate_memory=config.filter.rate_memory or max(1.0, 5 * period),
    )
