"""Converts the track table to the public outputs: `Tracks`, and the result of `explain`."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from rmvb_ros.config.schema import Existence
from rmvb_ros.core.arrays import Floats
from rmvb_ros.core.tracks import Tracks
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.state import ANGLE, TURN_RATE, Targets
from rmvb_ros.tracking.detections import Detections
from rmvb_ros.tracking.evidence import TERMS, thresholds
from rmvb_ros.tracking.objects.classification import Kinds
from rmvb_ros.tracking.objects.shape import ROUND, elongation, half_sides
from rmvb_ros.tracking.table import TrackTable

KNOWN_HITS = 3
"""The number of scans in which a track must be detected before its kind is reported."""


def report(table: TrackTable, scan: Detections, kinds: Kinds, least: float) -> Tracks:
    """The confirmed tracks whose published existence exceeds `least`, in the fixed frame."""
    history, belief = table.history, table.evidence.belief()
    (shown,) = (table.confirmed & (belief > least)).nonzero()
    shown = shown[history.id[shown].argsort()]
    states, bodies = table.states.take(shown), table.bodies.take(shown)
    d, count = states.position.shape
    # The visible part of a static object shifts with the viewpoint. That apparent velocity is
    # reported as uncertainty, and the velocity as zero.
    apparent = states.mean[d:ANGLE] * (table.evidence.moves[shown] < 0)
    states.velocity_covariance[:] += mx.outer(apparent[:d], apparent[:d])
    states.mean[d:ANGLE] -= apparent
    whole, yaw = bodies.extent(states.extent), bodies.heading
    kind, kind_probability = kinds.named(bodies, history.hits[shown] >= KNOWN_HITS)

    vectors, matrices = np.zeros((2, 3, count)), np.zeros((3, 3, 3, count))
    vectors[:, :d] = states.position, states.velocity
    matrices[:, :d, :d] = states.position_covariance, states.velocity_covariance, whole
    (position, velocity), (position_covariance, velocity_covariance, extent) = vectors, matrices
    position += scan.origin

    if d == 2:
        # Points that are spread evenly in z have a variance of a third of the squared half height.
        points, z = history.z_sums[0, shown] + 1e-9, history.z[shown]
        variance = np.maximum(history.z_sums[2, shown] / points - z * z, 0.0)
        position[2] += z
        position_covariance[2, 2] = variance / np.maximum(points, 1.0)
        extent[2, 2] = np.maximum(3 * variance, (bodies.height / 2) ** 2)
        size = 2 * np.vstack([half_sides(whole, yaw), np.sqrt(extent[2, 2])])
        orientation = np.column_stack([0 * yaw, 0 * yaw, np.sin(yaw / 2), np.cos(yaw / 2)])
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
        existence=belief[shown],
        age=scan.time - history.born[shown],
        time_unseen=scan.time - history.last_seen[shown],
        kind=kind,
        kind_probability=kind_probability,
    )


def explain(table: TrackTable, origin: Floats, settings: Existence) -> list[dict[str, Any]]:
    """See `Tracker.explain`."""
    evidence, history, position = table.evidence, table.history, table.states.position
    position = position + origin[: len(position)]
    shown = table.confirmed & (evidence.belief() > settings.show)
    needed = thresholds(settings.confirm)
    passed = evidence.passes(needed)
    waits = [
        {name: least for name, least in needed.items() if not (is_shown or passed[name][i])}
        for i, is_shown in enumerate(shown)
    ]
    return [
        {
            "id": int(history.id[i]),
            "serial": int(history.serial[i]),
            "position": tuple(position[:, i].tolist()),
            "velocity": tuple(table.states.velocity[:, i].tolist()),
            "size": tuple((2 * table.bodies.half[:, i]).tolist()),
            "points": float(history.points[i]),
            "shown": bool(shown[i]),
            "waiting_for": list(wait),
            "thresholds": wait,
            "log_odds": {name: float(vars(evidence)[name][i]) for name in needed},
            "evidence": dict(zip(TERMS, evidence.recent[:, i].tolist(), strict=True)),
            **evidence.cause_of(i),
        }
        for i, wait in enumerate(waits)
    ]


def _yaw_variance(states: Targets, extent: Floats) -> Floats:
    """(n,), rad^2: the yaw's variance, from the elongation and, for a round extent, the course."""
    squared_elongation = (elongation(extent) ** 2).sum(0)
    points = np.minimum(states.extent_weight, KNOWN_HITS * states.rate)
    by_shape = 4 * points * squared_elongation / (1 + 1e-9 - squared_elongation)
    by_course = 2 * states.speed**2 / mx.trace(states.velocity_covariance)
    uniform = 12 / math.pi**2  # The inverse variance of a uniformly distributed axis.
    variance: Floats = 1 / (uniform + by_shape + (squared_elongation < ROUND**2) * by_course)
    return variance


def _axes(extent: Floats, yaw: Floats) -> Floats:
    """The principal axes (3, 3, n) of ellipsoids, as columns. The longest is first."""
    _, middle, longest = np.linalg.eigh(extent.T)[1].T
    longest *= np.copysign(1.0, longest[0] * np.cos(yaw) + longest[1] * np.sin(yaw))
    shortest = np.cross(longest, middle, axis=0)
    upright = np.copysign(1.0, shortest[2])
    return np.stack([longest, upright * middle, upright * shortest], axis=1)
