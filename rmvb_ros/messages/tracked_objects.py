"""autoware_perception_msgs/TrackedObjects."""

from __future__ import annotations

import numpy as np
from scipy.spatial.transform import Rotation

from rmvb_ros.core import cdr
from rmvb_ros.core.arrays import Floats
from rmvb_ros.core.tracks import Tracks
from rmvb_ros.messages.track_array import six_by_six
from rmvb_ros.postprocess.moving_points import is_moving

_LABELS = {
    "car": 1,
    "large_vehicle": 2,
    "truck": 2,
    "bus": 3,
    "trailer": 4,
    "motorcycle": 5,
    "two_wheeler": 6,
    "bicycle": 6,
    "pedestrian": 7,
}
"""The ObjectClassification label for each built-in kind, and for user-defined kinds with Autoware's
names. UNKNOWN is 0."""
_SIGN_UNKNOWN, _BOUNDING_BOX = 1, 0
_NO_FOOTPRINT = cdr.integers(0)
_NO_ACCELERATION = np.zeros(6 + 36)


def encode_tracked_objects(tracks: Tracks, stamp: int, frame: str, source: bytes) -> bytes:
    """A box for each track. Its UUID is its id, low byte first, and the 8 bytes of `source`."""
    count = len(tracks)
    label = (tracks.kind[:, None] == np.array(list(_LABELS))) @ np.array(list(_LABELS.values()))
    kinematics = [
        tracks.position,
        tracks.orientation,
        six_by_six(tracks.position_covariance, tracks.yaw_variance),
        *_twist_along_own_axes(tracks),
        np.tile(_NO_ACCELERATION, (count, 1)),
    ]
    # orientation_availability, is_stationary and the shape's type share one four-byte word.
    flags = np.tile(np.array([_SIGN_UNKNOWN, 0, _BOUNDING_BOX, 0], np.uint8), (count, 1))
    flags[:, 1] = ~is_moving(tracks)
    return cdr.sequence_message(
        stamp,
        frame,
        count,
        tracks.ids.astype("<u8").view(np.uint8).reshape(count, 8),
        source,
        tracks.existence.astype(np.float32),
        cdr.integers(1),
        label.astype(np.uint32),
        np.where(label, tracks.kind_probability, 1.0).astype(np.float32),
        np.hstack(kinematics),
        flags,
        _NO_FOOTPRINT,
        tracks.size.astype(float),
    )


def _twist_along_own_axes(tracks: Tracks) -> list[Floats]:
    """Linear and angular velocity with covariance (n, 36), in the object's axes, for Autoware."""
    if not len(tracks):
        return []
    axes = Rotation.from_quat(tracks.orientation).as_matrix()
    upward = axes[:, 2]
    covariance = np.zeros((len(tracks), 6, 6))
    covariance[:, :3, :3] = axes.swapaxes(1, 2) @ tracks.velocity_covariance @ axes
    covariance[:, 3:, 3:] = np.einsum("n,ni,nj->nij", tracks.yaw_rate_variance, upward, upward)
    linear = np.einsum("ni,nij->nj", tracks.velocity, axes)
    return [linear, tracks.yaw_rate[:, None] * upward, covariance.reshape(-1, 36)]
