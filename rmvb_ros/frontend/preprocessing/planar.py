"""Rigid motions in the plane, and the local shape of a planar scan.

Points are complex numbers x + iy in m, so that a rotation is a multiplication.
"""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from rmvb_ros.core.arrays import Bools, Complexes, Floats, Ints

NEIGHBOURS = 14
"""The number of points to which a line is fitted."""
MAX_THICKNESS = 0.3
"""A surface is straight if its variance across the line is below this fraction of that along it."""


class Motion(NamedTuple):
    """A rotation by `yaw` (rad) about the origin, followed by a `shift` (m)."""

    shift: complex = 0j
    yaw: float = 0.0

    @classmethod
    def of(cls, matrix: Floats) -> Motion:
        """The planar part (x, y and yaw) of a rigid motion (4, 4)."""
        return cls(complex(*matrix[:2, 3]), math.atan2(matrix[1, 0], matrix[0, 0]))

    @property
    def size(self) -> float:
        """The larger of the shift in m and the rotation in rad."""
        return max(abs(self.shift), abs(self.yaw))

    def after(self, first: Motion) -> Motion:
        """The composition: `first`, then this motion.

        If this motion is a pose, `first` is a step along the axes of that pose.
        """
        return Motion(self.shift + first.shift * cmath.rect(1.0, self.yaw), self.yaw + first.yaw)

    def inverse(self) -> Motion:
        return Motion(-self.shift * cmath.rect(1.0, -self.yaw), -self.yaw)

    def scaled(self, factor: float) -> Motion:
        """Multiplies shift and yaw, for example to convert between a velocity and a step."""
        return Motion(self.shift * factor, self.yaw * factor)

    def step_to(self, end: Motion) -> Motion:
        """The step from this pose to `end`, along this pose's axes, with yaw in -pi to pi."""
        shift = (end.shift - self.shift) * cmath.rect(1.0, -self.yaw)
        return Motion(shift, math.remainder(end.yaw - self.yaw, math.tau))

    def matrix(self) -> Floats:
        """The homogeneous transform (4, 4)."""
        turn, matrix = cmath.rect(1.0, self.yaw), np.eye(4)
        matrix[0] = turn.real, -turn.imag, 0.0, self.shift.real
        matrix[1] = turn.imag, turn.real, 0.0, self.shift.imag
        return matrix

    def apply(self, points: Complexes) -> Complexes:
        return points * cmath.rect(1.0, self.yaw) + self.shift


def as_complex(points: Floats) -> Complexes:
    """(n,) complex numbers, from the x and y of `points` (n, 2 or more)."""
    return points[:, 0] + 1j * points[:, 1]


def as_rows(points: Complexes) -> Floats:
    """(n, 2) rows of x and y, from complex numbers."""
    return np.ascontiguousarray(points, complex).view(float).reshape(-1, 2)


def tree_of(points: Complexes) -> cKDTree:
    """A k-d tree that is quick to build, as each one answers only a few queries."""
    return cKDTree(as_rows(points), balanced_tree=False, compact_nodes=False)


def cells_of(points: Complexes, size: float) -> Ints:
    """(n,): a number for the square cell, `size` m wide, that holds each point."""
    x, y = np.floor(as_rows(points) / size).astype(np.int64).T
    cells: Ints = (x << 32) + y
    return cells


def spread_evenly(points: Complexes, size: float, most: int) -> Ints:
    """The indices of one point per cell of `size` m, in order. At most `most` are returned."""
    first = np.sort(np.unique(cells_of(points, size), return_index=True)[1])
    return first[:: len(first) // most + 1]


def spread(rows: Floats) -> Floats:
    """The two principal standard deviations of x and y (2, n), with the smaller first."""
    stds: Floats = np.sqrt(np.abs(np.linalg.eigvalsh(np.cov(rows))))
    return stds


def fit_lines(groups: Complexes) -> tuple[Complexes, Floats, Floats]:
    """Fits a line to each of n `groups` (n, k) of points.

    Returns each line's unit direction, and the difference and the sum of the scatters (sums of
    squared offsets) along and across the line.
    """
    offsets = groups - groups.mean(1, keepdims=True)
    squares = (offsets**2).sum(1)  # Its argument is twice the line's angle.
    return np.exp(0.5j * np.angle(squares)), np.abs(squares), (np.abs(offsets) ** 2).sum(1)


def surface_normals(tree: cKDTree, points: Complexes) -> tuple[Complexes, Bools]:
    """The unit normal of the tree's surface at each of `points`, and whether it is straight."""
    _, nearest = tree.query(as_rows(points), min(NEIGHBOURS, tree.n))
    direction, difference, total = fit_lines(as_complex(tree.data)[nearest])
    return 1j * direction, total - difference < MAX_THICKNESS * (total + difference)
