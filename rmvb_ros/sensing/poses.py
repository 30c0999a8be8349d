"""The recent poses of one frame in its parent."""

from __future__ import annotations

import math
from bisect import bisect_left
from typing import Any

import numpy as np

from rmvb_ros.arrays import Floats
from rmvb_ros.sensing.stamps import JUMP, OTHER_CLOCK, SECOND

Pose = tuple[float, ...]
"""x, y, z in m, then a unit quaternion x, y, z, w. Plain floats are faster than arrays here."""

MAX_SAMPLES = 20_000
REACH = SECOND // 4
"""How far a motion may be continued beyond its first or last sample."""


def pose_of(transform: Any) -> Pose | None:
    """A geometry_msgs/Transform as a Pose, or None if it has a NaN or no rotation."""
    shift, turn = transform.translation, transform.rotation
    norm = math.hypot(turn.x, turn.y, turn.z, turn.w)
    if not (1e-6 < norm < 1e6 and math.hypot(shift.x, shift.y, shift.z) < 1e12):
        return None
    return shift.x, shift.y, shift.z, turn.x / norm, turn.y / norm, turn.z / norm, turn.w / norm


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
    cosine = sum(a * b for a, b in zip(start[3:], end[3:], strict=True))
    angle = math.acos(min(abs(cosine), 1.0))
    early, late = 1 - share, share
    if angle > 1e-6:
        early, late = (math.sin(weight * angle) / math.sin(angle) for weight in (early, late))
    late = late if cosine >= 0 else -late
    return (
        *(a + share * (b - a) for a, b in zip(start[:3], end[:3], strict=True)),
        *(early * a + late * b for a, b in zip(start[3:], end[3:], strict=True)),
    )


class PoseHistory:
    """Poses in order of stamp, for the last `duration` nanoseconds."""

    def __init__(self, duration: int) -> None:
        self.stamps: list[int] = []
        self.arrival = 0
        """When the last of `stamps` arrived."""
        self._poses: list[Pose] = []
        self._duration = duration
        self._stray: tuple[int, int, Pose] | None = None

    def add(self, stamp: int, arrival: int, pose: Pose) -> None:
        """One stamp far in the past is ignored. A second shows that the later ones were wrong."""
        if self.stamps and stamp < self.stamps[-1] - JUMP:
            if self._stray is None or stamp < self._stray[0]:
                self._stray = stamp, arrival, pose
                return
            self.forget_from(self._stray[0])
        self._stray = None
        self._insert(stamp, arrival, pose)

    def forget_from(self, stamp: int) -> None:
        """Drops the poses from `stamp` on, but for one that may have begun a new run."""
        first = bisect_left(self.stamps, stamp)
        del self.stamps[first:], self._poses[first:]
        if self._stray:
            self._insert(*self._stray)
            self._stray = None

    def at(self, stamp: int, patient: bool) -> Pose | None:
        """The pose at `stamp`, or None. While `patient`, only one that later samples confirm."""
        stamps = self.stamps
        after = bisect_left(stamps, stamp)
        if after < len(stamps) and stamps[after] == stamp:
            return self._poses[after]
        if len(stamps) < 2 or not stamps[0] - REACH <= stamp <= stamps[-1] + REACH:
            return None
        # A last sample that lies far ahead may be a wild one.
        unsure = after == len(stamps) - 1 and stamps[after] - stamp > OTHER_CLOCK
        if patient and (unsure or after == len(stamps)):
            return None
        after = min(max(after, 1), len(stamps) - 1)
        share = (stamp - stamps[after - 1]) / (stamps[after] - stamps[after - 1])
        return interpolate(self._poses[after - 1], self._poses[after], share)

    def _insert(self, stamp: int, arrival: int, pose: Pose) -> None:
        stamps = self.stamps
        place = bisect_left(stamps, stamp)
        if place == len(stamps):
            self.arrival = arrival
        elif stamps[place] == stamp:
            return
        stamps.insert(place, stamp)
        self._poses.insert(place, pose)
        # Age is measured from the third newest, so that a wild stamp expires nothing.
        expired = bisect_left(stamps, stamps[-3:][0] - self._duration)
        expired = max(expired, len(stamps) - MAX_SAMPLES)
        del stamps[:expired], self._poses[:expired]
