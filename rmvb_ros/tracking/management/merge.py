"""Whether two tracks are two objects or one, and how those that are one become one track."""

from __future__ import annotations

import numpy as np

from rmvb_ros.core.arrays import Bools, Floats, Ints
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.gating import gate
from rmvb_ros.filter.state import EXTENT_TO_SPREAD
from rmvb_ros.tracking.detections import Detections
from rmvb_ros.tracking.evidence import UNLIKELY
from rmvb_ros.tracking.objects.classification import Kinds
from rmvb_ros.tracking.objects.motion import squared_velocity_sigmas
from rmvb_ros.tracking.objects.shape import extent_of
from rmvb_ros.tracking.table import TrackTable

REACH = 2.5
"""Of a track's half sides, within which another's centre is its neighbour."""
POINTS = 8.0
"""That the shapes of two tracks are worth, as evidence."""
PROXIMITY_LOG_ODDS = -1.5
"""The log odds that two objects keep so close, and move alike. People often do."""
VELOCITY_SLACK = 0.1
"""Of the speed: how far the parts of one object may seem to differ, beyond their errors."""
MAX_BY_VELOCITY = 4.0
"""Nats. Two things cannot be in one place, however unlike their velocities seem."""
MAX_PER_SCAN = 1.5
"""Nats a scan, either way."""


def neighbours(table: TrackTable) -> tuple[Ints, Ints]:
    """Pairs of likely tracks that are within reach of each other, the older first.

    A pair comes twice if each track reaches the other.
    """
    history, static, position = table.history, table.evidence.static, table.states.position
    extent = table.bodies.extent(table.states.extent)
    extent += table.bodies.resolution**2 * mx.identity(len(extent))
    is_likely = table.evidence.exists > UNLIKELY
    pairs = gate(
        position, position, extent, REACH * (is_likely & (table.confirmed | ~static))
    ).pairs
    pairs = pairs.where(is_likely[pairs.point] & (pairs.target != pairs.point))
    # The confirmed by id, then the tentative, the most often seen first, and the static last.
    rank = np.lexsort([-history.hits, static, history.id, ~table.confirmed]).argsort()
    both = np.array([pairs.target, pairs.point])
    older, younger = np.where(rank[pairs.target] < rank[pairs.point], both, both[::-1])
    return older, younger


def merge(table: TrackTable, scan: Detections, kinds: Kinds) -> TrackTable:
    """Weigh each track against its older neighbours, and let them absorb those that are parts."""
    evidence = np.full(len(table), MAX_PER_SCAN)
    older, younger = neighbours(table)
    if len(older):
        first, second = table.take(older), table.take(younger)
        whole = union(first, second, scan, kinds)
        two = two_against_one(first, second, whole, scan)
        # Two that coast together unseen have shown nothing.
        seen = table.history.last_seen == scan.time
        two *= ~table.confirmed[younger] | seen[younger] & seen[older]
        np.minimum.at(evidence, younger, np.maximum(two, -MAX_PER_SCAN))
    # A tentative track stays only just distinct, so that one scan can show it to be a part.
    evidence[~table.confirmed & (table.evidence.distinct > 1) & (evidence > 0)] = 0
    table.evidence.add({"neighbours": evidence})
    if not len(older):
        return table
    due = one_to_one(older, younger, two, (two < 0) & (table.evidence.distinct[younger] < 0))
    table.put(older[due], whole.take(due))
    return table.without(younger[due])


def two_against_one(
    first: TrackTable, second: TrackTable, whole: TrackTable, scan: Detections
) -> Floats:
    """The log odds that each pair is two objects, and not the one `whole`.

    Two objects do not overlap. One moves as one, and has the size of some kind.
    """
    a, b = first.states, second.states
    noise, to_spread = scan.noise(a.position), EXTENT_TO_SPREAD[a.dimensions]
    first_spread, second_spread = [
        to_spread * t.bodies.extent(t.states.extent) + noise for t in (first, second)
    ]
    by_shape = _separation(
        a.rate / (a.rate + b.rate), first_spread, second_spread, b.position - a.position
    )
    by_size = first.bodies.fit + second.bodies.fit - whole.bodies.fit
    by_velocity = 0.5 * squared_velocity_sigmas(a, b, VELOCITY_SLACK * a.speed) - a.dimensions
    by_velocity = np.clip(by_velocity, 0.0, MAX_BY_VELOCITY)
    # A piece of a lidar's box lies on its outline, where two Gaussians would explain more.
    by_shape[(_overlaps(first, second) | _overlaps(second, first)) & scan.is_lidar] = (
        PROXIMITY_LOG_ODDS / POINTS
    )
    proximity = PROXIMITY_LOG_ODDS * (
        whole.exceeds_walking_speed | ~whole.bodies.rigid | (not scan.is_lidar)
    )
    # Scenery is of no kind, and keeps any company.
    is_static = first.evidence.static | second.evidence.static
    by_size = np.where(is_static, np.maximum(by_size, 0.0), by_size + proximity)
    log_odds: Floats = POINTS * by_shape + by_size + by_velocity
    return log_odds


def union(older: TrackTable, younger: TrackTable, scan: Detections, kinds: Kinds) -> TrackTable:
    """The elders, each grown to hold what has been seen of its younger too."""
    whole = older.copy()
    # A fragment knows nothing of the size or the speed of its box.
    (boxes,) = (younger.bodies.rigid & ~older.bodies.rigid & scan.is_lidar).nonzero()
    whole.states.put(boxes, younger.states.take(boxes))
    whole.bodies.put(boxes, younger.bodies.take(boxes))
    states, bodies = whole.states, whole.bodies
    inwards = mx.rotation(-bodies.heading, states.dimensions)
    ends = []
    for part in (older.seen_parts(scan), younger.seen_parts(scan)):
        centre = mx.apply(inwards, part.position - states.position)
        half = np.sqrt(mx.diagonal(mx.sandwich(inwards, part.extent)))
        ends += [centre - half, centre + half]
    low, high = np.min(ends, axis=0), np.max(ends, axis=0)
    states.position[:] += mx.apply(inwards.swapaxes(0, 1), (low + high) / 2)
    states.extent = extent_of((high - low) / 2, bodies.heading)
    states.rate_points = np.maximum(states.rate, younger.states.rate) * states.rate_scans
    states.extent_weight = np.minimum(states.extent_weight, 2 + 3 * states.rate)
    kinds.classify(bodies, states.extent)
    states.position[:] -= whole.to_seen_part(scan.sensor)
    whole.history.last_seen[:] = scan.time
    whole.evidence = older.evidence.pooled(younger.evidence)
    whole.history.start += states.position - older.states.position
    return whole


def one_to_one(first: Ints, second: Ints, cost: Floats, allowed: Bools) -> Ints:
    """Indices of the `allowed` pairs that are the cheapest for both of their tracks."""
    order = cost.argsort(kind="stable")
    order = order[allowed[order]]
    tracks = np.column_stack([first, second])[order]
    earliest = np.unique(tracks, return_index=True)[1] // 2
    chosen: Ints = order[np.bincount(earliest, minlength=len(order)) == 2]
    return chosen


def _overlaps(box: TrackTable, other: TrackTable) -> Bools:
    """Whether each `box` is a vehicle's, and its `other` reaches into it."""
    offset = other.states.position - box.states.position
    return box.is_vehicle & box.bodies.holds(offset, other.bodies.half.min(0))


def _separation(share: Floats, first: Floats, second: Floats, gap: Floats) -> Floats:
    """How much better two Gaussians explain their points than one does, in nats a point.

    `first` and `second` (d, d, n) are their covariances, `gap` (d, n) joins their means, and
    `share` (n,) is the first one's share of the points. Two circles that touch give 0.11.
    """
    together = share * first + (1 - share) * (second + share * mx.outer(gap, gap))
    gain = np.zeros(len(share))
    for weight, part in ((share, first), (1 - share, second)):
        gain += 0.5 * weight * np.log(weight**2 * mx.determinant(together) / mx.determinant(part))
    return gain
