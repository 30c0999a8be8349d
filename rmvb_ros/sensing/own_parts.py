"""Learns which of a lidar's returns come from the robot that carries it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from rmvb_ros.arrays import Bools, Floats, Ints
from rmvb_ros.scan import Viewpoint

CELL = 0.05
"""m."""
CLOSE = 0.45
"""m. Nobody keeps so close to a moving sensor, so a part within this range may have any shape."""
MAX_REACH, REACH_BY_HEIGHT = 3.0, 1.6
"""m from the sensor within which its robot lies: the higher the sensor, the larger the robot."""
UPRIGHT = 0.12
"""m of height within one column of cells, above which a surface is upright, as a person is."""
HALF_WIDTH = 1.3
"""m from the line of travel. What keeps pace farther to the side is in the next lane."""
STEP, MEMORY = 0.04, 500
"""m of travel between two samples of the returns, and the samples that are remembered."""
MIN_SHARE = 0.7
"""A cell holds a part if it has had returns in this share of the samples."""
_SIDE = 2 * round(MAX_REACH / CELL) + 4
_STRIDES = np.array([_SIDE**2, _SIDE, 1])
_NEIGHBOURS = _STRIDES @ (np.indices((3, 3, 3)).reshape(3, -1) - 1)


class OwnParts:
    """A part keeps its position relative to the sensor while the robot travels.

    So does a person who leads or follows the robot. A part must therefore also be very close to
    the sensor, as a post is, or be a roughly level surface below it, as a bonnet is.

    Args:
        report: takes a line for the log, whenever the parts prove to reach farther.
    """

    def __init__(self, report: Callable[[str], None]) -> None:
        self._report = report
        self._cells: Ints = np.zeros(0, int)
        self._shares: Floats = np.zeros(0)
        self._place: Floats | None = None
        self._samples = 1  # As if one had been empty, so that the first proves nothing.
        self._reported_reach = 0.0

    def find(self, points: Floats, viewpoint: Viewpoint, height: float) -> Bools:
        """Which of `points` (3, n) are the robot's.

        Args:
            points: m, relative to the sensor, with the fixed frame's axes, without the ground.
            height: m, of the sensor above the ground, or 0.
        """
        reach = min(REACH_BY_HEIGHT * height, MAX_REACH)
        squared = np.einsum("in,in->n", points, points)
        is_own: Bools = (squared < reach**2) & (points[2] < 0)
        is_own[is_own] = ~_is_upright(points[:, is_own])
        is_own |= squared < CLOSE**2
        near = points[:, is_own]
        local = viewpoint.rotation.T @ near
        cells = _STRIDES @ (local / CELL + _SIDE / 2).astype(np.intp)
        if self._place is None:
            self._place = viewpoint.position
        east, north, _ = viewpoint.position - self._place
        if (step := float(np.hypot(east, north))) >= STEP:
            self._place = viewpoint.position
            in_lane = np.abs(near[0] * north - near[1] * east) < HALF_WIDTH * step
            self._sample(cells[in_lane])
        parts = self._cells[self._shares > MIN_SHARE]
        if not len(parts):
            return np.zeros(len(is_own), bool)
        is_own[is_own] = is_part = np.isin(cells, parts)
        self._tell_of(local[:2, is_part])
        return is_own

    def _sample(self, cells: Ints) -> None:
        self._samples = min(self._samples + 1, MEMORY)
        gain, kept = 1 / self._samples, self._shares > 0.5 / MEMORY
        if len(cells) or len(self._cells):
            # A return near the edge of its cell sometimes falls in the next one.
            hit = np.unique(np.unique(cells)[:, None] + _NEIGHBOURS)
            shares = np.r_[(1 - gain) * self._shares[kept], np.full(len(hit), gain)]
            self._cells, which = np.unique(np.r_[self._cells[kept], hit], return_inverse=True)
            self._shares = np.bincount(which, shares, len(self._cells)).astype(float)

    def _tell_of(self, removed: Floats) -> None:
        """`removed` (2, n) is in m, in the sensor's frame."""
        reach = float(np.hypot(*removed).max(initial=0.0))
        if reach > 1.5 * self._reported_reach:
            self._reported_reach, (x, y) = reach, removed
            self._report(
                f"removing {len(x)} returns per scan as parts of the robot, at x {x.min():.2f} to "
                f"{x.max():.2f} m and y {y.min():.2f} to {y.max():.2f} m from the sensor. "
                "To keep them, set sensor.remove_own_parts to false"
            )


def _is_upright(points: Floats) -> Bools:
    """Which of `points` (3, n) have another well above or below them."""
    if not points.size:
        return np.zeros(0, bool)
    columns = _STRIDES[1:] @ (points[:2] / (2 * CELL) + _SIDE / 2).astype(np.intp)
    top, depth = np.full((2, _SIDE**2), -np.inf, points.dtype)
    np.maximum.at(top, columns, points[2])
    np.maximum.at(depth, columns, -points[2])
    is_upright: Bools = top[columns] + depth[columns] > UPRIGHT
    return is_upright
