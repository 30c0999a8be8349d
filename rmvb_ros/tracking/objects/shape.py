"""The geometry of extents, and the heading of an object from its extent or from its course.

The course is the direction of the velocity. The heading is the direction of the object's length.
"""

from __future__ import annotations

import math

import numpy as np

from rmvb_ros.core.arrays import Floats
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.state import Targets

ROUND = 0.3
"""The elongation (0 for a circle, 1 for a line) below which the heading follows the course."""
COURSE_SIGMAS = 3.0
"""The speed, in standard deviations, at which the course has a certainty of 0.5."""


def half_sides(extent: Floats, heading: Floats) -> Floats:
    """(2, n), m: the half size of each extent along its heading, and across it."""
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
    """The direction of travel (n,) in rad, and its certainty (n,) from 0 to 1."""
    ratio = 2 * states.speed**2 / (COURSE_SIGMAS**2 * mx.trace(states.velocity_covariance))
    return np.arctan2(*states.velocity[1::-1]), ratio**2 / (1 + ratio**2)


def elongation(extent: Floats) -> Floats:
    """(2, n): a vector at twice the angle of the long axis, of length 0 (circle) to 1 (line).

    An axis has no sign, so its angle is doubled before axes are added as vectors.
    """
    xx, xy, yy = extent[0, 0], extent[0, 1], extent[1, 1]
    vector: Floats = np.array([xx - yy, 2 * xy]) / (xx + yy)
    return vector


def along_extent(states: Targets, before: Floats) -> Floats:
    """The heading in rad of fully visible objects: the long axis or, if round, the course."""
    direction, certainty = course(states)
    x, y = elongation(states.extent)
    pull = 5 * certainty * np.maximum(ROUND - np.hypot(x, y), 0.0)
    axis = 0.5 * np.arctan2(y + pull * np.sin(2 * direction), x + pull * np.cos(2 * direction))
    return _forwards(before + wrapped(axis - before), direction, certainty)


def along_course(states: Targets, before: Floats, gain: Floats | float = 1.0) -> Floats:
    """The heading in rad of partly visible objects. It turns from `before` to a known course."""
    direction, certainty = course(states)
    # A quarter turn leaves the box unchanged. It only exchanges the length and the width.
    turn = wrapped(direction - before)
    askew = wrapped(turn, math.pi / 2)
    heading = before + gain * certainty**2 * askew + (certainty > 0.5) * (turn - askew)
    return _forwards(heading, direction, certainty)


def wrapped(angle: Floats, period: float = math.pi) -> Floats:
    """Wraps `angle` to within half a `period` of 0. The default period suits unsigned axes."""
    result: Floats = angle - period * np.rint(angle / period)
    return result


def _forwards(heading: Floats, direction: Floats, certainty: Floats) -> Floats:
    backwards = (certainty > 0.5) & (np.cos(direction - heading) < -0.3)
    turned: Floats = heading - np.copysign(math.pi, heading) * backwards
    return turned
