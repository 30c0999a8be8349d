"""How objects move between scans, by their kind."""

from __future__ import annotations

import numpy as np

from rmvb_ros.config.schema import Config
from rmvb_ros.core.arrays import Floats
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.prediction import Dynamics, predict
from rmvb_ros.filter.state import ANGLE, TURN_RATE, Targets
from rmvb_ros.tracking.objects.classification import Kinds
from rmvb_ros.tracking.table import LAG_GAIN, TrackTable

TURN_NOISE, TURN_MEMORY = 0.15, 30.0
"""How fast a turn can begin and how long it lasts, in the time of one length at top speed."""
STEADY_LAG = 1.2
"""A track whose squared lag is over so many times that of chance is manoeuvring."""
MAX_MANOEUVRE = 100.0
"""The most by which a manoeuvre multiplies the process noise's variance."""
ROLLING_SPEED = 0.04
"""Of the maximum speed: between standing and rolling."""
STANDING = 0.25
"""Of its kind's usual speed. An object that is slower has stopped."""
_MAX_POSITION_STD = 1000.0
"""Typical lengths."""


def predicted(
    table: TrackTable, kinds: Kinds, config: Config, elapsed: float, rate_memory: float
) -> TrackTable:
    """A copy of `table`, `elapsed` s later. Rates are forgotten over `rate_memory` s."""
    states = predict(table.states, elapsed, _dynamics(table, kinds, config, rate_memory))
    # After a very long gap, an update would round the covariance away.
    limit = _MAX_POSITION_STD * kinds.typical_length
    if (is_vague := mx.trace(states.position_covariance) > 3 * limit**2).any():
        states.set_errors(is_vague, limit, kinds.max_speed[:, 0] @ table.bodies.kinds)
    bodies = table.bodies.copy()
    bodies.heading += elapsed * table.states.mean[TURN_RATE]
    return TrackTable(states, bodies, table.evidence.copy(), table.history.copy())


def hold_resting(table: TrackTable, kinds: Kinds, time: float) -> None:
    """The stationary motion model, for the resting tracks that were not seen at `time`."""
    is_held = table.history.resting & (table.history.last_seen < time)
    if is_held.any():
        speed = STANDING * kinds.usual_speed[:, 0] @ table.bodies.kinds
        table.states.mean[table.states.dimensions : ANGLE, is_held] = 0.0
        table.states.set_errors(is_held, table.bodies.half[0], speed)


def acceleration_std(table: TrackTable, kinds: Kinds, setting: float) -> Floats:
    """(n,), m/s^2 in steady motion: the user's `setting`, or else that of each track's kind."""
    return np.where(setting, setting, kinds.acceleration[:, 0] @ table.bodies.kinds)


def squared_velocity_sigmas(first: Targets, second: Targets, slack: Floats) -> Floats:
    """The squared Mahalanobis distance between two velocities, which may differ by `slack` m/s beyond their errors."""
    covariance = first.velocity_covariance + second.velocity_covariance
    covariance += slack**2 * mx.identity(first.dimensions)
    return mx.quadratic(mx.invert(covariance)[0], first.velocity - second.velocity)


def _dynamics(table: TrackTable, kinds: Kinds, config: Config, rate_memory: float) -> Dynamics:
    """Process noise that is low in steady motion, and rises for a track that lags its points.

    That does the work of interacting models at the cost of one.
    """
    lag = table.history.lag
    by_chance = config.dimensions * LAG_GAIN / (2 - LAG_GAIN)
    manoeuvre = (mx.dot(lag, lag) / (STEADY_LAG * by_chance)) ** 2
    acceleration = acceleration_std(table, kinds, config.noise.acceleration_std) ** 2
    acceleration *= np.clip(manoeuvre, 1, MAX_MANOEUVRE)

    fastest = kinds.max_speed[:, 0] @ table.bodies.kinds
    length_time = kinds.length[:, 0] @ table.bodies.kinds / fastest
    # A change of turn rate is a change of sideways acceleration, over the speed.
    speed = table.states.speed / fastest
    turn = acceleration / fastest**2 / (speed**2 + STANDING**2)
    rolling = (speed**2 + ROLLING_SPEED**3) / (
        speed**2 + ROLLING_SPEED**2
    )  # An object that stands hardly turns.
    return Dynamics(
        acceleration=acceleration,
        turn=config.filter.turning * TURN_NOISE / length_time**2 * rolling * turn,
        drift=config.noise.drift_std**2,
        turn_memory=TURN_MEMORY * length_time * rolling,
        extent_memory=config.filter.extent_memory,
        rate_memory=rate_memory,
    )
