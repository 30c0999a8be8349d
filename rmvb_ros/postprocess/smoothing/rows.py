"""All the tracks of a recording as one table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rmvb_ros.core.arrays import Bools, Floats, Ints, Names
from rmvb_ros.core.tracks import Tracks

SETTLING_SCANS, SETTLING_POINTS = 10, 100
"""A track's size and kind get their full weight after about this many scans and points."""


@dataclass(frozen=True, eq=False)
class Rows:
    """A row for each track in each scan, by id and then by scan. Most fields are as in `Tracks`."""

    scan: Ints
    """The scan's number."""
    time: Floats
    weight: Floats
    """The weight of this row's size and kind, in points."""
    in_forward: Bools
    in_backward: Bools
    """Which passes have this row. Both are false until the passes are merged."""
    ids: Ints
    position: Floats
    velocity: Floats
    position_covariance: Floats
    velocity_covariance: Floats
    extent: Floats
    size: Floats
    orientation: Floats
    yaw: Floats
    yaw_variance: Floats
    yaw_rate: Floats
    yaw_rate_variance: Floats
    measurement_rate: Floats
    existence: Floats
    time_unseen: Floats
    kind: Names
    kind_probability: Floats

    @classmethod
    def detected(cls, scans: Sequence[Tracks], max_unseen: Floats | float = 0.0) -> Rows:
        """The rows in which a track had points. The tracks are renumbered from 0.

        Args:
            max_unseen: the greatest age of a track's last points, s, for all scans or for each.
        """
        scan = np.arange(len(scans)).repeat([len(tracks) for tracks in scans])
        time = np.array([tracks.time for tracks in scans], float)[scan]
        columns = {name: np.concatenate([getattr(t, name) for t in scans]) for name in _SHARED}
        rows = cls(scan, time, np.zeros(len(scan)), *np.zeros((2, len(scan)), bool), **columns)
        rows = rows.take(rows.time_unseen <= np.broadcast_to(max_unseen, len(scans))[scan]).sorted()
        rate = rows.measurement_rate + 1e-6
        scan_count = rows.running_total(np.ones(len(rows)))
        point_count = rows.running_total(rate)
        settled = np.expm1(-scan_count / SETTLING_SCANS) * np.expm1(-point_count / SETTLING_POINTS)
        return replace(rows, ids=rows.track, weight=settled * rate)

    def by_scan(self, times: Floats) -> list[Tracks]:
        """The `Tracks` of every scan, given their times."""
        order = np.argsort(self.scan, kind="stable")
        columns = {name: getattr(self, name)[order] for name in _SHARED}
        columns["age"] = (self.time - self.time[self.first][self.track])[order]
        edges = np.searchsorted(self.scan[order], np.arange(len(times) + 1)).tolist()
        return [
            Tracks(time, **{name: column[start:end] for name, column in columns.items()})
            for time, start, end in zip(times.tolist(), edges, edges[1:], strict=False)
        ]

    def __len__(self) -> int:
        return len(self.ids)

    def take(self, rows: Ints | Bools) -> Rows:
        return Rows(*(getattr(self, field.name)[rows] for field in fields(self)))

    def sorted(self) -> Rows:
        return self.take(np.lexsort((self.scan, self.ids)))

    def joined(self, other: Rows) -> Rows:
        """These rows and then the other's, without sorting."""
        pairs = ((getattr(self, field.name), getattr(other, field.name)) for field in fields(self))
        return Rows(*map(np.concatenate, pairs))

    def reversed(self, scan_count: int) -> Rows:
        """The same rows with the direction of time reversed."""
        negated = {name: -getattr(self, name) for name in ("time", "velocity", "yaw_rate")}
        return replace(self, scan=scan_count - 1 - self.scan, **negated).sorted()

    @cached_property
    def is_first(self) -> Bools:
        return np.asarray(np.diff(self.ids, prepend=-1) != 0)

    @cached_property
    def track(self) -> Ints:
        """(rows,): the tracks numbered from 0."""
        return np.asarray(self.is_first.cumsum() - 1)

    @cached_property
    def first(self) -> Ints:
        """(tracks,): the first row of each track."""
        return np.flatnonzero(self.is_first)

    @cached_property
    def last(self) -> Ints:
        return np.flatnonzero(np.roll(self.is_first, -1))

    @cached_property
    def following(self) -> Ints:
        """(rows,): the index of the track's next row. A track's last row gets its own index."""
        return np.arange(len(self)) + ~np.roll(self.is_first, -1)

    @property
    def to_next(self) -> Floats:
        """(rows,): the time until the following row, s."""
        return self.time[self.following] - self.time

    def variances(self, d: int) -> tuple[Floats, Floats]:
        """(rows,): the variances of position and of velocity, each averaged over `d` axes."""
        position, velocity = (
            np.einsum("nii->n", covariance[:, :d, :d]) / d + 1e-12
            for covariance in (self.position_covariance, self.velocity_covariance)
        )
        return position, velocity

    def total(self, values: NDArray[Any]) -> Floats:
        """(tracks,): the sum of `values` (rows,) over each track."""
        return np.bincount(self.track, values).astype(float)

    def mean(self, values: NDArray[Any]) -> Floats:
        """(tracks,): the mean of `values` (rows,) over each track."""
        return self.total(values) / (self.last - self.first + 1)

    def running_total(self, values: Floats) -> Floats:
        """(rows,): the cumulative sum of `values` within each track."""
        sums = values.cumsum()
        return np.asarray(sums - (sums - values)[self.first][self.track])

    def median(self, values: Floats, weights: Floats) -> Floats:
        """(tracks,): the weighted median. Each track's total weight must be above 0."""
        order = np.lexsort((values, self.track))
        reached = (weights / self.total(weights)[self.track])[order].cumsum()
        found = np.searchsorted(reached, np.arange(len(self.first)) + 0.5)
        return values[order[np.clip(found, self.first, self.last)]]

    def nearby_mean(self, values: NDArray[Any], half_window: int) -> NDArray[Any]:
        """(rows,): the moving average within each track, over `half_window` rows on each side."""
        row = np.arange(len(self))
        start = np.maximum(row - half_window, self.first[self.track])
        end = np.minimum(row + half_window, self.last[self.track]) + 1
        # Each window is summed separately, because a running sum would lose small values.
        sums = np.add.reduceat(np.append(values, 0), np.c_[start, end].ravel())[::2]
        return np.asarray(sums / (end - start))


_SHARED = [field.name for field in fields(Rows)][5:]
