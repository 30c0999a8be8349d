"""Connected surfaces in a lidar's scan, and the new tracks that they give."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from rmvb_ros.arrays import Bools, Floats, Ints
from rmvb_ros.config import Config
from rmvb_ros.filter.gating import Pairs
from rmvb_ros.tracking.grid import thin
from rmvb_ros.tracking.newborn import from_groups
from rmvb_ros.tracking.pool import LARGEST, Pool, is_compact
from rmvb_ros.tracking.surfaces.boxes import bounds, tightest
from rmvb_ros.tracking.sweep import Sweep

LINK_SIGMAS = 5.0
GLANCING_GAP = 0.04
"""Of the range: between the returns of rays 0.25 degrees apart, from a wall 6 degrees off them."""
MIN_FREE_SHARE = 0.2
"""Of a segment. Fewer free points are the ragged edge of a wall or of a track."""
MAX_BACKGROUND = 0.2
"""Background points a scan, in a square of one link, above which no track starts."""
BIRTH_LOG_ODDS = -3.0


def link(config: Config) -> float:
    """m. Points closer than this are on one surface."""
    return max(LINK_SIGMAS * config.noise.measurement_std, 2 * config.sensor.voxel_size)


def segments(sweep: Sweep) -> Ints:
    """Label each point by the surface that it is on."""
    return _connected(sweep.points / link(sweep.config))


def on_walls(sweep: Sweep) -> Bools:
    """Whether each point is on a surface too long for an object.

    Rays that glance off a wall land far apart, so here the link grows with range.
    """
    rays = (sweep.points - sweep.sensor) / link(sweep.config)
    spread = GLANCING_GAP * np.hypot(*rays) + 1e-9
    labels = _connected(rays * (np.log1p(spread) / spread))
    surfaces = Pairs.from_labels(labels, labels.max(initial=-1) + 1)
    low, high = bounds(surfaces, surfaces.of_point(sweep.points))
    too_long: Bools = np.hypot(*(high - low)) > LARGEST * sweep.config.objects.typical_size
    return too_long[labels]


def _connected(points: Floats) -> Ints:
    """Label points (2, m) by the chain of steps, each at most 1 long, that they are on."""
    if not points.size:
        return np.zeros(0, np.intp)
    sample, cell_of_point = thin(points)
    near = cKDTree(points.T[sample], balanced_tree=False).query_pairs(1.0, output_type="ndarray")
    graph = coo_matrix((np.ones(len(near), bool), tuple(near.T)), shape=(len(sample),) * 2)
    labels: Ints = connected_components(graph, directed=False)[1]
    return labels[cell_of_point].astype(np.intp)


def births(sweep: Sweep, segment: Ints, unexplained: Floats, background: Floats) -> Pool | None:
    """A tentative track for the free points of each segment that could be an object."""
    config = sweep.config
    free = (unexplained > 0.5) & (background * link(config) ** 2 < MAX_BACKGROUND)
    if not config.objects.moving_only:  # Then no background is learned.
        free &= ~on_walls(sweep)
    sizes = np.bincount(segment)
    free_sizes = np.bincount(segment[free], minlength=len(sizes))
    chosen = free_sizes > MIN_FREE_SHARE * sizes
    count = int(chosen.sum())
    if not count:
        return None
    labels = np.where(free & chosen[segment], (chosen.cumsum() - 1)[segment], -1)
    groups = Pairs.from_labels(labels, count)

    pool = from_groups(sweep, groups, np.full(count, BIRTH_LOG_ODDS))
    targets = pool.targets
    offset = groups.of_point(sweep.points) - groups.of_target(targets.position)
    boxes, centre = tightest(groups, offset, config.noise.measurement_std)
    targets.position[:] += centre
    targets.extent = boxes.extent()
    pool.records.birthplace = targets.position.copy()
    return pool.take(is_compact(targets.extent, config.objects.typical_size))
