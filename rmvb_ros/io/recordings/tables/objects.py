"""Reads tables of true or tracked objects: `time,id,x,y`, and optionally size and orientation."""

from __future__ import annotations

from bisect import bisect
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from rmvb_ros.core.arrays import Bools, Floats, Ints, Names
from rmvb_ros.evaluation.objects import Objects
from rmvb_ros.io.recordings.tables.layout import Form
from rmvb_ros.io.recordings.tables.reader import Table, read_table, rows_by_stamp

AXES = ("x", "y", "z")
SIZES = ("length", "width", "height")
_QUATERNION = ("qx", "qy", "qz", "qw")


class Boxes(NamedTuple):
    """All of a table's objects, in order of time."""

    stamps: Ints
    """(n,), ns."""
    position: Floats
    """(n, 3), m. z is NaN in a planar table."""
    size: Floats
    """(n, 3), full length, width and height, m."""
    orientation: Floats
    """(n, 4), quaternions x, y, z, w."""
    kind: Names


def read_objects(path: Path, counted: bool = False) -> Table:
    """Reads a table of objects.

    The column `counted` is read, and required, only if `counted` is set.
    """
    required = ("time", "id", "x", "y", *["counted"] * counted)
    optional = ("z", *SIZES, "yaw", "vz", *_QUATERNION, "kind")
    return read_table(path, Form(required, optional), text=("kind",))


def by_stamp(
    table: Table, dimensions: int, sized: bool, counted: bool = False
) -> dict[int, Objects]:
    """Groups the objects by stamp. A row with only a time is a scan without objects.

    Args:
        sized: whether to use the objects' sizes. Otherwise they are points.
        counted: whether to use the column `counted`. Otherwise every object counts.
    """
    ids = table.columns["id"]
    position = table.stack(*AXES[:dimensions])
    filled = _filled(table, dimensions, sized)
    extent = np.zeros((len(ids), dimensions, dimensions))
    if sized and filled.any():
        size, rotation = _shapes(table, dimensions, np.flatnonzero(filled))
        semi_axes = rotation.as_matrix()[:, :dimensions, :dimensions] * size[:, None] / 2
        extent[filled] = semi_axes @ semi_axes.swapaxes(1, 2)

    objects = Objects(
        np.nan_to_num(ids).astype(int), position, extent, _yaws(table), _kinds(table), filled
    )
    if counted:
        flags = table.columns["counted"]
        table.refuse(filled & ~np.isin(flags, (0, 1)), "counted must be 0 or 1")
        objects = objects._replace(counted=flags == 1)
    return {
        stamp: objects.only(_last_of_each(rows[filled[rows]], ids))
        for stamp, rows in rows_by_stamp(table.stamps, position)
    }


def boxes(table: Table) -> Boxes:
    """Returns every object as a box. A missing height or size is taken as zero."""
    d = 3 if table.has("z", "height") else 2
    sized = table.has(*SIZES[:d])
    rows = np.flatnonzero(_filled(table, d, sized))
    rows = rows[table.stamps[rows].argsort(kind="stable")]
    position = np.full((len(rows), 3), np.nan)
    size = np.zeros((len(rows), 3))
    position[:, :d] = table.stack(*AXES[:d])[rows]
    orientation = np.tile([0.0, 0.0, 0.0, 1.0], (len(rows), 1))
    if sized:
        size[:, :d], rotation = _shapes(table, d, rows)
        orientation = rotation.as_quat()
    return Boxes(table.stamps[rows], position, size, orientation, _kinds(table)[rows])


def nearest_stamp(ordered: Sequence[int] | Ints, stamp: int) -> int:
    """The item of a sorted, non-empty sequence that is nearest to `stamp`."""
    after = bisect(ordered, stamp)
    return min(ordered[max(after - 1, 0) : after + 1], key=lambda other: abs(other - stamp))


def _kinds(table: Table) -> Names:
    return table.texts.get("kind", np.full(len(table.lines), ""))


def _yaws(table: Table) -> Floats:
    return np.nan_to_num(table.columns.get("yaw", np.zeros(len(table.lines))))


def _filled(table: Table, dimensions: int, sized: bool) -> Bools:
    """Marks the rows that contain an object. An incomplete row raises InputError."""
    filled = np.asarray(~np.isnan(table.stack("id", "x", "y")).all(axis=1))
    shape = (*SIZES[:dimensions], "yaw") if sized else ()
    for name in ("id", *AXES[:dimensions], *shape):
        if name in table.columns:
            table.refuse(filled & ~np.isfinite(table.columns[name]), f"{name} is missing")
    return filled


def _last_of_each(rows: Ints, ids: Floats) -> Ints:
    """Keeps the last row of each id.

    If two sensors' scans share a stamp, that estimate is better.
    """
    last = {ids[row]: row for row in np.sort(rows)}
    return rows[np.isin(rows, list(last.values()))]


def _shapes(table: Table, dimensions: int, rows: Ints) -> tuple[Floats, Rotation]:
    size = table.stack(*SIZES[:dimensions])
    table.refuse(size.min(axis=1) < 0, "a size is negative")
    if dimensions == 3 and table.has(*_QUATERNION):
        quaternions = table.stack(*_QUATERNION)
        unusable = ~(np.linalg.norm(quaternions, axis=1) > 0) & ~np.isnan(size[:, 0])
        table.refuse(unusable, "qx, qy, qz and qw are not a rotation")
        rotation = Rotation.from_quat(quaternions[rows])
    else:
        rotation = Rotation.from_rotvec(np.outer(_yaws(table)[rows], (0, 0, 1)))
    return size[rows], rotation
