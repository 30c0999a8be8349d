"""Smooths the motion of each track, and interpolates its gaps.

The model is constant velocity with white-noise acceleration, the same along every axis.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rmvb_ros.core.arrays import Floats, Ints
from rmvb_ros.postprocess.smoothing.heading import turned_to
from rmvb_ros.postprocess.smoothing.rows import Rows
from rmvb_ros.postprocess.smoothing.store import Scans
from rmvb_ros.tracking.objects.shape import wrapped

CORRELATION = 0.7
"""The correlation of a filter's position and velocity errors. In steady state it is 1/sqrt(2)."""
NOISE_WINDOW = 8
"""The process noise is estimated over this many rows on each side."""
STEP_WINDOW = 2
"""A position jump is smoothed by two moving averages, over this many rows on each side."""
LEAST_ACCELERATION = 0.5
"""The lowest process noise, as a fraction of the noise that gives the track's usual variances."""
EXISTENCE_DECAY = 0.25
"""The time constant with which existence falls inside a gap, as a share of the longest gap."""


def process_noise(rows: Rows, d: int) -> tuple[Floats, Floats]:
    """(rows,): the process noise of velocity (m^2/s^3) and of position (m^2/s).

    The noise is estimated from the filter's corrections, because in steady state their variance
    equals the process noise. This works for every kind of object, and follows a manoeuvre.
    """
    elapsed = rows.to_next
    change = (rows.velocity[rows.following] - rows.velocity)[:, :d]
    jump = (rows.position[rows.following] - rows.position - elapsed[:, None] * rows.velocity)[:, :d]
    position, velocity = rows.variances(d)
    period = rows.nearby_mean(elapsed, NOISE_WINDOW) + 1e-9
    drift, acceleration = (
        rows.nearby_mean((step**2).mean(axis=1), NOISE_WINDOW) / period for step in (jump, change)
    )
    steady = rows.median(velocity**1.5 / np.sqrt(2 * position), rows.weight)[rows.track]
    return np.maximum(acceleration, LEAST_ACCELERATION * steady), drift


def smoothed(rows: Rows, d: int) -> Rows:
    """The Rauch-Tung-Striebel smoother, from each track's filtered states."""
    elapsed = rows.to_next
    position, velocity = rows.variances(d)
    cross = CORRELATION * np.sqrt(position * velocity)
    covariance = _matrices(position, cross, cross, velocity)
    step = _matrices(1, elapsed, 0, 1)
    acceleration, drift = process_noise(rows, d)
    predicted = step @ covariance @ step.swapaxes(1, 2) + process_covariance(elapsed, acceleration)
    predicted[:, 0, 0] += drift * elapsed
    gain = covariance @ step.swapaxes(1, 2) @ np.linalg.inv(predicted)
    gain[rows.last] = 0

    state = np.stack([rows.position[:, :d], rows.velocity[:, :d]], axis=1)
    state, covariance = _solve_backwards(
        rows,
        gain,
        state - gain @ step @ state,
        covariance - gain @ predicted @ gain.swapaxes(1, 2),
    )
    return replace(
        rows,
        position=np.c_[state[:, 0], rows.position[:, d:]],
        velocity=np.c_[state[:, 1], rows.velocity[:, d:]],
        position_covariance=_scaled(rows.position_covariance, covariance[:, 0, 0] / position, d),
        velocity_covariance=_scaled(rows.velocity_covariance, covariance[:, 1, 1] / velocity, d),
    )


def _solve_backwards(
    rows: Rows, gain: Floats, mean: Floats, covariance: Floats
) -> tuple[Floats, Floats]:
    """x = mean + gain x', and P = covariance + gain P' gain^T, where ' is the following row's.

    All are stacks of matrices, and `gain` is zero in each track's last row.
    """
    mean, covariance = mean.copy(), covariance.copy()
    to_go = rows.last[rows.track] - np.arange(len(rows))
    order = np.argsort(to_go, kind="stable")
    for now in np.split(order, np.bincount(to_go).cumsum())[1:-1]:
        each = gain[now]
        mean[now] += each @ mean[now + 1]
        covariance[now] += each @ covariance[now + 1] @ each.swapaxes(1, 2)
    return mean, covariance


def interpolated(rows: Rows, before: Ints, after: Ints, scans: Scans, d: int) -> tuple[Rows, Ints]:
    """Each row `before`, and a new row for each scan between it and the row `after`.

    The path is the cubic Hermite curve, which is the model's most likely one. Existence falls
    exponentially with the time from the nearer end.

    Returns:
        The rows, and for each the index of its pair in `before` and `after`.
    """
    lengths = np.maximum(rows.scan[after] - rows.scan[before], 1)
    pair = np.arange(len(lengths)).repeat(lengths)
    times = scans.times
    before, after = before[pair], after[pair]
    scan = rows.scan[before] + np.arange(len(pair)) - (lengths.cumsum() - lengths)[pair]
    since = times[scan] - rows.time[before]
    span = rows.time[after] - rows.time[before]
    share = np.divide(since, span, out=np.zeros(len(scan)), where=span > 0)

    def between(values: Floats) -> Floats:
        weight = share.reshape(-1, *[1] * (values.ndim - 1))
        return np.asarray((1 - weight) * values[before] + weight * values[after])

    position, velocity = between(rows.position), between(rows.velocity)
    s = share[:, None]
    t = np.maximum(span, 1e-9)[:, None]
    start, end = rows.velocity[before, :d], rows.velocity[after, :d]
    average = (rows.position[after] - rows.position[before])[:, :d] / t
    position[:, :d] += t * s * (1 - s) * ((1 - s) * (start - average) - s * (end - average))
    velocity[:, :d] += 3 * s * (1 - s) * (2 * average - start - end)

    acceleration = process_noise(rows, d)[0][before]
    middle = share * (1 - share)
    axes = np.diag(np.arange(3) < d)
    turn = wrapped(rows.yaw[after] - rows.yaw[before])
    decay = np.exp(-np.minimum(since, span - since) / (EXISTENCE_DECAY * scans.longest_gap))
    path = replace(
        turned_to(rows.take(before), rows.yaw[before] + share * turn),
        scan=scan,
        time=times[scan],
        position=position,
        velocity=velocity,
        position_covariance=between(rows.position_covariance)
        + np.multiply.outer(acceleration * (span * middle) ** 3 / 3, axes),
        velocity_covariance=between(rows.velocity_covariance)
        + np.multiply.outer(acceleration * span * middle * (1 - 3 * middle), axes),
        time_unseen=rows.time_unseen[before] + since,
        existence=between(rows.existence) * decay,
    )
    return path, pair


def without_steps(rows: Rows, d: int) -> Rows:
    """Smooths the position jumps that occur where a forward or backward track starts or ends.

    `rows` must have no gaps. Only the difference between the position and the integrated velocity
    is averaged, so turns keep their shape.
    """
    position = rows.position.copy()
    for axis, speed in zip(position.T[:d], rows.velocity.T, strict=False):
        step = rows.to_next * (speed + speed[rows.following]) / 2
        travelled = rows.running_total(step) - step
        axis[:] = travelled + rows.nearby_mean(
            rows.nearby_mean(axis - travelled, STEP_WINDOW), STEP_WINDOW
        )
    return replace(rows, position=position)


def process_covariance(elapsed: Floats, acceleration: Floats) -> Floats:
    """(n, 2, 2): the process covariance of position and velocity on one axis, in `elapsed` s."""
    gain = _matrices(elapsed**3 / 3, elapsed**2 / 2, elapsed**2 / 2, elapsed)
    return acceleration[:, None, None] * gain


def _scaled(covariance: Floats, factor: Floats, d: int) -> Floats:
    covariance = covariance.copy()
    covariance[:, :d, :d] *= factor[:, None, None]
    return covariance


def _matrices(*entries: Floats | float) -> Floats:
    """(n, 2, 2), from four entries by rows."""
    return np.stack(np.broadcast_arrays(*entries), axis=-1).reshape(-1, 2, 2).astype(float)
