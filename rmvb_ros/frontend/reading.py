"""A decoded scan and its pose, as they pass through the pipeline."""

from __future__ import annotations

from dataclasses import dataclass, field
from time import perf_counter
from typing import Any

import numpy as np

from rmvb_ros.core.arrays import Floats
from rmvb_ros.core.scan import Viewpoint
from rmvb_ros.frontend.decoding.cloud import Cloud
from rmvb_ros.frontend.preprocessing.deskew import PointTimes, Trajectory
from rmvb_ros.frontend.transforms.buffer import Link
from rmvb_ros.frontend.transforms.poses import inverse


@dataclass(frozen=True, eq=False)
class Placement:
    """The poses of a cloud and its sensor. The default, for tables, is at rest at the origin."""

    frame: str = ""
    """The fixed frame."""
    pose: Floats = field(default_factory=lambda: np.eye(4))
    """(4, 4), from the cloud's frame to the fixed frame."""
    mount: Floats | None = None
    """(4, 4), from the sensor's frame (x forward) to the cloud's frame. None if they are the same.
    """
    velocity: Floats | None = field(default_factory=lambda: np.zeros(3))
    """(3,), the sensor's velocity in m/s along the cloud's axes. None if it is not known."""
    has_odometry: bool = False
    """Whether there is odometry, so that a motion of the sensor would appear in `pose`."""
    trajectory: Trajectory | None = None
    """The poses just before and during the sweep. None without point times or sensor motion."""
    missing_link: Link | None = None
    """The sensor's mounting, if the parameters give it and TF does not."""

    @property
    def sensor_pose(self) -> Floats:
        """(4, 4), from the sensor's frame, with x forward, to the fixed frame."""
        return self.pose if self.mount is None else self.pose @ self.mount

    def cloud_pose(self, sensor: Viewpoint) -> Floats:
        """(4, 4), from the cloud's frame to the frame in which the `sensor` has this pose."""
        pose = np.eye(4)
        pose[:3, :3], pose[:3, 3] = sensor.rotation, sensor.position
        return pose if self.mount is None else pose @ inverse(self.mount)

    def from_sensor(self, points: Floats) -> Floats:
        """A cloud's points (n, 3) as offsets from the sensor, still along the cloud's axes."""
        return points if self.mount is None else points - self.mount[:3, 3]


@dataclass(eq=False)
class Reading:
    """One decoded scan. Times are in nanoseconds, unless stated otherwise."""

    topic: str
    frame: str
    sensor: str
    """The sensor's name. It combines topic and frame, since several sensors may share a topic."""
    cloud: Cloud
    stamp: int
    """On the sensor's clock."""
    arrival: int
    """On the receiver's clock."""
    time: int = 0
    """The stamp, converted to the clock that all sensors share."""
    run: int = 0
    """How many times the shared clock has jumped back."""
    message: Any = None
    """The original message. None for a scan from a table."""
    received: float = field(default_factory=perf_counter)
    """The arrival in s by `perf_counter`, which keeps running when simulated time is paused."""
    placement: Placement = Placement()
    times: PointTimes | None = None
    """The times of a lidar's points, if the message gives them."""
