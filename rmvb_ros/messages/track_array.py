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
    count = len(tracks)
    writer = cdr.Writer()
    writer.write(cdr.header(stamp, frame) + cdr.integers(count))
    if count:
        columns = [cdr.column(tracks.ids, "<u8"), cdr.column(_float_fields(tracks), "<f8")]
        writer.write_rows(columns, count)
    return writer.finish()


def _float_fields(tracks: Tracks) -> Floats:
    """Every field after the id, in the message's order, a row a track."""
    return np.column_stack(
        [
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
