"""Refines a planar lidar's pose by point-to-line ICP against its recent keyframes.

With the odometry as a Gaussian prior, the pose x minimises

    sum_i w_i * rho(n_i . (x p_i - q_i)) / sigma^2  +  (x - x_odom)^T P^-1 (x - x_odom)

where q_i is the keyframe point nearest to the transformed point x p_i, n_i is the normal there, and
rho is the Geman-McClure kernel. Along a featureless corridor the first term is constant, so the
odometry determines the pose.

Real odometry sometimes stalls and then jumps, by more than ICP can correct. So if it disagrees
with a constant-velocity prediction, or if the scan fits badly, a second prior is tried: that
prediction, with its yaw found by a coarse search.
"""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from rmvb_ros.core.arrays import Bools, Complexes, Floats
from rmvb_ros.frontend.preprocessing.planar import (
    Motion,
    as_rows,
    spread_evenly,
    surface_normals,
    tree_of,
)

MIN_POINTS, MAX_POINTS = 20, 250
KERNEL_WIDTHS = (8.0, 4.0, 2.0, 1.0, 1.0)
"""The kernel's width in each iteration, in standard deviations of a point. The wide kernels let the
solver converge from a poor prior."""
MAX_GAP = 4.0
"""A point has a correspondence within this many standard deviations plus two kernel widths."""
POSITION_STD, YAW_STD = 0.03, 0.05
"""m and rad: the error of a prior between two scans."""
TURNS = YAW_STD * np.arange(-8, 9)
"""The errors of the constant-velocity prediction's yaw that are searched, rad."""
KEYFRAMES, KEYFRAME_STEP = 10, 0.2
"""The number of scans in the local map, and the motion between two of them in m or rad."""
PERSON_SIZE, PERSON_WEIGHT = 0.8, 0.1
"""A surface shorter than this (m) gets this lower weight, so that people who walk along with the
robot cannot override the odometry."""
SURFACE_GAP = 0.05
"""The gap that separates two surfaces, as a fraction of the range. The noise is added to it."""
STOP_DISTANCE, STOP_TIME = 0.02, 1.0
"""The lidar is at rest if it has moved less than this distance (m or rad) in this time (s)."""
MIN_GAIN, MIN_ODDS = 0.1, 4
"""A pose that contradicts the odometry must align this fraction more of the points, and align this
many points for each point that it misaligns. Points count with their weights."""
MAX_CONCENTRATION = 0.85
"""The maximum length of the mean unit ray to the aligned points. With a longer mean, the points lie
in one direction and may be a single vehicle."""
MIN_OVERLAP = 0.5
"""If less than this fraction of a scan lies on the local map, the second prior is tried. If that
does not help, the scan becomes a keyframe."""


class _LocalMap:
    """The keyframes' points, in the matched frame. Normals are found when they are first used."""

    def __init__(self, points: Complexes) -> None:
        self._points, self._tree = points, tree_of(points)
        self._normals = np.full(len(points), np.nan, complex)

    def residuals(self, points: Complexes, reach: float) -> tuple[Floats, Complexes]:
        """Each point's distance in m from its line, and the line's normal (0 without a line)."""
        gap, nearest = self._tree.query(as_rows(points), distance_upper_bound=reach)
        is_near = gap < reach
        nearest[~is_near] = 0
        if len(new := nearest[np.isnan(self._normals[nearest])]):
            normals, is_straight = surface_normals(self._tree, self._points[new])
            self._normals[new] = normals * is_straight
        normals = self._normals[nearest] * is_near
        return ((points - self._points[nearest]) * normals.conj()).real, normals

    def best_turn(self, points: Complexes, pose: Motion, noise: float) -> Motion:
        """`pose`, turned by the one of `TURNS` that brings the `points` nearest to the map."""
        placed = np.outer(np.exp(1j * (pose.yaw + TURNS)), points[::4]) + pose.shift
        gaps = self._tree.query(as_rows(placed), distance_upper_bound=MAX_GAP * noise)[0]
        cost = np.minimum(gaps, MAX_GAP * noise).reshape(placed.shape).sum(1)
        return Motion(pose.shift, pose.yaw + float(TURNS[cost.argmin()]))

    def holds(self, points: Complexes, noise: float) -> Bools:
        """Which points lie on a mapped surface, within 1.5 times their `noise` in m."""
        residuals, normals = self.residuals(points, MAX_GAP * noise)
        is_near = self._tree.query(as_rows(points), distance_upper_bound=1.5 * noise)[0] < np.inf
        held: Bools = is_near | (normals != 0) & (np.abs(residuals) < 1.5 * noise)
        return held


class ScanMatcher:
    """Finds one planar lidar's pose in the matched frame, where the static scene does not move.

    The matched frame starts equal to the fixed frame, and stays equal while the lidar is at rest.
    """

    def __init__(self) -> None:
        self._keyframes: deque[Complexes] = deque(maxlen=KEYFRAMES)
        self._map: _LocalMap | None = None
        self._odometry = self._pose = self._keyframe_pose = self._last_stop = Motion()
        self._velocity = Motion()
        """The motion per second, along the lidar's own axes."""
        self._time = self._moved_at = -math.inf

    @property
    def is_moving(self) -> bool:
        return self._time - self._moved_at < STOP_TIME

    def match(
        self, time: float, points: Complexes, odometry: Motion, has_odometry: bool, noise: float
    ) -> Motion:
        """The lidar's pose in the matched frame.

        Args:
            points: (n,), m, x and y in the lidar's frame, without the points on tracked objects.
            odometry: the lidar's pose in the fixed frame, according to TF.
            noise: m, the standard deviation of a point.
        """
        step, elapsed = self._odometry.step_to(odometry), time - self._time
        if self._time == -math.inf:
            self._pose, step = odometry, Motion()
        if step.size > 1e-5:
            self._moved_at = time
        is_coasting = self.is_moving and elapsed < STOP_TIME
        steady = self._velocity.scaled(elapsed) if is_coasting else step
        if not has_odometry and step.size <= 1e-5:
            step = steady
        self._time, self._odometry = time, odometry
        pose = self._pose.after(step)

        points = points[spread_evenly(points, noise, MAX_POINTS)]
        if len(points) >= MIN_POINTS:
            pose = self._refine(points, pose, self._pose.after(steady), noise)
        if elapsed > 0:
            self._velocity = self._pose.step_to(pose).scaled(1 / elapsed)
        if self._last_stop.step_to(pose).size > STOP_DISTANCE and self.is_moving:
            self._last_stop, self._moved_at = pose, time
        self._pose = pose
        return pose

    def _refine(self, points: Complexes, prior: Motion, steady: Motion, noise: float) -> Motion:
        """The pose that aligns the scan with the local map. The scan may become a keyframe.

        `steady` is the constant-velocity prediction. At rest, it equals `prior`.
        """
        if not (local_map := self._map):
            self._add_keyframe(points, prior)
            return prior
        weights = np.where(_surface_lengths(points, noise) > PERSON_SIZE, 1.0, PERSON_WEIGHT)
        pose = _align(local_map, points, weights, prior, noise) if self.is_moving else prior
        held = local_map.holds(pose.apply(points), noise)
        is_doubtful = held.mean() < MIN_OVERLAP or prior.step_to(steady).size > YAW_STD
        if held.mean() < 1 - MIN_GAIN and (is_doubtful or not self.is_moving):
            start = local_map.best_turn(points, steady, noise) if self.is_moving else prior
            other = _align(local_map, points, weights, start, noise)
            aligned = local_map.holds(other.apply(points), noise)
            if _is_better(points, weights, aligned, held):
                pose, held, self._moved_at = other, aligned, self._time
        if held.mean() < MIN_OVERLAP or self._keyframe_pose.step_to(pose).size > KEYFRAME_STEP:
            self._add_keyframe(points, pose)
        return pose

    def _add_keyframe(self, points: Complexes, pose: Motion) -> None:
        self._keyframes.append(pose.apply(points))
        self._map, self._keyframe_pose = _LocalMap(np.concatenate(self._keyframes)), pose


def _align(
    local_map: _LocalMap, points: Complexes, weights: Floats, prior: Motion, noise: float
) -> Motion:
    """The best pose by Gauss-Newton."""
    information = np.diag(np.array([POSITION_STD, POSITION_STD, YAW_STD]) ** -2)
    pose, change = prior, np.zeros(3)
    for width in KERNEL_WIDTHS:
        placed = pose.apply(points)
        residuals, normals = local_map.residuals(placed, (MAX_GAP + 2 * width) * noise)
        leverage = ((placed - pose.shift).conj() * normals).imag
        jacobian = np.array([normals.real, normals.imag, leverage])
        weighted = jacobian * (weights / (noise * (1 + (residuals / width / noise) ** 2)) ** 2)
        gradient = weighted @ residuals + information @ change
        change = change - np.linalg.solve(weighted @ jacobian.T + information, gradient)
        pose = Motion(prior.shift + complex(*change[:2]), prior.yaw + float(change[2]))
    return pose


def _is_better(points: Complexes, weights: Floats, aligned: Bools, before: Bools) -> bool:
    """Whether the `aligned` points are clearly more of the scene than those aligned `before`."""
    won, lost = weights[aligned & ~before].sum(), weights[before & ~aligned].sum()
    if won <= max(MIN_GAIN * max(weights.sum(), MIN_POINTS), MIN_ODDS * lost):
        return False
    return bool(abs(np.exp(1j * np.angle(points[aligned])).mean()) < MAX_CONCENTRATION)


def _surface_lengths(points: Complexes, noise: float) -> Floats:
    """(n,), the end-to-end length in m of the continuous surface that each point lies on."""
    order = np.angle(points).argsort()
    ordered = points[order]
    is_gap = np.abs(np.diff(ordered)) > 3 * noise + SURFACE_GAP * np.abs(ordered[1:])
    edges = np.r_[0, is_gap.nonzero()[0] + 1, len(points)]
    lengths = np.empty(len(points))
    lengths[order] = np.abs(ordered[edges[1:] - 1] - ordered[edges[:-1]]).repeat(np.diff(edges))
    return lengths
