"""From the tracker's own state to the `Tracks` that users get."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial.transform import Rotation

from rmvb_ros.arrays import Floats
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.state import TURN_RATE, Targets
from rmvb_ros.tracking.pool import Pool
from rmvb_ros.tracking.sweep import Sweep
from rmvb_ros.tracks import Tracks

ROUND = 0.3
"""An extent less elongated than this (0 is a circle, 1 a line) takes its yaw from its motion."""
MOVING_SIGMAS = 3.0
"""Of its speed, above which a track's motion says which end is its front."""


def report(pool: Pool, sweep: Sweep) -> Tracks:
    """The confirmed tracks that more likely exist than not. Notes their yaw in `pool`."""
    likely = pool.records.confirmed & (pool.records.log_odds > 0)
    shown = (likely & ~pool.scenery(sweep.config.objects.typical_size)).nonzero()[0]
    shown = shown[pool.records.id[shown].argsort()]
    targets, records = pool.targets.take(shown), pool.records.take(shown)
    d, count = targets.position.shape

    yaw, yaw_variance = _yaw(targets, records.yaw)
    pool.records.yaw[shown] = yaw
    vectors, matrices = np.zeros((2, 3, count)), np.zeros((3, 3, 3, count))
    vectors[:, :d] = targets.position, targets.velocity
    matrices[:, :d, :d] = targets.position_covariance, targets.velocity_covariance, targets.extent
    (position, velocity), (position_covariance, velocity_covariance, extent) = vectors, matrices
    if sweep.origin is not None:
        position += sweep.origin

    if d == 2:
        if np.count_nonzero(records.z_sums):
            z, position_covariance[2, 2], extent[2, 2] = _vertical(records.z_sums)
            position[2] += z
        axes, orientation = mx.rotation(yaw, 3), np.zeros((count, 4))
        orientation[:, 2], orientation[:, 3] = np.sin(yaw / 2), np.cos(yaw / 2)
    else:
        axes = _axes(extent, yaw)
        orientation = (
            Rotation.from_matrix(axes.transpose(2, 0, 1)).as_quat() if count else np.zeros((0, 4))
        )

    return Tracks(
        time=sweep.time,
        ids=records.id,
        position=position.T,
        velocity=velocity.T,
        position_covariance=position_covariance.T,
        velocity_covariance=velocity_covariance.T,
        extent=extent.T,
        size=2 * np.sqrt(np.einsum("ijn,ikn,jkn->nk", extent, axes, axes)),
        orientation=orientation,
        yaw=yaw,
        yaw_variance=yaw_variance,
        yaw_rate=targets.mean[TURN_RATE],
        yaw_rate_variance=targets.covariance[TURN_RATE, TURN_RATE],
        measurement_rate=targets.rate,
        existence=records.existence,
        age=sweep.time - records.born,
        time_unseen=sweep.time - records.last_seen,
    )


def _vertical(z_sums: Floats) -> tuple[Floats, Floats, Floats]:
    """The middle's z, its variance, and the squared half height, of points spread evenly in z."""
    points = np.maximum(z_sums[0], 1e-9)
    z, z_squared = z_sums[1:] / points
    variance = np.maximum(z_squared - z * z, 0.0)
    return z, variance / np.maximum(points, 1.0), 3 * variance


def _yaw(targets: Targets, before: Floats) -> tuple[Floats, Floats]:
    """The long axis's angle, forwards and next to the angle `before`; and its variance."""
    (xx, xy), (_, yy) = targets.extent[:2, :2]
    velocity = targets.velocity[0] + 1j * targets.velocity[1]
    speed_variance = 0.5 * mx.trace(targets.velocity_covariance[:2, :2])
    speed_squared = np.abs(velocity) ** 2
    moving = speed_squared > MOVING_SIGMAS**2 * speed_variance

    # An axis has no sign, so axes add as complex numbers at twice their angle.
    shape = (xx - yy + 2j * xy) / (xx + yy)
    elongation = np.abs(shape)
    pull = 5 * np.maximum(ROUND - elongation, 0.0)
    axis = shape + pull * velocity**2 / (speed_squared + MOVING_SIGMAS**2 * speed_variance)
    heading = np.arctan2(velocity.imag, velocity.real)
    yaw = 0.5 * np.arctan2(axis.imag, axis.real)
    new = np.isnan(before)
    yaw += math.pi * np.where(new, 0.0, np.rint((before - yaw) / math.pi))
    backwards = (new | moving) & (np.cos(heading - yaw) < -0.3)
    yaw -= np.copysign(math.pi, yaw) * backwards

    points = np.minimum(targets.extent_weight, 5 * targets.rate)
    information = 4 * points * elongation**2 / (1 - elongation**2 + 1e-9)
    information += np.minimum(pull, 1.0) * speed_squared / speed_variance
    return yaw, 1 / (information + 12 / math.pi**2)


def _axes(extent: Floats, yaw: Floats) -> Floats:
    """The principal axes (3, 3, n) of ellipsoids as columns: the longest, forwards, comes first."""
    _, middle, longest = np.linalg.eigh(extent.T)[1].T
    longest *= np.copysign(1.0, longest[0] * np.cos(yaw) + longest[1] * np.sin(yaw))
    shortest = np.cross(longest, middle, axis=0)
    upright = np.copysign(1.0, shortest[2])
    return np.stack([longest, upright * middle, upright * shortest], axis=1)
