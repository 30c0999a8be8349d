"""De-skewing: removes the distortion that a lidar's own motion causes during a sweep."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rmvb_ros.core.arrays import Floats
from rmvb_ros.frontend.decoding.cloud import Cloud
from rmvb_ros.frontend.decoding.stamps import SECOND
from rmvb_ros.frontend.transforms.poses import inverse

TIME_FIELDS = ("time", "t", "timestamp", "time_stamp", "offset_time", "time_offset")
LONGEST_SWEEP, SHORTEST_SWEEP = 1.0, 1e-3
"""s. The unit of a time field (s, ms, us or ns) is the one that puts the sweep's duration between
these limits. Only one unit can do that."""
_PARABOLA = np.array([[0.0, 1, 0], [-0.5, 0, 0.5], [0.5, -1, 0.5]])
"""Maps a parabola's values at -1, 0 and 1 to its coefficients."""


class PointTimes(NamedTuple):
    """When each of a sweep's n points was measured, as the driver reports it."""

    delays: Floats
    """(n,), s after the stamp."""
    progress: Floats
    """(n,), from -1/2 at the start of the sweep to 1/2 at its end."""


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The odometry around one sweep, interpolated and extrapolated linearly from its samples."""

    delays: Floats
    """(k,), s after the stamp, in rising order."""
    poses: Floats
    """(k, 4, 4), from the cloud's frame to the fixed frame."""

    def at(self, delays: Floats) -> Floats:
        """(n, 4, 4), the poses at `delays` (n,)."""
        return self._poses_and_rates(delays)[0]

    def transform(self, points: Floats, delays: Floats) -> tuple[Floats, Floats]:
        """The position and velocity (n, 3), in the fixed frame, of `points` at their `delays`."""
        homogeneous = np.column_stack([points, np.ones(len(points))])
        poses, rates = self._poses_and_rates(delays)
        return np.einsum("nij,nj->ni", poses, homogeneous), np.einsum(
            "nij,nj->ni", rates, homogeneous
        )

    def turn_rate(self) -> float:
        """The highest turn rate between two consecutive samples, rad/s."""
        turns = np.linalg.norm(np.diff(self.poses[:, :3, 0], axis=0), axis=1)
        return float((turns / np.diff(self.delays)).max())

    def _poses_and_rates(self, delays: Floats) -> tuple[Floats, Floats]:
        before = self.delays[1:-1].searchsorted(delays)
        rates = (np.diff(self.poses, axis=0) / np.diff(self.delays)[:, None, None])[before]
        return self.poses[before] + rates * (delays - self.delays[before])[:, None, None], rates


def point_times(cloud: Cloud, message: Any, stamp: int) -> PointTimes | None:
    """The times of the cloud's points.

    `stamp` is in ns. Returns None if the message gives neither the points' times nor their order.
    """
    delays = delays_of(cloud, message, stamp)
    if hasattr(message, "ranges") and len(cloud.points):
        beams = np.arange(len(message.ranges))[cloud.kept]
        progress = (beams + 0.5) / len(message.ranges) - 0.5
        return PointTimes(np.zeros(len(beams)) if delays is None else delays, progress)
    if delays is None:
        return None
    return PointTimes(delays, (delays - delays.min()) / np.ptp(delays) - 0.5)


def delays_of(cloud: Cloud, message: Any, stamp: int) -> Floats | None:
    """(n,), s from the `stamp` (ns) to each point. None if the message has no point times."""
    if hasattr(message, "ranges"):
        times = np.arange(len(message.ranges))[cloud.kept] * float(message.time_increment)
    elif name := next((name for name in TIME_FIELDS if name in cloud.columns), None):
        times = cloud.field(name)
    else:
        return None
    if len(times) < 2:
        return None
    first, last = float(times.min()), float(times.max())
    for unit in (1.0, 1e-3, 1e-6, 1e-9):
        if SHORTEST_SWEEP < (last - first) * unit <= LONGEST_SWEEP:
            # Times count from the stamp or from the epoch. If neither fits, the stamp is taken to
            # be the time of the first point.
            starts = (0.0, stamp / SECOND / unit, first)
            start = next(each for each in starts if abs(first - each) * unit <= LONGEST_SWEEP)
            return (times - start) * unit
    return None


def deskewed(points: Floats, delays: Floats, trajectory: Trajectory, pose: Floats) -> Floats:
    """`points` (n, 3), measured at `delays` (n,), as they would be seen from one `pose` (4, 4)."""
    first, last = delays.min(), delays.max()
    motion = inverse(pose) @ trajectory.at(np.linspace(first, last, 3))
    if last - first < SHORTEST_SWEEP or np.abs(motion - np.eye(4)).max() < 1e-4:
        return points
    # A parabola through three poses is much cheaper than a pose for each point.
    phase = ((delays - 0.5 * (first + last)) * (2 / (last - first))).astype(np.float32)
    terms = np.tensordot(_PARABOLA, motion[:, :3], 1).reshape(9, 4).astype(np.float32)
    steady, linear, square = np.split(terms[:, :3] @ points.T.astype(np.float32) + terms[:, 3:], 3)
    moved: Floats = steady + phase * (linear + phase * square)
    return moved.T
