"""Where the points of a rigid track lie in its box, and where they end.

Offsets are (2, pairs), in m along each track's heading and across it, from its centre.
"""

from __future__ import annotations

import numpy as np

from rmvb_ros.arrays import Bools, Floats
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.gating import Pairs, gate
from rmvb_ros.tracking.detections import Detections
from rmvb_ros.tracking.objects.shape import extent_of
from rmvb_ros.tracking.scene.free_space import FreeSpace
from rmvb_ros.tracking.sensors.lidar.segments import GLANCING_GAP
from rmvb_ros.tracking.table import TrackTable

STRAYS = 0.03
"""The share of a track's points, at each end, that may be something else's."""


def offsets(table: TrackTable, pairs: Pairs, scan: Detections) -> Floats:
    offset = pairs.of_point(scan.points) - pairs.of_target(table.states.position)
    return mx.apply(pairs.of_target(mx.rotation(-table.bodies.heading)), offset)


def eyes(table: TrackTable, scan: Detections) -> Floats:
    """(2, n): the offset of the sensor from each track."""
    return mx.apply(mx.rotation(-table.bodies.heading), scan.sensor - table.states.position)


def inside_boxes(table: TrackTable, among: Bools, scan: Detections, margin: float) -> Pairs:
    """The points within `margin` m of what has been seen of each track `among` these."""
    (items,) = among.nonzero()
    half, heading = table.bodies.seen[:, items] + margin, table.bodies.heading[items]
    centre = (table.states.position + table.to_seen_part(scan.sensor))[:, items]
    near = gate(scan.points, centre, extent_of(half, heading), np.full(len(items), 1.5))
    along = mx.apply(near.pairs.of_target(mx.rotation(-heading)), near.offset)
    inside = near.pairs.where((np.abs(along) - near.pairs.of_target(half)).max(0) < 0)
    return Pairs(items[inside.target], inside.point, len(table), len(scan))


def attached(table: TrackTable, pairs: Pairs, scan: Detections, gap: float) -> Bools:
    """The pairs in the box, or that no `gap` in m parts from the bulk of the track's points.

    A Gaussian has no edge, so a car's would reach the one that is parked beside it.
    """
    eye, half = eyes(table, scan), table.bodies.half

    def in_gaps(from_eye: Floats) -> Floats:  # Returns are sparser far along a side.
        count: Floats = np.log1p(GLANCING_GAP * np.abs(from_eye) / gap) / GLANCING_GAP
        return np.copysign(count, from_eye)

    place = in_gaps(offsets(table, pairs, scan) - pairs.of_target(eye))
    low, high = trimmed_bounds(pairs, place, 0.5, 1.0)
    low, high = np.minimum(low, in_gaps(-half - eye)), np.maximum(high, in_gaps(half - eye))
    beyond = np.maximum(pairs.of_target(low) - place, place - pairs.of_target(high))
    within: Bools = beyond.max(0) < 1e-6
    return within


def trimmed_bounds(pairs: Pairs, offset: Floats, share: float, gap: float) -> Floats:
    """(low and high, 2, n), less up to a `share` of the points at each end, beyond a `gap`."""
    lane = pairs.target * (2 * np.abs(offset).max(initial=0) + 1)
    ordered = np.sort(offset + lane) - lane
    counts = pairs.counts[pairs.target]
    rank = np.arange(len(lane)) - (pairs.counts.cumsum() - pairs.counts)[pairs.target]
    is_first = (rank <= share * counts) & (np.diff(ordered, prepend=0.0) > gap) | (rank == 0)
    rank = counts - 1 - rank
    is_last = (rank < share * counts) & (np.diff(ordered, append=0.0) > gap) | (rank == 0)
    low = pairs.by_target(np.where(is_first, ordered, -np.inf), np.maximum)
    return np.array([low, pairs.by_target(np.where(is_last, ordered, np.inf), np.minimum)])


def runs_on(table: TrackTable, others: Pairs, ends: Floats, scan: Detections, gap: float) -> Bools:
    """(low and high, 2, n): the `ends` at which the surface goes on, in `others`' points."""
    beyond = np.array([[[-1]], [[1]]]) * (offsets(table, others, scan) - others.of_target(ends))
    return others.by_target(1.0 * ((beyond > gap / 4) & (beyond.max((0, 1)) < gap))) > 0


def in_shadow(
    table: TrackTable, z: Floats, ends: Floats, step: Floats, scan: Detections, space: FreeSpace
) -> Bools:
    """(low and high, 2, n): the `ends` that are hidden a `step` (2, n) farther on, at this `z`."""
    eye = eyes(table, scan)
    nearest = np.clip(eye, *ends)
    beyond = ends + np.array([-step, step])
    # A probe just past each end, on the side nearest the sensor: (axes, ends, 2, n).
    probes = np.where(np.eye(2, dtype=bool)[:, None, :, None], beyond, nearest[:, None, None])
    places = np.einsum("ijn,jekn->iekn", mx.rotation(table.bodies.heading), probes)
    places += table.states.position[:, None, None]
    places = np.vstack([places.reshape(2, -1), np.tile(z, 4)])
    depth = np.hypot(*(places[:2] - scan.sensor)) - np.tile(np.hypot(*(eye - nearest)), 4)
    return space.is_hidden(scan, places, depth).reshape(ends.shape)
