"""vision_msgs/Detection3DArray."""

from __future__ import annotations

import numpy as np

from rmvb_ros.core import cdr
from rmvb_ros.core.classes import UNKNOWN
from rmvb_ros.core.tracks import Tracks
from rmvb_ros.messages.track_array import six_by_six


def encode_detections(tracks: Tracks, stamp: int, frame: str) -> bytes:
    """One box per track, with one hypothesis: the object exists and is of its most likely kind."""
    pose = np.hstack([tracks.position, tracks.orientation])
    covariance = six_by_six(tracks.position_covariance, tracks.yaw_variance)
    score = tracks.existence * np.where(tracks.kind == UNKNOWN, 1.0, tracks.kind_probability)
    return cdr.sequence_message(
        stamp,
        frame,
        len(tracks),
        cdr.header(stamp, frame) + cdr.integers(1),
        tracks.kind,
        np.column_stack([score, pose, covariance, pose, tracks.size]),
        tracks.ids.astype(str),
    )
