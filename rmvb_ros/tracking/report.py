"""From the tracker's own state to what users get."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from rmvb_ros.arrays import Bools, Floats
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.state import ANGLE, TURN_RATE, Targets
from rmvb_ros.tracking.detections import Detections
from rmvb_ros.tracking.evidence import QUESTIONS, TERMS
from rmvb_ros.tracking.objects.kinds import Kinds
from rmvb_ros.tracking.objects.shape import ROUND, half_sides
from rmvb_ros.tracking.table import TrackTable
from rmvb_ros.tracks import Tracks

KNOWN_HITS = 3
"""Scans in which a track must have been seen before its kind is named."""


def report(table: TrackTable, scan: Detections, kinds: Kinds, at_rest: Bools) -> Tracks:
    """The tracks that are shown, in the fixed frame. Those `at_rest` (n,) get no velocity."""
    history, shown = table.history, table.shown.nonzero()[0]
    shown = shown[history.id[shown].argsort()]
    states, bodies = table.states.take(shown), table.bodies.take(shown)
    d, count = states.position.shape
    if len(still := at_rest[shown].nonzero()[0]):
        doubted = states.velocity[:, still]
        states.velocity_covariance[..., still] += mx.outer(doubted, doubted)
        states.mean[d:ANGLE, still] = 0.0
    whole, yaw = bodies.extent(states.extent), bodies.heading
    kind, kind_probability = kinds.named(bodies, history.hits[shown] >= KNOWN_HITS)

    vectors, matrices = np.zeros((2, 3, count)), np.zeros((3, 3, 3, count))
    vectors[:, :d] = states.position, states.velocity
    matrices[:, :d, :d] = states.position_covariance, states.velocity_covariance, whole
    (position, velocity), (position_covariance, velocity_covariance, extent) = vectors, matrices
    if scan.origin is not None:
        position += scan.origin

    if d == 2:
        if np.count_nonzero(history.z_sums):
            z, position_covariance[2, 2], extent[2, 2] = _vertical(history.z_sums[:, shown])
            position[2] += z
        size, orientation = np.empty((3, count)), np.zeros((count, 4))
        size[:2], size[2] = 2 * half_sides(whole, yaw), 2 * np.sqrt(extent[2, 2])
        orientation[:, 2], orientation[:, 3] = np.sin(0.5 * yaw), np.cos(0.5 * yaw)
    else:
        axes = _axes(extent, yaw)
        size = 2 * np.sqrt(np.einsum("ijn,ikn,jkn->kn", extent, axes, axes))
        orientation = (
            Rotation.from_matrix(axes.transpose(2, 0, 1)).as_quat() if count else np.zeros((0, 4))
        )

    return Tracks(
        time=scan.time,
        ids=history.id[shown],
        position=position.T,
        velocity=velocity.T,
        position_covariance=position_covariance.T,
        velocity_covariance=velocity_covariance.T,
        extent=extent.T,
        size=size.T,
        orientation=orientation,
        yaw=yaw,
        yaw_variance=_yaw_variance(states, whole),
        yaw_rate=states.mean[TURN_RATE],
        yaw_rate_variance=states.covariance[TURN_RATE, TURN_RATE],
        measurement_rate=states.rate,
        existence=table.evidence.belief()[shown],
        age=scan.time - history.born[shown],
        time_unseen=scan.time - history.last_seen[shown],
        kind=kind,
        kind_probability=kind_probability,
    )


def explain(table: TrackTable, origin: Floats | None) -> list[dict[str, Any]]:
    """See `Tracker.explain`."""
    evidence, position = table.evidence, table.states.position
    position = position if origin is None else position + origin[: len(position)]
    shown, passes = table.shown, evidence.passes()
    return [
        {
            "id": int(table.history.id[i]),
            "position": tuple(position[:, i].tolist()),
            "shown": bool(shown[i]),
            "waiting_for": [
                q for q, ok in zip(QUESTIONS, passes[:, i] | shown[i], strict=True) if not ok
            ],
            "log_odds": dict(zip(QUESTIONS, evidence.log_odds[:, i].tolist(), strict=True)),
            "evidence": dict(zip(TERMS, evidence.recent[:, i].tolist(), strict=True)),
            **dict(zip(("cause", "source"), evidence.cause_of(i), strict=True)),
        }
        for i in range(len(table))
    ]


def _vertical(z_sums: Floats) -> tuple[Floats, Floats, Floats]:
    """The middle's z, its variance, and the squared half height, of points spread evenly in z."""
    points = np.maximum(z_sums[0], 1e-9)
    z, z_squared = z_sums[1:] / points
    variance = np.maximum(z_squared - z * z, 0.0)
    return z, variance / np.maximum(points, 1.0), 3 * variance


def _yaw_variance(states: Targets, extent: Floats) -> Floats:
    """From the extent's shape and, if that is round, from the course."""
    squared_elongation = 1 - 4 * mx.determinant(extent[:2, :2]) / (extent[0, 0] + extent[1, 1]) ** 2
    points = np.minimum(states.extent_weight, 5 * states.rate)
    information = 4 * points * squared_elongation / (1 + 1e-9 - squared_elongation)
    velocity, covariance = states.velocity[:2], states.velocity_covariance[:2, :2]
    by_course = 2 * mx.dot(velocity, velocity) / mx.trace(covariance)
    information += (squared_elongation < ROUND**2) * by_course
    variance: Floats = 1 / (information + 12 / math.pi**2)
    return variance


def _axes(extent: Floats, yaw: Floats) -> Floats:
    """The principal axes (3, 3, n) of ellipsoids as columns: the longest, forwards, comes first."""
    _, middle, longest = np.linalg.eigh(extent.T)[1].T
    longest *= np.copysign(1.0, longest[0] * np.cos(yaw) + longest[1] * np.sin(yaw))
    shortest = np.cross(longest, middle, axis=0)
    upright = np.copysign(1.0, shortest[2])
    return np.stack([longest, upright * middle, upright * shortest], axis=1)
