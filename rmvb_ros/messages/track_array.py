"""rmvb_msgs/TrackArray."""

from __future__ import annotations

import numpy as np

from rmvb_ros.arrays import Floats
from rmvb_ros.messages import cdr
from rmvb_ros.tracks import Tracks

TRACK_ARRAY = "rmvb_msgs/msg/TrackArray"

DEFINITIONS = {
    "rmvb_msgs/msg/Track": """\
uint64 id
geometry_msgs/PoseWithCovariance pose
geometry_msgs/TwistWithCovariance velocity
float64 yaw
float64 length
float64 width
float64 height
float64[9] extent
float64 measurement_rate
float64 existence_probability
float64 age
float64 time_unseen
""",
    TRACK_ARRAY: """\
std_msgs/Header header
rmvb_msgs/Track[] tracks
""",
}
"""The fields of rmvb_msgs, for bags to embed where that package is not installed."""


def encode_tracks(tracks: Tracks, stamp: int, frame: str) -> bytes:
    """A serialised TrackArray, with a stamp in nanoseconds."""
    writer = cdr.Writer()
    writer.write(cdr.header(stamp, frame), cdr.integers(len(tracks)))
    if len(tracks):
        rows = _fields(tracks).astype("<f8", copy=False)
        rows.view("<u8")[:, 0] = tracks.ids
        writer.write_aligned(cdr.memory(rows, "<f8"))
    return writer.finish()


def _fields(tracks: Tracks) -> Floats:
    """A row a track, in the message's order. Every field has 64 bits."""
    return np.column_stack(
        [
            tracks.ids,
            tracks.position,
            tracks.orientation,
            _six_by_six(tracks.position_covariance, tracks.yaw_variance),
            tracks.velocity,
            np.zeros((len(tracks), 2)),  # roll and pitch rates
            tracks.yaw_rate,
            _six_by_six(tracks.velocity_covariance, tracks.yaw_rate_variance),
            tracks.yaw,
            tracks.size,
            tracks.extent.reshape(-1, 9),
            tracks.measurement_rate,
            tracks.existence,
            tracks.age,
            tracks.time_unseen,
        ]
    )


def _six_by_six(linear: Floats, about_z: Floats) -> Floats:
    """ROS's row-major covariance of x, y, z and the three rotations, (n, 36)."""
    covariance = np.zeros((len(linear), 6, 6))
    covariance[:, :3, :3] = linear
    covariance[:, 5, 5] = about_z
    return covariance.reshape(-1, 36)
