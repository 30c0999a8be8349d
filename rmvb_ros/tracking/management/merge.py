"""Tests whether two tracks are two objects or one, and merges the tracks of one object.

The log odds of two objects against one are

    POINTS * separation + (fit_1 + fit_2 - fit_whole + PROXIMITY_LOG_ODDS)
        + clip(m^2 / 2 - d, 0, MAX_BY_VELOCITY)

`separation` is the gain in log likelihood per point of two Gaussians over one. Each fit is the log
likelihood of a size under the kinds, and m is the Mahalanobis distance between the velocities.
`two_against_one` has the exceptions for static tracks and for a lidar's boxes. For the problem, see
Granström and Orguner, "On spawning and combination of extended/group targets modeled with random
matrices" (2013).
"""

from __future__ import annotations

import numpy as np

from rmvb_ros.core.arrays import Bools, Floats, Ints
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.gating import gate
from rmvb_ros.filter.state import EXTENT_TO_SPREAD
from rmvb_ros.tracking.detections import Detections
from rmvb_ros.tracking.evidence import UNLIKELY
from rmvb_ros.tracking.objects.classification import WALKING_PACE, Kinds
from rmvb_ros.tracking.objects.motion import squared_velocity_sigmas
from rmvb_ros.tracking.objects.shape import extent_of
from rmvb_ros.tracking.table import TrackTable

REACH = 2.5
"""Another track is a neighbour if its centre is within this multiple of a track's semi-axes."""
POINTS = 8.0
"""The number of independent points that the comparison of two tracks' shapes counts as."""
PROXIMITY_LOG_ODDS = -1.5
"""The prior log odds that two separate objects are this close, with similar velocities.

People often walk in groups, and faster objects keep a larger distance. So for a lidar this value is
multiplied by log(1 + (speed / WALKING_PACE)^2). The factor is at least 1 unless the two tracks make
a large, slow object.
"""
VELOCITY_SLACK = 0.1
"""The standard deviation of velocity among the parts of one object, as a fraction of its speed."""
MAX_BY_VELOCITY = 4.0
"""The limit on the velocity term, in nats. Objects cannot overlap, whatever their velocities."""
MAX_PER_SCAN = 1.5
"""The largest change of the log odds `distinct` per scan, up or down, in nats."""


def neighbours(table: TrackTable) -> tuple[Ints, Ints]:
    """The indices of the older and the younger track in each pair of likely, nearby tracks.

    A pair appears twice if each track is within the other's reach.
    """
    history, static, position = table.history, table.evidence.static, table.states.position
    extent = table.bodies.extent(table.states.extent)
    extent += table.bodies.resolution**2 * mx.identity(len(extent))
    is_likely = table.evidence.exists > UNLIKELY
    pairs = gate(
        position, position, extent, REACH * (is_likely & (table.confirmed | ~static))
    ).pairs
    pairs = pairs.where(is_likely[pairs.point] & (pairs.target != pairs.point))
    # The order of age: confirmed tracks by id, then tentative tracks by descending number of
    # detections, with static ones last.
    rank = np.lexsort([-history.hits, static, history.id, ~table.confirmed]).argsort()
    both = np.array([pairs.target, pairs.point])
    older, younger = np.where(rank[pairs.target] < rank[pairs.point], both, both[::-1])
    return older, younger


def merge(table: TrackTable, scan: Detections, kinds: Kinds) -> TrackTable:
    """Tests each track against its older neighbours, and merges it if it is a part of one."""
    evidence = np.full(len(table), MAX_PER_SCAN)
    older, younger = neighbours(table)
    if len(older):
        first, second = table.take(older), table.take(younger)
        whole = union(first, second, scan, kinds)
        two = two_against_one(first, second, whole, scan)
        # For a confirmed track, a scan is evidence only if it detected both tracks.
        seen = table.history.last_seen == scan.time
        two *= ~table.confirmed[younger] | seen[younger] & seen[older]
        np.minimum.at(evidence, younger, np.maximum(two, -MAX_PER_SCAN))
    # A tentative track gains no more once over its threshold, so it can still be merged quickly.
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
    """(n,): the log odds that `first` and `second` are two objects rather than one.

    `whole` is the merged track. Overlap favours one object. Different velocities favour two
    objects, and so does a merged size that fits no kind of object.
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
    # A fragment of a lidar's box lies on its outline, where two Gaussians would wrongly fit better.
    by_shape[(_overlaps(first, second) | _overlaps(second, first)) & scan.is_lidar] = (
        PROXIMITY_LOG_ODDS / POINTS
    )
    headway = np.log1p((np.minimum(a.speed, b.speed) / WALKING_PACE) ** 2)
    is_no_group = ~whole.bodies.rigid | (a.speed > WALKING_PACE)
    proximity = PROXIMITY_LOG_ODDS * (np.maximum(headway, is_no_group) if scan.is_lidar else 1)
    # Static background has no kind and may be next to anything, so its size cannot favour a merge.
    is_static = first.evidence.static | second.evidence.static
    by_size = np.where(is_static, np.maximum(by_size, 0.0), by_size + proximity)
    log_odds: Floats = POINTS * by_shape + by_size + by_velocity
    return log_odds


def union(older: TrackTable, younger: TrackTable, scan: Detections, kinds: Kinds) -> TrackTable:
    """A copy of the `older` tracks, each enlarged to cover the visible part of its `younger`."""
    whole = older.copy()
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
    """The indices of the `allowed` pairs that have the lowest `cost` for both of their tracks."""
    order = cost.argsort(kind="stable")
    order = order[allowed[order]]
    tracks = np.column_stack([first, second])[order]
    earliest = np.unique(tracks, return_index=True)[1] // 2
    chosen: Ints = order[np.bincount(earliest, minlength=len(order)) == 2]
    return chosen


def _overlaps(box: TrackTable, other: TrackTable) -> Bools:
    """(n,): whether each `box` is a vehicle, and the `other` track overlaps it."""
    offset = other.states.position - box.states.position
    return box.is_vehicle & box.bodies.holds(offset, other.bodies.half.min(0))


def _separation(share: Floats, first: Floats, second: Floats, gap: Floats) -> Floats:
    """(n,): the gain in log likelihood of two Gaussians over one, in nats per point.

    `first` and `second` (d, d, n) are the covariances, and `gap` (d, n) is the difference of the
    means. `share` (n,) is the first Gaussian's fraction of the points. Two circles that touch give
    0.11.
    """
    together = share * first + (1 - share) * (second + share * mx.outer(gap, gap))
    gain = np.zeros(len(share))
    for weight, part in ((share, first), (1 - share, second)):
        gain += 0.5 * weight * np.log(weight**2 * mx.determinant(together) / mx.determinant(part))
    return gain
