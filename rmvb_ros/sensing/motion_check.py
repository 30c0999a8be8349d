"""Notices a motion of the sensor that no odometry shows: its whole scene shifts as one body."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import cKDTree

from rmvb_ros.arrays import Bools, Floats

_BASELINES = (0.07, 0.45, 1.4)
"""s after a key scan at which it is compared: a car has moved by the first, a robot by the last."""
_VOTES, _FADING = 3, 0.2
"""Comparisons that must show motion, and how many are forgotten for each key scan that does not."""
_KEY_POINTS, _PROBES = 6000, 150
_FEWEST, _SHARE = 10, 0.12
"""Points that only the sensor's motion explains: a count, and a share of all."""
_ODDS = 4
"""Such points, for each that only its rest explains."""
_GROSS = 0.6
_NEIGHBOURS = 5
_ITERATIONS = 10
_SLOWEST = 0.3
"""m/s, that Doppler tells from rest."""
_DOPPLER_SCANS = 5


class _KeyScan:
    """Points (n, 2), each with the shape of its surroundings: a wall may slide along itself."""

    def __init__(self, time: float, points: Floats, tolerance: float) -> None:
        self.time, self._points, self._tolerance = time, points, tolerance
        self._tree = cKDTree(points, balanced_tree=False, compact_nodes=False)
        self._whitening = np.full((len(points), 2, 2), np.nan)

    def has_near(self, points: Floats) -> Bools:
        distances, _ = self._tree.query(points, distance_upper_bound=self._tolerance)
        near: Bools = np.isfinite(distances)
        return near

    def grip(self, points: Floats) -> float:
        """How many of `points`, which lie on these, would come off in even the easiest shift."""
        if not len(points):
            return 0.0
        rows = self._misses(points)[1].reshape(-1, 2) * self._tolerance
        return float(np.linalg.eigvalsh(rows.T @ rows)[0])

    def explains(self, points: Floats) -> Bools:
        misses, _ = self._misses(points)
        fits: Bools = np.hypot(*misses.T) < 1
        return fits

    def align(self, points: Floats, motion: Floats) -> Floats:
        """The shift and turn (x, y, yaw) that lay `points` on these, from a guess: by ICP."""
        for scale in np.geomspace(30.0, 0.5, _ITERATIONS):
            moved = _moved(points, motion)
            misses, whitening = self._misses(moved)
            turn = whitening[..., 1] * moved[:, :1] - whitening[..., 0] * moved[:, 1:]
            slopes = np.dstack([whitening, turn]).reshape(-1, 3)
            weights = (1 + np.einsum("ni,ni->n", misses, misses) / scale**2) ** -2
            weighted = slopes.T * weights.repeat(2)
            step = np.linalg.solve(weighted @ slopes + 1e-6 * np.eye(3), -weighted @ misses.ravel())
            motion = np.append(_moved(motion[None, :2], step), motion[2] + step[2])
        return motion

    def _misses(self, points: Floats) -> tuple[Floats, Floats]:
        """(n, 2) from the nearest key point, in tolerances, and what scaled them (n, 2, 2)."""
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
    """Takes one sensor's scans, in the fixed frame and seen from above.

    Args:
        tolerance: m, by which two echoes of one spot may differ.
        size: m. What shifts must be far larger than an object of this length.
    """

    def __init__(self, tolerance: float, size: float) -> None:
        self._tolerance, self._size = tolerance, size
        self._key: _KeyScan | None = None
        self._stage = self._doppler_votes = 0
        self._votes = 0.0
        self._rate: Floats = np.zeros(3)
        self._origin: Floats = np.zeros(3)
        """The sensor's pose at the key scan. Turns about a far origin are hard to solve for."""
        self._doppler_time = -math.inf

    def moves(self, time: float, points: Floats, pose: Floats, doppler: Floats | None) -> bool:
        """Whether the still world has been shown to move of late.

        Args:
            points: (n, 2), m, with their `doppler` (n,) in m/s.
            pose: the sensor's x, y and yaw, by whatever odometry there is.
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
        strays = np.count_nonzero(~rests)
        if strays >= enough and strays >= key.grip(probes[rests]):
            rests = key.explains(probes)
            motion = key.align(probes, guess)
            fits, self._rate = key.explains(_moved(probes, motion)), motion / elapsed
            won, lost = fits & ~rests, rests & ~fits
            is_shifted = won.sum() >= max(enough, _ODDS * lost.sum())
            if (
                is_shifted
                and self._is_scene(probes[won])
                and self._is_gross(probes[won], motion, pose)
            ):
                self._votes = min(self._votes + 1, _VOTES + _FADING)
                self._start(time, points, pose)
                return
        self._stage += 1
        if self._stage == len(_BASELINES):
            self._votes = max(self._votes - _FADING, 0.0)
            self._start(time, points, pose)

    def _is_gross(self, points: Floats, motion: Floats, pose: Floats) -> bool:
        """Whether `motion` is a good part of what odometry has done, and so no mere drift."""
        step = pose - self._origin
        uncorrected = _moved(points - step[:2], np.array([0.0, 0.0, -step[2]]))
        shift, own = (
            np.linalg.norm(each - points) for each in (_moved(points, motion), uncorrected)
        )
        return bool(shift > _GROSS * own)

    def _shows_in_doppler(self, points: Floats, doppler: Floats) -> bool:
        """Whether most points recede as they would from a moving sensor, and few stand still."""
        rests = np.abs(doppler) < _SLOWEST
        if rests.mean() > 0.3:
            return False
        rays = points / np.maximum(np.hypot(*points.T), 1e-9)[:, None]
        weights, spread = np.ones(len(rays)), float(np.median(np.abs(doppler)))
        for share in (1.0, 0.5, 0.25, 0.12, 0.12):
            weighted = rays.T * weights
            velocity = np.linalg.solve(weighted @ rays + 1e-6 * np.eye(2), weighted @ doppler)
            misses = np.abs(doppler - rays @ velocity)
            weights = (1 + (misses / (share * spread)) ** 2) ** -2
        won = (misses < 0.1 + 0.05 * spread) & ~rests
        if won.sum() < max(_FEWEST, 0.6 * len(won)):
            return False
        # Traffic on one road has one velocity too, but does not lie all about the sensor.
        return bool(np.hypot(*rays[won].mean(0)) < 0.95) and self._is_scene(points[won])

    def _is_scene(self, points: Floats) -> bool:
        """Whether they spread wider than an object or a file of them."""
        narrow, wide = np.sqrt(np.abs(np.linalg.eigvalsh(np.cov(points.T))))
        return bool(wide > 1.5 * self._size and narrow > 0.6 * self._size)


def _moved(points: Floats, motion: Floats) -> Floats:
    cos, sin = math.cos(motion[2]), math.sin(motion[2])
    moved: Floats = points @ np.array([[cos, sin], [-sin, cos]]) + motion[:2]
    return moved


def _thinned(points: Floats, cell: float, most: int) -> Floats:
    """One point in each cell, so that what is near the sensor does not outvote the rest."""
    points = points[:: -(-len(points) // (4 * most))]
    x, y = np.floor(points / cell).T
    _, first = np.unique(x * 2**24 + y, return_index=True)
    return points[first[:: -(-len(first) // most)]]
