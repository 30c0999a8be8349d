"""Writes tables of tracks, truth and points. Columns may be appended, but never changed."""

from __future__ import annotations

from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from rmvb_ros.core.tracks import Tracks
from rmvb_ros.evaluation.simulation import Truth
from rmvb_ros.io.recordings.tables.points import Points
from rmvb_ros.io.writers.table_writer import TableWriter

_PLANAR = "id", "x", "y", "length", "width", "yaw", "vx", "vy"
_VERTICAL = "z", "height", "vz"
_COLUMNS = (
    *_PLANAR,
    *_VERTICAL,
    *("qx", "qy", "qz", "qw", "yaw_rate"),
    *("x_std", "y_std", "z_std", "vx_std", "vy_std", "vz_std"),
    *("measurement_rate", "existence", "age", "time_unseen"),
    *("kind", "kind_probability"),
)


def _boxes(objects: Tracks | Truth) -> list[NDArray[Any]]:
    """The columns `_PLANAR`, followed by `_VERTICAL` if the objects have three dimensions."""
    position, size, velocity = objects.position, objects.size, objects.velocity
    planar = position[:, :2], size[:, :2], objects.yaw, velocity[:, :2]
    return [objects.ids, *planar, position[:, 2:], size[:, 2:], velocity[:, 2:]]


class TrackWriter:
    """Writes one row per track and scan, with the same columns in 2D and 3D."""

    def __init__(self, file: TextIO) -> None:
        self._table = TableWriter(file, _COLUMNS)

    def write(self, stamp: int, tracks: Tracks) -> None:
        columns = [
            *_boxes(tracks),
            tracks.orientation,
            tracks.yaw_rate,
            np.sqrt(tracks.position_covariance.diagonal(axis1=1, axis2=2)),
            np.sqrt(tracks.velocity_covariance.diagonal(axis1=1, axis2=2)),
            tracks.measurement_rate,
            tracks.existence,
            tracks.age,
            tracks.time_unseen,
            tracks.kind_probability,
        ]
        self._table.write(stamp, np.column_stack(columns), kinds=tracks.kind)


class TruthWriter:
    """Writes a simulation's truth."""

    def __init__(self, file: TextIO, dimensions: int) -> None:
        self._table = TableWriter(file, _PLANAR + _VERTICAL if dimensions == 3 else _PLANAR)

    def write(self, stamp: int, truth: Truth) -> None:
        self._table.write(stamp, np.column_stack(_boxes(truth)), state_empty=True)


class PointWriter:
    """Writes a table of points in the format that `read_points` reads."""

    def __init__(self, file: TextIO, dimensions: int, has_doppler: bool) -> None:
        self._table = TableWriter(file, [*"xyz"[:dimensions], *["doppler"] * has_doppler])

    def write(self, scan: Points) -> None:
        columns = [scan.points] if scan.doppler is None else [scan.points, scan.doppler]
        self._table.write(scan.stamp, np.column_stack(columns), state_empty=True)
