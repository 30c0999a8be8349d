"""Turns one sensor's readings into scans in the fixed frame."""

from __future__ import annotations

import logging

import numpy as np

from rmvb_ros.arrays import Floats
from rmvb_ros.config import Config
from rmvb_ros.pipeline.frames import body_axes
from rmvb_ros.pipeline.notices import Notices
from rmvb_ros.pipeline.reading import Reading
from rmvb_ros.scan import Scan, Viewpoint
from rmvb_ros.sensing.doppler import DopplerReader
from rmvb_ros.sensing.flags import flagged
from rmvb_ros.sensing.selection import select_points


class Scanner:
    """Holds what is remembered of one sensor."""

    def __init__(self, name: str, config: Config, notices: Notices) -> None:
        self.doppler = DopplerReader(config.doppler, self._report)
        self.is_lost = False
        """Whether its last scan had no transform."""
        self._name = name
        self._config = config
        self._notices = notices

    def scan(self, reading: Reading, time: float, pose: Floats, velocity: Floats | None) -> Scan:
        """`pose` is the cloud's, (4, 4), and `velocity` the sensor's along the cloud's axes."""
        points, rotation = reading.cloud.points, pose[:3, :3]
        doppler = self.doppler.read(reading.cloud, velocity)
        invalid = flagged(reading.cloud, self._config.sensor.invalid_flags)
        if doppler is not None:
            invalid |= np.isnan(doppler)
            doppler = doppler[~invalid]
        if invalid.any():
            points = points[~invalid]
        if (axes := body_axes(reading.frame)) is not None:
            points, rotation = points @ axes.T, rotation @ axes.T
        viewpoint = Viewpoint(self._name, pose[:3, 3], rotation)
        return select_points(points, doppler, viewpoint, time, self._config)

    def _report(self, level: int, text: str) -> None:
        # Nobody expects Doppler from a lidar.
        if level > logging.INFO or not self._config.sensor.sees_surfaces:
            self._notices.once(level, f"{self._name}: {text}")
