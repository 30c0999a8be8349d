"""How objects move between scans, by their kind."""

from __future__ import annotations

import numpy as np

from rmvb_ros.arrays import Floats
from rmvb_ros.config import Config
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.prediction import Dynamics, predict
from rmvb_ros.filter.state import ANGLE, Targets
from rmvb_ros.tracking.objects.kinds import Kinds
from rmvb_ros.tracking.table import LAG_GAIN, TrackTable

TURN_NOISE, TURN_MEMORY = 0.15, 30.0
"""How fast a turn can begin and how long it lasts, in the time of one length at top speed."""
STEADY_LAG = 1.2
"""A track whose squared lag is over so many times that of chance is manoeuvring."""
MAX_MANOEUVRE = 100.0
"""The most by which a manoeuvre multiplies the process noise's variance."""
CREEP = 0.04
"""Of the maximum speed: between standing and rolling."""
_VAGUEST = 1000.0
"""Typical lengths."""


def predicted(
    table: TrackTable, kinds: Kinds, config: Config, elapsed: float, rate_memory: float
) -> TrackTable:
    """A copy of `table`, `elapsed` s later. Rates are forgotten over `rate_memory` s."""
    states = predict(table.states, elapsed, _dynamics(table, kinds, config, rate_memory))
    _bound_covariance(states, kinds)
    bodies = table.bodies.copy()
    bodies.heading += states.mean[ANGLE] - table.states.mean[ANGLE]
    return TrackTable(states, bodies, table.evidence.copy(), table.history.copy())


def acceleration_std(table: TrackTable, kinds: Kinds, setting: float) -> Floats:
    """(n,), m/s^2 in steady motion: the user's `setting`, or else that of each track's kind."""
    return (
        np.full(len(table), setting) if setting else kinds.acceleration[:, 0] @ table.bodies.kinds
    )


def squared_speed_sigmas(states: Targets) -> Floats:
    """The squared Mahalanobis distance of each velocity from rest."""
    return mx.quadratic(mx.invert(states.velocity_covariance)[0], states.velocity)


def squared_velocity_sigmas(first: Targets, second: Targets, slack: Floats) -> Floats:
    """The same between two velocities, which may differ by `slack` m/s beyond their errors."""
    covariance = first.velocity_covariance + second.velocity_covariance
    covariance += slack**2 * mx.identity(first.dimensions)
    return mx.quadratic(mx.invert(covariance)[0], first.velocity - second.velocity)


def _dynamics(table: TrackTable, kinds: Kinds, config: Config, rate_memory: float) -> Dynamics:
    """Process noise that is low in steady motion, and rises for a track that lags its points.

    That does the work of interacting models at the cost of one.
    """
    lag, velocity = table.history.lag, table.states.velocity
    by_chance = config.dimensions * LAG_GAIN / (2 - LAG_GAIN)
    manoeuvre = (mx.dot(lag, lag) / (STEADY_LAG * by_chance)) ** 2
    acceleration = acceleration_std(table, kinds, config.noise.acceleration_std) ** 2
    acceleration *= np.minimum(np.maximum(manoeuvre, 1), MAX_MANOEUVRE)

    fastest = kinds.max_speed[:, 0] @ table.bodies.kinds
    length_time = kinds.length[:, 0] @ table.bodies.kinds / fastest
    # A change of turn rate is a change of sideways acceleration, over the speed.
    speed_squared = mx.dot(velocity, velocity)
    turn = acceleration / (speed_squared + (0.2 * fastest) ** 2)
    rolling = 1 - 0.97 / (1 + speed_squared / (CREEP * fastest) ** 2)  # What stands hardly turns.
    return Dynamics(
        acceleration=acceleration,
        turn=config.filter.turning * TURN_NOISE / length_time**2 * rolling * turn,
        drift=config.noise.drift_std**2,
        turn_memory=TURN_MEMORY * length_time * rolling,
        extent_memory=config.filter.extent_memory,
        rate_memory=rate_memory,
    )


def _bound_covariance(states: Targets, kinds: Kinds) -> None:
    """Start afresh the covariance of a target so long unseen that an update would round it away."""
    position = (_VAGUEST * kinds.typical_length) ** 2
    vague = (mx.trace(states.position_covariance) > position).nonzero()[0]
    if len(vague):
        d, velocity = states.dimensions, float(kinds.max_speed.max()) ** 2
        variances = [position / d] * d + [velocity] * d + [0, 0]
        states.covariance[..., vague] = np.diag(variances)[..., None]
