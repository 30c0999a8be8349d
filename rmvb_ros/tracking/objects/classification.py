"""Which kind each track is of, and what that says of the parts that have not been seen."""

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
"""Of a side that is seen whole, as a share of it."""
SPEED_ERROR = 0.2
"""The same for a kind's greatest speed."""
TOO_LARGE = 1.5
"""No object is so many times as wide as the widest kind, or as tall as its own."""
LARGEST = 4.5
"""Typical lengths. Anything longer is scenery until it moves."""
THINNEST = 0.05
"""Of the narrowest kind. Points in a line would make the extent singular."""
MISFIT = -8.0
"""A size whose log likelihood is lower under every kind is of none."""
PERSON_RADIUS = 0.45
"""m. What fits in this radius has loose parts, and no faces to speak of."""
SPEED_MEMORY = 3.0
"""s of travel after which a top speed that is not reached again is forgotten."""
OCCLUDED_HEIGHT_STD = 0.7
"""The standard deviation of the log of a height that falls short: the top may be out of view."""
SIDE_ON = 0.2
"""rad. A face that the rays meet at a smaller angle gives few of the points."""
_TAIL = 4.0
"""The degrees of freedom of the Student's t that sizes follow."""


@dataclass
class Bodies(Stack):
    """n objects as wholes. Sides are (2, n): along the heading, then across it."""

    heading: Floats
    """rad. Forwards, and continuous."""
    seen: Floats
    """m: half of each side, as far as it has been seen."""
    unseen: Floats
    """m: what its kind adds to that."""
    occlusion_std: Floats
    """How far each seen side may fall short of the true one: the standard deviation of its log."""
    resolution: Floats
    """m: the error of a point, at the best look so far."""
    top_speed: Floats
    """m/s that it has surely reached."""
    kinds: Floats
    """(kinds, n): the probability of each."""
    fit: Floats
    """The log likelihood of its size: 0 for that of the commonest kind."""
    height: Floats
    """m above the ground, as far as a lidar has seen. 0 if none has."""

    @property
    def half(self) -> Floats:
        return self.seen + self.unseen

    @property
    def rigid(self) -> Bools:
        rigid: Bools = self.half.max(0) > PERSON_RADIUS
        return rigid

    def to_seen_part(self, to_sensor: Floats) -> Floats:
        """(d, n), m: from each centre to that of the part which faces the sensor."""
        offset = np.zeros(to_sensor.shape)
        eye = mx.apply(mx.rotation(-self.heading), to_sensor[:2])
        facing = eye / np.hypot(eye, self.half + SIDE_ON * np.abs(eye[::-1]))
        offset[:2] = mx.apply(mx.rotation(self.heading), facing * self.unseen)
        return offset

    def holds(self, offset: Floats, margin: Floats | float) -> Bools:
        """Whether each `offset` (d, n) from a centre is within `margin` m of that object's box."""
        along = mx.apply(mx.rotation(-self.heading), offset[:2])
        inside: Bools = (np.abs(along) - self.half).max(0) < margin
        return inside

    def extent(self, seen_extent: Floats) -> Floats:
        """(d, d, n), m^2: that of the whole objects."""
        return stretched(seen_extent, self.heading, self.half / self.seen)


class Kinds:
    """The priors of the k kinds in play, as arrays."""

    def __init__(self, kinds: Sequence[Kind]) -> None:
        def column(name: str) -> Floats:
            return np.array([[getattr(kind, name)] for kind in kinds], float)

        self._names = np.array([*(kind.name for kind in kinds), UNKNOWN])
        self.length, self.max_speed = column("length"), column("max_speed")
        self.half = np.array([self.length, column("width")]) / 2
        """(2, k, 1), m."""
        self.usual_speed = _or(column("usual_speed"), 0.4 * self.max_speed)
        # A law fitted to the agility of people, cars and ships.
        agility = 0.12 * self.max_speed**0.75 / self.length**0.5
        self.acceleration = _or(column("acceleration_std"), agility)
        self.log_share = np.log(column("share") / column("share").max())
        self._height = column("height")
        # Lorries differ far more in length than in width.
        slimness = np.array([np.ones_like(self.length), np.sqrt(self.half[1] / self.half[0])])
        self._variance = (slimness * column("size_spread")) ** 2 + SIZE_ERROR**2
        self.common = (self.log_share[:, 0] > -np.log(2)).nonzero()[0]
        """The kinds that are at least half as frequent as any."""
        self.typical_length = float(self.length[self.common].max())
        """m, of the largest common kind: the scale of the scene."""
        self.longest = max(LARGEST * self.typical_length, 2 * float(self.length.max()))
        """m."""

    def classify(self, bodies: Bodies, extent: Floats) -> None:
        """Judge the kinds of `bodies` afresh by their speed and `extent`, and complete them."""
        bodies.seen = seen = half_sides(extent, bodies.heading)
        blur = (2 * bodies.resolution) ** 2
        excess = 0.5 * np.log((seen[:, None] ** 2 + blur) / (self.half**2 + blur))
        hidden = bodies.occlusion_std[:, None] ** 2 * (excess < 0)
        variance = self._variance + hidden
        by_size = self.log_share + _log_student(excess**2 / variance).sum(0)
        by_size += self._log_density_of_height(bodies.height)
        bodies.fit = by_size.max(0)
        weight = by_size + self.log_density_of_speed(bodies.top_speed)
        weight = np.exp(weight - weight.max(0))
        bodies.kinds = weight / weight.sum(0)
        bodies.unseen = (bodies.kinds * (self.half - seen[:, None]) * hidden / variance).sum(1)

    def _log_density_of_height(self, height: Floats) -> Floats:
        """(k, n), 0 at best, and for a height that is unknown."""
        excess = np.log((height + 1e-9) / (self._height + 1e-9)) * (self._height * height > 0)
        spread = np.where(excess > 0, SIZE_ERROR, OCCLUDED_HEIGHT_STD)
        return _log_student((excess / spread) ** 2)

    def log_density_of_speed(self, speed: Floats) -> Floats:
        """(k, n), per m/s: a half normal, which falls steeply past the kind's greatest speed."""
        scale = math.sqrt(math.pi / 2) * self.usual_speed  # Its mean is then the usual speed.
        excess = np.maximum(speed / self.max_speed - 1, 0.0) / SPEED_ERROR
        density: Floats = -np.log(scale) - 0.5 * ((speed / scale) ** 2 + excess**2)
        return density

    def pulled_to_class_size(self, states: Targets, bodies: Bodies, points: Floats) -> Floats:
        """The extents after their kinds have had a say worth so many `points` (n,)."""
        expected = np.exp((bodies.kinds * np.log(self.half)).sum(1) - bodies.occlusion_std / 2)
        gain = points / (points + states.extent_weight)
        extent = stretched(states.extent, bodies.heading, (expected / bodies.seen) ** gain)
        least = np.maximum((THINNEST * self.half.min()) ** 2, 1e-6 * mx.trace(extent))
        thinnest = 1 / mx.trace(mx.invert(extent)[0])
        floored: Floats = extent + np.maximum(least - thinnest, 0.0) * mx.identity(len(extent))
        return floored

    def narrowed(self, extent: Floats, bodies: Bodies) -> Floats:
        """The extents, with no shorter side much wider than the widest kind."""
        widest = TOO_LARGE * self.half[1].max()
        excess = np.maximum(bodies.seen / widest, 1.0) ** (bodies.seen == bodies.seen.min(0))
        return stretched(extent, bodies.heading, 1 / excess)

    def oversized(self, bodies: Bodies) -> Bools:
        oversized: Bools = 2 * np.hypot(*bodies.seen) > self.longest
        return oversized

    def named(self, bodies: Bodies, known: Bools) -> tuple[Names, Floats]:
        """The kind that is more likely than not, if enough is `known`, and its probability."""
        kind, probability = bodies.kinds.argmax(0), bodies.kinds.max(0)
        usual = self._height[kind, 0]
        towers = (usual > 0) & (bodies.height > TOO_LARGE * usual)
        known = known & (probability > 0.5) & (bodies.fit > MISFIT) & ~towers
        return self._names[np.where(known, kind, -1)], probability * known


def update_top_speed(bodies: Bodies, states: Targets, elapsed: float) -> None:
    """Raise the top speeds. One that is never reached again fades, but not while it stands."""
    speed, top = speed_lower_bound(states), bodies.top_speed
    bodies.top_speed = np.maximum(speed, top - speed * elapsed / SPEED_MEMORY)


def speed_lower_bound(states: Targets) -> Floats:
    """m/s that each target has at least: its speed, less two standard deviations."""
    speed: Floats = states.speed * np.maximum(
        1 - 2 / np.sqrt(squared_speed_sigmas(states) + 1e-9), 0.0
    )
    return speed


def squared_speed_sigmas(states: Targets) -> Floats:
    """The squared Mahalanobis distance of each velocity from rest."""
    return mx.quadratic(mx.invert(states.velocity_covariance)[0], states.velocity)


def _log_student(squared_sigmas: Floats) -> Floats:
    """The log density of Student's t, less that at its peak."""
    density: Floats = -(_TAIL + 1) / 2 * np.log1p(squared_sigmas / _TAIL)
    return density


def _or(given: Floats, default: Floats) -> Floats:
    return np.where(given > 0, given, default)
