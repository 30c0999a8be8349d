"""Detects sensor motion that the odometry does not report: the whole scene shifts rigidly."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import cKDTree

from rmvb_ros.arrays import Bools, Floats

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
    """A reference scan of points (n, 2), each with the shape of its neighbourhood.

    The shape lets a point on a wall match anywhere along that wall.
    """

    def __init__(self, time: float, points: Floats, tolerance: float) -> None:
        self.time, self._points, self._tolerance = time, points, tolerance
        self._tree = cKDTree(points, balanced_tree=False, compact_nodes=False)
        self._whitening = np.full((len(points), 2, 2), np.nan)

    def has_near(self, points: Floats) -> Bools:
        distances, _ = self._tree.query(points, distance_upper_bound=self._tolerance)
        near: Bools = np.isfinite(distances)
        return near

    def constraint(self, points: Floats) -> float:
        """How many of the matched `points` would stop matching in the least constrained shift."""
        if not len(points):
            return 0.0
        rows = self._residuals(points)[1].reshape(-1, 2) * self._tolerance
        return float(np.linalg.eigvalsh(rows.T @ rows)[0])

    def explains(self, points: Floats) -> Bools:
        residuals, _ = self._residuals(points)
        fits: Bools = np.hypot(*residuals.T) < 1
        return fits

    def align(self, points: Floats, motion: Floats) -> Floats:
        """The shift and rotation (x, y, yaw) that align `points` with this scan.

        ICP finds them, starting from `motion`.
        """
        for scale in np.geomspace(30.0, 0.5, _ITERATIONS):
            moved = _moved(points, motion)
            residuals, whitening = self._residuals(moved)
            turn = whitening[..., 1] * moved[:, :1] - whitening[..., 0] * moved[:, 1:]
            slopes = np.dstack([whitening, turn]).reshape(-1, 3)
            weights = (1 + np.einsum("ni,ni->n", residuals, residuals) / scale**2) ** -2
            weighted = slopes.T * weights.repeat(2)
            step = np.linalg.solve(
                weighted @ slopes + 1e-6 * np.eye(3), -weighted @ residuals.ravel()
            )
            motion = np.append(_moved(motion[None, :2], step), motion[2] + step[2])
        return motion

    def _residuals(self, points: Floats) -> tuple[Floats, Floats]:
        """The residuals (n, 2) to the nearest key points, and their whitening (n, 2, 2).

        The residuals are whitened, so a length of 1 is the tolerance.
        """
        _, nearest = self._tree.query(points)
        if len(new := nearest[np.isnan(self._whitening[nearest, 0, 0])]):
            self._whitening[new] = self._whitening_at(self._points[new])
        whitening = self._whitening[nearest]
        return np.einsum("nij,nj->ni", whitening, points - self._points[nearest]), whitening

    def _whitening_at(self, points: Floats) -> Floats:
        distances, near = self._tree.query(points, _NEIGHBOURS)
        offsets = self._points[near] - self._points[near].mean(1, keepdims=True)
        (xx, xy), (_, yy) = np.einsum("nki,nkj->ijn", offsets, offsets) / _NEIGHBOURS
        angle, gap = np.arctan2(2 * xy, xx - yy) / 2, np.hypot(xx - yy, 2 * xy)
        is_wall = (xx + yy - gap < self._tolerance**2) & (distances[:, -1] < 10 * self._tolerance)
        along = 1 / (self._tolerance + is_wall * 3 * np.sqrt(gap))
        cos, sin, across = np.cos(angle), np.sin(angle), 1 / self._tolerance
        rows = np.array([[cos * along, sin * along], [-sin * across, cos * across]])
        return rows.transpose(2, 0, 1)


class MotionCheck:
    """Checks one sensor's scans, as x and y in the fixed frame.

    Args:
        tolerance: m, how far apart two returns from one place may be.
        size: m, an object's length. The points that shift must cover a much larger area.
    """

    def __init__(self, tolerance: float, size: float) -> None:
        self._tolerance, self._size = tolerance, size
        self._key: _KeyScan | None = None
        self._stage = self._doppler_votes = 0
        self._votes = 0.0
        self._rate: Floats = np.zeros(3)
        self._origin: Floats = np.zeros(3)
        """The sensor's pose at the key scan. A rotation about a far origin is ill-conditioned."""
        self._doppler_time = -math.inf

    def moves(self, time: float, points: Floats, pose: Floats, doppler: Floats | None) -> bool:
        """Adds a scan, and returns whether the static background has recently seemed to move.

        Args:
            points: (n, 2), m, with their `doppler` (n,) in m/s.
            pose: the sensor's x, y and yaw, from the odometry if there is any.
        """
        if len(points) < _FEWEST:
            return False
        if doppler is not None and (self._doppler_votes or abs(time - self._doppler_time) > 0.5):
            self._doppler_time, every = time, -(-len(points) // _PROBES)
            shows_motion = self._shows_in_doppler(points[::every] - pose[:2], doppler[::every])
            self._doppler_votes = self._doppler_votes + 1 if shows_motion else 0
        if not self._key or time < self._key.time:
            self._start(time, points, pose)
        elif time - self._key.time >= _BASELINES[self._stage]:
            self._compare(self._key, time, points, pose)
        return self._votes >= _VOTES or self._doppler_votes >= _DOPPLER_SCANS

    def _start(self, time: float, points: Floats, pose: Floats) -> None:
        sample = _thinned(points, self._tolerance / 2, _KEY_POINTS) - pose[:2]
        self._key = _KeyScan(time, sample, self._tolerance) if len(sample) >= _FEWEST else None
        self._origin, self._stage = pose, 0

    def _compare(self, key: _KeyScan, time: float, points: Floats, pose: Floats) -> None:
        probes, elapsed = (
            _thinned(points, 2 * self._tolerance, _PROBES) - self._origin[:2],
            time - key.time,
        )
        enough = max(_FEWEST, _SHARE * len(probes))
        guess, self._rate = self._rate * elapsed, np.zeros(3)
        rests = key.has_near(probes)
        unmatched = np.count_nonzero(~rests)
        if unmatched >= enough and unmatched >= key.constraint(probes[rests]):
            rests = key.explains(probes)
            motion = key.align(probes, guess)
            fits, self._rate = key.explains(_moved(probes, motion)), motion / elapsed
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

    def _exceeds_drift(self, points: Floats, motion: Floats, pose: Floats) -> bool:
        """Whether `motion` is too large, relative to the odometry's own motion, to be drift."""
        step = pose - self._origin
        uncorrected = _moved(points - step[:2], np.array([0.0, 0.0, -step[2]]))
        shift, own = (
            np.linalg.norm(each - points) for each in (_moved(points, motion), uncorrected)
        )
        return bool(shift > _MAX_DRIFT * own)

    def _shows_in_doppler(self, points: Floats, doppler: Floats) -> bool:
        """Whether most Doppler values fit a moving sensor, and few of them are zero."""
        rests = np.abs(doppler) < _SLOWEST
        if rests.mean() > 0.3:
            return False
        rays = points / np.maximum(np.hypot(*points.T), 1e-9)[:, None]
        weights, spread = np.ones(len(rays)), float(np.median(np.abs(doppler)))
        for share in (1.0, 0.5, 0.25, 0.12, 0.12):
            weighted = rays.T * weights
            velocity = np.linalg.solve(weighted @ rays + 1e-6 * np.eye(2), weighted @ doppler)
            residuals = np.abs(doppler - rays @ velocity)
            weights = (1 + (residuals / (share * spread)) ** 2) ** -2
        gained = (residuals < 0.1 + 0.05 * spread) & ~rests
        if gained.sum() < max(_FEWEST, 0.6 * len(gained)):
            return False
        # Traffic on one road also has a common velocity, but does not surround the sensor.
        return bool(np.hypot(*rays[gained].mean(0)) < 0.95) and self._is_scene(points[gained])

    def _is_scene(self, points: Floats) -> bool:
        """Whether the points spread wider than one object, or than a queue of objects."""
        narrow, wide = np.sqrt(np.abs(np.linalg.eigvalsh(np.cov(points.T))))
        return bool(wide > 1.5 * self._size and narrow > 0.6 * self._size)


def _moved(points: Floats, motion: Floats) -> Floats:
    cos, sin = math.cos(motion[2]), math.sin(motion[2])
    moved: Floats = points @ np.array([[cos, sin], [-sin, cos]]) + motion[:2]
    return moved


def _thinned(points: Floats, cell: float, most: int) -> Floats:
    """Keeps one point per cell, so that the dense points near the sensor do not dominate."""
    points = points[:: -(-len(points) // (4 * most))]
    x, y = np.floor(points / cell).T
    _, first = np.unique(x * 2**24 + y, return_index=True)
    return points[first[:: -(-len(first) // most)]]
