"""rmvb_msgs/TrackArray and TrackKindArray."""

from __future__ import annotations

import numpy as np

from rmvb_ros.core import cdr
from rmvb_ros.core.arrays import Floats
from rmvb_ros.core.tracks import Tracks


def encode_tracks(tracks: Tracks, stamp: int, frame: str) -> bytes:
    """A serialised TrackArray, with a stamp in nanoseconds."""
    writer = cdr.Writer()
    writer.write(cdr.header(stamp, frame), cdr.integers(len(tracks)))
    if len(tracks):
        rows = _fields(tracks).astype("<f8", copy=False)
        rows.view("<u8")[:, 0] = tracks.ids
        writer.write_aligned(cdr.memory(rows, "<f8"))
    return writer.finish()


def encode_kinds(tracks: Tracks, stamp: int, frame: str) -> bytes:
    """A serialised TrackKindArray."""
    fields = tracks.ids.astype(np.uint64), tracks.kind, tracks.kind_probability.astype(float)
    return cdr.sequence_message(stamp, frame, len(tracks), *fields)


def _fields(tracks: Tracks) -> Floats:
    """One row per track, in the order of the message's fields. Every field has 64 bits."""
    return np.column_stack(
        [
            tracks.ids,
            tracks.position,
            tracks.orientation,
            six_by_six(tracks.position_covariance, tracks.yaw_variance),
            tracks.velocity,
            np.zeros((len(tracks), 2)),  # roll and pitch rates
            tracks.yaw_rate,
            six_by_six(tracks.velocity_covariance, tracks.yaw_rate_variance),
            tracks.yaw,
            tracks.size,
            tracks.extent.reshape(-1, 9),
            tracks.measurement_rate,
            tracks.existence,
            tracks.age,
            tracks.time_unseen,
        ]
    )


def six_by_six(linear: Floats, about_z: Floats) -> Floats:
    """ROS's row-major covariance of x, y, z and the three rotations, (n, 36)."""
    covariance = np.zeros((len(linear), 6, 6))
    covariance[:, :3, :3] = linear
    covariance[:, 5, 5] = about_z
    return covariance.reshape(-1, 36)
