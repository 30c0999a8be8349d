"""Explains a result: how each point was classified, and why a track is not published."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from rmvb_ros.core.arrays import Bools, Floats, Ints, Names
from rmvb_ros.frontend.decoding.flags import flagged
from rmvb_ros.frontend.preprocessing.selection import ground_thickness, in_range
from rmvb_ros.frontend.result import Result
from rmvb_ros.postprocess.moving_points import points_on

FATES = ("cropped", "ground", "scenery", "track")
"""The classes of points. `scenery` is every kept point that is on no published track: the static
background and clutter."""
CROPPED, GROUND, BACKGROUND, TRACK = range(4)
_ROUNDING = 1e-3
"""The tolerance for rounding errors in a position, m."""


class SortedCloud(NamedTuple):
    """All valid points of one scan, with their classes."""

    points: Floats
    """(n, 3), m, in the fixed frame."""
    fates: Ints
    """(n,), indices into `FATES`. A point removed by downsampling has its neighbours' class."""
    track_ids: Ints
    """(n,), the id of the published track that each point lies on, or 0."""


class Unpublished(NamedTuple):
    """The tracks that are maintained but not published. Those closest to publication come first."""

    position: Floats
    """(n, 3), m, in the fixed frame. A planar track is put at the height of the scan's points."""
    waiting_for: Names
    """(n,), the tests that each track has not passed yet, such as "moves, direct"."""


def sort_cloud(result: Result) -> SortedCloud:
    sensor = result.config.sensor
    viewpoint = result.scan.viewpoint
    pose = result.pose
    level = pose[:3, :3] @ result.cloud.points.T
    level += (pose[:3, 3] - viewpoint.position)[:, None]
    points = (level + viewpoint.position[:, None]).T
    usable = in_range(viewpoint.rotation.T @ level if sensor.body_box else level, sensor)
    usable &= ~flagged(result.cloud, sensor.invalid_flags)
    height = result.ground(points) if result.ground else level[2]
    on_ground = usable & (
        height < (ground_thickness(np.hypot(*level[:2])) if result.ground else -np.inf)
    )
    kept = usable & ~on_ground & (height >= sensor.min_height) & (height <= sensor.max_height)
    if result.scan.doppler is not None:  # Points can also be removed because of Doppler.
        kept[kept] = _were_given(points[kept], result)

    fates = np.int8(GROUND) * on_ground + np.int8(BACKGROUND) * kept
    ids = np.zeros(len(points), int)
    rows, owners = points_on(result, np.ones(len(result.tracks), bool))
    fates[rows[kept[rows]]] = TRACK
    ids[rows] = owners * kept[rows]
    return SortedCloud(points, fates, ids)


def unpublished(result: Result) -> Unpublished:
    hidden = [track for track in result.explanation if not track["shown"]]
    hidden.sort(key=_progress, reverse=True)
    position = np.full((len(hidden), 3), usual_height(result))
    if hidden:
        position[:, : result.config.dimensions] = [track["position"] for track in hidden]
    # A track may pass every test, while the product of the probabilities is still too low.
    waits = [", ".join(track["waiting_for"]) or "existence" for track in hidden]
    return Unpublished(position, np.array(waits, str))


def _progress(track: dict[str, Any]) -> tuple[float, float]:
    """The number of tests that a track passes before its first failure, and its log odds there."""
    if not track["waiting_for"]:
        return math.inf, 0.0
    first = track["waiting_for"][0]
    return list(track["log_odds"]).index(first), track["log_odds"][first]


def usual_height(result: Result) -> float:
    """The z in m at which planar results are drawn: the mean z of the tracked points."""
    points = result.scan.points
    return float(points[:, 2].mean() if len(points) else result.scan.viewpoint.position[2])


def _were_given(points: Floats, result: Result) -> Bools:
    """Whether each of `points` (n, 3), or another point in its voxel, reached the tracker."""
    voxel = result.config.sensor.voxel_size
    d = result.config.dimensions if voxel else 3
    distances, _ = KDTree(result.scan.points[:, :d]).query(points[:, :d])
    return np.asarray(distances <= voxel * math.sqrt(d) + _ROUNDING)
