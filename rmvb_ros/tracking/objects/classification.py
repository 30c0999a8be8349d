"""Classifies each track by kind, and estimates its occluded part from the kinds' sizes.

The classifier is naive Bayes, evaluated anew from the current size, height and top speed:

    P(kind) ~ share * t(length) * t(width) * t(height) * p(top speed)

Each t is a Student's t density of the log ratio of the measured size to the kind's size. It is
wider where the measured size is smaller, because the object may be partly occluded.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rmvb_ros.core.arrays import Bools, Floats, Names
from rmvb_ros.core.classes import UNKNOWN, Kind
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.state import Stack, Targets
from rmvb_ros.tracking.objects.shape import half_sides, stretched

SIZE_ERROR = 0.12
"""The relative standard deviation of the measured length of a fully visible side."""
SPEED_ERROR = 0.2
"""The relative standard deviation of a kind's maximum speed."""
TOO_LARGE = 1.5
"""The limit on an object's width, as a multiple of the widest kind's width. Also the multiple of
its own kind's height above which a track is reported as unknown.
"""
LARGEST = 4.5
"""The length, in typical lengths, above which an object counts as static until it moves."""
THINNEST = 0.05
"""The smallest semi-axis, as a fraction of the narrowest kind's half width. Without it, collinear
points would make the extent singular.
"""
MISFIT = -8.0
"""A track is reported as unknown if its size has a lower log likelihood under every kind."""
PERSON_RADIUS = 0.55
"""The half side in m up to which an object is treated as a person, with limbs and no flat faces."""
WALKING_PACE = 2.0
"""The speed in m/s above which an object is too fast to be a group of walkers."""
SPEED_MEMORY = 3.0
"""The time in s of travel at top speed over which an earlier top speed is forgotten."""
OCCLUDED_HEIGHT_STD = 0.7
"""The standard deviation of the log height, for a height below the kind's. It is large because the
object's top may be out of view.
"""
SIDE_ON = 0.2
"""The grazing angle in rad below which a face returns few of an object's points."""
_TAIL = 4.0
"""The degrees of freedom of the Student's t distribution of sizes."""


@dataclass
class Bodies(Stack):
    """The boxes and kinds of n whole objects. Sides are (2, n): along the heading, then across."""

    heading: Floats
    """The forward direction in rad. It is not wrapped, so that it stays continuous."""
    seen: Floats
    """(2, n), m: the measured half sides."""
    unseen: Floats
    """(2, n), m: the amount that the kinds' prior adds to each measured half side."""
    occlusion_std: Floats
    """(2, n): how much of each side may be occluded, as a standard deviation of its log length."""
    resolution: Floats
    """The smallest standard deviation of a point's position with which the object was seen, m."""
    top_speed: Floats
    """The highest recent lower bound on the speed, m/s."""
    kinds: Floats
    """(kinds, n): the probability of each kind."""
    fit: Floats
    """The log likelihood of the size under the best kind that can reach the object's top speed. 0
    is a perfect fit to the commonest kind.
    """
    height: Floats
    """The height above the ground as measured by a 3D lidar, m. 0 if it is unknown."""

    @property
    def half(self) -> Floats:
        return self.seen + self.unseen

    @property
    def rigid(self) -> Bools:
        rigid: Bools = self.half.max(0) > PERSON_RADIUS
        return rigid

    def expected(self, by_kind: Floats) -> Floats:
        """(n,): the mean of a property of the kinds (kinds, 1), weighted by their probabilities."""
        return by_kind[:, 0] @ self.kinds

    def to_seen_part(self, to_sensor: Floats) -> Floats:
        """(d, n), m: from each object's centre to the centre of the part that faces the sensor."""
        offset = np.zeros(to_sensor.shape)
        eye = mx.rotated(to_sensor[:2], -self.heading)
        facing = eye / np.hypot(eye, self.half + SIDE_ON * np.abs(eye[::-1]))
        offset[:2] = mx.rotated(facing * self.unseen, self.heading)
        return offset

    def holds(self, offset: Floats, margin: Floats | float) -> Bools:
        """Whether each `offset` (d, n) from a centre is within `margin` m of that object's box."""
        along = mx.rotated(offset[:2], -self.heading)
        inside: Bools = (np.abs(along) - self.half).max(0) < margin
        return inside

    def extent(self, seen_extent: Floats) -> Floats:
        """(d, d, n), m^2: the extents of the whole objects, with their occluded parts."""
        return stretched(seen_extent, self.heading, self.half / self.seen)


class Kinds:
    """The priors of the k kinds that are tracked, as arrays."""

    def __init__(self, kinds: Sequence[Kind]) -> None:
        def column(name: str) -> Floats:
            return np.array([[getattr(kind, name)] for kind in kinds], float)

        self._names = np.array([*(kind.name for kind in kinds), UNKNOWN])
        self.length = column("length")
        self.max_speed = column("max_speed")
        self.half = np.array([self.length, column("width")]) / 2
        """(2, k, 1), m: each kind's half length and half width."""
        self.usual_speed = _or(column("usual_speed"), 0.4 * self.max_speed)
        # An empirical formula, fitted to the accelerations of people, cars and ships.
        agility = 0.12 * self.max_speed**0.75 / self.length**0.5
        self.acceleration = _or(column("acceleration_std"), agility)
        share = column("share") / column("share").max()
        self.log_share = np.log(share)
        self._height = column("height")
        # Long objects, such as lorries, vary much more in length than in width.
        slimness = np.sqrt(self.half / self.half[0])
        self._variance = (slimness * column("size_spread")) ** 2 + SIZE_ERROR**2
        self.common = (share > 0.25).nonzero()[0]
        """The indices of the kinds that are over a quarter as frequent as the commonest."""
        self.typical_length = self.length[self.common].max()
        """The length of the largest common kind, m. It sets the scale of the scene."""
        self.longest = max(LARGEST * self.typical_length, 2 * self.length.max())
        """The length of the longest plausible object, m."""

    def classify(self, bodies: Bodies, extent: Floats) -> None:
        """Sets the `seen`, `fit`, `kinds` and `unseen` of `bodies` from `extent` and top speed."""
        bodies.seen = seen = half_sides(extent, bodies.heading)
        blur = (2 * bodies.resolution) ** 2
        excess = 0.5 * np.log((seen[:, None] ** 2 + blur) / (self.half**2 + blur))
        hidden = bodies.occlusion_std[:, None] ** 2 * (excess < 0)
        variance = self._variance + hidden
        by_size = self.log_share + _log_student(excess**2 / variance).sum(0)
        by_size += self._log_density_of_height(bodies.height)
        bodies.fit = (by_size + self._log_speed_limit(bodies.top_speed)).max(0)
        weight = by_size + self.log_density_of_speed(bodies.top_speed)
        weight = np.exp(weight - weight.max(0))
        bodies.kinds = weight / weight.sum(0)
        bodies.unseen = (bodies.kinds * (self.half - seen[:, None]) * hidden / variance).sum(1)

    def _log_density_of_height(self, height: Floats) -> Floats:
        """(k, n): the log likelihood of each height. It is 0 for a perfect fit or no height."""
        excess = np.log((height + 1e-9) / (self._height + 1e-9)) * (self._height * height > 0)
        spread = np.where(excess > 0, SIZE_ERROR, OCCLUDED_HEIGHT_STD)
        return _log_student((excess / spread) ** 2)

    def log_density_of_speed(self, speed: Floats) -> Floats:
        """(k, n): the log density per m/s: a half normal that falls steeply past `max_speed`."""
        scale = math.sqrt(math.pi / 2) * self.usual_speed  # Its mean is then the usual speed.
        density: Floats = self._log_speed_limit(speed) - np.log(scale) - 0.5 * (speed / scale) ** 2
        return density

    def _log_speed_limit(self, speed: Floats) -> Floats:
        """(k, n): 0 up to each kind's `max_speed`, and falling steeply beyond it."""
        density: Floats = -0.5 * (np.maximum(speed / self.max_speed - 1, 0.0) / SPEED_ERROR) ** 2
        return density

    def pulled_to_class_size(self, states: Targets, bodies: Bodies, points: Floats) -> Floats:
        """The extents, pulled towards their kinds' typical size with a weight of `points` (n,)."""
        expected = np.exp((bodies.kinds * np.log(self.half)).sum(1) - bodies.occlusion_std / 2)
        gain = points / (points + states.extent_weight)
        extent = stretched(states.extent, bodies.heading, (expected / bodies.seen) ** gain)
        least = np.maximum((THINNEST * self.half.min()) ** 2, 1e-6 * mx.trace(extent))
        thinnest = 1 / mx.trace(mx.invert(extent)[0])
        floored: Floats = extent + np.maximum(least - thinnest, 0.0) * mx.identity(len(extent))
        return floored

    def narrowed(self, extent: Floats, bodies: Bodies) -> Floats:
        """The extents, with the shorter side limited to TOO_LARGE times the widest kind's width."""
        widest = TOO_LARGE * self.half[1].max()
        excess = np.maximum(bodies.seen / widest, 1.0) ** (bodies.seen == bodies.seen.min(0))
        return stretched(extent, bodies.heading, 1 / excess)

    def oversized(self, bodies: Bodies) -> Bools:
        oversized: Bools = 2 * np.hypot(*bodies.seen) > self.longest
        return oversized

    def named(self, bodies: Bodies, known: Bools) -> tuple[Names, Floats]:
        """Each track's most probable kind, and its probability.

        The result is UNKNOWN and 0 if the track is not `known` (n,), no kind is more likely than
        not, the size fits no kind, or the object is much taller than its kind.
        """
        kind = bodies.kinds.argmax(0)
        probability = bodies.kinds.max(0)
        usual = self._height[kind, 0]
        towers = (usual > 0) & (bodies.height > TOO_LARGE * usual)
        known = known & (probability > 0.5) & (bodies.fit > MISFIT) & ~towers
        return self._names[np.where(known, kind, -1)], probability * known


def update_top_speed(bodies: Bodies, states: Targets, elapsed: float) -> None:
    """Updates the top speeds. An old value decays with the distance that the object travels."""
    speed, top = speed_lower_bound(states), bodies.top_speed
    bodies.top_speed = np.maximum(speed, top - speed * elapsed / SPEED_MEMORY)


def speed_lower_bound(states: Targets) -> Floats:
    """(n,), m/s: each target's speed minus two standard deviations, and at least 0."""
    speed: Floats = states.speed * np.maximum(
        1 - 2 / np.sqrt(squared_speed_sigmas(states) + 1e-9), 0.0
    )
    return speed


def squared_speed_sigmas(states: Targets) -> Floats:
    """(n,): the squared Mahalanobis distance of each velocity from zero."""
    return mx.quadratic(mx.invert(states.velocity_covariance)[0], states.velocity)


def _log_student(squared_sigmas: Floats) -> Floats:
    """The log density of Student's t, relative to its peak."""
    density: Floats = -(_TAIL + 1) / 2 * np.log1p(squared_sigmas / _TAIL)
    return density


def _or(given: Floats, default: Floats) -> Floats:
    return np.where(given > 0, given, default)
