"""Converts the boxes of a label file to the table that a CSV file of objects gives."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import ParseError
from zipfile import BadZipFile

import numpy as np
from scipy.spatial.transform import Rotation

from rmvb_ros.core.arrays import Floats
from rmvb_ros.core.errors import InputError
from rmvb_ros.io.recordings.tables.cells import Notation
from rmvb_ros.io.recordings.tables.reader import Table

_COLUMNS = "id x y z qx qy qz qw length width height vz counted yaw".split()  # noqa: SIM905


class Labels(NamedTuple):
    table: Table
    poses: dict[int, Floats]
    """For each stamp (ns): the sensor's pose (4, 4) in the fixed frame. Empty for a CSV file."""


class Box(NamedTuple):
    """One object in one scan, in the fixed frame."""

    stamp: int
    """ns."""
    id: int
    kind: str
    cuboid: Sequence[float]
    """x, y, z, qx, qy, qz, qw, length, width, height, with the centre and the sizes in m."""
    vz: float = np.nan
    """The vertical velocity, m/s. It is 0 for planar tracks, which are then scored in 2D."""
    counted: bool = True


def labels_of(path: Path, boxes: Sequence[Box], poses: dict[int, Floats]) -> Labels:
    """Builds the table.

    Each stamp in `poses` also gets a blank row, so empty scans are scored too.
    """
    rows = np.array([(box.id, *box.cuboid, box.vz, box.counted) for box in boxes], float)
    rows = rows.reshape(len(boxes), len(_COLUMNS) - 1)
    if not np.isfinite(rows[:, :11]).all() or (rows[:, 8:11] < 0).any():
        raise ValueError("a box has a negative size, or a value that is not finite")
    if not np.isfinite(list(poses.values())).all():
        raise ValueError("a pose of the sensor has a value that is not finite")
    x, y, _ = Rotation.from_quat(rows[:, 4:8]).apply((1, 0, 0)).T if boxes else np.zeros((3, 0))
    rows = np.vstack([np.c_[rows, np.arctan2(y, x)], np.full((len(poses), len(_COLUMNS)), np.nan)])
    stamps = np.array([*(box.stamp for box in boxes), *poses], np.int64)
    texts = {"kind": np.array([box.kind for box in boxes] + [""] * len(poses), str)}
    columns = dict(zip(_COLUMNS, rows.T, strict=True))
    table = Table(path, np.arange(len(rows)), stamps, columns, texts, _COLUMNS, False, Notation())
    return Labels(table, poses)


@contextmanager
def reading(path: Path, expected: str) -> Iterator[None]:
    """Converts the errors that a file with the wrong structure causes to an InputError."""
    try:
        yield
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"{path} is not {expected}: it lacks {error}") from None
    except (
        ArithmeticError,
        AttributeError,
        BadZipFile,
        LookupError,
        ParseError,
        RecursionError,
        TypeError,
        ValueError,
    ) as error:
        raise InputError(f"{path} is not {expected}: {error!s:.200}") from None
