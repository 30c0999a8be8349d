"""Estimates when a lidar really measured each point, on the odometry's clock.

Drivers often report these times wrongly. A stamp may mark the end of a sweep, the rays may be
listed in reverse or from the middle, and a cloud may be de-skewed already. One linear model covers
all these cases. For a point at `progress` u, which runs from -1/2 to 1/2 through the message,

    true delay = reported delay + offset + stretch * u + jump * sign(u) / 2

A recursive least squares fit finds (offset, stretch, jump) in s. Its residuals are the
point-to-line distances between two sweeps of the static scene, each de-skewed by the odometry.
"""

from __future__ import annotations

import logging
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rmvb_ros.core.arrays import Complexes, Floats, Ints
from rmvb_ros.frontend.preprocessing.deskew import PointTimes, Trajectory
from rmvb_ros.frontend.preprocessing.planar import (
    as_complex,
    as_rows,
    spread_evenly,
    surface_normals,
    tree_of,
)

PRIOR_STD = 0.1
"""The prior standard deviation of the offset, the stretch and the jump, s."""
BASELINE = 0.3
"""The time between two sweeps that are compared, s."""
MIN_TURN_RATE = 0.1
"""rad/s. In a slower turn, the timing has too little effect to be measured."""
POSITION_STD, YAW_STD, SLIP = 0.03, 0.01, 0.2
"""The odometry's error between the two sweeps: in m, in rad, and as a fraction of its motion."""
INDEPENDENT_POINTS = 30
"""The effective number of points in one comparison. Neighbours on a wall have correlated errors."""
KERNEL_WIDTHS = (8.0, 4.0, 2.0, 1.0)
"""The kernel's width in each iteration, in standard deviations of a point."""
MIN_ERROR, MIN_SIGMAS = 0.015, 3.0
"""An estimated error is corrected if it exceeds both this time (s) and this many standard
deviations."""
NOTABLE_ERROR = 0.04
"""A timing error above this is logged, s."""
COMPARISONS = 100
"""After this many comparisons, the estimate is no longer updated."""
_MOST_POINTS, _SAMPLED_POINTS = 400, 4000
_PRIOR_INFORMATION = np.eye(3) / PRIOR_STD**2


class _Sample(NamedTuple):
    """A subset of one sweep's points."""

    time: float
    points: Floats
    times: PointTimes
    trajectory: Trajectory

    def placed(self, errors: Floats) -> tuple[Complexes, Complexes]:
        """The points in the fixed frame, and their derivatives (3, n) by the timing `errors`."""
        delays = _corrected(self.times, errors)
        places, velocities = self.trajectory.transform(self.points, delays)
        return as_complex(places), as_complex(velocities) * _basis(self.times.progress)


class SweepTiming:
    """Estimates one lidar's timing errors. `report` takes a logging level and a line of text."""

    def __init__(self, report: Callable[[int, str], None]) -> None:
        self.errors: Floats = np.zeros(3)
        """The offset, stretch and jump, s. Each is 0 until its estimate is significant."""
        self.sweep_end = -math.inf
        """When a sweep really ends, in s after its stamp. It is -inf until an error is found."""
        self._mean: Floats = np.zeros(3)
        self._information: Floats = _PRIOR_INFORMATION
        self._last: _Sample | None = None
        self._comparisons = 0
        self._report, self._is_reported = report, False

    def delays(self, times: PointTimes) -> Floats:
        """(n,), s from the stamp to each point, on the odometry's clock."""
        return _corrected(times, self.errors) if self.errors.any() else times.delays

    def learn(
        self, time: float, points: Floats, times: PointTimes, trajectory: Trajectory, noise: float
    ) -> None:
        """Updates the estimate with a sweep at `time` s.

        `points` (n, 3) are in the cloud's frame, and have a standard deviation of `noise` m.
        """
        elapsed = abs(time - self._last.time) if self._last else math.inf
        if self._comparisons >= COMPARISONS or elapsed < BASELINE:
            return
        if trajectory.turn_rate() < MIN_TURN_RATE:
            return
        rows = _wall_points(points, trajectory.poses[-1], noise)
        if len(rows) < INDEPENDENT_POINTS:
            return
        sample = _Sample(time, points[rows], PointTimes(*(t[rows] for t in times)), trajectory)
        if self._last and elapsed < 3 * BASELINE:
            self._compare(self._last, sample, noise)
            is_certain = np.abs(self._mean) > np.maximum(MIN_SIGMAS * self._std(), MIN_ERROR)
            self.errors = self._mean * is_certain
            if is_certain.any():
                self.sweep_end = float(_corrected(times, self._mean).max())
            # If the sweep ends later than was known, its odometry was extrapolated, which biases
            # the fit. So keep this fit only as the starting point for the next one.
            if self.sweep_end > self._last.trajectory.delays[-1] + NOTABLE_ERROR:
                self._information = _PRIOR_INFORMATION
            is_large = np.abs(self.errors).max() > NOTABLE_ERROR
            if is_large and self._std().max() < MIN_ERROR and not self._is_reported:
                self._is_reported = True
                self._describe(float(np.ptp(times.delays) / np.ptp(times.progress)))
        self._last = sample

    def _describe(self, reported: float) -> None:
        """Logs the estimate.

        `reported` is the duration of a sweep in s, according to the driver.
        """
        offset, stretch, jump = self.errors.tolist()
        duration, findings = reported + stretch, []
        if abs(stretch) > NOTABLE_ERROR and abs(duration) < reported / 4:
            findings.append("its sweeps seem to be de-skewed already")
        elif abs(stretch) > NOTABLE_ERROR:
            order = "run backwards" if duration < 0 else "run forwards"
            order += " from half a turn" if abs(jump) > abs(duration) / 2 else ""
            findings.append(
                f"its points' times seem to {order} over {abs(duration):.2f} s, where its "
                f"time_increment or time field says {reported:.2f} s"
            )
        level = logging.WARNING if findings else logging.INFO
        if abs(offset) > MIN_ERROR:
            way = "late" if offset < 0 else "early"
            findings.append(f"its stamps are {abs(offset):.2f} s {way} by the odometry's clock")
        if findings:
            self._report(level, f"{', and '.join(findings)}. Correcting the points' time stamps")

    def _std(self) -> Floats:
        std: Floats = np.sqrt(np.diag(np.linalg.inv(self._information)))
        return std

    def _compare(self, first: _Sample, second: _Sample, noise: float) -> None:
        """Gauss-Newton on the timing errors and the odometry's error, which is marginalised out."""
        start, end = (each.trajectory.poses[-1] for each in (first, second))
        travel, turn = math.dist(start[:2, 3], end[:2, 3]), math.dist(start[:2, 0], end[:2, 0])
        slip = np.array([POSITION_STD, POSITION_STD, YAW_STD]) + SLIP * np.r_[travel, travel, turn]
        prior = np.diag(np.r_[np.zeros(3), slip**-2])
        prior[:3, :3] = self._information
        pivot, change = complex(*end[:2, 3]), np.zeros(6)
        for width in KERNEL_WIDTHS:
            errors = self._mean + change[:3]
            (old, old_slopes), (new, slopes) = first.placed(errors), second.placed(errors)
            new = (new - pivot) * np.exp(1j * change[5]) + pivot + complex(*change[3:5])
            tree = tree_of(old)
            gap, nearest = tree.query(as_rows(new))
            normals, is_straight = surface_normals(tree, old[nearest])
            residuals = ((new - old[nearest]) * normals.conj()).real
            by_pose = np.ones(len(new)), np.full(len(new), 1j), 1j * (new - pivot)
            jacobian = (np.vstack([slopes - old_slopes[:, nearest], by_pose]) * normals.conj()).real
            weights = is_straight * (gap < (4 + 2 * width) * noise) * INDEPENDENT_POINTS / len(new)
            weighted = jacobian * (weights / (noise * (1 + (residuals / width / noise) ** 2)) ** 2)
            information = weighted @ jacobian.T + prior
            change = change - np.linalg.solve(information, weighted @ residuals + prior @ change)
        self._mean = self._mean + change[:3]
        self._information = np.linalg.inv(np.linalg.inv(information)[:3, :3])
        self._comparisons += 1


def _basis(progress: Floats) -> Floats:
    return np.array([np.ones(len(progress)), progress, np.sign(progress) / 2])


def _corrected(times: PointTimes, errors: Floats) -> Floats:
    offset, stretch, jump = errors.tolist()
    delays: Floats = times.delays + stretch * times.progress + offset
    return delays + np.copysign(0.5, times.progress) * jump if jump else delays


def _wall_points(points: Floats, pose: Floats, noise: float) -> Ints:
    """The indices of a sample of the points.

    A 3D sweep is sampled from its upper half, which is mostly walls. Seen from above, walls are
    lines.
    """
    rows = np.arange(0, len(points), len(points) // _SAMPLED_POINTS + 1)
    level = points[rows] @ pose[:3, :3].T
    is_high = (level[:, 2] >= np.median(level[:, 2])) | (np.ptp(points[rows, 2]) == 0)
    chosen: Ints = rows[is_high][spread_evenly(as_complex(level[is_high]), noise, _MOST_POINTS)]
    return chosen
