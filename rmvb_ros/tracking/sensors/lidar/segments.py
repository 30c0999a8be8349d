"""Connected surfaces in a lidar's scan, and the boxes that fit them."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from rmvb_ros.config.schema import Config
from rmvb_ros.core.arrays import Bools, Floats, Ints
from rmvb_ros.filter.gating import Pairs
from rmvb_ros.tracking.detections import Detections
from rmvb_ros.tracking.scene.free_space import MARGIN_SIGMAS
from rmvb_ros.tracking.scene.grid import thin

GAP, GLANCING_GAP = 0.008, 0.04
"""The growth of the link distance per metre of range: for returns from an object, and for a wall at
a grazing angle of 6 degrees to rays that are 0.25 degrees apart.
"""


def link_distance(config: Config) -> float:
    """The distance in m below which two points near the sensor belong to one surface."""
    return max(MARGIN_SIGMAS * config.noise.measurement_std, 2 * config.sensor.voxel_size)


def segments(scan: Detections, among: Bools, link: float, gap: float) -> tuple[Pairs, Floats]:
    """The connected surfaces of the points selected by `among` (m,), and their lengths in m."""
    label = np.full(len(scan), -1)
    label[among] = connected(scan, among.nonzero()[0], link, gap)
    groups = Pairs.from_labels(label, label.max(initial=-1) + 1)
    low, high = bounds(groups, groups.of_point(scan.points))
    return groups, np.hypot(*(high - low))


def bounds(pairs: Pairs, offset: Floats) -> tuple[Floats, Floats]:
    """The minimum and maximum of `offset` (..., pairs) for each target. 0 if it has no pair."""
    return pairs.by_target(offset, np.minimum), pairs.by_target(offset, np.maximum)


def clearance(groups: Pairs, points: Floats, angles: Floats) -> Floats:
    """(k, n), m: the mean distance of each group's points from the nearest side of their box.

    The bounding box is tried at each of the `angles` (k, n), in rad. This is a variant of the
    closeness criterion of Zhang, Xu, Dong and Dolan, "Efficient L-shape fitting for vehicle
    detection using laser scanners" (2017).
    """
    rotated = groups.of_target(np.exp(-1j * angles)) * (points[0] + 1j * points[1])
    sides = np.array([rotated.real, rotated.imag, -rotated.real, -rotated.imag])
    return groups.mean((groups.of_target(groups.by_target(sides, np.maximum)) - sides).min(0))


def connected(scan: Detections, index: Ints, link: float, gap: float) -> Ints:
    """A surface label for each of the scan's points at `index`.

    Two points are connected if they are closer than about `link` + `gap` * range, in m.
    """
    # The range is compressed logarithmically, so that one search radius serves every range.
    rays = (scan.points.take(index, 1) - scan.sensor) / link
    spread = gap * np.hypot(*rays) + 1e-9
    points = rays * np.log1p(spread) / spread
    sample, cell_of_point = thin(points)
    pairs = KDTree(points.T[sample], balanced_tree=False).query_pairs(1.0, output_type="ndarray")
    links = coo_matrix((np.ones(len(pairs)), pairs.T), (len(sample),) * 2)
    labels: Ints = connected_components(links, directed=False)[1][cell_of_point]
    return labels
