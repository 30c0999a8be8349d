"""The objects of one scan, and the distances by which true objects are matched with tracks."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from rmvb_ros.core.arrays import Bools, Floats, Ints, Names
from rmvb_ros.core.tracks import Tracks
from rmvb_ros.evaluation.simulation import Truth


class Objects(NamedTuple):
    """The n objects of one scan, true or tracked, in d dimensions."""

    ids: Ints
    position: Floats
    """(n, d), the centre, m."""
    extent: Floats
    """(n, d, d), m^2. Its eigenvalues are the squared semi-axes. Zero if the size is unknown."""
    yaw: Floats
    """(n,), rad, of the length axis."""
    kind: Names
    counted: Bools
    """(n,). False for a true object that the tracker does not have to find."""

    def only(self, rows: Bools | Ints) -> Objects:
        return Objects._make(column[rows] for column in self)


Ellipses = Objects | Tracks | Truth
"""Objects at one time, with `ids`, `position` and `extent`."""

Distances = Callable[[Any, Any, float], Floats]
"""From truth, tracks and a cutoff (m) to distances (objects, tracks), infinite from the cutoff."""


def wasserstein(position: Floats, extent: Floats, other: Floats, other_extent: Floats) -> Floats:
    """Gaussian Wasserstein distance, m, of centres (..., d) and extents (..., d, d), broadcast.

    d^2 = |x - y|^2 + tr(X + Y - 2 (X^1/2 Y X^1/2)^1/2)
    """
    values, vectors = np.linalg.eigh(extent)
    root = vectors * np.sqrt(np.maximum(values, 0.0))[..., None, :]
    overlap = np.linalg.eigvalsh(root.swapaxes(-1, -2) @ other_extent @ root)
    shape = trace(extent + other_extent) - 2 * np.sqrt(np.maximum(overlap, 0.0)).sum(-1)
    return np.asarray(np.sqrt(((position - other) ** 2).sum(-1) + np.maximum(shape, 0.0)))


def distances(truth: Ellipses, tracks: Ellipses, cutoff: float) -> Floats:
    """Wasserstein distances (objects, tracks) in the truth's dimensions, infinite from `cutoff`."""
    d = truth.position.shape[1]
    position = tracks.position[:, :d]
    extent = tracks.extent[:, :d, :d]
    offset = np.linalg.norm(truth.position[:, None] - position, axis=2)
    distance = np.full(offset.shape, math.inf)
    near, by = np.nonzero(offset < cutoff)
    distance[near, by] = wasserstein(
        truth.position[near], truth.extent[near], position[by], extent[by]
    )
    distance[distance >= cutoff] = math.inf
    return distance


def box_distances(truth: Objects, tracks: Ellipses, cutoff: float) -> Floats:
    """How far each track's centre is outside each true box in the plane, infinite from `cutoff`."""
    cos, sin = np.cos(truth.yaw), np.sin(truth.yaw)
    axes = np.array([[cos, -sin], [sin, cos]]).T  # Rows: the length axis and the width axis.
    squared_half_size = np.einsum("nij,njk,nik->ni", axes, truth.extent[:, :2, :2], axes)
    offset = (tracks.position[:, :2] - truth.position[:, None, :2]) @ axes.swapaxes(1, 2)
    outside = np.abs(offset) - np.sqrt(squared_half_size.clip(0))[:, None]
    # The 1e-9 term breaks ties: of two tracks inside a box, the more central one is matched.
    distance = np.linalg.norm(outside.clip(0), axis=2) + 1e-9 * np.linalg.norm(offset, axis=2)
    return np.where(distance < cutoff, distance, math.inf)


def assign(distance: Floats, unmatched_cost: float) -> tuple[Ints, Ints]:
    """The rows and columns of the cheapest one-to-one matching. Infinite distances never match."""
    rows, columns = linear_sum_assignment(np.minimum(distance, unmatched_cost))
    matched = np.isfinite(distance[rows, columns])
    return rows[matched], columns[matched]


def trace(matrices: Floats) -> Floats:
    return np.asarray(np.trace(matrices, axis1=-2, axis2=-1))
