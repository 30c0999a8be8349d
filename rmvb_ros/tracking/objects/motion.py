"""The motion model: a coordinated turn, with process noise that depends on the kind.

The acceleration noise q adapts to manoeuvres, which show as a bias in the innovations:

    q = acceleration_std^2 * clip((|lag|^2 / (STEADY_LAG * c))^2, 1, MAX_MANOEUVRE)

`lag` is the moving average of the normalised innovations, and c is the expected |lag|^2 in steady
motion.
"""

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
"""The scale of the turn rate's noise, and the time constant of its decay. The unit of time is the
time that an object needs to travel its own length at its maximum speed.
"""
STEADY_LAG = 1.2
"""A track is manoeuvring if its squared lag exceeds this multiple of the steady-motion value."""
MAX_MANOEUVRE = 100.0
"""The largest factor by which a manoeuvre multiplies the variance of the process noise."""
ROLLING_SPEED = 0.04
"""The fraction of the maximum speed below which an object's ability to turn is reduced."""
STANDING = 0.25
"""The fraction of its kind's usual speed below which an object counts as stopped."""
_MAX_POSITION_STD = 100.0
"""The limit on the standard deviation of a predicted position, in typical lengths."""


def predicted(
    table: TrackTable, kinds: Kinds, config: Config, elapsed: float, rate_memory: float
) -> TrackTable:
    """A copy of `table`, predicted by `elapsed` s. Measurement rates fade over `rate_memory` s."""
    states = predict(table.states, elapsed, _dynamics(table, kinds, config, rate_memory))
    # After a very long gap the covariance is so large that an update would lose all precision.
    limit = _MAX_POSITION_STD * kinds.typical_length
    if (is_vague := mx.trace(states.position_covariance) > 3 * limit**2).any():
        states.set_errors(is_vague, limit, table.bodies.expected(kinds.max_speed))
    bodies = table.bodies.copy()
    bodies.heading += elapsed * table.states.mean[TURN_RATE]
    return TrackTable(states, bodies, table.evidence.copy(), table.history.copy())


def hold_resting(table: TrackTable, kinds: Kinds, time: float) -> None:
    """Applies the stationary motion model to the resting tracks that were missed at `time`."""
    is_held = table.history.resting & (table.history.last_seen < time)
    if is_held.any():
        speed = STANDING * table.bodies.expected(kinds.usual_speed)
        table.states.mean[table.states.dimensions : ANGLE, is_held] = 0.0
        table.states.set_errors(is_held, table.bodies.half[0], speed)


def acceleration_std(table: TrackTable, kinds: Kinds, setting: float) -> Floats:
    """(n,), m/s^2 in steady motion: the user's `setting`, or if that is 0, the kinds' value."""
    return np.where(setting, setting, table.bodies.expected(kinds.acceleration))


def squared_velocity_sigmas(first: Targets, second: Targets, slack: Floats) -> Floats:
    """(n,): the squared Mahalanobis distance between the velocities of `first` and `second`.

    `slack` (n,), in m/s, is a standard deviation that is added to their estimation errors.
    """
    covariance = first.velocity_covariance + second.velocity_covariance
    covariance += slack**2 * mx.identity(first.dimensions)
    return mx.quadratic(mx.invert(covariance)[0], first.velocity - second.velocity)


def _dynamics(table: TrackTable, kinds: Kinds, config: Config, rate_memory: float) -> Dynamics:
    """Process noise that is low in steady motion, and rises when a track lags behind its points.

    This serves the purpose of an interacting multiple model (IMM) filter, at the cost of one model.
    """
    lag = table.history.lag
    by_chance = config.dimensions * LAG_GAIN / (2 - LAG_GAIN)
    manoeuvre = (mx.dot(lag, lag) / (STEADY_LAG * by_chance)) ** 2
    acceleration = acceleration_std(table, kinds, config.noise.acceleration_std) ** 2
    acceleration *= np.clip(manoeuvre, 1, MAX_MANOEUVRE)

    fastest = table.bodies.expected(kinds.max_speed)
    length_time = table.bodies.expected(kinds.length) / fastest
    # A change of turn rate equals a change of lateral acceleration divided by the speed.
    speed = table.states.speed / fastest
    turn = acceleration / fastest**2 / (speed**2 + STANDING**2)
    rolling = (speed**2 + ROLLING_SPEED**3) / (
        speed**2 + ROLLING_SPEED**2
    )  # A stationary object hardly turns.
    return Dynamics(
        acceleration=acceleration,
        turn=config.filter.turning * TURN_NOISE / length_time**2 * rolling * turn,
        drift=config.noise.drift_std**2,
        turn_memory=TURN_MEMORY * length_time * rolling,
        extent_memory=config.filter.extent_memory,
        rate_memory=rate_memory,
    )
