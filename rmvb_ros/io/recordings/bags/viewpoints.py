"""Reads a moving sensor's poses from the VIEWPOINT lines of its .pcd files."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rmvb_ros.core.arrays import Floats
from rmvb_ros.core.errors import InputError
from rmvb_ros.frontend.transforms.poses import Pose, inverse, matrix_of
from rmvb_ros.io.recordings.bags.sweep_files import Reader, pcd_viewpoint


def viewpoints(
    files: Sequence[Path], read: Reader, warn: Callable[[str], None]
) -> tuple[dict[Path, Pose], Reader]:
    """Returns each file's pose, and a reader that gives points in the sensor's frame.

    No poses are returned if they are all equal. By PCL's convention the points are in the sensor's
    frame, but some data sets store them in the world frame.
    """
    poses = {path: pose for path in files if (pose := pcd_viewpoint(path))}
    if len(set(poses.values())) < 2:
        return {}, read
    in_world_frame = _follows_viewpoint(poses, read)
    warn(
        f"{files[0].parent}: taking each VIEWPOINT as the sensor's pose, and the points to be in "
        f"the {'world' if in_world_frame else 'sensor'}'s frame: "
        "check that the walls are sharp in --plot"
    )

    def read_from_world(path: Path) -> NDArray[Any]:
        points = read(path).copy()
        if path in poses and (xyz := _positions(points)) is not None:
            local = _to_sensor(xyz, poses[path])
            # The point (0, 0, 0) means "no return", and must stay zero.
            local[~xyz.any(axis=1)] = 0.0
            points["x"], points["y"], points["z"] = local.T
        return points

    return poses, read_from_world if in_world_frame else read


def _follows_viewpoint(poses: dict[Path, Pose], read: Reader) -> bool:
    """Whether the clouds' centres move with the sensor, which means they are in the world frame."""
    in_file, in_sensor = [], []
    for path in list(poses)[:: 1 + len(poses) // 8]:
        with suppress(InputError, OSError):  # A bad file is reported later, when it is tracked.
            if (xyz := _positions(read(path))) is not None:
                xyz = xyz[np.isfinite(xyz).all(axis=1) & xyz.any(axis=1)]
                if len(xyz):
                    in_file.append(np.median(xyz, axis=0))
                    in_sensor.append(_to_sensor(in_file[-1], poses[path]))
    return bool(in_file and np.var(in_sensor, axis=0).sum() < np.var(in_file, axis=0).sum())


def _to_sensor(points: Floats, pose: Pose) -> Floats:
    """Transforms points from the world frame to the frame of a sensor that has this pose."""
    back = inverse(matrix_of(pose))
    return points @ back[:3, :3].T + back[:3, 3]


def _positions(points: NDArray[Any]) -> Floats | None:
    if not set("xyz").issubset(points.dtype.names or ()):
        return None
    return np.column_stack([points[name] for name in "xyz"]).astype(float)
