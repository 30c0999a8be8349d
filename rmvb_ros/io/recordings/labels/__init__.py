"""Reads tracks or truth from a CSV file, OpenLABEL, KITTI tracklets or CVAT's archive."""

from __future__ import annotations

from pathlib import Path

from rmvb_ros.io.recordings.labels.boxes import Labels
from rmvb_ros.io.recordings.labels.openlabel import read_openlabel
from rmvb_ros.io.recordings.labels.tracklets import read_tracklets
from rmvb_ros.io.recordings.tables.objects import read_objects


def read_labels(path: Path, poses: Path | None = None, counted: bool = False) -> Labels:
    """Reads a file's boxes, in the fixed frame. The file's suffix gives its format.

    Args:
        poses: a KITTI drive or a tracklet file that supplies stamps and poses, if `path` holds
            tracklets without them.
        counted: whether a CSV file must have the column `counted`.

    Raises:
        InputError: the file is invalid. The message names the file and the cause.
    """
    if path.suffix.lower() == ".json":
        return read_openlabel(path)
    if path.suffix.lower() in (".xml", ".zip") or path.is_dir():
        return read_tracklets(path, poses)
    return Labels(read_objects(path, counted), {})
