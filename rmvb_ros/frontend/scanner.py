"""Turns one sensor's readings into scans in the matched frame."""

from __future__ import annotations

import logging
import math
from dataclasses import replace
from functools import partial

import numpy as np

from rmvb_ros.config import sensor_model
from rmvb_ros.config.schema import Config
from rmvb_ros.core.arrays import Floats
from rmvb_ros.core.scan import Viewpoint
from rmvb_ros.core.tracks import Tracks
from rmvb_ros.frontend.checks.checked_doppler import CheckedDoppler
from rmvb_ros.frontend.checks.faults import FaultMonitor
from rmvb_ros.frontend.checks.setup_checks import SetupChecks
from rmvb_ros.frontend.checks.tilt import TiltCheck
from rmvb_ros.frontend.decoding.flags import flagged
from rmvb_ros.frontend.matched_frame import MatchedFrame
from rmvb_ros.frontend.notices import Notices
from rmvb_ros.frontend.preprocessing.deskew import deskewed
from rmvb_ros.frontend.preprocessing.own_parts import OwnParts
from rmvb_ros.frontend.preprocessing.selection import Selection, select_points
from rmvb_ros.frontend.preprocessing.sweep_timing import SweepTiming
from rmvb_ros.frontend.reading import Reading


class Scanner:
    """The preprocessing state and the input checks of one sensor."""

    def __init__(self, name: str, config: Config, notices: Notices) -> None:
        self.config = config
        """The parameters for this sensor."""
        self.doppler = CheckedDoppler(config, self._report)
        self.monitor = FaultMonitor(
            config, lambda level, text: notices.say(level, f"{name}: {text}")
        )
        self._setup = SetupChecks(config, partial(self._report, logging.WARNING))
        self.timing = SweepTiming(self._report)
        is_lidar = sensor_model(config) == "lidar"
        self._own_parts = None
        if is_lidar and config.sensor.remove_own_parts:
            self._own_parts = OwnParts(partial(self._report, logging.INFO))
        # A lidar's tilt is found from the ground instead. In 3D, objects may really climb.
        self._tilt = TiltCheck() if config.dimensions == 2 and not is_lidar else None
        self._name = name
        self._notices = notices

    def scan(self, reading: Reading, time: float, matched: MatchedFrame) -> Selection:
        """Preprocesses a reading.

        The reading's cloud is replaced by the de-skewed cloud, so that all outputs agree with the
        tracks.
        """
        placement = reading.placement
        invalid = flagged(reading.cloud, self.config.sensor.invalid_flags)
        points = placement.from_sensor(reading.cloud.points)
        doppler = self.doppler.read(reading, points, invalid)
        self.monitor.check_returns(reading, time, doppler)
        pose = self._deskew(reading, time)
        points = placement.from_sensor(reading.cloud.points)
        if doppler is not None:
            invalid |= np.isnan(doppler)
            doppler = doppler[~invalid]
        if invalid.any():
            points = points[~invalid]
        if placement.mount is not None:
            points, pose = points @ placement.mount[:3, :3], pose @ placement.mount
        pose = matched.place(reading, points, pose, time, self.config)
        viewpoint = Viewpoint(self._name, pose[:3, 3], pose[:3, :3])
        scan = select_points(points, doppler, viewpoint, time, self.config, self._own_parts)
        self._check(reading, scan, matched.is_moved_by(reading.sensor))
        return scan

    def note_tracks(self, tracks: Tracks, reading: Reading) -> None:
        """Runs the checks that need tracks. Call this after each scan that has any tracks."""
        self.doppler.note_tracks()
        is_fixed = not reading.placement.has_odometry
        if self._tilt and is_fixed and (slope := self._tilt.slope(tracks)):
            self._report(
                logging.WARNING,
                f"its tracks move on a slope of {math.degrees(slope):.0f} degrees. Unless the "
                "objects are on stairs, positions and speeds are wrong: give its true tilt in "
                "sensor.mounting",
            )

    def _deskew(self, reading: Reading, time: float) -> Floats:
        """De-skews the cloud to one moment, and returns the cloud's pose (4, 4) at that moment."""
        times, trajectory = reading.times, reading.placement.trajectory
        points = reading.cloud.points
        if times is None or trajectory is None:
            return reading.placement.pose
        self.timing.learn(time, points, times, trajectory, self.config.noise.measurement_std)
        delays = self.timing.delays(times)
        # Other nodes use the TF pose at the stamp. So use the moment of the sweep nearest to the
        # stamp.
        moment = np.clip([0.0], delays.min(), delays.max()) * self.timing.errors.any()
        pose = trajectory.at(moment)[0] if moment.any() else reading.placement.pose
        points = deskewed(points, delays, trajectory, pose)
        reading.cloud = replace(reading.cloud, points=points)
        return pose

    def _check(self, reading: Reading, scan: Selection, is_matched: bool) -> None:
        self._setup.check(scan, reading)
        self.monitor.check_motion(reading, scan, is_matched)
        if self.monitor.seems_to_move:
            self.doppler.stop_checking()
        if is_matched and not reading.placement.has_odometry:
            self._report(
                logging.WARNING,
                "the sensor seems to move and has no odometry, so scan matching is used instead. "
                f"Tracks are in the frame `{reading.placement.frame}`, which moves with the "
                "sensor. Their velocities are over the ground",
            )

    def _report(self, level: int, text: str) -> None:
        # Do not log that a lidar has no Doppler, which is normal.
        if level > logging.INFO or "no Doppler" not in text or sensor_model(self.config) != "lidar":
            self._notices.once(level, f"{self._name}: {text}")
