"""Reads ASAM OpenLABEL files with the structure that `rmvb track` writes."""

from __future__ import annotations

import json
from pathlib import Path

import numpy as np

from rmvb_ros.core.arrays import Floats
from rmvb_ros.frontend.decoding.stamps import SECOND
from rmvb_ros.io.recordings.labels.boxes import Box, Labels, labels_of, reading
from rmvb_ros.io.recordings.tables.cells import Notation


def read_openlabel(path: Path) -> Labels:
    """Each frame needs a timestamp, and each box must be a cuboid in the fixed frame."""
    with reading(path, "OpenLABEL as rmvb writes it"):
        document = json.loads(path.read_bytes())["openlabel"]
        numbers = {name: number for number, name in enumerate(document["objects"])}
        boxes = []
        poses = dict[int, Floats]()
        for frame in document["frames"].values():
            properties = frame["frame_properties"]
            stamp = Notation().stamp(str(properties["timestamp"]), SECOND)
            poses[stamp] = np.eye(4)
            for transform in properties.get("transforms", {}).values():
                matrix = transform["transform_src_to_dst"]["matrix4x4"]
                poses[stamp] = np.array(matrix, float).reshape(4, 4)
            for name, content in frame.get("objects", {}).items():
                cuboid = content["object_data"]["cuboid"][0]
                if document["coordinate_systems"][cuboid["coordinate_system"]]["parent"]:
                    raise ValueError(f"a cuboid of object {name} is not in the fixed frame")
                if len(cuboid["val"]) != 10:
                    raise ValueError(f"a cuboid of object {name} does not have 10 values")
                vectors = cuboid.get("attributes", {}).get("vec", ())
                vz = next((v["val"][2] for v in vectors if v["name"] == "velocity"), np.nan)
                kind = document["objects"][name]["type"]
                boxes.append(Box(stamp, numbers[name], kind, cuboid["val"], vz))
        return labels_of(path, boxes, poses)
