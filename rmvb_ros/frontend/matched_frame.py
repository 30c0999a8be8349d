"""Holds the odometry correction that scan matching has estimated."""

from __future__ import annotations

import math

import numpy as np

from rmvb_ros.config import sensor_model
from rmvb_ros.config.schema import Config
from rmvb_ros.core.arrays import Bools, Complexes, Floats
from rmvb_ros.core.tracks import Tracks
from rmvb_ros.frontend.preprocessing.own_parts import CLOSE
from rmvb_ros.frontend.preprocessing.planar import Motion, as_complex
from rmvb_ros.frontend.preprocessing.scan_matching import ScanMatcher
from rmvb_ros.frontend.preprocessing.selection import in_range, is_planar
from rmvb_ros.frontend.reading import Reading

MAX_TILT = math.radians(15.0)
"""The largest tilt of a planar lidar that is matched. A steeper lidar sees a line on the floor, and
that line moves with the robot."""
TRACK_MARGIN = 3.0
"""The margin around a track's box when finding its points, in standard deviations of a point."""
_MOVING = 0.2
"""The points of a faster track are excluded from matching, m/s."""


class MatchedFrame:
    """One correction for all sensors.

    It is estimated from the first planar lidar that sends a scan.
    """

    def __init__(self) -> None:
        self.correction = Motion()
        """From the fixed frame to the matched frame, at the last scan. Its yaw is not wrapped."""
        self.tracks: Tracks | None = None
        """The latest tracks, in the matched frame. Points on moving tracks are not matched."""
        self._matcher, self._lidar = ScanMatcher(), ""

    def is_moved_by(self, sensor: str) -> bool:
        """Whether scan matching uses this sensor, and has found that the sensor moves."""
        return sensor == self._lidar and self._matcher.is_moving

    def place(
        self, reading: Reading, points: Floats, prior: Floats, time: float, config: Config
    ) -> Floats:
        """The sensor's pose (4, 4) in the matched frame.

        Args:
            points: (n, 3), m, in the sensor's frame.
            prior: (4, 4), the sensor's pose in the fixed frame when it measured the points.
            time: s, on the tracks' clock.
        """
        if not self._should_match(reading, points, prior, config):
            return self.correction.matrix() @ prior
        self._lidar = reading.sensor
        odometry, noise = Motion.of(prior), config.noise.measurement_std
        offsets = as_complex(points[in_range(points.T, config.sensor)] @ prior[:2, :3].T)
        offsets = offsets[np.abs(offsets) > CLOSE]
        offsets = offsets[
            ~self._on_tracks(self.correction.apply(offsets + odometry.shift), time, noise)
        ]
        local = Motion(0j, -odometry.yaw).apply(offsets)
        pose = self._matcher.match(time, local, odometry, reading.placement.has_odometry, noise)

        correction = pose.after(Motion.of(reading.placement.sensor_pose).inverse())
        if (change := self.correction.step_to(correction)).size > 1e-9:
            self.correction = self.correction.after(change)
        return pose.after(odometry.inverse()).matrix() @ prior

    def _should_match(self, reading: Reading, points: Floats, pose: Floats, config: Config) -> bool:
        is_wanted = config.sensor.scan_matching and sensor_model(config) == "lidar"
        is_free = self._lidar in ("", reading.sensor) and reading.message is not None
        return is_wanted and is_free and abs(pose[2, 2]) > math.cos(MAX_TILT) and is_planar(points)

    def _on_tracks(self, points: Complexes, time: float, noise: float) -> Bools:
        """Which `points`, in the matched frame, lie where a moving track is expected."""
        if not (tracks := self.tracks):
            return np.zeros(len(points), bool)
        velocity = as_complex(tracks.velocity)
        centres = as_complex(tracks.position) + velocity * (time - tracks.time)
        offsets = (points[:, None] - centres) * np.exp(-1j * tracks.yaw)
        length, width = tracks.size.T[:2] / 2 + TRACK_MARGIN * noise
        inside = (np.abs(offsets.real) < length) & (np.abs(offsets.imag) < width)
        on_tracks: Bools = (inside & (np.abs(velocity) > _MOVING)).any(1)
        return on_tracks
