"""Writes tracks as KITTI raw tracklets, in the lidar's frame."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np
from scipy.spatial.transform import Rotation

from rmvb_ros.core.arrays import Floats
from rmvb_ros.frontend.result import Result
from rmvb_ros.frontend.transforms.poses import inverse, matrix_of, pose_of
from rmvb_ros.io.recordings.labels import tracklets as tags
from rmvb_ros.io.writers.label_boxes import cuboids
from rmvb_ros.io.writers.summary import usual_kind

_LEVEL = math.cos(math.radians(10))
"""KITTI's boxes have only a yaw. Roll and pitch are written only if the tilt exceeds this angle."""
_HEADER = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n<!DOCTYPE boost_serialization>'
_CLASS_VERSIONS = {".": "0", "item": "1", "item/poses": "0", "item/poses/item": "2"}
"""The version of each Boost class, by the path of its elements under `tracklets`."""
_UNKNOWN_AMOUNTS = dict.fromkeys(
    ("amt_occlusion", "amt_occlusion_kf", "amt_border_l", "amt_border_r", "amt_border_kf"), -1
)


class _Box(NamedTuple):
    pose: Floats
    """(4, 4), the pose of the box's centre in the lidar's frame."""
    size: Floats
    """(3,), length, width and height, m."""
    kind: str
    state: int


class TrackletWriter:
    """Collects the boxes of all scans, because the format lists them by track.

    Args:
        frames: maps each scan's recording time (ns) to its index in the recording.
    """

    def __init__(self, frames: Mapping[int, int], convention: tags.Convention) -> None:
        self._frames = frames
        self._convention = convention
        self._tracks: dict[int, dict[int, _Box]] = defaultdict(dict)
        self._scans: dict[int, str] = {}

    def add(self, result: Result) -> None:
        frame = self._frames[result.arrival]
        tracks = result.tracks
        to_lidar = inverse(result.pose)
        while frame in self._scans:  # Scans with the same recording time get consecutive numbers.
            frame += 1
        self._scans[frame] = " ".join(map(str, (frame, result.stamp, *pose_of(result.pose))))
        states = np.where(tracks.time_unseen > 0, tags.INTERPOLATED, tags.LABELLED)
        for row, box in enumerate(cuboids(result)):
            pose = to_lidar @ matrix_of(tuple(box[:7]))
            self._tracks[tracks.ids[row]][frame] = _Box(
                pose, box[7:], tracks.kind[row], states[row]
            )

    def text(self) -> str:
        """Returns the XML document.

        The stamps and poses follow its root; other readers ignore them.
        """
        root = Element("boost_serialization", signature="serialization::archive", version="9")
        tracklets = SubElement(root, "tracklets")
        _add_tags(tracklets, count=len(self._tracks), item_version=1)
        for _, boxes in sorted(self._tracks.items()):
            self._add_tracklet(SubElement(tracklets, "item"), boxes)
        # KITTI's development kit reads the file with Boost, which needs these attributes on the
        # first element of each class.
        for number, (path, version) in enumerate(_CLASS_VERSIONS.items()):
            for first in tracklets.findall(path)[:1]:
                first.attrib = {"class_id": str(number), "tracking_level": "0", "version": version}
        ElementTree.indent(root, "\t")
        scans = (f"<?rmvb-scan {scan}?>" for scan in self._scans.values())
        return "\n".join([_HEADER, ElementTree.tostring(root, "unicode"), *scans, ""])

    def _add_tracklet(self, tracklet: Element, boxes: dict[int, _Box]) -> None:
        """A tracklet has one size, one kind, and a pose in each frame from first to last."""
        size = np.median([box.size for box in boxes.values()], axis=0)
        sizes = dict(zip(self._convention.size_tags, size.round(6), strict=True))
        kinds = Counter(box.kind for box in boxes.values())
        frames = range(min(boxes), max(boxes) + 1)
        _add_tags(tracklet, objectType=usual_kind(kinds))
        _add_tags(tracklet, h=sizes["h"], w=sizes["w"], l=sizes["l"], first_frame=frames[0])
        poses = SubElement(tracklet, "poses")
        box = boxes[frames[0]]
        _add_tags(poses, count=len(frames), item_version=2)
        for frame in frames:
            box = boxes.get(frame) or box._replace(state=tags.UNSET)
            item = SubElement(poses, "item")
            rotation = box.pose[:3, :3]
            if rotation[2, 2] > _LEVEL:
                rotation = Rotation.from_euler("z", math.atan2(*rotation[1::-1, 0])).as_matrix()
            position = box.pose[:3, 3] - self._convention.centre_height * size[2] * rotation[:, 2]
            values = np.r_[position, Rotation.from_matrix(rotation).as_euler("XYZ")].round(6) + 0.0
            _add_tags(item, **dict(zip(tags.POSE_TAGS, values, strict=True)))
            truncation = tags.OUT_OF_IMAGE if box.state == tags.UNSET else tags.IN_IMAGE
            _add_tags(item, state=box.state, occlusion=-1, occlusion_kf=0, truncation=truncation)
            _add_tags(item, **_UNKNOWN_AMOUNTS)
        _add_tags(tracklet, finished=1)


def _add_tags(parent: Element, **values: object) -> None:
    for tag, value in values.items():
        SubElement(parent, tag).text = str(value)
