"""Connected surfaces in a lidar's scan, and the boxes that fit them."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from rmvb_ros.arrays import Bools, Floats, Ints
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.gating import Pairs
from rmvb_ros.tracking.detections import Detections

LINK_SIGMAS = 5.0
"""Points closer than so many standard deviations of the sensor's noise are on one surface."""
GAP, GLANCING_GAP = 0.02, 0.04
"""Of the range, by which the link grows: between returns from an object, and from a wall that is
6 degrees off rays 0.25 degrees apart."""


@dataclass(frozen=True, eq=False)
class Segments:
    label: Ints
    """(m,): the segment of each point."""
    size: Ints
    """(segments,): points in each."""
    is_wall: Bools
    """(segments,): whether it is too long for an object."""


def segments(
    scan: Detections, voxel_size: float, longest: float, glancing: bool = False
) -> Segments:
    """The link between points grows with range, and faster if rays may be `glancing` off walls."""
    link = max(LINK_SIGMAS * scan.errors.measurement_std, 2 * voxel_size)
    rays = (scan.points - scan.sensor) / link
    spread = (GLANCING_GAP if glancing else GAP) * np.hypot(*rays) + 1e-9
    rays *= np.log1p(spread) / spread
    label = _connected(rays)
    groups = Pairs.from_labels(label, label.max(initial=-1) + 1)
    low, high = bounds(groups, groups.of_point(scan.points))
    return Segments(label, groups.counts, np.hypot(*(high - low)) > longest)


def bounds(pairs: Pairs, offset: Floats) -> tuple[Floats, Floats]:
    """The least and greatest `offset` (..., pairs) of each target, or 0."""
    return pairs.by_target(offset, np.minimum), pairs.by_target(offset, np.maximum)


def hug(groups: Pairs, offset: Floats, angles: Floats) -> tuple[Floats, Floats, Floats]:
    """The box round each group at each of its `angles` (k, n).

    Returns the mean distance (k, n) of the points from its sides, and its bounds (2, k, n).
    """
    cos, sin = groups.of_target(np.array([np.cos(angles), np.sin(angles)]))
    x, y = offset
    turned = np.array([cos * x + sin * y, cos * y - sin * x])
    low, high = bounds(groups, turned)
    clearance = np.minimum(turned - groups.of_target(low), groups.of_target(high) - turned)
    return groups.by_target(np.minimum(*clearance)) / np.maximum(groups.counts, 1), low, high


def tightest(groups: Pairs, offset: Floats) -> tuple[Floats, Floats, Floats]:
    """The box round each group whose sides its points hug most: heading, centre and half sides."""
    angles = np.arange(12) * math.pi / 24
    clearance, low, high = hug(groups, offset, angles[:, None] * np.ones(len(groups.counts)))
    best = clearance.argmin(0)
    each = np.arange(len(best))
    low, high = low[:, best, each], high[:, best, each]
    centre, half = mx.apply(mx.rotation(angles[best]), 0.5 * (low + high)), 0.5 * (high - low)
    across = half[1] > half[0]
    return angles[best] + across * math.pi / 2, centre, np.where(across, half[::-1], half)


def _connected(points: Floats) -> Ints:
    """Label points (2, m) by the chain of steps, each up to about 1 long, that they are on."""
    if not points.size:
        return np.zeros(0, np.intp)
    # Each point inks two pixels by two, and blots that share a side are 1 apart on average.
    x, y = (2.25 * (points - points.min(1, keepdims=True))).astype(np.intp)
    image = np.zeros((x.max() + 2, y.max() + 2), bool)
    image[x, y] = image[x + 1, y] = image[x, y + 1] = image[x + 1, y + 1] = True
    labels: Ints = ndimage.label(image)[0][x, y].astype(np.intp) - 1
    return labels
