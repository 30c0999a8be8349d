"""Reads a drive of the KITTI raw data set: Velodyne sweeps, and poses from the OXTS GPS/IMU.

The fixed frame points east, north and up, and its origin is the IMU's first position.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rmvb_ros.core.arrays import Floats
from rmvb_ros.core.errors import InputError
from rmvb_ros.frontend.transforms.poses import Pose, from_angles, inverse, pose_of
from rmvb_ros.io.recordings.bags.sweep_times import sweep_stamps

EARTH_RADIUS = 6378137.0
"""m, as in KITTI's development kit."""
_SWEEPS = "velodyne_points/data"
_CALIBRATION = "calib_imu_to_velo.txt"


class DriveSweep(NamedTuple):
    path: Path
    frame: int
    """The number in the file's name, which the tracklets refer to."""
    stamp: int
    """ns."""
    pose: Pose
    """The transform from the lidar's frame to the fixed frame."""


def is_drive(folder: Path) -> bool:
    return (folder / _SWEEPS).is_dir()


def read_drive(folder: Path, rate: float | None, warn: Callable[[str], None]) -> list[DriveSweep]:
    """Lists the sweeps of a synchronised drive. Each pose comes from the OXTS record of that frame.

    Raises:
        InputError: a part of the download is missing or damaged.
    """
    files = sorted((folder / _SWEEPS).glob("[0-9]" * 10 + ".bin"))
    if not files:
        raise InputError(
            f"{folder / _SWEEPS} has no sweeps such as 0000000000.bin: use the drive's "
            "synced+rectified download, whose name ends in _sync"
        )
    records = [folder / "oxts/data" / f"{path.stem}.txt" for path in files]
    latitude, longitude, altitude, *angles = np.transpose([_numbers(r, "", 6) for r in records])
    # The Mercator projection, with a scale that is exact at the first latitude.
    scale = EARTH_RADIUS * math.cos(math.radians(latitude[0]))
    north = scale * np.arcsinh(np.tan(np.radians(latitude)))
    positions = np.column_stack([scale * np.radians(longitude), north, altitude])
    imu_poses = np.column_stack([positions - positions[0], *angles])
    lidar_to_imu = inverse(_imu_to_lidar(folder))
    return [
        DriveSweep(path, int(path.stem), stamp, pose_of(from_angles(*imu) @ lidar_to_imu))
        for path, stamp, imu in zip(files, sweep_stamps(files, rate, warn), imu_poses, strict=True)
    ]


def _imu_to_lidar(folder: Path) -> Floats:
    """Reads the transform (4, 4) from the IMU's frame to the lidar's frame.

    KITTI's calibration archive unpacks into the date's folder, which is the parent of the drive.
    """
    places = folder / _CALIBRATION, folder.resolve().parent / _CALIBRATION
    if not (path := next(filter(Path.is_file, places), None)):
        raise InputError(f"{places[1]} is missing: download the calibration of the drive's date")
    matrix = np.eye(4)
    matrix[:3] = np.column_stack([_numbers(path, "R:", 9).reshape(3, 3), _numbers(path, "T:", 3)])
    return matrix


def _numbers(path: Path, key: str, count: int) -> Floats:
    """Reads the first `count` numbers that follow the text `key` in a file."""
    if not path.is_file():
        raise InputError(f"{path} is missing, so the lidar's pose is not known")
    text = path.read_text("utf-8-sig", "replace")
    try:
        numbers = np.array(text[text.index(key) + len(key) :].split()[:count], float).reshape(count)
        return np.asarray_chkfinite(numbers)
    except ValueError:
        raise InputError(f"{path} is damaged: expected {count} numbers {key}".strip()) from None
