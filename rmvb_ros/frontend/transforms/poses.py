"""Rigid transforms, and the recent poses of one frame in its parent frame."""

from __future__ import annotations

import math
from bisect import bisect_left
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from rmvb_ros.core.arrays import Floats
from rmvb_ros.frontend.decoding.stamps import JUMP, OTHER_CLOCK, SECOND

Pose = tuple[float, ...]
"""x, y, z in m, then a unit quaternion x, y, z, w. Plain floats are faster than arrays here."""

MAX_SAMPLES = 20_000
REACH = SECOND // 4
"""How far a pose may be extrapolated before the first sample or after the last, ns."""
OPTICAL_TO_BODY = np.array([[0.0, 0, 1, 0], [-1, 0, 0, 0], [0, -1, 0, 0], [0, 0, 0, 1]])
"""Rotates optical axes (z forward, x right, y down) to body axes (x forward, y left, z up).
Both are defined in REP 103."""


def values_of(shift: Any, turn: Any) -> Pose:
    """A pose from a geometry_msgs/Vector3 or Point, and a Quaternion. Nothing is checked."""
    return shift.x, shift.y, shift.z, turn.x, turn.y, turn.z, turn.w


def normalised(values: Pose) -> Pose | None:
    """The pose with a unit quaternion. None if it has a NaN or a zero quaternion."""
    tx, ty, tz, x, y, z, w = values
    norm = math.hypot(x, y, z, w)
    if not (1e-6 < norm < 1e6 and math.hypot(tx, ty, tz) < 1e12):
        return None
    return tx, ty, tz, x / norm, y / norm, z / norm, w / norm


def pose_of(matrix: Floats) -> Pose:
    return *matrix[:3, 3].tolist(), *Rotation.from_matrix(matrix[:3, :3]).as_quat().tolist()


def from_angles(x: float, y: float, z: float, roll: float, pitch: float, yaw: float) -> Floats:
    """A transform (4, 4) from m and rad.

    As in URDF, it rotates about the fixed x, y and z axes, in that order.
    """
    return matrix_of((x, y, z, *Rotation.from_euler("xyz", (roll, pitch, yaw)).as_quat()))


def inverse(matrix: Floats) -> Floats:
    """The inverse of a rigid transform (4, 4)."""
    result = np.eye(4)
    result[:3, :3] = matrix[:3, :3].T
    result[:3, 3] = -matrix[:3, 3] @ matrix[:3, :3]
    return result


def matrix_of(pose: Pose) -> Floats:
    """The transform (4, 4) from the frame to its parent."""
    tx, ty, tz, x, y, z, w = pose
    return np.array(
        [
            [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w), tx],
            [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w), ty],
            [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y), tz],
            [0.0, 0.0, 0.0, 1.0],
        ]
    )


def interpolate(start: Pose, end: Pose, share: float) -> Pose:
    """Interpolates at constant speed and turn rate, along the shorter rotation.

    A `share` outside 0 to 1 extrapolates.
    """
    (tx, ty, tz, x, y, z, w), (ux, uy, uz, a, b, c, d) = start, end
    cosine = x * a + y * b + z * c + w * d
    angle = math.acos(min(abs(cosine), 1.0))
    early = 1 - share
    late = share
    if angle > 1e-6:
        early, late = (math.sin(weight * angle) / math.sin(angle) for weight in (early, late))
    late = late if cosine >= 0 else -late
    shift = tx + share * (ux - tx), ty + share * (uy - ty), tz + share * (uz - tz)
    return (
        *shift,
        early * x + late * a,
        early * y + late * b,
        early * z + late * c,
        early * w + late * d,
    )


class Sample(NamedTuple):
    """A frame's pose at one moment. As in tf2, each sample stores its own parent."""

    parent: str
    pose: Pose


class PoseHistory:
    """Samples in order of stamp, for the last `duration` nanoseconds."""

    def __init__(self, duration: int) -> None:
        self.stamps: list[int] = []
        self.samples: list[Sample] = []
        self.arrival = 0
        """The arrival time of the sample with the newest stamp."""
        self._duration = duration
        self._behind: list[tuple[int, int, Sample]] = []
        """The stamp, arrival and sample of each transform in the current series of very old ones.
        """

    def add(self, stamp: int, arrival: int, sample: Sample) -> None:
        """Inserts a sample in order of stamp.

        If only very old samples arrive for a while, time has jumped back, and the newer samples are
        dropped.
        """
        if self.stamps and stamp < self.stamps[-1] - JUMP:
            self._behind.append((stamp, arrival, sample))
        else:
            self._behind.clear()
        self._insert(stamp, arrival, sample)
        if self._behind and (
            arrival - self._behind[0][1] > JUMP or len(self._behind) > MAX_SAMPLES
        ):
            self.forget_from(self._behind[0][0])

    def forget_from(self, stamp: int) -> None:
        """Drops the samples from `stamp` on, except those that may follow a jump back in time."""
        first = bisect_left(self.stamps, stamp)
        del self.stamps[first:], self.samples[first:]
        for behind in self._behind:
            self._insert(*behind)
        self._behind.clear()

    def at(self, stamp: int, patient: bool) -> Sample | None:
        """The pose at `stamp`, or None.

        If `patient`, the pose is not extrapolated past the last sample, so a later sample must
        exist.
        """
        stamps = self.stamps
        after = bisect_left(stamps, stamp)
        if after < len(stamps) and stamps[after] == stamp:
            return self.samples[after]
        if len(stamps) < 2 or not stamps[0] - REACH <= stamp <= stamps[-1] + REACH:
            return None
        # A last sample that is far in the future may have a wrong stamp.
        unsure = after == len(stamps) - 1 and stamps[after] - stamp > OTHER_CLOCK
        if patient and (unsure or after == len(stamps)):
            return None
        after = min(max(after, 1), len(stamps) - 1)
        start, end = self.samples[after - 1 : after + 1]
        share = (stamp - stamps[after - 1]) / (stamps[after] - stamps[after - 1])
        if start.parent != end.parent:
            return start if share < 1 else end
        return Sample(start.parent, interpolate(start.pose, end.pose, share))

    def _insert(self, stamp: int, arrival: int, sample: Sample) -> None:
        stamps = self.stamps
        place = bisect_left(stamps, stamp)
        if place == len(stamps):
            self.arrival = arrival
        elif stamps[place] == stamp:
            return
        stamps.insert(place, stamp)
        self.samples.insert(place, sample)
        # Age is measured from the third newest sample, so that one wrong stamp deletes nothing.
        expired = bisect_left(stamps, stamps[-3:][0] - self._duration)
        expired = max(expired, len(stamps) - MAX_SAMPLES)
        del stamps[:expired], self.samples[:expired]
