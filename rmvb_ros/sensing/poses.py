"""The recent poses of one frame in its parent."""

from __future__ import annotations

import math
from bisect import bisect_left
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from rmvb_ros.arrays import Floats
from rmvb_ros.sensing.stamps import JUMP, OTHER_CLOCK, SECOND

Pose = tuple[float, ...]
"""x, y, z in m, then a unit quaternion x, y, z, w. Plain floats are faster than arrays here."""

MAX_SAMPLES = 20_000
REACH = SECOND // 4
"""How far a motion may be continued beyond its first or last sample."""
OPTICAL_TO_BODY = np.array([[0.0, 0, 1, 0], [-1, 0, 0, 0], [0, -1, 0, 0], [0, 0, 0, 1]])
"""REP 103: from z forward, x right and y down, to x forward, y left and z up."""


def values_of(shift: Any, turn: Any) -> Pose:
    """From a geometry_msgs/Vector3 or Point, and a Quaternion. Nothing is checked."""
    return shift.x, shift.y, shift.z, turn.x, turn.y, turn.z, turn.w


def normalised(values: Pose) -> Pose | None:
    """With a unit quaternion, or None if it has a NaN or no rotation."""
    tx, ty, tz, x, y, z, w = values
    norm = math.hypot(x, y, z, w)
    if not (1e-6 < norm < 1e6 and math.hypot(tx, ty, tz) < 1e12):
        return None
    return tx, ty, tz, x / norm, y / norm, z / norm, w / norm


def pose_of(matrix: Floats) -> Pose:
    return *matrix[:3, 3].tolist(), *Rotation.from_matrix(matrix[:3, :3]).as_quat().tolist()


def from_angles(x: float, y: float, z: float, roll: float, pitch: float, yaw: float) -> Floats:
    """(4, 4), from m and rad. As in URDF, it turns about the fixed x, then y, then z."""
    return matrix_of((x, y, z, *Rotation.from_euler("xyz", (roll, pitch, yaw)).as_quat()))


def inverse(matrix: Floats) -> Floats:
    """Of a rigid motion, (4, 4)."""
    result = np.eye(4)
    result[:3, :3] = matrix[:3, :3].T
    result[:3, 3] = -matrix[:3, 3] @ matrix[:3, :3]
    return result


def matrix_of(pose: Pose) -> Floats:
    """(4, 4), from the frame to its parent."""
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
    """At constant speed and turn rate, the short way round. `share` may lie outside 0 to 1."""
    (tx, ty, tz, x, y, z, w), (ux, uy, uz, a, b, c, d) = start, end
    cosine = x * a + y * b + z * c + w * d
    angle = math.acos(min(abs(cosine), 1.0))
    early, late = 1 - share, share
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
    """A frame's pose at one moment. Like tf2, each keeps its own parent."""

    parent: str
    pose: Pose


class PoseHistory:
    """Samples in order of stamp, for the last `duration` nanoseconds."""

    def __init__(self, duration: int) -> None:
        self.stamps: list[int] = []
        self.samples: list[Sample] = []
        self.arrival = 0
        """When the last of `stamps` arrived."""
        self._duration = duration
        self._behind: list[tuple[int, int, Sample]] = []
        """Stamp, arrival and sample of each that lay far in the past, since one that did not."""

    def add(self, stamp: int, arrival: int, sample: Sample) -> None:
        """Late samples are inserted. If nothing else comes for a while, time has jumped back."""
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
        """Drops the samples from `stamp` on, but for those that may have begun a new run."""
        first = bisect_left(self.stamps, stamp)
        del self.stamps[first:], self.samples[first:]
        for behind in self._behind:
            self._insert(*behind)
        self._behind.clear()

    def at(self, stamp: int, patient: bool) -> Sample | None:
        """The sample at `stamp`, or None. While `patient`, only one that later samples confirm."""
        stamps = self.stamps
        after = bisect_left(stamps, stamp)
        if after < len(stamps) and stamps[after] == stamp:
            return self.samples[after]
        if len(stamps) < 2 or not stamps[0] - REACH <= stamp <= stamps[-1] + REACH:
            return None
        # A last sample that lies far ahead may be a wild one.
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
        # Age is measured from the third newest, so that a wild stamp expires nothing.
        expired = bisect_left(stamps, stamps[-3:][0] - self._duration)
        expired = max(expired, len(stamps) - MAX_SAMPLES)
        del stamps[:expired], self.samples[:expired]
