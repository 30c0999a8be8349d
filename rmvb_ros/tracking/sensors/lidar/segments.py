"""Connected surfaces in a lidar's scan, and the boxes that fit them."""

from __future__ import annotations

import math

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from rmvb_ros.arrays import Bools, Floats, Ints
from rmvb_ros.config import Config
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.gating import Pairs
from rmvb_ros.tracking.detections import Detections
from rmvb_ros.tracking.scene.free_space import MARGIN_SIGMAS

GAP, GLANCING_GAP = 0.005, 0.04
"""Of the range, by which the link grows: between returns from an object, and from a wall that is
6 degrees off rays 0.25 degrees apart."""
_ROW = 2**32
"""A cell's key is x * _ROW + y."""
_STEPS = np.array(
    [x * _ROW + y for x in range(3) for y in range(-2, 3) if 0 < x * _ROW + y and x + abs(y) <= 3]
)


def link_distance(config: Config) -> float:
    """m: points near the sensor that are closer than this are on one surface."""
    return max(MARGIN_SIGMAS * config.noise.measurement_std, 2 * config.sensor.voxel_size)


def segments(scan: Detections, among: Bools, link: float, gap: float) -> tuple[Pairs, Floats]:
    """The connected surfaces `among` the scan's points, and the length of each in m."""
    label = np.full(len(scan), -1)
    label[among] = connected(scan, among.nonzero()[0], link, gap)
    groups = Pairs.from_labels(label, label.max(initial=-1) + 1)
    low, high = bounds(groups, groups.of_point(scan.points))
    return groups, np.hypot(*(high - low))


def bounds(pairs: Pairs, offset: Floats) -> tuple[Floats, Floats]:
    """The least and greatest `offset` (..., pairs) of each target, or 0."""
    return pairs.by_target(offset, np.minimum), pairs.by_target(offset, np.maximum)


def box_fit(groups: Pairs, offset: Floats, angles: Floats) -> tuple[Floats, Floats, Floats]:
    """The box round each group at each of its `angles` (k, n).

    Returns the mean distance (k, n) of the points from its sides, and its bounds (2, k, n).
    """
    cos, sin = groups.of_target(np.array([np.cos(angles), np.sin(angles)]))
    x, y = offset
    turned = np.array([cos * x + sin * y, cos * y - sin * x])
    low, high = bounds(groups, turned)
    clearance = np.minimum(turned - groups.of_target(low), groups.of_target(high) - turned)
    return groups.mean(np.minimum(*clearance)), low, high


def tightest(groups: Pairs, offset: Floats) -> tuple[Floats, Floats, Floats]:
    """The box round each group whose sides its points hug most: heading, centre and half sides."""
    angles = np.linspace(0, math.pi / 2, 12, endpoint=False)
    clearance, low, high = box_fit(groups, offset, angles[:, None] * np.ones(len(groups.counts)))
    best = clearance.argmin(0)
    each = np.arange(len(best))
    low, high = low[:, best, each], high[:, best, each]
    centre, half = mx.apply(mx.rotation(angles[best]), 0.5 * (low + high)), 0.5 * (high - low)
    return angles[best], centre, half


def connected(scan: Detections, index: Ints, link: float, gap: float) -> Ints:
    """A label for each of the scan's points at `index`, which is the same along one surface.

    Two points are connected if they are nearer than `link` m + `gap` * range.
    """
    # Far points are drawn in, so that a link is 1 long at every range.
    rays = (scan.points.take(index, 1) - scan.sensor) / link
    spread = gap * np.hypot(*rays) + 1e-9
    # A step is two cells along an axis, or a knight's move: 1 on average.
    x, y = np.floor(2.25 * rays * np.log1p(spread) / spread).astype(np.int64)
    cells, cell_of_point = np.unique(x * _ROW + y, return_inverse=True)
    wanted = cells[:, None] + _STEPS
    found = cells.searchsorted(wanted)
    is_there = cells.take(found, mode="clip") == wanted
    ends = np.append(0, is_there.sum(1).cumsum())
    links = csr_matrix((np.ones(ends[-1]), found[is_there], ends), (len(cells),) * 2)
    labels: Ints = connected_components(links, directed=False)[1][cell_of_point]
    return labels
