"""Turns one sensor's readings into scans in the matched frame."""

from __future__ import annotations

import logging
import math
from dataclasses import replace
from functools import partial

import numpy as np

from rmvb_ros.arrays import Floats
from rmvb_ros.config import Config
from rmvb_ros.parameters import sensor_model
from rmvb_ros.pipeline.checked_doppler import CheckedDoppler
from rmvb_ros.pipeline.faults import FaultMonitor
from rmvb_ros.pipeline.matched_frame import MatchedFrame
from rmvb_ros.pipeline.notices import Notices
from rmvb_ros.pipeline.reading import Reading
from rmvb_ros.pipeline.setup_checks import SetupChecks
from rmvb_ros.pipeline.tilt import TiltCheck
from rmvb_ros.scan import Viewpoint
from rmvb_ros.sensing.deskew import deskewed
from rmvb_ros.sensing.flags import flagged
from rmvb_ros.sensing.own_parts import OwnParts
from rmvb_ros.sensing.selection import Selection, select_points
from rmvb_ros.sensing.sweep_timing import SweepTiming
from rmvb_ros.tracks import Tracks


class Scanner:
    """Holds what is remembered of one sensor."""

    def __init__(self, name: str, config: Config, notices: Notices) -> None:
        self.config = config
        """This sensor's own."""
        self.doppler = CheckedDoppler(config, self._report)
        self.monitor = FaultMonitor(
            config, lambda level, text: notices.say(level, f"{name}: {text}")
        )
        self._setup = SetupChecks(config, partial(self._report, logging.WARNING))
        self._timing = SweepTiming(self._report)
        is_lidar = sensor_model(config) == "lidar"
        self._own_parts = None
        if is_lidar and config.sensor.remove_own_parts:
            self._own_parts = OwnParts(partial(self._report, logging.INFO))
        # A lidar's tilt shows in the ground, and what flies may climb.
        self._tilt = TiltCheck() if config.dimensions == 2 and not is_lidar else None
        self._name = name
        self._notices = notices

    def scan(self, reading: Reading, time: float, matched: MatchedFrame) -> Selection:
        """De-skews the reading's cloud in place, so that all outputs agree with the tracks."""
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
        """Takes the tracks after one of its scans, if there are any."""
        self.doppler.note_tracks()
        is_fixed = not reading.placement.has_odometry
        if self._tilt and is_fixed and (slope := self._tilt.slope(tracks)):
            self._report(
                logging.WARNING,
                f"its tracks move on a slope of {math.degrees(slope):.0f} degrees. Unless they are "
                "on stairs, positions and speeds are wrong: give its true tilt in sensor.mounting",
            )

    def _deskew(self, reading: Reading, time: float) -> Floats:
        """Moves the cloud's points to one moment, and returns the cloud's pose (4, 4) then."""
        times, trajectory, points = (
            reading.times,
            reading.placement.trajectory,
            reading.cloud.points,
        )
        if times is None or trajectory is None:
            return reading.placement.pose
        self._timing.learn(time, points, times, trajectory, self.config.noise.measurement_std)
        delays = self._timing.delays(times)
        # TF places the scan at its stamp, so the moment of the sweep nearest to that lines up best.
        moment = np.clip([0.0], delays.min(), delays.max()) * self._timing.errors.any()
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
                "the sensor seems to move, and has no odometry, so scan matching stands in for "
                f"it. Tracks are in {reading.placement.frame}, which moves with the sensor, and "
                "their velocities are over the ground",
            )

    def _report(self, level: int, text: str) -> None:
        # Nobody expects Doppler from a lidar.
        if level > logging.INFO or "no Doppler" not in text or sensor_model(self.config) != "lidar":
            self._notices.once(level, f"{self._name}: {text}")
