"""Reads a folder with one file per sweep, as if it were a bag with one PointCloud2 topic."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from pathlib import Path

from rmvb_ros.core.errors import InputError
from rmvb_ros.frontend.decoding.point_lists import POINT_CLOUD, point_cloud
from rmvb_ros.frontend.transforms.frame_names import ODOM
from rmvb_ros.frontend.transforms.pose_topics import TRANSFORMS
from rmvb_ros.io.recordings.bag_names import SWEEP_SUFFIXES
from rmvb_ros.io.recordings.bags.kitti import is_drive, read_drive
from rmvb_ros.io.recordings.bags.storage import Index, Record, Storage, Topic
from rmvb_ros.io.recordings.bags.sweep_files import bin_reader, csv_reader, pcd_reader
from rmvb_ros.io.recordings.bags.sweep_times import sweep_stamps
from rmvb_ros.io.recordings.bags.types import encode_transform
from rmvb_ros.io.recordings.bags.viewpoints import viewpoints
from rmvb_ros.io.recordings.git_lfs import refuse_pointer_file

_POINTS, _POSES = Topic("/points", POINT_CLOUD, "cdr"), Topic("/tf", TRANSFORMS, "cdr")
_FRAME = "sensor"


def sweep_folder(folder: Path, rate: float | None, warn: Callable[[str], None]) -> Storage | None:
    """Returns a `Storage` for a folder of sweeps or a KITTI raw drive, or None if it has no sweeps.

    Args:
        rate: the scan rate in Hz. It overrides any times that the folder gives.
    """
    drive = read_drive(folder, rate, warn) if is_drive(folder) else []
    if not (files := [sweep.path for sweep in drive] or _sweep_files(folder)):
        return None
    refuse_pointer_file(files[0], files[0])
    stamps = [sweep.stamp for sweep in drive] or sweep_stamps(files, rate, warn)
    sweeps = sorted(zip(stamps, files, strict=True))
    numbers = [sweep.frame for sweep in drive] or range(len(files))
    suffix = files[0].suffix.lower()
    poses = {sweep.path: sweep.pose for sweep in drive}
    if suffix == ".pcd":
        poses, read_file = viewpoints(files, pcd_reader(), warn)
    else:
        read_file = (bin_reader if suffix == ".bin" else csv_reader)(files, warn)

    def read(_: Path, topics: Collection[str] = (_POINTS.name, _POSES.name)) -> Iterator[Record]:
        has_warned = False
        for stamp, path in sweeps:
            if path in poses and _POSES.name in topics:
                yield Record(_POSES, stamp, encode_transform(stamp, ODOM, _FRAME, poses[path]))
            try:
                if _POINTS.name in topics:
                    refuse_pointer_file(path, "it")
                    yield Record(_POINTS, stamp, point_cloud(stamp, _FRAME, read_file(path)))
            except (InputError, OSError) as error:
                if not has_warned:  # `Bag` reports the total number of skipped files.
                    cause = str(getattr(error, "strerror", error)).removeprefix(f"{path}: ")
                    warn(f"skipped {path}: {cause}")
                has_warned = True

    counts = {_POINTS: len(sweeps)} | ({_POSES: len(poses)} if poses else {})
    index = Index(counts, sweeps[0][0], sweeps[-1][0])
    return Storage(
        b"", lambda _: index, read, read, dict(zip(sorted(stamps), numbers, strict=True))
    )


def _sweep_files(folder: Path) -> list[Path]:
    """Lists the sweeps. CSV files often hold poses or labels, so .pcd and .bin files come first."""
    shown = [path for path in sorted(folder.iterdir()) if not path.name.startswith(".")]
    files = [path for path in shown if path.suffix.lower() in SWEEP_SUFFIXES]
    if len({path.suffix.lower() for path in files}) > 1:
        raise InputError(f"{folder} holds both .pcd and .bin files; keep one kind in a folder")
    return files or [path for path in shown if path.suffix.lower() == ".csv"]
