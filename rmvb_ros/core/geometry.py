"""Segments and polygons in the plane. Positions are (2, ...), in m."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from rmvb_ros.core.arrays import Bools, Floats, Ints

Place = Callable[[Floats], Bools]
"""A region: a function that tests which of some positions (2, n), in m, lie inside it."""

_MOST_AT_ONCE = 1_000_000
"""The number of position-edge pairs that are tested at once. This limits the memory use."""


def leftness(start: Floats, end: Floats, position: Floats) -> Floats:
    """Twice the signed area of the triangle: positive if `position` is left of `start` to `end`."""
    along, offset = end - start, position - start
    area: Floats = along[0] * offset[1] - along[1] * offset[0]
    return area


def distance(start: Floats, end: Floats, position: Floats) -> Floats:
    """The distance of `position` from the segment, whose length may be zero."""
    (u, v), (x, y) = end - start, position - start
    share = np.minimum(np.maximum((u * x + v * y) / (u * u + v * v + 1e-300), 0.0), 1.0)
    gap: Floats = np.hypot(x - share * u, y - share * v)
    return gap


def meeting_edges(corners: Floats) -> tuple[int, int] | None:
    """Finds two edges of a polygon (2, n) that cross, touch or overlap.

    Returns the indices of their first corners, or None.
    """
    count = corners.shape[1]
    end = np.roll(corners, -1, 1)
    edges = corners[..., None], end[..., None]
    straddles = leftness(*edges, corners[:, None]) * leftness(*edges, end[:, None]) < 0
    ahead = (np.arange(count) - np.arange(count)[:, None]) % count
    touches = (distance(*edges, corners[:, None]) < 1e-9) & (ahead > 1)
    found = np.argwhere(straddles & straddles.T | touches).tolist()
    return (min(found[0]), max(found[0])) if found else None


class Polygons:
    """Simple polygons, each given as its corners (2, n)."""

    def __init__(self, corners: Sequence[Floats]) -> None:
        most = max((each.shape[1] for each in corners), default=1)
        # Each polygon is closed, and padded with zero-length edges: (2, edges + 1, polygons).
        closed = [
            each[:, np.minimum(np.arange(most + 1) - 1, each.shape[1] - 1)] for each in corners
        ]
        self._corners = np.reshape(closed, (-1, 2, most + 1)).transpose(1, 2, 0).copy()
        self._columns, self._rows = map(_Slabs, self._corners)
        overlap = min(self._columns.overlap, self._rows.overlap)
        self._batch = _MOST_AT_ONCE // max(overlap * most, len(corners), 1)

    def holding(self, positions: Floats) -> tuple[Ints, Ints]:
        """The index pairs of a position (2, n) and a polygon that contains it, in sorted order."""
        boxed = self._columns.spanning(positions[0]) & self._rows.spanning(positions[1])
        item, polygon = np.divmod(boxed.ravel().nonzero()[0], boxed.shape[1] or 1)
        if not len(item):
            return item, polygon
        offsets = self._corners.take(polygon, axis=2) - positions.take(item, axis=1)[:, None]
        x, y = offsets[0], offsets[1]
        # A ray towards +x from inside crosses an odd number of edges.
        is_above = y > 0.0
        is_left = x[:-1] * y[1:] > y[:-1] * x[1:]
        inside = np.logical_xor.reduce((is_above[:-1] != is_above[1:]) & (is_left == is_above[1:]))
        return item[inside], polygon[inside]

    def cover(self, positions: Floats) -> Bools:
        """Which of any number of positions (2, n) lie in some polygon."""
        covered = np.zeros(positions.shape[1], bool)
        for first in range(0, len(covered), self._batch):
            covered[first + self.holding(positions[:, first : first + self._batch])[0]] = True
        return covered

    def edges(self, polygon: Ints) -> tuple[Floats, Floats]:
        """The starts and the ends, (2, edges, n), of the edges of each `polygon` (n,)."""
        corners = self._corners.take(polygon, axis=2)
        return corners[:, :-1], corners[:, 1:]


class _Slabs:
    """An index of one axis, divided at each polygon's bounds, to find candidate polygons."""

    def __init__(self, coordinates: Floats) -> None:
        low, high = coordinates.min(0), coordinates.max(0)
        self._cuts = np.unique([low, high])
        starts = np.append(-np.inf, self._cuts)[:, None]
        self._spans = (starts >= low) & (starts < high)
        self.overlap = int(self._spans.sum(1).max())
        """The largest number of polygons whose bounds contain the same value."""

    def spanning(self, values: Floats) -> Bools:
        """(values, polygons): whether each value lies within each polygon's bounds."""
        spans: Bools = self._spans.take(self._cuts.searchsorted(values, "right"), axis=0)
        return spans
