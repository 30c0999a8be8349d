"""Smooths the heading of each track."""

from __future__ import annotations

from dataclasses import replace
from math import pi

import numpy as np
from scipy.spatial.transform import Rotation

from rmvb_ros.core.arrays import Bools, Floats
from rmvb_ros.postprocess.smoothing.rows import Rows
from rmvb_ros.tracking.objects.shape import wrapped

COURSE_SIGMAS = 6.0
"""A velocity that is this many standard deviations from zero has a `motion_confidence` of 0.5."""
HALF_WINDOW = 3
"""A heading is averaged over this many rows on each side."""


def with_smooth_heading(rows: Rows, turning: bool) -> Rows:
    """Smooths each track's heading, and makes it continuous and pointing forwards.

    An axis has no sign, so axes are averaged as unit vectors at twice their angle.
    """
    yaw = np.angle(rows.nearby_mean(np.exp(2j * rows.yaw), HALF_WINDOW)) / 2
    turn = wrapped(yaw[rows.following] - yaw)
    yaw = yaw[rows.first][rows.track] + rows.running_total(turn) - turn
    course = np.arctan2(rows.velocity[:, 1], rows.velocity[:, 0])
    is_reversed = rows.total(np.cos(course - yaw) * motion_confidence(rows)) < 0
    yaw -= (np.copysign(pi, yaw[rows.first]) * is_reversed)[rows.track]

    turned = rows.nearby_mean(turn, HALF_WINDOW)
    elapsed = rows.nearby_mean(rows.to_next, HALF_WINDOW)
    rate = np.divide(turned, elapsed, out=np.zeros(len(rows)), where=turning & (elapsed > 0))
    return replace(turned_to(rows, yaw), yaw_rate=rate)


def motion_confidence(rows: Rows) -> Floats:
    """(rows,): near 0 for a velocity within its error of zero, and near 1 for a clear motion."""
    sigmas = (rows.velocity[:, :2] ** 2).sum(axis=1) / rows.variances(2)[1]
    return np.asarray(sigmas / (sigmas + COURSE_SIGMAS**2))


def quarter_turned(rows: Rows, which: Bools) -> Rows:
    """Swaps length and width in the rows `which`, and turns them so that the shape is unchanged."""
    if not which.any():
        return rows
    orientation = Rotation.from_quat(rows.orientation) * _about_z(which * pi / 2)
    size = np.where(which[:, None], rows.size[:, [1, 0, 2]], rows.size)
    return replace(
        rows, yaw=rows.yaw + which * pi / 2, size=size, orientation=orientation.as_quat()
    )


def turned_to(rows: Rows, yaw: Floats) -> Rows:
    """Sets the yaw (rad) and updates the extent. A half turn keeps an ellipsoid's tilt."""
    turn = wrapped(yaw - rows.yaw)
    axes = _about_z(turn) * Rotation.from_quat(rows.orientation) * _about_z(yaw - rows.yaw - turn)
    semi_axes = axes.as_matrix() * rows.size[:, None] / 2
    extent = semi_axes @ semi_axes.swapaxes(1, 2)
    return replace(rows, yaw=yaw, orientation=axes.as_quat(), extent=extent)


def rotated(vectors: Floats, angles: Floats) -> Floats:
    """(n, 2), each turned anticlockwise by its angle."""
    cos = np.cos(angles)
    sin = np.sin(angles)
    x, y = vectors.T
    return np.column_stack([cos * x - sin * y, sin * x + cos * y])


def _about_z(angles: Floats) -> Rotation:
    return Rotation.from_rotvec(np.outer(angles, (0, 0, 1)))
