"""Detects sensor motion that the odometry does not report: the whole scene shifts rigidly."""

from __future__ import annotations

import math

import numpy as np

from rmvb_ros.core.arrays import Bools, Complexes, Floats, stride
from rmvb_ros.frontend.preprocessing.planar import (
    Motion,
    as_rows,
    cells_of,
    fit_lines,
    spread,
    tree_of,
)

_BASELINES = (0.07, 0.45, 1.4)
"""The times in s after a key scan at which later scans are compared with it. The shortest reveals
the motion of a car, and the longest that of a slow robot."""
_VOTES, _FADING = 3, 0.2
"""The number of comparisons that must show motion, and the amount subtracted from the count for
each key scan that shows none."""
_KEY_POINTS, _PROBES = 6000, 150
_FEWEST, _SHARE = 10, 0.12
"""The minimum of points that fit only a moving sensor: as a count, and as a fraction of all."""
_ODDS = 4
"""The minimum ratio of those points to the points that fit only a sensor at rest."""
_MAX_DRIFT = 0.6
"""With odometry, a shift is reported only if it exceeds this fraction of the odometry's motion."""
_NEIGHBOURS = 5
_ITERATIONS = 10
_SLOWEST = 0.3
"""The lowest speed that Doppler can distinguish from zero, m/s."""
_DOPPLER_SCANS = 5


class _KeyScan:
    """A reference scan of points, each with the shape of its neighbourhood.

    The shape lets a point on a wall match anywhere along that wall.
    """

    def __init__(self, time: float, points: Complexes, tolerance: float) -> None:
        self.time = time
        self._points = points
        self._tolerance = tolerance
        self._tree = tree_of(points)
        self._axes = np.full((len(points), 2), np.nan, complex)
        """Each point's directions along and across its surface, divided by the tolerance in that
        direction. They are computed when they are first used."""

    def has_near(self, points: Complexes) -> Bools:
        distances, _ = self._tree.query(as_rows(points), distance_upper_bound=self._tolerance)
        near: Bools = np.isfinite(distances)
        return near

    def constraint(self, points: Complexes) -> float:
        """How many of the matched `points` would stop matching in the least constrained shift."""
        if not len(points):
            return 0.0
        rows = as_rows(self._residuals(points)[1]) * self._tolerance
        return float(np.linalg.eigvalsh(rows.T @ rows)[0])

    def explains(self, points: Complexes) -> Bools:
        fits: Bools = np.hypot(*self._residuals(points)[0].T) < 1
        return fits

    def align(self, points: Complexes, motion: Motion) -> Motion:
        """The motion that aligns `points` with this scan, by ICP from an initial `motion`."""
        for scale in np.geomspace(30.0, 0.5, _ITERATIONS):
            moved = motion.apply(points)
            residuals, axes = self._residuals(moved)
            leverage = (moved.conj()[:, None] * axes).imag
            jacobian = np.reshape([axes.real, axes.imag, leverage], (3, -1))
            weighted = jacobian * ((1 + (residuals**2).sum(1) / scale**2) ** -2).repeat(2)
            information = weighted @ jacobian.T + 1e-6 * np.eye(3)
            x, y, yaw = np.linalg.solve(information, -weighted @ residuals.ravel())
            motion = Motion(complex(x, y), yaw).after(motion)
        return motion

    def _residuals(self, points: Complexes) -> tuple[Floats, Complexes]:
        """The offsets (n, 2) from the nearest key points, in tolerances, and their axes (n, 2)."""
        _, nearest = self._tree.query(as_rows(points))
        if len(new := nearest[np.isnan(self._axes[nearest, 0])]):
            self._axes[new] = self._axes_at(self._points[new])
        axes = self._axes[nearest]
        return ((points - self._points[nearest])[:, None] * axes.conj()).real, axes

    def _axes_at(self, points: Complexes) -> Complexes:
        distances, near = self._tree.query(as_rows(points), _NEIGHBOURS)
        direction, difference, total = fit_lines(self._points[near])
        is_thin = total - difference < _NEIGHBOURS * self._tolerance**2
        is_wall = is_thin & (distances[:, -1] < 10 * self._tolerance)
        along = self._tolerance + is_wall * 3 * np.sqrt(difference / _NEIGHBOURS)
        return np.column_stack([direction / along, 1j * direction / self._tolerance])


class MotionCheck:
    """Checks one sensor's scans, as x and y in the fixed frame.

    Args:
        tolerance: m, how far apart two returns from one place may be.
        size: m, an object's length. The points that shift must cover a much larger area.
    """

    def __init__(self, tolerance: float, size: float) -> None:
        self._tolerance = tolerance
        self._size = size
        self._key: _KeyScan | None = None
        self._stage = self._doppler_votes = 0
        self._votes = 0.0
        self._rate = Motion()
        self._origin = Motion()
        """The sensor's pose at the key scan. A rotation about a far origin is ill-conditioned."""
        self._doppler_time = -math.inf

    def moves(self, time: float, points: Complexes, pose: Motion, doppler: Floats | None) -> bool:
        """Adds a scan, and returns whether the static background has recently seemed to move.

        Args:
            points: (n,), m, with their `doppler` (n,) in m/s.
            pose: the sensor's pose, from the odometry if there is any.
        """
        if len(points) < _FEWEST:
            return False
        if doppler is not None and (self._doppler_votes or abs(time - self._doppler_time) > 0.5):
            self._doppler_time = time
            every = stride(len(points), _PROBES)
            shows_motion = self._shows_in_doppler(points[::every] - pose.shift, doppler[::every])
            self._doppler_votes = self._doppler_votes + 1 if shows_motion else 0
        if not self._key or time < self._key.time:
            self._start(time, points, pose)
        elif time - self._key.time >= _BASELINES[self._stage]:
            self._compare(self._key, time, points, pose)
        return self._votes >= _VOTES or self._doppler_votes >= _DOPPLER_SCANS

    def _start(self, time: float, points: Complexes, pose: Motion) -> None:
        sample = _thinned(points, self._tolerance / 2, _KEY_POINTS) - pose.shift
        self._key = _KeyScan(time, sample, self._tolerance) if len(sample) >= _FEWEST else None
        self._origin = pose
        self._stage = 0

    def _compare(self, key: _KeyScan, time: float, points: Complexes, pose: Motion) -> None:
        probes = _thinned(points, 2 * self._tolerance, _PROBES) - self._origin.shift
        elapsed = time - key.time
        enough = max(_FEWEST, _SHARE * len(probes))
        guess = self._rate.scaled(elapsed)
        self._rate = Motion()
        rests = key.has_near(probes)
        unmatched = np.count_nonzero(~rests)
        if unmatched >= enough and unmatched >= key.constraint(probes[rests]):
            rests = key.explains(probes)
            motion = key.align(probes, guess)
            fits = key.explains(motion.apply(probes))
            self._rate = motion.scaled(1 / elapsed)
            gained, lost = fits & ~rests, rests & ~fits
            is_shifted = gained.sum() >= max(enough, _ODDS * lost.sum())
            if (
                is_shifted
                and self._is_scene(probes[gained])
                and self._exceeds_drift(probes[gained], motion, pose)
            ):
                self._votes = min(self._votes + 1, _VOTES + _FADING)
                self._start(time, points, pose)
                return
        self._stage += 1
        if self._stage == len(_BASELINES):
            self._votes = max(self._votes - _FADING, 0.0)
            self._start(time, points, pose)

    def _exceeds_drift(self, points: Complexes, motion: Motion, pose: Motion) -> bool:
        """Whether `motion` is too large, relative to the odometry's own motion, to be drift."""
        step = Motion(pose.shift - self._origin.shift, pose.yaw - self._origin.yaw)
        shift = np.linalg.norm(motion.apply(points) - points)
        own = np.linalg.norm(step.inverse().apply(points) - points)
        return bool(shift > _MAX_DRIFT * own)

    def _shows_in_doppler(self, points: Complexes, doppler: Floats) -> bool:
        """Whether most Doppler values fit a moving sensor, and few of them are zero."""
        rests = np.abs(doppler) < _SLOWEST
        if rests.mean() > 0.3:
            return False
        rays = as_rows(points / np.maximum(np.abs(points), 1e-9))
        weights = np.ones(len(rays))
        typical = float(np.median(np.abs(doppler)))
        for share in (1.0, 0.5, 0.25, 0.12, 0.12):
            weighted = rays.T * weights
            velocity = np.linalg.solve(weighted @ rays + 1e-6 * np.eye(2), weighted @ doppler)
            residuals = np.abs(doppler - rays @ velocity)
            weights = (1 + (residuals / (share * typical)) ** 2) ** -2
        gained = (residuals < 0.1 + 0.05 * typical) & ~rests
        if gained.sum() < max(_FEWEST, 0.6 * len(gained)):
            return False
        # Traffic on one road also has a common velocity, but does not surround the sensor.
        return bool(np.hypot(*rays[gained].mean(0)) < 0.95) and self._is_scene(points[gained])

    def _is_scene(self, points: Complexes) -> bool:
        """Whether the points spread wider than one object, or than a queue of objects."""
        narrow, wide = spread(as_rows(points).T)
        return bool(wide > 1.5 * self._size and narrow > 0.6 * self._size)


def _thinned(points: Complexes, cell: float, most: int) -> Complexes:
    """Keeps one point per cell, so that the dense points near the sensor do not dominate."""
    points = points[:: stride(len(points), 4 * most)]
    _, first = np.unique(cells_of(points, cell), return_index=True)
    return points[first[:: stride(len(first), most)]]
