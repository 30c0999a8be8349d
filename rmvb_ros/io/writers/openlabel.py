"""Writes tracks as labelled boxes, in ASAM OpenLABEL 1.0.0."""

from __future__ import annotations

import json
from collections import Counter, defaultdict
from decimal import Decimal
from typing import Any, TextIO

import numpy as np

from rmvb_ros import __version__
from rmvb_ros.frontend.decoding.stamps import SECOND
from rmvb_ros.frontend.result import Result
from rmvb_ros.frontend.transforms.frame_names import UNNAMED
from rmvb_ros.io.writers.label_boxes import cuboids
from rmvb_ros.io.writers.summary import usual_kind

_BOX = "box3d"


class _Object:
    """A track's entry under `objects`, which is written after the last frame."""

    def __init__(self) -> None:
        self.intervals: list[dict[str, int]] = []
        self.kinds: Counter[str] = Counter()

    def add(self, number: int, kind: str) -> None:
        if not self.intervals or self.intervals[-1]["frame_end"] < number - 1:
            self.intervals.append({"frame_start": number})
        self.intervals[-1]["frame_end"] = number
        self.kinds[kind] += 1

    def describe(self, track: int) -> dict[str, Any]:
        """Returns the entry. The object's type is the known kind that the track had most often."""
        kind = usual_kind(self.kinds)
        return {
            "name": f"{kind}_{track}",
            "type": kind,
            "frame_intervals": self.intervals,
            "object_data_pointers": {_BOX: {"type": "cuboid", "frame_intervals": self.intervals}},
        }


class LabelWriter:
    """Writes each scan's frame immediately, so memory use grows only with the number of tracks."""

    def __init__(self, file: TextIO) -> None:
        self._file = file
        self._count = 0
        self._objects: dict[int, _Object] = defaultdict(_Object)
        self._frames: dict[str, dict[str, Any]] = {}
        metadata = {"schema_version": "1.0.0", "annotator": f"rmvb_ros {__version__}"}
        file.write(f'{{"openlabel": {{"metadata": {json.dumps(metadata)},\n"frames": {{')

    def write(self, result: Result) -> None:
        """Adds a frame with a scan's stamp, its sensor's pose, and its boxes in the fixed frame."""
        tracks = result.tracks
        columns = cuboids(result), tracks.velocity, tracks.existence, tracks.time_unseen
        rows = (np.round(np.column_stack(columns), 6) + 0.0).tolist()
        boxes = {}
        for track, kind, row in zip(tracks.ids.tolist(), tracks.kind.tolist(), rows, strict=True):
            self._objects[track].add(self._count, kind)
            attributes = {
                "vec": [{"name": "velocity", "val": row[10:13]}],
                "num": [{"name": "existence", "val": row[13]}],
                "boolean": [{"name": "interpolated", "val": row[14] > 0}],
            }
            box = {"name": _BOX, "coordinate_system": result.frame, "val": row[:10]}
            boxes[track] = {"object_data": {"cuboid": [box | {"attributes": attributes}]}}
        # Write the time as text: a float would lose the nanoseconds that identify the scan.
        time = f"{Decimal(result.stamp) / SECOND:.9f}"
        properties = {"timestamp": time, "transforms": self._transforms(result)}
        content = {"frame_properties": properties, "objects": boxes}
        self._file.write(f'{"," * bool(self._count)}\n"{self._count}": {json.dumps(content)}')
        self._count += 1

    def _transforms(self, result: Result) -> dict[str, Any]:
        """Declares the fixed frame and the sensor's frame.

        Returns the sensor's pose if they differ.
        """
        fixed = result.frame
        sensor = result.cloud_frame or UNNAMED
        root = self._frames.setdefault(fixed, {"type": "scene_cs", "parent": "", "children": []})
        if sensor == fixed:
            return {}
        if sensor not in self._frames:
            self._frames[sensor] = {"type": "sensor_cs", "parent": fixed, "children": []}
            root["children"].append(sensor)
        pose = {"matrix4x4": result.pose.ravel().tolist()}
        return {f"{sensor}_to_{fixed}": {"src": sensor, "dst": fixed, "transform_src_to_dst": pose}}

    def finish(self) -> None:
        """Ends the document."""
        rest = {
            "frame_intervals": [{"frame_start": 0, "frame_end": self._count - 1}][: self._count],
            "coordinate_systems": self._frames,
            "objects": {track: each.describe(track) for track, each in self._objects.items()},
        }
        self._file.write("\n},\n" + json.dumps(rest).removeprefix("{") + "}\n")
