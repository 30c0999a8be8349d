"""One track on two objects becomes two."""

from __future__ import annotations

from collections import deque

import numpy as np

from rmvb_ros.arrays import Bools, Floats, Ints
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.gating import Pairs
from rmvb_ros.filter.observation import Update
from rmvb_ros.filter.state import EXTENT_TO_SPREAD
from rmvb_ros.tracking.filled import radar
from rmvb_ros.tracking.filled.merge import blur, separation_gain
from rmvb_ros.tracking.filled.valleys import deepest_valleys, moments
from rmvb_ros.tracking.pool import Pool
from rmvb_ros.tracking.sweep import Sweep

WINDOW = 8
"""Scans of points that a test looks at."""
MIN_POINTS = 30
CLEAR_DEPTH, FAIR_DEPTH, CLEAR_GAIN = 4.6, 3.3, 0.25
"""A valley must be so many sigmas deep; or just so many, if the parts gain so many nats a point."""
MIN_GAP = 0.35
"""Typical sizes between the parts' centres."""
GRACE = 10
"""The solitude that the parts start with."""


class Splitter:
    """Keeps each track's recent points, about its centre, and looks for a gap among them."""

    def __init__(self) -> None:
        self._recent: deque[tuple[Ints, Floats]] = deque(maxlen=WINDOW)

    def remember(self, serial: Ints, result: Update) -> None:
        own = result.weights > 0.5
        self._recent.append((serial[result.pairs.target[own]], result.residual.compress(own, 1)))

    def split(self, pool: Pool, sweep: Sweep) -> Pool:
        """Split the tracks whose points fall into two clear parts. The larger keeps the id."""
        if not pool.records.confirmed.any():
            return pool
        tracks, pairs, offset = self._points(pool)
        if not len(tracks):
            return pool
        depth, side = deepest_valleys(pairs, offset)
        likely = depth > FAIR_DEPTH
        if not likely.any():
            return pool
        keep = likely[pairs.target]
        pairs = Pairs.from_labels((likely.cumsum() - 1)[pairs.target[keep]], int(likely.sum()))
        return _divide(
            pool, tracks[likely], depth[likely], pairs, offset[:, keep], side[keep], sweep
        )

    def _points(self, pool: Pool) -> tuple[Ints, Pairs, Floats]:
        """The confirmed tracks that have enough recent points, and those points' offsets."""
        serial = np.concatenate([serial for serial, _ in self._recent])
        offset = np.concatenate([offset for _, offset in self._recent], axis=1)
        confirmed = pool.records.confirmed.nonzero()[0]
        confirmed = confirmed[pool.records.serial[confirmed].argsort()]
        known = pool.records.serial[confirmed]
        track = np.minimum(known.searchsorted(serial), len(known) - 1)
        current = known[track] == serial
        enough = np.bincount(track[current], minlength=len(known)) >= MIN_POINTS
        labels = np.where(current & enough[track], (enough.cumsum() - 1)[track], -1)
        pairs = Pairs.from_labels(labels, int(enough.sum()))
        return confirmed[enough], pairs, pairs.of_point(offset)


def _divide(
    pool: Pool, tracks: Ints, depth: Floats, pairs: Pairs, offset: Floats, side: Bools, sweep: Sweep
) -> Pool:
    """Split those of `tracks` whose points, cut by `side`, are really two objects'."""
    smaller = side ^ (pairs.by_target(2.0 * side - 1) > 0)[pairs.target]
    parts = moments(pairs, offset, 1.0 * ~smaller), moments(pairs, offset, 1.0 * smaller)
    (count, centre, spread), (_, other_centre, other_spread) = parts
    gap = other_centre - centre
    targets = pool.targets.take(tracks)
    floor = 0.5 * sweep.noise(targets.position) + blur(targets, sweep)
    gain = separation_gain(count / pairs.counts, spread + floor, other_spread + floor, gap)
    real = (gain > 0) & (depth > np.interp(gain, (0, CLEAR_GAIN), (CLEAR_DEPTH, FAIR_DEPTH)))
    real &= mx.dot(gap, gap) > (MIN_GAP * sweep.config.objects.typical_size) ** 2
    if sweep.from_raw_radar:
        real &= ~radar.could_be_one(gap, spread + other_spread + floor, sweep)

    elder, junior = (_part(pool.take(tracks), pairs.counts, *part).take(real) for part in parts)
    junior.records.id[:] = 0
    junior.records.born[:] = sweep.time
    return pool.without(tracks[real]).joined(elder).joined(junior)


def _part(whole: Pool, total: Ints, count: Floats, centre: Floats, spread: Floats) -> Pool:
    """Change `whole` into the part that has `count` of its `total` points."""
    targets = whole.targets
    targets.position[:] += centre
    targets.position_covariance[:] += spread / np.sqrt(count)
    targets.covariance *= 4.0  # The parts may be drawing apart.
    targets.extent = spread / EXTENT_TO_SPREAD[targets.dimensions]
    targets.extent_weight = np.minimum(targets.extent_weight, count / 2 + 2)
    targets.rate_points *= count / total
    whole.records.serial[:] = 0
    whole.records.solitude[:] = GRACE
    return whole
