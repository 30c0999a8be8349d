"""Warns if a sensor's limits crop most of its points, or if its mounting is not level."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable

import numpy as np

from rmvb_ros.config.schema import Config, Sensor
from rmvb_ros.frontend.preprocessing.selection import Selection
from rmvb_ros.frontend.reading import Reading

_SCANS = 10
"""A fault must last for this many consecutive scans, so that a passing person does not cause it."""
_MOST_OUT_OF_RANGE = 0.5
_MOST_OUT_OF_HEIGHT = 0.95
"""This limit is high, because a lidar that points upwards correctly sees mostly ceilings and walls.
"""
_STEEPEST, _LEAST_GROUND = math.radians(12.0), 0.3
"""Few roads are steeper than this. A plane with a smaller fraction of the points may not be the
floor."""


class SetupChecks:
    """Checks one sensor's set-up. Each problem is passed to `warn` at most once."""

    def __init__(self, config: Config, warn: Callable[[str], None]) -> None:
        self._config = config
        self._warn = warn
        self._runs: Counter[str] = Counter()
        self._scans = 0

    def check(self, scan: Selection, reading: Reading) -> None:
        self._scans += 1
        if self._lasts("range", scan.out_of_range > _MOST_OUT_OF_RANGE):
            self._warn_of_crop(scan.out_of_range, "min_range", "max_range", "body_box")
        if self._lasts("height", scan.out_of_height > _MOST_OUT_OF_HEIGHT):
            self._warn_of_crop(scan.out_of_height, "min_height", "max_height")
        if scan.ground and self._scans <= 2 * _SCANS:
            self._check_level(scan, scan.ground.tilt, reading)

    def _lasts(self, fault: str, is_seen: bool) -> bool:
        """True only at the scan in which the fault has lasted for `_SCANS` scans."""
        if is_seen or self._runs[fault] >= _SCANS:
            self._runs[fault] += 1
        else:
            self._runs[fault] = 0
        return self._runs[fault] == _SCANS

    def _warn_of_crop(self, share: float, *names: str) -> None:
        values = {name: getattr(self._config.sensor, name) for name in names}
        limits = ", ".join(f"sensor.{n} {v}" for n, v in values.items() if v != getattr(Sensor, n))
        self._warn(f"the limits crop away {share:.0%} of its points ({limits}). Check the preset")

    def _check_level(self, scan: Selection, tilt: float, reading: Reading) -> None:
        placement = reading.placement
        sample = placement.from_sensor(
            reading.cloud.points[:: len(reading.cloud.points) // 200 + 1]
        )
        x, y, z = placement.pose[:3, :3] @ sample.T
        if self._lasts("depth", bool(np.mean(z > 0.6 * np.hypot(x, y)) > 0.95)):
            fault = f"all its points lie above the sensor in {placement.frame}, as if z were depth"
        elif self._lasts("tilt", tilt > _STEEPEST and scan.on_ground > _LEAST_GROUND):
            fault = f"the ground slopes by {math.degrees(tilt):.0f} degrees in {placement.frame}"
        else:
            return
        self._warn(
            f"{fault}, but tracking needs z up. Publish the sensor's mounting on /tf_static, or "
            "set sensor.mounting"
        )
