"""A sensor's field of view: from its parameters, or learned as the greatest range per sector."""

from __future__ import annotations

import math

import numpy as np

from rmvb_ros.config.schema import Sensor
from rmvb_ros.core.arrays import Bools, Floats, Ints
from rmvb_ros.tracking.detections import Detections

SECTORS = 72
"""The number of azimuth sectors in a full circle."""
MEMORY = 100.0
"""The time constant in s with which a sector's range decays, so a distant outlier is forgotten."""


class FieldOfView:
    def __init__(self, limits: Sensor) -> None:
        self._limits = limits
        self._reach = np.zeros(SECTORS)

    def learn(self, scan: Detections, interval: float) -> None:
        distance, bearing = _polar(scan, scan.points)
        self._reach *= 1 - interval / MEMORY
        np.maximum.at(self._reach, sectors(bearing), distance)

    def covers(self, positions: Floats, scan: Detections) -> Bools:
        """Whether each of `positions` (d, n) is in the field of view, at the pose of `scan`."""
        limits, (distance, bearing) = self._limits, _polar(scan, positions)
        if not limits.field_of_view:
            return distance < self._reach[sectors(bearing)]
        is_within = np.cos(bearing) >= math.cos(limits.field_of_view / 2)
        return is_within & (distance < (limits.max_range or self._reach.max()))


def _polar(scan: Detections, positions: Floats) -> tuple[Floats, Floats]:
    """Range (m), and bearing from the sensor's x axis (rad)."""
    distance, azimuth = scan.polar(positions)
    return distance, azimuth - scan.heading


def sectors(bearing: Floats) -> Ints:
    """The index of the sector that holds each `bearing`, in rad."""
    return (bearing * SECTORS // math.tau).astype(np.intp) % SECTORS
