"""Reads one sweep's file into a structured array: PCL's .pcd, KITTI's .bin, or a table."""

from __future__ import annotations

import re
import warnings
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from importlib import import_module
from io import BytesIO
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rmvb_ros.core.errors import InputError
from rmvb_ros.frontend.decoding.cloud import check_count
from rmvb_ros.frontend.transforms.poses import Pose, normalised
from rmvb_ros.io.recordings.tables.points import read_sweep

_COLUMNS = ("x", "y", "z", "intensity", "column_5", "column_6", "column_7", "column_8")
_WIDTHS = (4, 3, 5, 6, 7, 8)
"""The possible numbers of values per point in a .bin file, most likely first."""
_SAMPLE = 16_800
"""How many values are read to detect the width. This is a multiple of every width."""
_FARTHEST = 1e7
"""The largest plausible coordinate, m."""
_MAX_BYTES = 500_000_000
_MAX_FIELDS = 100
_HEADER_BYTES = 10_000
_LAST_LINE = re.compile(rb"[\r\n]DATA +(\w+)[ \t]*(\r?\n|\r|$)")

Reader = Callable[[Path], NDArray[Any]]
"""Reads one sweep. Its InputError gives the cause, but not the path."""


def pcd_reader() -> Reader:
    # pypcd4 is slow to import, so import it only here. Do so before any file is read, or a missing
    # package would be reported as a damaged file.
    return partial(_read_pcd, import_module("pypcd4"))


def _read_pcd(library: ModuleType, path: Path) -> NDArray[Any]:
    if path.stat().st_size > _MAX_BYTES:
        raise InputError("it is over the limit of 500 MB for one sweep")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            header, body = _split_pcd(path.read_bytes())
            declared = library.MetaData.parse_header(header)
            check_count(declared.points)
            if sum(declared.count) > _MAX_FIELDS:
                raise InputError(f"it is over the limit of {_MAX_FIELDS} numbers for each point")
            file = BytesIO("\n".join([*header, ""]).encode() + body)
            points: NDArray[Any] = np.atleast_1d(library.PointCloud.from_fileobj(file).pc_data)
    except (InputError, OSError):
        raise
    except Exception:  # The library can raise any exception on damaged data.
        raise InputError("it is damaged, or not a PCD file of version 0.7") from None
    if len(points) != declared.points:
        raise InputError(f"it holds {len(points)} points, but declares {declared.points}")
    # Drop PCL's padding fields, which the library renames from "_" to names that start with "#".
    return points[[name for name in points.dtype.names or () if not name.startswith("#")]]


def pcd_viewpoint(path: Path) -> Pose | None:
    """Returns the VIEWPOINT as x, y, z, qx, qy, qz, qw, or None if it is missing or invalid."""
    with suppress(OSError, ValueError), path.open("rb") as file:
        for line in _split_pcd(file.read(_HEADER_BYTES))[0]:
            if line.startswith("VIEWPOINT"):
                x, y, z, qw, qx, qy, qz = map(float, line.split()[1:])
                return normalised((x, y, z, qx, qy, qz, qw))
    return None


def _split_pcd(data: bytes) -> tuple[list[str], bytes]:
    """Splits a PCD file into its header lines, without comments, and its point data.

    Whitespace is normalised, because the library is strict about it.
    """
    if data.startswith((BOM_UTF16_LE, BOM_UTF16_BE)):
        data = data.decode("utf-16", "replace").encode()
    end = _LAST_LINE.search(data, 0, _HEADER_BYTES)
    if not end:
        raise ValueError
    lines = (line.strip() for line in data[: end.end()].decode("utf-8-sig", "replace").splitlines())
    body = data[end.end() :]
    if end[1] == b"ascii":
        body = b"\n".join(b" ".join(line.split()) for line in body.splitlines())
    return [line for line in lines if line and not line.startswith("#")], body


def csv_reader(files: Sequence[Path], warn: Callable[[str], None]) -> Reader:
    """Returns a reader for CSV sweeps. The first file must be valid, and only it gives warnings."""
    read_sweep(files[0], warn)
    return _read_csv


def _read_csv(path: Path) -> NDArray[Any]:
    _, points, doppler = read_sweep(path, lambda text: None)
    check_count(len(points))
    columns = dict(zip("xyz", points.T, strict=False))
    columns |= {} if doppler is None else {"doppler": doppler}
    return np.array(np.rec.fromarrays(list(columns.values()), [(name, float) for name in columns]))


def bin_reader(files: Sequence[Path], warn: Callable[[str], None]) -> Reader:
    """Returns a reader for .bin files, after detecting the number of values per point."""
    sizes = np.array([path.stat().st_size for path in files])
    widths = [width for width in _WIDTHS if np.mean(sizes % (4 * width) == 0) > 0.5]
    values = np.fromfile(files[int(sizes.argmax())], "<f4", _SAMPLE)
    differences = {width: _rank_difference(values, width) for width in widths}
    width = next((w for w in widths if differences[w] <= 1.1 * min(differences.values())), 0)
    if not (width and _is_plausible(values, width)):
        raise InputError(
            f"the .bin files in {files[0].parent} do not hold float32 x, y, z and up to five more "
            "numbers for each point, as KITTI's do"
        )
    if width != _WIDTHS[0]:
        warn(f"{files[0].parent}: taking {width} numbers per point, starting with x, y and z")
    return partial(_read_bin, np.dtype([(name, "<f4") for name in _COLUMNS[:width]]))


def _read_bin(point: np.dtype[Any], path: Path) -> NDArray[Any]:
    count, rest = divmod(path.stat().st_size, point.itemsize)
    check_count(count)
    if rest:
        raise InputError("it ends in the middle of a point")
    return np.fromfile(path, point)


def _rank_difference(values: NDArray[Any], width: int) -> float:
    """The mean difference in rank between each value and the value `width` places before it.

    Consecutive points are similar, so the result is smallest for the true number of values per
    point.
    """
    ranks = np.searchsorted(np.sort(values), values)
    return float(np.abs(ranks[width:] - ranks[:-width]).mean()) if len(values) > width else 0.0


def _is_plausible(values: NDArray[Any], width: int) -> bool:
    """Whether the coordinates are plausible. Other types read as float32 are often huge or tiny."""
    positions = values[: len(values) // width * width].reshape(-1, width)[:, :3]
    sizes = np.abs(positions[np.isfinite(positions) & (positions != 0)])
    return bool(np.count_nonzero((sizes > _FARTHEST) | (sizes < 1e-20)) <= 0.05 * len(sizes))
