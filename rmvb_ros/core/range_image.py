"""The range that one lidar sweep measured in each direction, for any scan pattern."""

from __future__ import annotations

import math

import numpy as np

from rmvb_ros.core.arrays import Bools, Floats, Ints

COLUMNS, ROWS = 720, 288
"""The number of pixels in azimuth, and in elevation from straight down to straight up. At the
horizon a pixel is 0.5 by 0.4 degrees."""
BLOCKED, BLANK, CLEAR = -1, 0, 1
"""The rays around a position ended at or before it (BLOCKED), gave no return (BLANK), or all ended
beyond it (CLEAR)."""
_ROW_STEPS = (1, 2, 4)
"""Together, these steps span the gap between the rings of the coarsest lidar."""
_GRAZING = 0.06
"""The fraction by which the range of a wall at a grazing angle changes over two pixels."""
_ASIDE = np.array([[-1.0], [0.0], [1.0]], np.float32)


class RangeImage:
    """Stores the minimum range of the rays around each direction.

    So a thin object between two rays is not mistaken for free space.

    Args:
        rays: (3, n), m, from the sensor to each return, with z up. (2, n) for a planar lidar.
        origin: (3,), m: the sensor's position in the fixed frame.
    """

    def __init__(self, rays: Floats, origin: Floats) -> None:
        self.origin, self.is_planar = origin, len(rays) == 2
        distance, row, column = self._pixels(rays.astype(np.float32, copy=False))
        # An extra row above and below receives all directions outside the field of view.
        self._first_row = int(row.min(initial=ROWS)) - 1
        rows = max(int(row.max(initial=0)) - self._first_row, 0) + 2
        nearest = np.full((COLUMNS, rows), np.inf, np.float32)
        np.minimum.at(nearest.ravel(), _flat(column, row - self._first_row, rows), distance)
        nearest = nearest.T.copy()
        self.columns = np.isfinite(nearest.min(0))
        """(COLUMNS,): the directions that have returns."""
        self._horizon = nearest[1] if self.is_planar else None
        nearest = _widened(nearest)
        if self.is_planar:
            depth = nearest
        else:
            below, above = _filled(nearest), _filled(nearest[::-1])[::-1]
            depth = np.minimum(np.minimum(below, above), nearest)
            # Rays that passed only above or only below a position do not show that it is free. A
            # negative depth marks this case.
            depth[np.isinf(np.maximum(below, above))] *= -1
            depth[[0, -1]] = 0.0
        self._depth = depth.T.copy()

    def sight(self, rays: Floats, margin: float, aside: float) -> Ints:
        """(n,): BLOCKED, BLANK or CLEAR for the positions at offsets `rays` (3, n) from `origin`.

        A position is CLEAR if the returns lie at least `margin` m beyond it, both in its own
        direction and `aside` m to either side.
        """
        distance, depth = self._depths(rays, aside)
        is_blocked = np.abs(depth).min(0) < distance + margin
        is_clear = ((depth > 0) & (depth < np.inf)).any(0)
        return np.where(is_blocked, BLOCKED, is_clear)

    def shadow(self, rays: Floats, aside: float) -> Floats:
        """(n,): how far in m the nearest return is in front of each position in `rays`.

        Returns up to `aside` m to either side are included.
        """
        distance, depth = self._depths(rays, aside)
        before: Floats = distance - np.abs(depth).min(0)
        return before

    def is_overlooked(self, rays: Floats, margin: float) -> Bools:
        """(n,): whether each position is more than `margin` m behind a surface.

        This happens when a 3D cloud has been flattened into a planar scan.
        """
        if self._horizon is None:
            return np.zeros(rays.shape[1], bool)
        distance, _, column = self._pixels(rays)
        nearest = self._horizon.take(_flat(column + _ASIDE, 0, 1))
        # Without _GRAZING, a wall at the edge of a shadow would seem to be behind itself.
        is_open = (nearest > distance * (1 - _GRAZING) - margin) & (nearest < np.inf)
        is_behind: Bools = ~is_open.any(0)
        return is_behind

    def _depths(self, rays: Floats, aside: float) -> tuple[Floats, Floats]:
        distance, row, column = self._pixels(rays.astype(np.float32, copy=False))
        rows = self._depth.shape[1]
        row = np.minimum(np.maximum(row - self._first_row, 0), rows - 1)
        columns = column + _ASIDE * (aside * COLUMNS / math.tau / np.maximum(distance, aside))
        return distance, self._depth.take(_flat(columns, row, rows))

    def _pixels(self, rays: Floats) -> tuple[Floats, Ints, Floats]:
        """The range, row and column of each ray. The column is not rounded or wrapped."""
        x, y = rays[:2]
        column = np.arctan2(y, x) * (COLUMNS / math.tau)
        if self.is_planar:
            return np.sqrt(x * x + y * y), np.zeros(len(x), np.int32), column
        distance = np.sqrt(x * x + y * y + rays[2] ** 2 + 1e-12)
        return distance, ((rays[2] / distance + 1) * (ROWS / 2)).astype(np.int32), column


def _flat(column: Floats, row: Ints | int, rows: int) -> Ints:
    """Flat indices into a (COLUMNS, rows) image. Negative indices wrap, which avoids a modulo."""
    return np.floor(column).astype(np.int32) * rows + row


def _widened(image: Floats) -> Floats:
    """The least of each pixel and the nearest return on each side, at most two pixels away."""
    wrapped = np.concatenate([image[:, -2:], image, image[:, :2]], axis=1)
    left, right = wrapped[:, 1:-3], wrapped[:, 3:-1]
    left = np.where(np.isinf(left), wrapped[:, :-4], left)
    right = np.where(np.isinf(right), wrapped[:, 4:], right)
    least: Floats = np.minimum(np.minimum(left, right), image)
    return least


def _filled(image: Floats) -> Floats:
    """For each pixel, the range in the nearest earlier row that has a return, or infinity."""
    filled = np.full_like(image, np.inf)
    filled[1:] = image[:-1]
    with np.errstate(divide="ignore"):  # Dividing by the mask of gaps is much faster than `where`.
        for step in _ROW_STEPS:
            np.minimum(filled[step:], filled[:-step] / np.isinf(filled[step:]), out=filled[step:])
    return filled
