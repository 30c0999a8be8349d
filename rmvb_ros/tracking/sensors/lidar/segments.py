"""Connected surfaces in a lidar's scan, and the boxes that fit them."""

from __future__ import annotations

import math

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from rmvb_ros.arrays import Bools, Floats, Ints
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.gating import Pairs
from rmvb_ros.tracking.detections import Detections

LINK_SIGMAS = 4.0
"""Points closer than so many standard deviations of the sensor's noise are on one surface."""
GAP, GLANCING_GAP = 0.005, 0.04
"""Of the range, by which the link grows: between returns from an object, and from a wall that is
6 degrees off rays 0.25 degrees apart."""
_STEPS = np.array(
    [(x << 32) + y for x in range(3) for y in range(-2, 3) if (x, y) > (0, 0) and x + abs(y) < 4]
)


def segments(scan: Detections, among: Bools, voxel_size: float, gap: float) -> tuple[Pairs, Floats]:
    """The connected surfaces `among` the scan's points, and the length of each in m."""
    link = max(LINK_SIGMAS * scan.errors.measurement_std, 2 * voxel_size)
    rays = (scan.points.compress(among, 1) - scan.sensor) / link
    spread = gap * np.hypot(*rays) + 1e-9
    label = np.full(len(scan), -1)
    label[among] = _connected(rays * np.log1p(spread) / spread)
    groups = Pairs.from_labels(label, label.max(initial=-1) + 1)
    low, high = bounds(groups, groups.of_point(scan.points))
    return groups, np.hypot(*(high - low))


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
    # A step is two cells along an axis, or a knight's move: 1 on average.
    x, y = (2.25 * (points - points.min(1, keepdims=True))).astype(np.int64)
    cells, cell_of_point = np.unique((x << 32) + y, return_inverse=True)
    wanted = cells[:, None] + _STEPS
    found = cells.searchsorted(wanted)
    is_there = cells.take(found, mode="clip") == wanted
    ends = np.append(0, is_there.sum(1).cumsum())
    links = csr_matrix((np.ones(ends[-1]), found[is_there], ends), (len(cells),) * 2)
    labels: Ints = connected_components(links, directed=False)[1][cell_of_point]
    return labels
