"""Decides which gaps are bridged: those inside a track, and those from one track to another.

The same test decides both. In case of doubt it leaves two tracks, because a labeller can easily
join them, but may never notice a false join.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from rmvb_ros.core.arrays import Bools, Floats, Ints
from rmvb_ros.core.range_image import CLEAR
from rmvb_ros.core.scan import Sweep
from rmvb_ros.postprocess.smoothing import motion
from rmvb_ros.postprocess.smoothing.matching import is_on_a_track
from rmvb_ros.postprocess.smoothing.rows import Rows
from rmvb_ros.postprocess.smoothing.store import Scans

SHORT_GAP = 1 / 16
"""A fraction of the longest gap. A shorter gap inside a track is a missed detection, and is always
bridged."""
CANDIDATES = 8
"""For each track's end, this many of the nearest track starts are tested."""
GATE = 14.0
"""The limit of `_motion_cost`."""
CENTRE_ERROR = 0.25
"""The error of a partly occluded object's centre, as a fraction of the object's length."""
CONFLICT = 0.2
"""The share of a gap's scans in which the path may be on another track, or seen to be empty."""


def split_at_gaps(rows: Rows, scans: Scans, d: int) -> Rows:
    """Gives a new id to the rest of a track after each gap that cannot be bridged."""
    before = np.flatnonzero(rows.to_next > SHORT_GAP * scans.longest_gap)
    before = before[rows.scan[before + 1] - rows.scan[before] > 1]
    is_first = rows.is_first.copy()
    is_first[before + 1] = ~_can_bridge(rows, before, before + 1, scans, d)
    return replace(rows, ids=is_first.cumsum())


def joined_across_gaps(rows: Rows, scans: Scans, d: int) -> Rows:
    """Gives two tracks one id if their gap can be bridged, and neither has another such partner."""
    count = len(rows.first)
    speed = np.linalg.norm(rows.velocity, axis=1).mean() + rows.size.mean() / scans.longest_gap
    events = np.c_[rows.position[:, :d], speed * rows.time]
    nearest = cKDTree(events[rows.first]).query(events[rows.last], min(CANDIDATES, count))[1]
    ending = np.arange(count).repeat(nearest.size // count)
    starting = nearest.ravel()
    is_later = rows.scan[rows.last[ending]] < rows.scan[rows.first[starting]]
    links = np.stack([ending, starting])[:, is_later]
    links = links[:, _can_bridge(rows, rows.last[links[0]], rows.first[links[1]], scans, d)]
    links = links[:, np.all([np.bincount(side)[side] == 1 for side in links], axis=0)]
    graph = coo_matrix((np.ones(links.shape[1]), tuple(links)), (count, count))
    return replace(rows, ids=connected_components(graph, directed=False)[1][rows.track]).sorted()


def _can_bridge(rows: Rows, before: Ints, after: Ints, scans: Scans, d: int) -> Bools:
    """(gaps,): whether one object can have moved unseen from row `before` to row `after`."""
    is_possible = rows.time[after] - rows.time[before] <= scans.longest_gap
    is_possible &= _motion_cost(rows, before, after, d) < GATE
    if is_possible.any():
        path, gap = motion.interpolated(rows, before[is_possible], after[is_possible], scans, d)
        is_inside = path.scan > rows.scan[before[is_possible]][gap]
        conflicts = is_inside & (is_on_a_track(path, rows, d) | _is_seen_empty(path, scans))
        is_possible[is_possible] = np.bincount(gap, conflicts) <= CONFLICT * np.bincount(gap)
    return is_possible


def _motion_cost(rows: Rows, before: Ints, after: Ints, d: int) -> Floats:
    """(gaps,): -2 log likelihood of the state after a gap, relative to a perfect fit with no gap.

    The state (position, velocity) is predicted at constant velocity, with the process noise that
    the two tracks usually have. With its error e, the error's covariance S, and the variance R of
    the positions alone:

        cost = e' S^-1 e + d log(S_position / R)

    The second term grows with the gap, because another object is then more likely to fit too.
    """
    gap = rows.time[after] - rows.time[before]
    position, velocity = rows.variances(d)
    usual = rows.mean(motion.process_noise(rows, d)[0])[rows.track]
    length = np.maximum(rows.size[before, 0], rows.size[after, 0])
    errors = position[before] + position[after] + (CENTRE_ERROR * length) ** 2

    covariance = motion.process_covariance(gap, (usual[before] + usual[after]) / 2)
    covariance[:, 0, 0] += errors + gap**2 * velocity[before]
    covariance[:, [0, 1], [1, 0]] += (gap * velocity[before])[:, None]
    covariance[:, 1, 1] += velocity[before] + velocity[after]
    miss = rows.position[after] - rows.position[before] - gap[:, None] * rows.velocity[before]
    error = np.stack([miss, rows.velocity[after] - rows.velocity[before]], axis=1)[..., :d]
    cost = (error * np.linalg.solve(covariance, error)).sum(axis=(1, 2))
    return np.asarray(cost + d * np.log(covariance[:, 0, 0] / errors))


def _is_seen_empty(path: Rows, scans: Scans) -> Bools:
    """(rows,): whether a lidar's rays passed through the whole box. Other sensors cannot tell."""
    is_empty = np.zeros(len(path), bool)
    for number in np.unique(path.scan[scans.models[path.scan] == "lidar"]):
        if isinstance(sweep := scans.read(number).viewpoint, Sweep):
            for row in np.flatnonzero(path.scan == number):
                ray = (path.position[row] - sweep.image.origin)[:, None]
                is_empty[row] = sweep.image.sight(ray, *path.size[row, :2] / 2)[0] == CLEAR
    return is_empty
