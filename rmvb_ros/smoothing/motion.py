"""Smooths motion backwards over each track, and fills its gaps.

The model is constant velocity with random acceleration, alike along every axis.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rmvb_ros.arrays import Floats
from rmvb_ros.smoothing.heading import turned_to
from rmvb_ros.smoothing.rows import Rows, runs
from rmvb_ros.tracking.objects.shape import wrapped

CORRELATION = 0.7
"""Between a filter's errors of position and of velocity. In steady state it is 1/sqrt(2)."""
NOISE_REACH = 8
"""Rows to each side over which the process noise is estimated."""
STEP_REACH = 2
"""Rows to each side over which a step is averaged, twice."""
LEAST_ACCELERATION = 0.5
"""Of the process noise at which a steady filter would have the track's usual variances."""


def process_noise(rows: Rows, d: int) -> tuple[Floats, Floats]:
    """(rows,): the variance that velocity gains in a second, and that position gains beside it.

    A steady filter's corrections have the variance of its process noise. So they show what the
    tracker allowed for, whatever the kind of object, and they rise in a manoeuvre.
    """
    elapsed = rows.to_next
    change = (rows.velocity[rows.following] - rows.velocity)[:, :d]
    jump = (rows.position[rows.following] - rows.position - elapsed[:, None] * rows.velocity)[:, :d]
    position, velocity = rows.variances(d)
    period = rows.nearby_mean(elapsed, NOISE_REACH) + 1e-9
    drift, acceleration = (
        rows.nearby_mean((step**2).mean(axis=1), NOISE_REACH) / period for step in (jump, change)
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
    predicted = step @ covariance @ step.swapaxes(1, 2) + gained_in(elapsed, acceleration)
    predicted[:, 0, 0] += drift * elapsed
    gain = covariance @ step.swapaxes(1, 2) @ np.linalg.inv(predicted)
    gain[rows.last] = 0

    state = np.stack([rows.position[:, :d], rows.velocity[:, :d]], axis=1)
    state, covariance = solve_backwards(
        rows,
        gain,
        state - gain @ step @ state,
        covariance - gain @ predicted @ gain.swapaxes(1, 2),
    )
    return replace(
        rows,
        position=np.c_[state[:, 0], rows.position[:, d:]],
        velocity=np.c_[state[:, 1], rows.velocity[:, d:]],
        position_covariance=scaled(rows.position_covariance, covariance[:, 0, 0] / position, d),
        velocity_covariance=scaled(rows.velocity_covariance, covariance[:, 1, 1] / velocity, d),
    )


def solve_backwards(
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


def filled(rows: Rows, times: Floats, d: int) -> Rows:
    """With a row for every scan in a gap, on the cubic that the model makes likeliest."""
    before, place = runs(np.maximum(rows.scan[rows.following] - rows.scan, 1))
    after, scan = rows.following[before], rows.scan[before] + place
    since, span = times[scan] - rows.time[before], rows.time[after] - rows.time[before]
    share = np.divide(since, span, out=np.zeros(len(scan)), where=span > 0)

    def between(values: Floats) -> Floats:
        weight = share.reshape(-1, *[1] * (values.ndim - 1))
        return np.asarray((1 - weight) * values[before] + weight * values[after])

    position, velocity = between(rows.position), between(rows.velocity)
    s, t = share[:, None], np.maximum(span, 1e-9)[:, None]
    start, end = rows.velocity[before, :d], rows.velocity[after, :d]
    average = (rows.position[after] - rows.position[before])[:, :d] / t
    position[:, :d] += t * s * (1 - s) * ((1 - s) * (start - average) - s * (end - average))
    velocity[:, :d] += 3 * s * (1 - s) * (2 * average - start - end)

    acceleration, middle = process_noise(rows, d)[0][before], share * (1 - share)
    axes = np.diag(np.arange(3) < d)
    turn = wrapped(rows.yaw[after] - rows.yaw[before])
    return replace(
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
    )


def without_steps(rows: Rows, d: int) -> Rows:
    """Spreads out the steps that are left where a pass comes or goes. `rows` have no gaps.

    Only what the velocity does not explain is averaged, so no corner is cut.
    """
    position = rows.position.copy()
    for axis, speed in zip(position.T[:d], rows.velocity.T, strict=False):
        step = rows.to_next * (speed + speed[rows.following]) / 2
        way = rows.running_total(step) - step
        axis[:] = way + rows.nearby_mean(rows.nearby_mean(axis - way, STEP_REACH), STEP_REACH)
    return replace(rows, position=position)


def gained_in(elapsed: Floats, acceleration: Floats) -> Floats:
    """(n, 2, 2): the covariance that position and velocity gain along one axis."""
    cross = elapsed * np.abs(elapsed) / 2
    gain = _matrices(np.abs(elapsed) ** 3 / 3, cross, cross, np.abs(elapsed))
    return acceleration[:, None, None] * gain


def scaled(covariance: Floats, factor: Floats, d: int) -> Floats:
    covariance = covariance.copy()
    covariance[:, :d, :d] *= factor[:, None, None]
    return covariance


def _matrices(*entries: Floats | float) -> Floats:
    """(n, 2, 2), from four entries by rows."""
    return np.stack(np.broadcast_arrays(*entries), axis=-1).reshape(-1, 2, 2).astype(float)
