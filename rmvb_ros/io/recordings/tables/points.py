"""Reads tables of points: `x,y` or `range,azimuth`, and optionally `z`, `elevation`, `doppler`."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rmvb_ros.config.schema import Doppler
from rmvb_ros.core.arrays import Floats
from rmvb_ros.core.errors import InputError
from rmvb_ros.core.text import counted
from rmvb_ros.frontend.decoding.doppler import doppler_fields
from rmvb_ros.frontend.decoding.point_lists import from_polar
from rmvb_ros.frontend.decoding.stamps import SECOND
from rmvb_ros.io.recordings.tables.layout import Form
from rmvb_ros.io.recordings.tables.reader import Table, read_table, rows_by_stamp
from rmvb_ros.io.recordings.tables.timing import scan_stamps

_LONGEST_SWEEP = SECOND // 2


class Points(NamedTuple):
    """One scan."""

    stamp: int
    """ns."""
    points: Floats
    """(n, 2) or (n, 3), m."""
    doppler: Floats | None


def read_points(
    path: Path, warn: Callable[[str], None], doppler_column: str = "", rate: float | None = None
) -> list[Points]:
    """Returns the scans in time order. A row with only a time is an empty scan.

    Args:
        rate: the scan rate in Hz, for a table that has frame numbers.
    """
    table, values, d = _read(path, doppler_column.lower() or "doppler", warn, is_timed=True)
    if len(table.lines) == 0:
        raise InputError(f"{path} has a header but no rows")
    row_stamps = scan_stamps(table, rate, warn)
    return [_scan(stamp, values[rows], d) for stamp, rows in rows_by_stamp(row_stamps, values)]


def read_sweep(path: Path, warn: Callable[[str], None]) -> Points:
    """Reads a table that holds one scan and needs no time column. The returned stamp is 0."""
    table, values, d = _read(path, "doppler", warn, is_timed=False)
    seconds = np.ptp(table.stamps) / SECOND if len(table.stamps) else 0.0
    is_counted = table.has("frame") and np.ptp(table.columns["frame"]) > 0
    if is_counted or seconds * SECOND > _LONGEST_SWEEP:
        raise InputError(
            f"{path} holds {'several frames' if is_counted else f'times over {seconds:.3g} s'}, so "
            "it is not one sweep. Give the files as inputs instead of their folder; or, if the "
            "times are not seconds, name their unit, as time_us"
        )
    if len(table.stamps):
        warn(f"{path}: the times in it are not used, as sweeps are timed by their file names")
    return _scan(0, values, d)


def _read(
    path: Path, named: str, warn: Callable[[str], None], is_timed: bool
) -> tuple[Table, Floats, int]:
    """Returns the table, its values, and the number of coordinates (2 or 3).

    The columns of the values are x and y, then z and Doppler if the table has them.
    """
    time = ["time"] * is_timed
    others = ("time", "frame", "doppler", named)
    cartesian = Form((*time, "x", "y"), ("z", *others))
    table = read_table(path, cartesian, Form((*time, "range", "azimuth"), ("elevation", *others)))
    if "x" in table.columns:
        given = points = table.stack("x", "y", *["z"] * table.has("z"))
    else:
        given = table.stack("range", "azimuth", *["elevation"] * table.has("elevation"))
        table.refuse(given[:, 0] < 0, "the range is negative")
        points = from_polar(*given.T)
    if len(lines := table.lines[~np.isfinite(given).all(axis=1) & ~np.isnan(given).all(axis=1)]):
        warn(
            f"{path}: dropped {counted(len(lines), 'row')} with a coordinate missing, "
            f"from line {lines[0]}"
        )

    if doppler := next(filter(table.has, (named, "doppler")), None):
        return table, np.column_stack([points, table.columns[doppler]]), points.shape[1]
    for field in doppler_fields(table.names, Doppler()):
        if len(field.names) == 1 and field.names[0] not in table.columns:
            warn(f"{path}: the column {field} is not used. If it holds Doppler, name it doppler")
    return table, points, points.shape[1]


def _scan(stamp: int, rows: Floats, dimensions: int) -> Points:
    rows = rows[np.isfinite(rows[:, :dimensions]).all(axis=1)]
    return Points(stamp, rows[:, :dimensions], rows[:, -1] if rows.shape[1] > dimensions else None)
