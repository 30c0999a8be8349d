"""Splits a track that covers two objects, by the same likelihood ratio that merges tracks.

The candidate is a straight cut across a principal axis of the track's points. As in Otsu's
thresholding method (1979), the best cut maximises the variance between the two parts. The track is
split if `two_against_one` exceeds SPLIT_LOG_ODDS.
"""

from __future__ import annotations

import numpy as np

from rmvb_ros.core.arrays import Bools, Floats
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.gating import Pairs
from rmvb_ros.filter.observation import Update
from rmvb_ros.filter.state import EXTENT_TO_SPREAD
from rmvb_ros.tracking.detections import Detections
from rmvb_ros.tracking.management.merge import POINTS, two_against_one
from rmvb_ros.tracking.objects.classification import Kinds
from rmvb_ros.tracking.objects.shape import along_course, along_extent
from rmvb_ros.tracking.table import TrackTable

MAX_FIT = -3.0
"""A split is tried only if the log likelihood of the track's size, `Bodies.fit`, is below this."""
SPLIT_LOG_ODDS = 2.0
"""The log odds of two objects that a split needs. It is well above 0 because many cuts are tried.
"""
_CUTS = np.linspace(-1, 1, 9)[:, None, None]
"""The positions of the candidate cuts, in standard deviations from the mean of the points."""


def split(table: TrackTable, update: Update, scan: Detections, kinds: Kinds) -> TrackTable:
    """Splits tracks. The part with more points keeps the id; the other is appended as tentative."""
    suspect = table.confirmed & (table.bodies.fit < MAX_FIT) & (update.count > POINTS)
    if not suspect.any():
        return table
    whole, pairs = table.take(suspect), update.pairs.where(update.weights > 0.5).of_targets(suspect)
    is_beyond = _best_cuts(pairs, pairs.of_point(scan.points))
    is_minor = is_beyond ^ (pairs.mean(1.0 * is_beyond) > 0.5)[pairs.target]
    major, minor = (_part(whole, pairs.where(own), scan, kinds) for own in (~is_minor, is_minor))
    log_odds = two_against_one(major, minor, _part(whole, pairs, scan, kinds), scan)
    is_two = log_odds > SPLIT_LOG_ODDS
    minor.history.id[:], minor.history.serial[:], minor.history.born[:] = 0, 0, scan.time
    minor.history.start[:] = minor.states.position
    # The new part must show its own motion: the earlier evidence may be from the other part.
    minor.evidence.moves = np.minimum(minor.evidence.moves, 1.0)
    table.put(suspect.nonzero()[0][is_two], major.take(is_two))
    return table.joined(minor.take(is_two))


def _best_cuts(pairs: Pairs, points: Floats) -> Bools:
    """(pairs,): on which side of its track's best cut each of `points` (d, pairs) lies."""
    centre, spread = pairs.moments(points)
    variance, axes = (each.T for each in np.linalg.eigh(spread.T))
    offset = mx.apply(pairs.of_target(axes), points - pairs.of_target(centre))
    offset /= pairs.of_target(np.sqrt(np.abs(variance)) + 1e-6)
    is_beyond = offset > _CUTS  # (cuts, d, pairs)
    share = pairs.mean(1.0 * is_beyond)
    between = pairs.mean(is_beyond * offset) ** 2 / (share * (1 - share) + 1e-9)
    best = np.concatenate(between).argmax(0)
    return np.take_along_axis(np.concatenate(is_beyond), best[None, pairs.target], 0).ravel()


def _part(whole: TrackTable, own: Pairs, scan: Detections, kinds: Kinds) -> TrackTable:
    """A copy of each track, fitted only to the points in `own`."""
    part = whole.copy()
    states, (centre, spread) = part.states, own.moments(own.of_point(scan.points))
    spread += 0.5 * scan.noise(centre)
    states.covariance *= 2  # The parts may be moving apart.
    states.position_covariance[:] += spread / np.maximum(own.counts, 1)
    states.extent = spread / EXTENT_TO_SPREAD[states.dimensions]
    states.extent_weight = own.counts + 2.0
    states.rate_points = (own.counts + 0.5) * states.rate_scans
    part.bodies.heading = along_course(states, along_extent(states, part.bodies.heading))
    kinds.classify(part.bodies, states.extent)
    states.position[:] = centre - part.bodies.to_seen_part(scan.sensor - centre)
    return part
