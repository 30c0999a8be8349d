"""Reads KITTI raw tracklets, and CVAT's archive of them.

The boxes are in the lidar's frame, and the format has frame numbers but no stamps or poses. These
come from the KITTI drive that holds the file, or from the lines that `rmvb track` appends to it.
"""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree
from zipfile import ZipFile

from scipy.spatial.transform import Rotation

from rmvb_ros.core.arrays import Floats
from rmvb_ros.core.errors import InputError
from rmvb_ros.frontend.transforms.poses import matrix_of, pose_of
from rmvb_ros.io.recordings.labels.boxes import Box, Labels, labels_of, reading

FILE_NAME = "tracklet_labels.xml"
POSE_TAGS = "tx", "ty", "tz", "rx", "ry", "rz"
"""The tags of a box's position (m) and angles (rad). The rotation is Rx Ry Rz."""
UNSET, INTERPOLATED, LABELLED = 0, 1, 2
"""The values of a pose's `state`."""
IN_IMAGE, OUT_OF_IMAGE, _BEHIND_IMAGE = 0, 2, 99
"""Values of `truncation`. The last two mean that the pose has no box."""
_FULLY_OCCLUDED = 2
_SCAN = re.compile(rb"<\?rmvb-scan ([^?]*)\?>")
"""Matches a frame's number, its stamp in ns, and the lidar's x, y, z, qx, qy, qz, qw."""


class Convention(NamedTuple):
    """KITTI and CVAT give different meanings to the same tags."""

    size_tags: str
    """The tags of the sizes along the box's x, y and z axes."""
    centre_height: float
    """The height of the box's centre above (tx, ty, tz), as a fraction of the box's height."""

    @classmethod
    def of(cls, path: Path) -> Convention:
        """Returns CVAT's convention for a .zip file, and KITTI's for any other file."""
        return cls("whl", 0.0) if path.suffix.lower() == ".zip" else cls("lwh", 0.5)


def read_tracklets(path: Path, poses: Path | None) -> Labels:
    """Reads an .xml file, a .zip file or a drive. A fully occluded box is not `counted`.

    Args:
        poses: the drive or the tracklets that give the stamps and poses, if `path` has none.
    """
    path = path / FILE_NAME if path.is_dir() else path
    with reading(path, "a file of KITTI tracklets"):
        root = ElementTree.fromstring(_xml(path))
        convention = Convention.of(path)
        boxes = []
        if root.find("tracklets") is None:
            raise KeyError("tracklets")
        scans = _scans(path) or (poses and _scans(poses / FILE_NAME if poses.is_dir() else poses))
        if not scans:
            raise InputError(
                f"{path} has no stamps or poses: give --poses with its KITTI raw drive, or with "
                "tracklets that `rmvb track` wrote from the same recording"
            )
        for number, tracklet in enumerate(root.iterfind("tracklets/item")):
            header = _texts(tracklet)
            size = [float(header[tag]) for tag in convention.size_tags]
            items = map(_texts, tracklet.iterfind("poses/item"))
            for frame, item in enumerate(items, int(header["first_frame"])):
                if frame > max(scans):
                    raise InputError(f"{path} has frame {frame}, but its poses end at {max(scans)}")
                is_outside = int(item["truncation"]) in (OUT_OF_IMAGE, _BEHIND_IMAGE)
                if is_outside or int(item["state"]) == UNSET or frame not in scans:
                    continue
                values = [float(item[tag]) for tag in POSE_TAGS]
                box = matrix_of((*values[:3], *Rotation.from_euler("XYZ", values[3:]).as_quat()))
                box[:3, 3] += convention.centre_height * size[2] * box[:3, 2]
                stamp, lidar = scans[frame]
                cuboid = *pose_of(lidar @ box), *size
                counted = int(item["occlusion"]) != _FULLY_OCCLUDED
                boxes.append(Box(stamp, number, header["objectType"], cuboid, counted=counted))
        return labels_of(path, boxes, dict(scans.values()))


def _scans(path: Path) -> dict[int, tuple[int, Floats]]:
    """The stamp (ns) and the lidar's pose (4, 4) of each frame. Empty if they are not known."""
    with reading(path, "a file of KITTI tracklets"):
        if lines := [line.split() for line in _SCAN.findall(_xml(path))]:
            return {
                int(frame): (int(stamp), matrix_of(tuple(map(float, pose))))
                for frame, stamp, *pose in lines
            }
    # Imported late, so that other labels can be scored without the `offline` extra.
    from rmvb_ros.io.recordings.bags.kitti import is_drive, read_drive

    sweeps = read_drive(path.parent, None, lambda text: None) if is_drive(path.parent) else ()
    return {sweep.frame: (sweep.stamp, matrix_of(sweep.pose)) for sweep in sweeps}


def _xml(path: Path) -> bytes:
    if path.suffix.lower() != ".zip":
        return path.read_bytes()
    with ZipFile(path) as archive:
        return archive.read({Path(name).name: name for name in archive.namelist()}[FILE_NAME])


def _texts(element: ElementTree.Element) -> dict[str, str]:
    return {child.tag: child.text or "" for child in element}
