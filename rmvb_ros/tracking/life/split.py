"""One track on two objects becomes two."""

from __future__ import annotations

from collections import deque

import numpy as np

from rmvb_ros.arrays import Bools, Floats, Ints
from rmvb_ros.filter.gating import Pairs
from rmvb_ros.filter.observation import Update
from rmvb_ros.filter.state import EXTENT_TO_SPREAD
from rmvb_ros.tracking.detections import Detections
from rmvb_ros.tracking.life.merge import two_against_one, union
from rmvb_ros.tracking.life.valleys import deepest_valleys, moments
from rmvb_ros.tracking.objects.kinds import Kinds
from rmvb_ros.tracking.objects.shape import along_course, along_extent
from rmvb_ros.tracking.table import TrackTable

WINDOW = 8
"""Scans of points that a test looks at."""
MIN_POINTS = 12
LEAST_SHARE = 0.2
"""Of the larger part's points. A part with fewer is a ragged edge."""
SUSPECT_FIT = -1.0
"""A track that fits a common kind better than this log likelihood is left whole."""
SPLIT_LOG_ODDS = 8.0
"""From the gap and the parts together. It is high, as many gaps are tried."""


class Splitter:
    """Keeps each track's recent points, about its centre, and looks for a gap among them."""

    def __init__(self) -> None:
        self._recent: deque[tuple[Ints, Floats]] = deque(maxlen=WINDOW)

    def remember(self, serial: Ints, update: Update) -> None:
        own = update.weights > 0.5
        self._recent.append((serial[update.pairs.target[own]], update.residual.compress(own, 1)))

    def split(self, table: TrackTable, scan: Detections, kinds: Kinds) -> TrackTable:
        """Split the tracks whose points fall into two objects. The larger keeps the id."""
        is_odd = table.confirmed & (table.bodies.fit < SUSPECT_FIT)
        if scan.is_lidar and scan.image.is_planar:
            is_odd &= table.bodies.rigid  # Or the gap is between its legs.
        (suspects,) = is_odd.nonzero()
        if not len(suspects):
            return table
        tracks, pairs, offset = self._points(table, suspects)
        if not len(tracks):
            return table
        depth, side = deepest_valleys(pairs, offset)
        if not np.count_nonzero(depth > 2):
            return table
        smaller = side ^ (pairs.by_target(2.0 * side - 1) > 0)[pairs.target]
        elder, junior = (
            _part(table.take(tracks), pairs, offset, own, scan, kinds)
            for own in (~smaller, smaller)
        )
        # The larger part may be several objects still, so its misfit counts only so far.
        elder.bodies.fit = np.maximum(elder.bodies.fit, 2 * SUSPECT_FIT)
        two = two_against_one(elder, junior, union(elder, junior, scan, kinds), scan)
        real = (two > 0) & (depth > 2) & (two + depth**2 / 2 > SPLIT_LOG_ODDS)
        real &= junior.states.rate > LEAST_SHARE * elder.states.rate
        junior.disown(np.arange(len(junior)), scan.time)
        return table.without(tracks[real]).joined(elder.take(real)).joined(junior.take(real))

    def _points(self, table: TrackTable, suspects: Ints) -> tuple[Ints, Pairs, Floats]:
        """The `suspects` that have enough recent points, and those points' offsets."""
        serial = np.concatenate([serial for serial, _ in self._recent])
        offset = np.concatenate([offset for _, offset in self._recent], axis=1)
        suspects = suspects[table.history.serial[suspects].argsort()]
        known = table.history.serial[suspects]
        track = np.minimum(known.searchsorted(serial), len(known) - 1)
        current = known[track] == serial
        enough = np.bincount(track[current], minlength=len(known)) >= MIN_POINTS
        labels = np.where(current & enough[track], (enough.cumsum() - 1)[track], -1)
        pairs = Pairs.from_labels(labels, int(enough.sum()))
        return suspects[enough], pairs, pairs.of_point(offset)


def _part(
    whole: TrackTable, pairs: Pairs, offset: Floats, own: Bools, scan: Detections, kinds: Kinds
) -> TrackTable:
    """Change `whole` into the part that has its `own` points."""
    states = whole.states
    count, centre, spread = moments(pairs, offset, 1.0 * own)
    count = np.maximum(count, 1.0)
    states.position[:] += whole.to_seen_part(scan.sensor) + centre
    states.position_covariance[:] += spread / np.sqrt(count)
    states.covariance *= 4.0  # The parts may be drawing apart.
    states.extent = spread / EXTENT_TO_SPREAD[states.dimensions]
    states.extent_weight = np.minimum(states.extent_weight, count / 2 + 2)
    states.rate_points *= count / pairs.counts
    whole.bodies.heading = along_course(states, along_extent(states, whole.bodies.heading))
    kinds.classify(whole.bodies, states.extent)
    states.position[:] -= whole.to_seen_part(scan.sensor)
    whole.history.start += centre
    whole.history.serial[:] = 0
    return whole
