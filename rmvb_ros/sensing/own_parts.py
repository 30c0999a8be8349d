"""Learns which of a lidar's returns come from the robot that carries it."""

from __future__ import annotations

import numpy as np

from rmvb_ros.arrays import Bools, Floats, Ints
from rmvb_ros.scan import Viewpoint

CELL = 0.05
"""m."""
LEAST_REACH, MOST_REACH, REACH_BY_HEIGHT = 0.6, 3.0, 1.6
"""m from the sensor within which its robot lies: the higher the sensor, the larger the robot."""
HALF_WIDTH = 1.3
"""m from its line of travel. What keeps pace farther aside is in the next lane."""
STEP, MEMORY = 0.04, 500
"""m of travel between looks, and the looks that are remembered."""
LEAST_SHARE, DOUBT = 0.7, 1
"""A cell holds a part if it has had returns in this share of the looks, and so many more."""
_SIDE = 2 * round(MOST_REACH / CELL) + 4
_STRIDES = np.array([_SIDE**2, _SIDE, 1])
_NEIGHBOURS = _STRIDES @ (np.indices((3, 3, 3)).reshape(3, -1) - 1)


class OwnParts:
    """They are the returns that keep their place about the sensor while it travels."""

    def __init__(self) -> None:
        self._cells: Ints = np.zeros(0, int)
        self._shares: Floats = np.zeros(0)
        self._place: Floats | None = None
        self._looks = DOUBT

    def find(self, points: Floats, viewpoint: Viewpoint, height: float) -> Bools:
        """Which of `points` (3, n) are the robot's.

        Args:
            points: m, about the sensor, with the fixed frame's axes. They leave out the ground.
            height: m, of the sensor above the ground, or 0.
        """
        reach = min(max(REACH_BY_HEIGHT * height, LEAST_REACH), MOST_REACH)
        squared = np.einsum("in,in->n", points, points)
        is_own: Bools = (squared < LEAST_REACH**2) | (squared < reach**2) & (points[2] < 0)
        near = points[:, is_own]
        cells = _STRIDES @ (viewpoint.rotation.T @ near / CELL + _SIDE / 2).astype(np.intp)
        if self._place is None:
            self._place = viewpoint.position
        east, north, _ = viewpoint.position - self._place
        if (step := float(np.hypot(east, north))) >= STEP:
            self._place = viewpoint.position
            in_lane = np.abs(near[0] * north - near[1] * east) < HALF_WIDTH * step
            self._look(cells[in_lane])
        parts = self._cells[self._shares > LEAST_SHARE]
        is_own[is_own] = len(parts) > 0 and np.isin(cells, parts)
        return is_own

    def _look(self, cells: Ints) -> None:
        self._looks = min(self._looks + 1, MEMORY)
        gain, kept = 1 / self._looks, self._shares > 0.5 / MEMORY
        if len(cells) or len(self._cells):
            # A return near the edge of its cell falls now in it, and now in the next.
            hit = np.unique(np.unique(cells)[:, None] + _NEIGHBOURS)
            shares = np.r_[(1 - gain) * self._shares[kept], np.full(len(hit), gain)]
            self._cells, which = np.unique(np.r_[self._cells[kept], hit], return_inverse=True)
            self._shares = np.bincount(which, shares, len(self._cells)).astype(float)
