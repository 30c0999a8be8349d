"""An extent seen as a rectangle, whose sides are its axes."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from rmvb_ros.arrays import Bools, Floats
from rmvb_ros.config import Config
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.gating import Pairs

WALKER_RADIUS = 0.45
"""m that hold both legs in full stride."""


def walker_radius(config: Config) -> float:
    """m. What fits in this has loose parts and no faces to speak of."""
    return min(WALKER_RADIUS, config.objects.typical_size)


@dataclass(frozen=True, eq=False)
class Boxes:
    """n rectangles about the origin."""

    angle: Floats
    """(n,), rad, of the first side."""
    half: Floats
    """(2, n), m: half of each side."""

    @classmethod
    def of(cls, extent: Floats) -> Boxes:
        """The longer side comes first."""
        (xx, xy), (_, yy) = extent
        mean, swing = 0.5 * (xx + yy), np.hypot(0.5 * (xx - yy), xy)
        half = np.sqrt(np.array([mean + swing, np.maximum(mean - swing, 1e-12)]))
        return cls(0.5 * np.arctan2(2 * xy, xx - yy), half)

    def extent(self) -> Floats:
        return mx.symmetrised(mx.sandwich(self.outwards(), mx.identity(2) * self.half**2))

    def inwards(self) -> Floats:
        """The rotation from the fixed frame to each box's."""
        return mx.rotation(-self.angle)

    def outwards(self) -> Floats:
        return mx.rotation(self.angle)


def bounds(pairs: Pairs, offset: Floats, own: Bools | bool = True) -> tuple[Floats, Floats]:
    """The least and greatest `offset` (..., pairs) among each target's `own` points, or 0."""
    low = pairs.by_target(np.where(own, offset, np.inf), np.minimum, np.inf)
    high = pairs.by_target(np.where(own, offset, -np.inf), np.maximum, -np.inf)
    some = low <= high
    return np.where(some, low, 0.0), np.where(some, high, 0.0)


def tightest(groups: Pairs, offset: Floats, thinnest: float) -> tuple[Boxes, Floats]:
    """The box round each group whose sides its points hug most closely, and that box's centre."""
    angles = np.arange(9) * math.pi / 18
    turned = np.einsum("ijk,jm->ikm", mx.rotation(-angles), offset)
    low, high = bounds(groups, turned)
    clearance = np.minimum(turned - groups.of_target(low), groups.of_target(high) - turned).min(0)
    best = groups.by_target(clearance).argmin(0)
    each = np.arange(len(best))
    low, high = low[:, best, each], high[:, best, each]
    boxes = Boxes(angles[best], np.maximum(0.5 * (high - low), thinnest))
    return boxes, mx.apply(boxes.outwards(), 0.5 * (low + high))
