"""Gating: finds the points near each target, without building a targets-by-points matrix."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from rmvb_ros.core.arrays import Bools, Floats, Ints
from rmvb_ros.core.errors import MAX_PAIRS, ScanError
from rmvb_ros.filter.matrices import diagonal, invert, outer, quadratic


class Pairs:
    """Pairs of a target and a point, sorted by target."""

    def __init__(self, target: Ints, point: Ints, target_count: int, point_count: int) -> None:
        self.target, self.point, self.point_count = target, point, point_count
        self.counts = np.bincount(target, minlength=target_count)
        """(targets,): the number of pairs of each target."""
        self._occupied = self.counts.nonzero()[0]
        self._starts = (self.counts.cumsum() - self.counts)[self._occupied]

    @classmethod
    def from_labels(cls, labels: Ints, count: int) -> Pairs:
        """Pairs each point with the target that its label names. A label of -1 means no target."""
        points = np.flatnonzero(labels >= 0)
        points = points[labels[points].argsort(kind="stable")]
        return cls(labels[points], points, count, len(labels))

    def where(self, keep: Bools) -> Pairs:
        target, point = self.target.compress(keep), self.point.compress(keep)
        return Pairs(target, point, len(self.counts), self.point_count)

    def of_targets(self, keep: Bools) -> Pairs:
        """The pairs of the targets selected by `keep` (targets,). The targets are renumbered."""
        counts = self.counts.compress(keep)
        point = self.point.compress(keep.repeat(self.counts))
        return Pairs(np.arange(len(counts)).repeat(counts), point, len(counts), self.point_count)

    def of_target(self, values: Floats) -> Floats:
        """(..., targets) to (..., pairs)."""
        return values.repeat(self.counts, -1)

    def of_point(self, values: Floats) -> Floats:
        """(..., points) to (..., pairs)."""
        return values.take(self.point, -1)

    def by_target(self, values: Floats, reduction: np.ufunc = np.add) -> Floats:
        """Reduces (..., pairs) to (..., targets), by default with a sum."""
        result = np.zeros((*values.shape[:-1], len(self.counts)))
        result[..., self._occupied] = reduction.reduceat(values, self._starts, -1)
        return result

    def mean(self, values: Floats) -> Floats:
        """(..., pairs) averaged to (..., targets). 0 for a target with no pair."""
        return self.by_target(values) / np.maximum(self.counts, 1)

    def moments(self, points: Floats) -> tuple[Floats, Floats]:
        """The mean (d, targets) and covariance (d, d, targets) of `points` (d, pairs)."""
        mean = self.mean(points)
        offset = points - self.of_target(mean)
        return mean, self.mean(outer(offset, offset))

    def by_point(self, values: Floats) -> Floats:
        """(pairs,) summed to (points,)."""
        return np.bincount(self.point, values, self.point_count).astype(float, copy=False)


@dataclass(frozen=True)
class Gated:
    """The pairs that passed the gate."""

    pairs: Pairs
    offset: Floats
    """(d, pairs), m: the vector from the target's predicted centre to the point."""


def gate(points: Floats, centres: Floats, covariance: Floats, thresholds: Floats) -> Gated:
    """Pairs each of `centres` (d, n) with the `points` (d, m) within its Mahalanobis threshold.

    `covariance` is (d, d, n) and `thresholds` is (n,). A threshold of 0 selects no points.

    Raises:
        ScanError: there are more than MAX_PAIRS pairs to test.
    """
    near = _pairs_in_boxes(points, centres, thresholds * np.sqrt(diagonal(covariance)))
    offset = near.of_point(points)
    offset -= near.of_target(centres)
    precision = invert(covariance)[0] / (thresholds**2 + 1e-30)
    inside = quadratic(near.of_target(precision), offset) < 1
    return Gated(near.where(inside), offset.compress(inside, -1))


def _pairs_in_boxes(points: Floats, centres: Floats, reach: Floats) -> Pairs:
    """Pairs each centre with the points in its axis-aligned box, of half sides `reach` (d, n).

    The points are sorted into strips along x, so a box covers one contiguous range in each strip.
    """
    # The strip height is half the squared mean of sqrt(half height) over the boxes. The square
    # roots keep a few huge boxes from dominating that mean.
    strip = 0.5 * max(np.sqrt(reach[1]).sum() / max(np.count_nonzero(reach[1]), 1), 1e-3) ** 2
    # A key's integer part is the strip, and its fraction is the position along the strip.
    keys = np.floor(points[1] / strip) + np.arctan(points[0] / strip) / math.tau
    order = keys.argsort()
    keys, edges = keys[order], np.array([centres - reach, centres + reach]) / strip
    box, row = _expand(*np.floor(edges[:, 1] + [[0], [1]]).astype(int))
    first, last = row + np.arctan(edges[:, 0]).take(box, 1) / math.tau
    run, position = _expand(keys.searchsorted(first), keys.searchsorted(last, "right"))
    return Pairs(box.take(run), order.take(position), centres.shape[1], points.shape[1])


def _expand(starts: Ints, stops: Ints) -> tuple[Ints, Ints]:
    """For all values in all ranges [start, stop), returns the range's index and the value."""
    lengths = stops - starts
    ends = lengths.cumsum()
    total = int(lengths.sum())
    if total > MAX_PAIRS:
        raise ScanError(
            f"the scan gives {total:,} pairs of a track and a nearby point, over the limit of "
            f"{MAX_PAIRS:,}: thin it with sensor.voxel_size, or lower gating.threshold"
        )
    return np.arange(len(starts)).repeat(lengths), np.arange(total) + (stops - ends).repeat(lengths)
