"""Kalman corrections of stacked states, from any number of weighted points, zero included."""

from __future__ import annotations

from rmvb_ros.core.arrays import Floats
from rmvb_ros.filter.matrices import apply, invert, outer, product

Gaussian = tuple[Floats, Floats]
"""Means (k, n) and covariances (k, k, n)."""


def correct_position(
    state: Gaussian, count: Floats, offset_sum: Floats, spread: Floats
) -> Gaussian:
    """Kalman update with `count` (n,) position measurements, each of covariance `spread` (d, d, n).

    `offset_sum` (d, n) is the sum of their innovations. The first d rows of the state are position.
    """
    mean, covariance = state
    d = len(spread)
    cross = covariance[:, :d]
    precision = invert(spread + count * cross[:d])[0]
    gain = product(cross, precision)
    return mean + apply(gain, offset_sum), covariance - count * product(gain, covariance[:d])


def correct_scalar(
    state: Gaussian, cross: Floats, variance: Floats, information: Floats | float, pull: Floats
) -> Gaussian:
    """Kalman update with a measurement of one linear function of the state.

    Args:
        cross: (k, n), the covariance of the state with the function.
        variance: (n,), the prior variance of the function.
        information: (n,), the inverse of the measurement's variance.
        pull: (n,), the innovation times `information`.
    """
    mean, covariance = state
    gain = cross / (1 + information * variance)
    return mean + gain * pull, covariance - outer(information * gain, cross)
