"""Learns which of a lidar's returns come from the robot that carries it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from rmvb_ros.core.arrays import Bools, Floats, Ints
from rmvb_ros.core.scan import Viewpoint
from rmvb_ros.core.text import counted

CELL = 0.05
"""The width of a grid cell, m."""
CLOSE = 0.45
"""m. No person stays this close to a moving sensor, so a nearer part may have any shape."""
MAX_REACH, REACH_BY_HEIGHT = 3.0, 1.6
"""The robot extends at most this far from the sensor: in m, and as a multiple of the sensor's
height. A higher sensor implies a larger robot."""
UPRIGHT = 0.12
"""m. If the points in one column of cells span more height, the surface is vertical, like a person.
"""
HALF_WIDTH = 1.3
"""m from the line of travel. An object farther to the side that moves with the robot is traffic in
the next lane."""
STEP, MEMORY = 0.04, 500
"""The travel in m between two samples of the returns, and the number of samples remembered."""
MIN_SHARE = 0.7
"""A cell holds a part of the robot if it had returns in this fraction of the samples."""
_SIDE = 2 * round(MAX_REACH / CELL) + 4
_STRIDES = np.array([_SIDE**2, _SIDE, 1])
_NEIGHBOURS = _STRIDES @ (np.indices((3, 3, 3)).reshape(3, -1) - 1)


class OwnParts:
    """Finds robot parts: returns that stay fixed relative to the sensor while the robot travels.

    A person who leads or follows the robot also stays fixed. So a part must also be very close to
    the sensor (like a post), or be a roughly horizontal surface below it (like a car's bonnet).

    Args:
        report: gets a line for the log whenever parts are found farther from the sensor.
    """

    def __init__(self, report: Callable[[str], None]) -> None:
        self._report = report
        self._cells: Ints = np.zeros(0, int)
        self._shares: Floats = np.zeros(0)
        self._place: Floats | None = None
        # Start with one empty sample, so that a single real sample cannot mark a part.
        self._samples = 1
        self._reported_reach = 0.0

    def find(self, points: Floats, viewpoint: Viewpoint, height: float) -> Bools:
        """Which of `points` (3, n) are on the robot.

        Args:
            points: m, relative to the sensor, with the fixed frame's axes, without the ground.
            height: m, the sensor's height above the ground, or 0 if it is unknown.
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
        self._log_removed(local[:2, is_part])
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

    def _log_removed(self, removed: Floats) -> None:
        """Logs the `removed` points (2, n), which are in m in the sensor's frame."""
        reach = float(np.hypot(*removed).max(initial=0.0))
        if reach > 1.5 * self._reported_reach:
            self._reported_reach, (x, y) = reach, removed
            self._report(
                f"removing {counted(len(x), 'return')} per scan as parts of the robot, at x "
                f"{x.min():.2f} to {x.max():.2f} m and y {y.min():.2f} to {y.max():.2f} m from the "
                "sensor. To keep them, set sensor.remove_own_parts to false"
            )


def _is_upright(points: Floats) -> Bools:
    """Which of `points` (3, n) have another point clearly above or below them."""
    if not points.size:
        return np.zeros(0, bool)
    columns = _STRIDES[1:] @ (points[:2] / (2 * CELL) + _SIDE / 2).astype(np.intp)
    top, depth = np.full((2, _SIDE**2), -np.inf, points.dtype)
    np.maximum.at(top, columns, points[2])
    np.maximum.at(depth, columns, -points[2])
    is_upright: Bools = top[columns] + depth[columns] > UPRIGHT
    return is_upright
