"""Converts tracks to the boxes that are written to label files."""

from __future__ import annotations

import numpy as np

from rmvb_ros.config.active_classes import kinds_in_play
from rmvb_ros.core.arrays import Floats
from rmvb_ros.frontend.result import Result

_FLAT = 0.25
"""A track's height counts as unmeasured if it is below this fraction of its kind's height."""


def cuboids(result: Result) -> Floats:
    """(tracks, 10): x, y, z, qx, qy, qz, qw, length, width, height, in the fixed frame.

    A planar lidar or a radar measures no height, and labelling tools cannot show a flat box. Such a
    box gets the height of its kind, or its own width if the kind has no height. Its bottom is at
    z = 0, unless the box must be moved up or down to contain its points.
    """
    tracks = result.tracks
    boxes = np.column_stack([tracks.position, tracks.orientation, tracks.size])
    if result.config.dimensions == 2:
        heights = {kind.name: kind.height for kind in kinds_in_play(result.config)}
        for box, kind in zip(boxes, tracks.kind.tolist(), strict=True):
            height = heights.get(kind) or box[8]
            if box[9] < _FLAT * height:
                box[2] = np.clip(0.0, box[2] - height, box[2]) + height / 2
                box[9] = height
    return boxes
