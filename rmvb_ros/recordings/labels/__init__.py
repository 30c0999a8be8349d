"""Reads tracks or truth from a CSV file, OpenLABEL, KITTI tracklets or CVAT's archive."""

from __future__ import annotations

from pathlib import Path

from rmvb_ros.recordings.labels.boxes import Labels
from rmvb_ros.recordings.labels.openlabel import read_openlabel
from rmvb_ros.recordings.labels.tracklets import read_tracklets
from rmvb_ros.recordings.tables.objects import read_objects


def read_labels(path: Path, poses: Path | None = None, counted: bool = False) -> Labels:
    """The boxes of a file in the fixed frame. The file's suffix gives its format.

    Args:
        poses: for tracklets that have no stamps and poses, the drive or tracklets that have them.
        counted: whether a CSV file must have the column `counted`.

    Raises:
        InputError: naming the file and the cause.
    """
    if path.suffix.lower() == ".json":
        return read_openlabel(path)
    if path.suffix.lower() in (".xml", ".zip") or path.is_dir():
        return read_tracklets(path, poses)
    return Labels(read_objects(path, counted), {})
