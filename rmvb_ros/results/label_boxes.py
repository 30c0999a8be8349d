"""The boxes that label files hold."""

from __future__ import annotations

import numpy as np

from rmvb_ros.arrays import Floats
from rmvb_ros.parameters.kinds import kinds_in_play
from rmvb_ros.result import Result

_FLAT = 0.25
"""A height is taken as not measured if it is under this share of the kind's height."""


def cuboids(result: Result) -> Floats:
    """(tracks, 10): x, y, z, qx, qy, qz, qw, length, width, height, in the fixed frame.

    A planar lidar or a radar measures no height, and labelling tools cannot show a flat box. Such
    a box gets the height of its kind, or its own width if the kind has none. It stands on z = 0,
    unless it must be higher or lower to contain its points.
    """
    tracks = result.tracks
    boxes = np.column_stack([tracks.position, tracks.orientation, tracks.size])
    if result.config.dimensions == 2:
        heights = {kind.name: kind.height for kind in kinds_in_play(result.config)}
        for box, kind in zip(boxes, tracks.kind.tolist(), strict=True):
            height = heights.get(kind) or box[8]
            if box[9] < _FLAT * height:
                box[2], box[9] = np.clip(0.0, box[2] - height, box[2]) + height / 2, height
    return boxes
