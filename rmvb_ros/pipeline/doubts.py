"""Tells when one sensor's scans are not what the frames and the parameters take them to be."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable

import numpy as np

from rmvb_ros.config import Config, Sensor
from rmvb_ros.parameters import kinds_in_play, sensor_model
from rmvb_ros.pipeline.reading import Reading
from rmvb_ros.sensing.motion_check import MotionCheck
from rmvb_ros.sensing.selection import Selection

_SCANS = 10
"""A fault that lasts for so many scans in a row is not somebody passing the sensor."""
_BLANK_SCANS = 50
_MOST_OUT_OF_RANGE = 0.5
_MOST_OUT_OF_HEIGHT = 0.95
"""A lidar that looks up sees little but ceiling and house fronts, and is healthy."""
_STEEPEST, _LEAST_GROUND = math.radians(12.0), 0.3
"""Hardly a road is steeper. A plane with less than that share of the points may be no floor."""
_TRIAL = 30.0
"""s for which odometry is held against a lidar's scans, from when it first moves."""


class Doubts:
    """Each is passed to `warn` at most once."""

    def __init__(self, config: Config, warn: Callable[[str], None]) -> None:
        self.seems_to_move = False
        """Whether the still world has been seen to move in the fixed frame."""
        self._config, self._warn = config, warn
        self._is_lidar = sensor_model(config) == "lidar"
        self._runs: Counter[str] = Counter()
        self._scans = self._filled_scans = 0
        self._trial_end = math.inf
        usual = max(kinds_in_play(config), key=lambda kind: (kind.share, kind.length))
        size = min(usual.length, config.objects.typical_size) if self._is_lidar else usual.length
        self._motion = MotionCheck(2 * config.noise.measurement_std, size)

    def check(self, scan: Selection, reading: Reading) -> None:
        self._scans += 1
        self._filled_scans += bool(len(reading.cloud.points))
        if self._scans == _BLANK_SCANS and not self._filled_scans and _has_slots(reading):
            self._warn("no scan so far has had a valid point. Is the sensor covered, or starting?")
        if self._lasts("range", scan.out_of_range > _MOST_OUT_OF_RANGE):
            self._warn_of_crop(scan.out_of_range, "min_range", "max_range", "body_box")
        if self._lasts("height", scan.out_of_height > _MOST_OUT_OF_HEIGHT):
            self._warn_of_crop(scan.out_of_height, "min_height", "max_height")
        if scan.ground and self._scans <= 2 * _SCANS:
            self._check_level(scan, scan.ground.tilt, reading)
        if self._config.objects.moving_only and not self.seems_to_move:
            self._check_motion(scan, reading)

    def _lasts(self, fault: str, is_seen: bool) -> bool:
        """True at the one scan that makes the fault a lasting one."""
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
            fault = f"all its points lie above it in {placement.frame}, as if z were depth"
        elif self._lasts("tilt", tilt > _STEEPEST and scan.on_ground > _LEAST_GROUND):
            fault = f"the ground slopes by {math.degrees(tilt):.0f} degrees in {placement.frame}"
        else:
            return
        remedy = "Publish the sensor's mounting on /tf_static, or set sensor.mounting"
        self._warn(f"{fault}, but tracking needs z up. {remedy}")

    def _check_motion(self, scan: Selection, reading: Reading) -> None:
        if has_odometry := reading.placement.has_odometry:
            self._trial_end = min(self._trial_end, scan.time + _TRIAL)
            # A radar's view of a barrier keeps pace with it, and its Doppler has its own check.
            if not self._is_lidar or scan.time > self._trial_end:
                return
        position, rotation = scan.viewpoint.position, scan.viewpoint.rotation
        pose = np.array([*position[:2], math.atan2(rotation[1, 0], rotation[0, 0])])
        doppler = None if has_odometry else scan.doppler
        self.seems_to_move = self._motion.moves(scan.time, scan.points[:, :2], pose, doppler)
        if self.seems_to_move and has_odometry:
            self._warn(
                f"the still world moves in {reading.placement.frame}, so it will get tracks. Check "
                "the odometry, the scans' stamps, and the mounting: is it turned, or upside down?"
            )
        elif self.seems_to_move:
            self._warn(
                "the sensor seems to move, but no odometry says so, and so still things will get "
                f"tracks. {self._odometry_advice(scan, reading)}"
            )

    def _odometry_advice(self, scan: Selection, reading: Reading) -> str:
        if reading.message is None:
            return "Give the points in a frame that stands still"
        advice = "Publish or record its odometry, on /tf or as nav_msgs/Odometry"
        if not self._is_lidar:
            return advice
        live = "kiss_icp" if scan.ground else "rf2o_laser_odometry"
        return (
            f"{advice}. The scans can give it: run `rmvb track --estimate-odometry` on a "
            f"recording, or the package {live} on a robot"
        )


def _has_slots(reading: Reading) -> bool:
    """Whether the message has room for points, as an empty list of detections has not."""
    message = reading.message
    return bool(len(getattr(message, "ranges", ())) or getattr(message, "width", 0))
