"""Turns one sensor's readings into scans in the fixed frame."""

from __future__ import annotations

import logging
import math
from dataclasses import replace
from functools import partial

import numpy as np

from rmvb_ros.config import Config
from rmvb_ros.parameters import sensor_model
from rmvb_ros.pipeline.checked_doppler import CheckedDoppler
from rmvb_ros.pipeline.doubts import Doubts
from rmvb_ros.pipeline.notices import Notices
from rmvb_ros.pipeline.reading import Reading
from rmvb_ros.pipeline.tilt import TiltCheck
from rmvb_ros.scan import Viewpoint
from rmvb_ros.sensing.deskew import Deskewer
from rmvb_ros.sensing.flags import flagged
from rmvb_ros.sensing.own_parts import OwnParts
from rmvb_ros.sensing.poses import inverse
from rmvb_ros.sensing.selection import Selection, select_points
from rmvb_ros.tracks import Tracks


class Scanner:
    """Holds what is remembered of one sensor."""

    def __init__(self, name: str, config: Config, notices: Notices) -> None:
        self.config = config
        """This sensor's own."""
        self.doppler = CheckedDoppler(config, self._report)
        self.doubts = Doubts(config, partial(self._report, logging.WARNING))
        self._deskewer = Deskewer(config.noise.measurement_std, self._report)
        self._own_parts = OwnParts() if sensor_model(config) == "lidar" else None
        # A lidar's tilt shows in the ground, and what flies may climb.
        is_grounded = config.dimensions == 2 and sensor_model(config) != "lidar"
        self._tilt = TiltCheck() if is_grounded else None
        self._name = name
        self._notices = notices

    def scan(self, reading: Reading, time: float) -> Selection:
        """De-skews the reading's cloud in place, so that all outputs agree with the tracks."""
        placement = reading.placement
        if placement.sweep is not None and reading.delays is not None:
            motion = inverse(placement.pose) @ placement.sweep
            straight = self._deskewer(
                reading.cloud.points, reading.delays, motion, placement.pose, time
            )
            reading.cloud = replace(reading.cloud, points=straight)
        points = placement.from_sensor(reading.cloud.points)
        invalid = flagged(reading.cloud, self.config.sensor.invalid_flags)
        doppler = self.doppler.read(reading, points, invalid)
        if doppler is not None:
            invalid |= np.isnan(doppler)
            doppler = doppler[~invalid]
        if invalid.any():
            points = points[~invalid]
        if placement.mount is not None:
            points = points @ placement.mount[:3, :3]
        pose = placement.sensor_pose
        viewpoint = Viewpoint(self._name, pose[:3, 3], pose[:3, :3])
        scan = select_points(points, doppler, viewpoint, time, self.config, self._own_parts)
        self.doubts.check(scan, reading)
        if self.doubts.seems_to_move:
            self.doppler.stop_checking()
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

    def _report(self, level: int, text: str) -> None:
        # Nobody expects Doppler from a lidar.
        if level > logging.INFO or "no Doppler" not in text or sensor_model(self.config) != "lidar":
            self._notices.once(level, f"{self._name}: {text}")
