"""An extent measured along an object's heading, and the two ways to find that heading."""

from __future__ import annotations

import math

import numpy as np

from rmvb_ros.core.arrays import Floats
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.state import Targets

ROUND = 0.3
"""An extent less elongated than this (0 is a circle, 1 a line) is headed along its course."""
COURSE_SIGMAS = 3.0
"""A velocity so far from rest is half believed as a course."""


def half_sides(extent: Floats, heading: Floats) -> Floats:
    """(2, n), m: how far each extent reaches along its heading, and across it."""
    variance = mx.diagonal(mx.sandwich(mx.rotation(-heading), extent[:2, :2]))
    return np.sqrt(np.maximum(variance, 1e-12))


def stretched(extent: Floats, heading: Floats, factor: Floats) -> Floats:
    """`extent` (d, d, n), scaled by `factor` (2, n) along the heading and across it."""
    scale = np.ones(extent.shape[1:])
    scale[:2] = factor
    axes = mx.rotation(heading, len(extent))
    stretch = mx.product(axes * scale, axes.swapaxes(0, 1))
    return mx.symmetrised(mx.sandwich(stretch, extent))


def extent_of(half: Floats, heading: Floats) -> Floats:
    """The extent (d, d, n) with these `half` sides (d, n)."""
    axes = mx.rotation(heading, len(half)) * half
    return mx.product(axes, axes.swapaxes(0, 1))


def course(states: Targets) -> tuple[Floats, Floats]:
    """The direction of travel, rad, and how far to believe it, from 0 to 1."""
    ratio = 2 * states.speed**2 / (COURSE_SIGMAS**2 * mx.trace(states.velocity_covariance))
    return np.arctan2(*states.velocity[1::-1]), ratio**2 / (1 + ratio**2)


def elongation(extent: Floats) -> Floats:
    """(2, n): from 0 for a circle to 1 for a line, at twice the long axis's angle.

    An axis has no sign, so axes add as vectors at twice their angle.
    """
    xx, xy, yy = extent[0, 0], extent[0, 1], extent[1, 1]
    vector: Floats = np.array([xx - yy, 2 * xy]) / (xx + yy)
    return vector


def along_extent(states: Targets, before: Floats) -> Floats:
    """The heading of objects that are seen whole: their long axis or, if round, their course."""
    direction, certainty = course(states)
    x, y = elongation(states.extent)
    pull = 5 * certainty * np.maximum(ROUND - np.hypot(x, y), 0.0)
    axis = 0.5 * np.arctan2(y + pull * np.sin(2 * direction), x + pull * np.cos(2 * direction))
    return _forwards(before + wrapped(axis - before), direction, certainty)


def along_course(states: Targets, before: Floats, gain: Floats | float = 1.0) -> Floats:
    """The heading of objects that are seen in part: their course, once it is known."""
    direction, certainty = course(states)
    # A quarter turn changes no side, only which of them is the length.
    turn = wrapped(direction - before)
    askew = wrapped(turn, math.pi / 2)
    heading = before + gain * certainty**2 * askew + (certainty > 0.5) * (turn - askew)
    return _forwards(heading, direction, certainty)


def wrapped(angle: Floats, period: float = math.pi) -> Floats:
    """Within half a period of 0. By default, the least turn from one axis to another."""
    result: Floats = angle - period * np.rint(angle / period)
    return result


def _forwards(heading: Floats, direction: Floats, certainty: Floats) -> Floats:
    backwards = (certainty > 0.5) & (np.cos(direction - heading) < -0.3)
    turned: Floats = heading - np.copysign(math.pi, heading) * backwards
    return turned
