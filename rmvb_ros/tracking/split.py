"""One track on two objects becomes two."""

from __future__ import annotations

from itertools import product

import numpy as np
from scipy.special import entr

from rmvb_ros.arrays import Floats, Ints
from rmvb_ros.config import Config
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.gating import Gated, Pairs
from rmvb_ros.filter.state import EXTENT_TO_SPREAD
from rmvb_ros.filter.update import Update
from rmvb_ros.tracking.merge import separation_gain
from rmvb_ros.tracking.pool import Pool
from rmvb_ros.tracking.sweep import Sweep

EVERY, WINDOW = 4, 8
"""Scans between tests, and scans of points that a test looks at."""
SPLIT_GAIN, SPLIT_DOUBT = 0.08, 9.0
"""The gain must pass so many nats a point, and so many more in all."""
MIN_POINTS = 30
MIN_PART = 0.15
"""Of the points."""
MIN_GAP = 0.25
"""Typical sizes between the centres."""
BINS, SPAN = 24, 3.0


def _directions(dimensions: int) -> Floats:
    """Unit vectors (k, d) over half of the circle or sphere, about 25 degrees apart."""
    if dimensions == 2:
        angle = np.arange(8) * np.pi / 8
        return np.stack([np.cos(angle), np.sin(angle)], axis=1)
    lattice = np.array([v for v in product(range(-2, 3), repeat=3) if v > (0, 0, 0)])
    lattice = lattice[np.gcd.reduce(lattice, axis=1) == 1]
    unit: Floats = lattice / np.linalg.norm(lattice, axis=1, keepdims=True)
    return unit


class Splitter:
    """Keeps each track's recent points, about its centre, and looks for a gap among them."""

    def __init__(self, dimensions: int) -> None:
        self._directions = _directions(dimensions)
        self._recent: list[tuple[Ints, Floats, Floats]] = []
        self._scans = 0

    def remember(self, serial: Ints, gated: Gated, result: Update, shift: Floats) -> None:
        """Keep the points of this update, which moved the centres by `shift` (d, n)."""
        pairs = gated.pairs
        offset = gated.offset - pairs.of_target(shift)
        self._recent = [*self._recent[1 - WINDOW :], (serial[pairs.target], offset, result.weights)]
        self._scans += 1

    def split(self, pool: Pool, sweep: Sweep, config: Config) -> Pool:
        """Split the tracks whose points two ellipses explain much better. The larger keeps the id."""
        if self._scans % EVERY or not pool.records.id.any():
            return pool
        tracks, pairs, offset = self._points(pool)
        if not len(tracks):
            return pool
        side, gain, count = self._best_cuts(pairs, offset)
        likely = gain > SPLIT_GAIN + SPLIT_DOUBT / count
        if not likely.any():
            return pool
        keep = likely[pairs.target]
        renumbered = (likely.cumsum() - 1)[pairs.target[keep]]
        pairs = Pairs(renumbered, pairs.point[keep], int(likely.sum()), pairs.point_count)
        return _divide(pool, tracks[likely], pairs, offset[:, keep], side[keep], sweep, config)

    def _points(self, pool: Pool) -> tuple[Ints, Pairs, Floats]:
        """The confirmed tracks that have enough recent points, and those points' offsets."""
        serial, offset, weights = (np.concatenate(part, -1) for part in zip(*self._recent))
        confirmed = (pool.records.id > 0).nonzero()[0]
        confirmed = confirmed[pool.records.serial[confirmed].argsort()]
        known = pool.records.serial[confirmed]
        track = np.minimum(known.searchsorted(serial), len(known) - 1)
        own = (known[track] == serial) & (weights > 0.5)
        enough = np.bincount(track[own], minlength=len(known)) >= MIN_POINTS
        points = (own & enough[track]).nonzero()[0]
        points = points[track[points].argsort(kind="stable")]
        pairs = Pairs((enough.cumsum() - 1)[track[points]], points, int(enough.sum()), len(serial))
        return confirmed[enough], pairs, pairs.of_point(offset)

    def _best_cuts(self, pairs: Pairs, offset: Floats) -> tuple[Floats, Floats, Floats]:
        """Each point's side of its track's best straight cut, that cut's gain, and its points."""
        count, centre, spread = _moments(pairs, offset, np.ones(len(pairs.point)))
        whiten = mx.invert(mx.root(spread))[0]
        white = mx.apply(pairs.of_target(whiten), offset - pairs.of_target(centre))
        along = (self._directions * (BINS / (2 * SPAN))) @ white + BINS / 2
        bins = np.clip(along, 0, BINS - 1).astype(np.intp)

        tracks, ways = len(count), len(self._directions)
        slots = (bins * ways + np.arange(ways)[:, None]) * tracks + pairs.target
        histogram = np.bincount(slots.ravel(), minlength=BINS * ways * tracks)
        gains = _cut_gains(histogram.reshape(BINS, -1)).reshape(-1, tracks)
        last_bin, way = np.divmod(gains.argmax(0), ways)
        side = bins[way[pairs.target], np.arange(len(pairs.target))] > last_bin[pairs.target]
        return side.astype(float), gains.max(0), count


def _cut_gains(histogram: Ints) -> Floats:
    """`separation_gain` in one dimension, for a cut after each bin of each column."""
    values = np.arange(BINS, dtype=np.float32)[:, None]
    below = np.cumsum([histogram, histogram * values, histogram * values**2], 1, dtype=np.float32)
    whole = below[:, -1:]

    def log_variance(sums: Floats) -> Floats:
        count = np.maximum(sums[0], 1)
        log: Floats = np.log(sums[2] / count - (sums[1] / count) ** 2 + 1 / 12)
        return log

    share = below[0] / whole[0]
    parts = share * log_variance(below) + (1 - share) * log_variance(whole - below)
    gain = 0.5 * (log_variance(whole) - parts) - entr(share) - entr(1 - share)
    return np.where(np.abs(share - 0.5) < 0.5 - MIN_PART, gain, -np.inf)


def _moments(pairs: Pairs, offset: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """The count, mean and covariance of each track's weighted points."""
    count = pairs.by_target(weights)
    centre = pairs.by_target(weights * offset) / count
    spread = pairs.by_target(mx.outer(weights * offset, offset)) / count - mx.outer(centre, centre)
    return count, centre, spread + (1e-6 * spread.trace() + 1e-12) * mx.identity(len(offset))


def _divide(
    pool: Pool,
    tracks: Ints,
    pairs: Pairs,
    offset: Floats,
    side: Floats,
    sweep: Sweep,
    config: Config,
) -> Pool:
    """Split those of `tracks` whose parts would not be merged again."""
    side = np.abs(side - pairs.of_target(pairs.by_target(2 * side - 1) > 0))  # 1 is the smaller.
    parts = [_moments(pairs, offset, weights) for weights in (1 - side, side)]
    (count, centre, spread), (other_count, other_centre, other_spread) = parts
    total, gap = count + other_count, other_centre - centre
    noise = sweep.noise(pool.targets.position[:, tracks], config)
    # Sharp points, such as a radar's few bright spots on a car, are no sign of small objects.
    blur = 0.5 * noise + (BLUR * config.objects.typical_size) ** 2 * mx.identity(len(gap))
    gain = separation_gain(count / total, spread + blur, other_spread + blur, gap)
    real = (gain > SPLIT_GAIN) & (mx.dot(gap, gap) > (MIN_GAP * config.objects.typical_size) ** 2)

    larger, smaller = pool.take(tracks), pool.take(tracks)
    for part, (count, centre, spread) in zip((larger, smaller), parts, strict=True):
        targets = part.targets
        targets.position[:] += centre
        targets.position_covariance[:] += spread / np.sqrt(count)
        targets.velocity_covariance[:] *= 1.0
        targets.covariance *= 4.0
        targets.extent = spread / EXTENT_TO_SPREAD[len(gap)]
        targets.extent_weight = np.minimum(targets.extent_weight, count / 2)
        targets.rate_points *= count / total
        part.records.serial[:] = 0
    smaller.records.id[:] = 0
    smaller.records.born[:] = sweep.time
    return pool.without(tracks[real]).joined(larger.take(real)).joined(smaller.take(real))


BLUR = 0.03
