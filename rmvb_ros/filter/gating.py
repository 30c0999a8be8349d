"""Which points lie near which targets, found without a targets-by-points table."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rmvb_ros.arrays import Bools, Floats, Ints
from rmvb_ros.errors import MAX_PAIRS, ScanError
from rmvb_ros.filter.matrices import diagonal, invert, quadratic

_STEPS_ALONG_STRIP = 16
_FEW_PAIRS, _FEW_BOXES = 15_000, 12
"""Below either, trying every pair is quicker than sorting the points."""
_CELL_LIMIT = 2**30


class Pairs:
    """Pairs of a target and a point, sorted by target."""

    def __init__(self, target: Ints, point: Ints, target_count: int, point_count: int) -> None:
        self.target, self.point, self.point_count = target, point, point_count
        self._counts = np.bincount(target, minlength=target_count)
        self._occupied = self._counts.nonzero()[0]
        self._starts = (self._counts.cumsum() - self._counts)[self._occupied]

    @classmethod
    def from_labels(cls, labels: Ints, count: int) -> Pairs:
        """Each point with the target that is its label, from 0 to `count`, or with none if -1."""
        points = (labels >= 0).nonzero()[0]
        points = points[labels[points].argsort(kind="stable")]
        return cls(labels[points], points, count, len(labels))

    @property
    def counts(self) -> Ints:
        """(targets,): how many pairs each target is in."""
        return self._counts

    @property
    def points_in_any(self) -> Bools:
        """(points,): those that are in a pair."""
        return np.bincount(self.point, minlength=self.point_count) > 0

    def where(self, keep: Bools) -> Pairs:
        target, point = self.target.compress(keep), self.point.compress(keep)
        return Pairs(target, point, len(self._counts), self.point_count)

    def of_targets(self, keep: Bools) -> Pairs:
        """The pairs of the targets to `keep` (targets,), which are numbered anew."""
        counts = self._counts.compress(keep)
        point = self.point.compress(keep.repeat(self._counts))
        return Pairs(np.arange(len(counts)).repeat(counts), point, len(counts), self.point_count)

    def of_target(self, values: Floats) -> Floats:
        """(..., targets) to (..., pairs)."""
        return values.repeat(self._counts, -1)

    def of_point(self, values: Floats) -> Floats:
        """(..., points) to (..., pairs)."""
        return values.take(self.point, -1)

    def by_target(self, values: Floats, reduction: np.ufunc = np.add, empty: float = 0.0) -> Floats:
        """(..., pairs) to (..., targets), summed unless told otherwise."""
        reduced: Floats = reduction.reduceat(values, self._starts, -1)
        if len(self._occupied) == len(self._counts):
            return reduced.astype(float, copy=False)
        result = np.empty((*values.shape[:-1], len(self._counts)))
        result.fill(empty)
        result[..., self._occupied] = reduced
        return result

    def by_point(self, values: Floats) -> Floats:
        """(pairs,) summed to (points,)."""
        return np.bincount(self.point, values, self.point_count).astype(float, copy=False)


@dataclass(frozen=True, eq=False)
class Gated:
    """The pairs that passed the gate."""

    pairs: Pairs
    offset: Floats
    """(d, pairs), m, from the target's predicted centre to the point."""


def gate(points: Floats, centres: Floats, covariance: Floats, thresholds: Floats) -> Gated:
    """Pair each of `centres` (d, n) with the `points` (d, m) within its Mahalanobis threshold.

    A threshold of 0 takes no points.

    Raises:
        ScanError: there are more than MAX_PAIRS pairs to try.
    """
    near = _pairs_in_boxes(points, centres, thresholds * np.sqrt(diagonal(covariance)))
    offset = near.of_point(points)
    offset -= near.of_target(centres)
    precision = invert(covariance)[0] / (thresholds**2 + 1e-30)
    inside = quadratic(near.of_target(precision), offset) < 1
    return Gated(near.where(inside), offset.compress(inside, -1))


def _pairs_in_boxes(points: Floats, centres: Floats, reach: Floats) -> Pairs:
    """Sort the points into strips along x, so that each box is one run of points a strip."""
    every_pair = centres.shape[1] * points.shape[1]
    if every_pair < (MAX_PAIRS / 10 if centres.shape[1] < _FEW_BOXES else _FEW_PAIRS):
        inside = np.abs(points[:2, None] - centres[:2, :, None]) < reach[:2, :, None]
        target, point = np.divmod((inside[0] & inside[1]).ravel().nonzero()[0], points.shape[1])
        return Pairs(target, point, centres.shape[1], points.shape[1])

    # A fraction of a box's height, by a mean that a few huge boxes do not sway.
    strip = 0.5 * max(float(np.sqrt(reach[1]).sum()) / max(centres.shape[1], 1), 1e-3) ** 2
    scale = np.array([[_STEPS_ALONG_STRIP / strip], [1 / strip]])

    def cells(positions: Floats) -> Ints:
        scaled = np.minimum(np.maximum(positions[:2] * scale, -_CELL_LIMIT), _CELL_LIMIT)
        indices: Ints = (scaled + _CELL_LIMIT).astype(np.int64)
        return indices

    column, row = cells(points)
    keys = (row << 32) + column
    order = keys.argsort()
    keys = keys[order]

    corners = cells(np.concatenate([centres - reach, centres + reach], axis=1))
    low, high = corners[:, : centres.shape[1]], corners[:, centres.shape[1] :]
    box, row = _expand(low[1], high[1] + 1)
    row = row << 32
    run, position = _expand(
        keys.searchsorted(row + low[0][box]), keys.searchsorted(row + high[0][box], "right")
    )
    return Pairs(box.take(run), order.take(position), centres.shape[1], points.shape[1])


def _expand(starts: Ints, stops: Ints) -> tuple[Ints, Ints]:
    """Every value of every range, with the index of its range."""
    lengths = stops - starts
    ends = lengths.cumsum()
    total = int(ends[-1]) if len(ends) else 0
    if total > MAX_PAIRS:
        raise ScanError(
            f"the scan gives {total:,} pairs of a track and a nearby point, over the limit of "
            f"{MAX_PAIRS:,}: thin it with sensor.voxel_size, or lower gating.threshold"
        )
    return np.arange(len(starts)).repeat(lengths), np.arange(total) + (stops - ends).repeat(lengths)
