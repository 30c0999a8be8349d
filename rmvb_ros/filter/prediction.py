"""The time update (the paper's section III), with a coordinated turn as the motion."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from rmvb_ros.core.arrays import Floats
from rmvb_ros.filter.matrices import apply, identity, product, rotation, sandwich
from rmvb_ros.filter.state import ANGLE, TURN_RATE, Targets

MIN_EXTENT_WEIGHT = 2.0
"""The lowest extent weight, in points. Below it, the inverse Wishart has no finite variance."""


@dataclass(frozen=True)
class Dynamics:
    """How targets change between scans. Noises are spectral densities, and arrays are (n,)."""

    acceleration: Floats
    """The white acceleration noise, m^2/s^3."""
    turn: Floats
    """The noise of the turn rate, rad^2/s^3."""
    drift: float
    """The random walk of the position, m^2/s."""
    turn_memory: Floats
    """The time constant in s with which the turn rate decays."""
    extent_memory: float
    """The paper's tau: about the number of points over which the extent is averaged."""
    rate_memory: float
    """The measurement rate's memory in s. The forgetting factor is exp(elapsed / rate_memory)."""


def predict(targets: Targets, elapsed: float, dynamics: Dynamics) -> Targets:
    """The targets `elapsed` seconds later."""
    d = targets.dimensions
    half_turn = rotation(0.5 * elapsed * targets.mean[TURN_RATE], d)
    turn = product(half_turn, half_turn)
    travel = elapsed * apply(half_turn, targets.velocity)
    velocity = apply(turn, targets.velocity)
    turn_decay = np.exp(-elapsed / dynamics.turn_memory)

    mean = targets.mean.copy()
    mean[:d] += travel
    mean[d:TURN_RATE] = velocity
    mean[ANGLE] += elapsed * mean[TURN_RATE]
    mean[TURN_RATE] *= turn_decay

    jacobian = np.zeros(targets.covariance.shape)
    jacobian[:d, :d] = identity(d)
    jacobian[:d, d:TURN_RATE] = elapsed * half_turn
    jacobian[d:TURN_RATE, d:TURN_RATE] = turn
    leftwards = np.array([[-elapsed], [elapsed]])
    jacobian[:2, TURN_RATE] = 0.5 * leftwards * travel[1::-1]
    jacobian[d : d + 2, TURN_RATE] = leftwards * velocity[1::-1]
    jacobian[TURN_RATE, TURN_RATE] = turn_decay
    jacobian[ANGLE, TURN_RATE:] = [[elapsed], [1.0]]

    # The turn rate's noise is added before the transition, so that it affects this step too.
    covariance = targets.covariance.copy()
    covariance[TURN_RATE, TURN_RATE] += elapsed * dynamics.turn
    covariance = sandwich(jacobian, covariance)
    white = [[elapsed**3 / 3, elapsed**2 / 2], [elapsed**2 / 2, elapsed]]
    covariance[:TURN_RATE, :TURN_RATE] += (
        np.kron(white, np.eye(d))[..., None] * dynamics.acceleration
    )
    covariance[:d, :d] += elapsed * dynamics.drift * identity(d)

    # The lower limit keeps the rate from becoming 0 / 0 after a long gap.
    retained = max(math.exp(-elapsed / dynamics.rate_memory), 0.1)
    return Targets(
        mean,
        covariance,
        sandwich(turn, targets.extent),  # The paper's evolution matrix is this rotation.
        _forget_extent(targets.extent_weight, dynamics.extent_memory),
        retained * targets.rate_points,
        retained * targets.rate_scans,
    )


def _forget_extent(weight: Floats, memory: float) -> Floats:
    """The paper's prediction of the degrees of freedom, limited so that they never increase."""
    predicted = 2 * memory * (1 - weight**-2) * (weight - 2) / (weight + memory)
    forgotten: Floats = np.minimum(weight, np.maximum(predicted, 0.0) + MIN_EXTENT_WEIGHT)
    return forgotten
