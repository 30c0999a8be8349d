"""A sensor at rest at the origin, whose points are uniformly distributed inside ellipses.

car = Target(line((0, 5), (10, 0)), size=(4.5, 1.8))
for scan in Scene([car], area=((-10, 110), (-20, 20)), clutter_rate=5).scans(seed=1):
    tracks = tracker.step(scan.time, scan.points)
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from rmvb_ros.core.arrays import Bools, Floats, Ints
from rmvb_ros.evaluation.paths import Path

CLUTTER = 0
"""The source of a point that comes from no target."""


@dataclass(frozen=True)
class Target:
    """One object. It exists from `start` to `end`, while its centre is in the scene's area."""

    path: Path
    size: tuple[float, ...] = (4.5, 1.8)
    """Full length, width and, in 3D, height, m."""
    rate: float = 10.0
    """Mean points per scan."""
    start: float = 0.0
    end: float = math.inf
    yaw: float | None = None
    """A fixed orientation, rad. None points the object along its path."""
    hidden: tuple[float, float] = (0.0, 0.0)
    """Between these times it gives no points."""


@dataclass(frozen=True, eq=False)
class Truth:
    """The targets that exist at one time, in the scene's d dimensions."""

    ids: Ints
    """(n,), each target's index in the scene's list, from 1."""
    position: Floats
    """(n, d), m."""
    velocity: Floats
    """(n, d), m/s."""
    size: Floats
    """(n, d), full axes, m."""
    yaw: Floats
    """(n,), rad."""

    @property
    def semi_axes(self) -> Floats:
        """(n, d, d), m. Each column is one semi-axis of the ellipse."""
        rotation = np.tile(np.eye(self.size.shape[1]), (len(self.ids), 1, 1))
        rotation[:, 0, 0] = rotation[:, 1, 1] = np.cos(self.yaw)
        rotation[:, 1, 0] = np.sin(self.yaw)
        rotation[:, 0, 1] = -np.sin(self.yaw)
        return rotation * self.size[:, None] / 2

    @property
    def extent(self) -> Floats:
        """(n, d, d), m^2. Its eigenvalues are the squared semi-axes."""
        return self.semi_axes @ self.semi_axes.swapaxes(1, 2)


@dataclass(frozen=True, eq=False)
class SimulatedScan:
    """One scan with its points in random order, and its truth."""

    time: float
    points: Floats
    """(m, d), m."""
    doppler: Floats
    """(m,), m/s, positive receding. Clutter is static."""
    sources: Ints
    """(m,), the id of the target that gave each point, or `CLUTTER`."""
    truth: Truth


@dataclass(frozen=True)
class Scene:
    """Targets, and the sensor that measures them."""

    targets: Sequence[Target]
    area: tuple[tuple[float, float], ...]
    """The low and high limit of each of two or three axes, m."""
    duration: float = 10.0
    period: float = 0.1
    clutter_rate: float = 0.0
    """Mean clutter points per scan, uniformly distributed over the area."""
    measurement_std: float = 0.1
    doppler_std: float = 0.1
    detection_probability: float = 1.0
    parameters: Mapping[str, float] = field(default_factory=dict)
    """The tracker parameters that a user would set for this scene."""

    @property
    def times(self) -> Floats:
        """The times of the scans, from 0, s."""
        return np.arange(round(self.duration / self.period)) * self.period

    def scans(self, seed: int = 0) -> Iterator[SimulatedScan]:
        """Simulate the scene. The seed changes the points, but not the truth."""
        random = np.random.default_rng(seed)
        rates = np.array([target.rate for target in self.targets])
        hidden = np.array([target.hidden for target in self.targets]).reshape(-1, 2)
        for time, truth in zip(self.times.tolist(), self._truths(), strict=True):
            seen = random.random(len(rates)) < self.detection_probability
            seen &= (time < hidden[:, 0]) | (time >= hidden[:, 1])
            yield self._measure(time, truth, random.poisson((rates * seen)[truth.ids - 1]), random)

    def _truths(self) -> Iterator[Truth]:
        times = self.times
        count = len(self.targets)
        dimensions = len(self.area)
        position, velocity = np.empty((2, len(times), count, dimensions))
        yaw = np.empty((len(times), count))
        exists: Bools = np.empty((len(times), count), bool)
        for i, target in enumerate(self.targets):
            position[:, i], velocity[:, i] = _follow(target.path, times - target.start)
            yaw[:, i] = _heading(velocity[:, i]) if target.yaw is None else target.yaw
            exists[:, i] = (target.start <= times) & (times < target.end)
        low, high = np.transpose(self.area)
        exists &= ((low <= position) & (position <= high)).all(axis=2)
        size = np.array([target.size for target in self.targets]).reshape(count, dimensions)
        for k, here in enumerate(map(np.flatnonzero, exists)):
            yield Truth(here + 1, position[k, here], velocity[k, here], size[here], yaw[k, here])

    def _measure(
        self, time: float, truth: Truth, counts: Ints, random: np.random.Generator
    ) -> SimulatedScan:
        owner = np.repeat(np.arange(len(counts)), counts)
        offsets = _in_unit_ball(len(owner), len(self.area), random)
        returns = truth.position[owner] + np.einsum("nij,nj->ni", truth.semi_axes[owner], offsets)
        returns += random.normal(0.0, self.measurement_std, returns.shape)
        low, high = np.transpose(self.area)
        clutter = random.uniform(low, high, (random.poisson(self.clutter_rate), len(self.area)))

        points = np.vstack([returns, clutter])
        sources = np.append(truth.ids[owner], np.full(len(clutter), CLUTTER))
        doppler = random.normal(0.0, self.doppler_std, len(points))
        rays = returns / np.maximum(np.linalg.norm(returns, axis=1, keepdims=True), 1e-9)
        doppler[: len(returns)] += (rays * truth.velocity[owner]).sum(axis=1)
        order = random.permutation(len(points))
        return SimulatedScan(time, points[order], doppler[order], sources[order], truth)


def _follow(path: Path, times: Floats, step: float = 1e-3) -> tuple[Floats, Floats]:
    """The positions at these times, and the velocities by central differences."""
    return path(times), (path(times + step) - path(times - step)) / (2 * step)


def _heading(velocity: Floats) -> Floats:
    """The direction of travel, interpolated while the object is stopped."""
    moving = np.flatnonzero(np.hypot(velocity[:, 0], velocity[:, 1]) > 1e-6)
    if len(moving) == 0:
        return np.zeros(len(velocity))
    heading = np.unwrap(np.arctan2(velocity[moving, 1], velocity[moving, 0]))
    return np.asarray(np.interp(np.arange(len(velocity)), moving, heading))


def _in_unit_ball(count: int, dimensions: int, random: np.random.Generator) -> Floats:
    directions = random.normal(size=(count, dimensions))
    radii = random.random((count, 1)) ** (1 / dimensions)
    return np.asarray(directions / np.linalg.norm(directions, axis=1, keepdims=True) * radii)
