"""Converts between the matched frame, in which the tracker works, and the fixed frame.

Scan matching corrects the odometry, so the static background does not move in the matched frame.
Outputs are converted back with each scan's own correction, so that they line up with the scan as TF
transforms it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rmvb_ros.core.arrays import Bools, Floats
from rmvb_ros.core.geometry import Place
from rmvb_ros.core.scan import Scan, Viewpoint
from rmvb_ros.core.tracks import Tracks
from rmvb_ros.frontend.preprocessing.planar import Motion


def moved_points(points: Floats, motion: Motion) -> Floats:
    """Applies the rigid `motion` to `points` of shape (n, 2) or (n, 3), in m."""
    if motion == Motion():
        return points
    d, matrix = points.shape[1], motion.matrix()
    moved: Floats = points @ matrix[:d, :d].T + matrix[:d, 3]
    return moved


def moved_scan(scan: Scan, motion: Motion) -> Scan:
    """Applies `motion` to a scan's points and sensor pose. A lidar's range image is left out."""
    if motion == Motion():
        return scan
    position = moved_points(scan.viewpoint.position[None], motion)[0]
    rotation = motion.matrix()[:3, :3] @ scan.viewpoint.rotation
    viewpoint = Viewpoint(scan.viewpoint.name, position, rotation)
    return Scan(scan.time, moved_points(scan.points, motion), scan.doppler, viewpoint)


def moved_tracks(tracks: Tracks, motion: Motion) -> Tracks:
    """Applies `motion` to tracks. Velocities are only rotated, so they remain ground velocities."""
    if motion == Motion() or not len(tracks):
        return tracks
    rotation, (x, y, z, w) = motion.matrix()[:3, :3], tracks.orientation.T
    cos, sin = math.cos(motion.yaw / 2), math.sin(motion.yaw / 2)
    return replace(
        tracks,
        position=moved_points(tracks.position, motion),
        velocity=tracks.velocity @ rotation.T,
        position_covariance=rotation @ tracks.position_covariance @ rotation.T,
        velocity_covariance=rotation @ tracks.velocity_covariance @ rotation.T,
        extent=rotation @ tracks.extent @ rotation.T,
        orientation=cos * tracks.orientation + sin * np.column_stack([-y, x, w, -z]),
        yaw=tracks.yaw + motion.yaw,
    )


def moved_explanation(explanation: list[dict[str, Any]], motion: Motion) -> list[dict[str, Any]]:
    """Applies `motion` to the positions and velocities in a result of `Tracker.explain`."""
    turn = Motion(0j, motion.yaw)

    def moved(vector: tuple[float, ...], by: Motion) -> tuple[float, ...]:
        return tuple(moved_points(np.array([vector]), by)[0].tolist())

    return [
        track
        | {"position": moved(track["position"], motion), "velocity": moved(track["velocity"], turn)}
        for track in explanation
    ]


@dataclass(frozen=True, eq=False)
class MovedPlaces:
    """Tests positions (2, n) in the matched frame against places in the fixed frame."""

    places: Sequence[Place]
    to_fixed: Motion

    def __call__(self, positions: Floats) -> Bools:
        fixed = moved_points(positions.T, self.to_fixed).T
        covered: Bools = np.any([place(fixed) for place in self.places], axis=0)
        return covered
