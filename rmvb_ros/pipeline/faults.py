"""Watches one sensor, for as long as it runs, for faults that may come and go."""

from __future__ import annotations

import logging
import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rmvb_ros.arrays import Floats
from rmvb_ros.config import Config
from rmvb_ros.parameters import kinds_in_play, sensor_model
from rmvb_ros.pipeline.reading import Reading
from rmvb_ros.sensing.motion_check import MotionCheck
from rmvb_ros.sensing.planar import Motion
from rmvb_ros.sensing.selection import Selection

LASTING_TIME, LASTING_SCANS = 2.0, 5
"""A fault begins or ends once its symptom has for so many s and scans. A passer-by is briefer."""
COVERED_SHARE, MIN_USUAL_RETURNS, USUAL_MEMORY = 0.25, 30, 3.0
"""A sensor is covered if its returns fall to this share of their mean over the last so many s,
and that mean was at least so many returns. A drive out into the open is more gradual."""
COVER_RANGE = 0.3
"""m. A nearer return may come from the cover itself."""
STATIC_SPEED = 0.05
"""m/s. A radar's faster returns come and go with the objects, so they are left out of that mean."""
MIN_FROZEN_POINTS = 20
"""Fewer points may repeat by chance, as a radar rounds its ranges."""
MAX_DISAGREEMENT, MIN_DISAGREEMENT = 0.6, (0.6, 0.3)
"""Odometry is wrong if, over LASTING_TIME, it differs from the matched motion by this share of that
motion, and by so many m or rad."""
AT_REST = 1e-3
"""m or rad between two scans."""


class Fault(NamedTuple):
    is_fatal: bool
    """Whether no object can be tracked by this sensor while it lasts."""
    text: str


@dataclass
class _Alarm:
    """A symptom, and whether it has lasted long enough to count."""

    name: str
    fault: Fault | None = None
    since: float = math.inf
    """s: when the symptom began to differ from `fault`."""
    scans: int = 0


class FaultMonitor:
    """`report` takes a logging level and a line, when a fault begins and when it ends."""

    def __init__(self, config: Config, report: Callable[[int, str], None]) -> None:
        self.seems_to_move = False
        """Whether the static scene has ever been seen to move in the tracker's frame."""
        self._config, self._report = config, report
        self._is_lidar = sensor_model(config) == "lidar"
        self._view = _Alarm("loss of returns")
        self._repeats = _Alarm("repetition of scans")
        self._scene = _Alarm("motion of the still world")
        self._usual_returns, self._time = 0.0, -math.inf
        self._last_points: Floats = np.zeros((0, 3))
        self._last_pose = self._last_told = Motion()
        self._steps: deque[tuple[float, complex, float, complex, float]] = deque()
        """Recent times, with the sensor's step by scan matching, and by the odometry."""
        usual = max(kinds_in_play(config), key=lambda kind: (kind.share, kind.length))
        size = min(usual.length, config.objects.typical_size) if self._is_lidar else usual.length
        self._motion = MotionCheck(2 * config.noise.measurement_std, size)

    @property
    def faults(self) -> list[Fault]:
        """Those that last at present."""
        return [alarm.fault for alarm in (self._view, self._repeats, self._scene) if alarm.fault]

    def check_returns(self, reading: Reading, time: float, doppler: Floats | None) -> None:
        """Takes each scan as it was decoded, with any Doppler (n,) in m/s over the ground."""
        if reading.message is not None:  # A table's empty or repeated scans are its author's.
            self._observe(self._view, self._lost_view(reading, time, doppler), time)
            self._observe(self._repeats, self._frozen(reading.cloud.points), time)
        self._time = time

    def check_motion(self, reading: Reading, scan: Selection, is_matched: bool) -> None:
        """`scan` is in the matched frame. `is_matched` says that its own points placed it there."""
        position, rotation = scan.viewpoint.position, scan.viewpoint.rotation
        pose = Motion(complex(*position[:2]), math.atan2(rotation[1, 0], rotation[0, 0]))
        told = Motion.of(reading.placement.sensor_pose)
        step, told_step = self._last_pose.step_to(pose), self._last_told.step_to(told)
        self._steps.append((scan.time, *step, *told_step))
        self._last_pose, self._last_told = pose, told
        while abs(scan.time - self._steps[0][0]) > LASTING_TIME:
            self._steps.popleft()
        fault = None
        # A moving radar's view of a barrier keeps pace with it, and its Doppler has its own check.
        can_tell = self._is_lidar or told_step.size < AT_REST
        if is_matched:
            if reading.placement.has_odometry and self._contradicts_odometry():
                fault = _contradiction(reading, "which scan matching may not be able to correct")
        elif self._config.objects.moving_only and can_tell:
            fault = self._moving_scene(reading, scan, pose)
        # These symptoms are the sum of several scans already, so only their end has to last.
        self._observe(self._scene, fault, scan.time, is_urgent=bool(fault))

    def _observe(
        self, alarm: _Alarm, symptom: Fault | None, time: float, is_urgent: bool = False
    ) -> None:
        if bool(symptom) != bool(alarm.fault):
            alarm.since, alarm.scans = min(alarm.since, time), alarm.scans + 1
            if not is_urgent and (time - alarm.since < LASTING_TIME or alarm.scans < LASTING_SCANS):
                return
            if symptom:
                self._report(logging.WARNING, symptom.text)
            else:
                self._report(logging.INFO, f"the {alarm.name} has ended")
        alarm.fault, alarm.since, alarm.scans = symptom, math.inf, 0

    def _lost_view(self, reading: Reading, time: float, doppler: Floats | None) -> Fault | None:
        points, usual = reading.cloud.points, self._usual_returns
        every = len(points) // 1000 + 1
        sample = reading.placement.from_sensor(points[::every])
        is_far = is_static = np.einsum("ni,ni->n", sample, sample) > COVER_RANGE**2
        if doppler is not None:
            is_static = is_far & (np.abs(doppler[::every]) < STATIC_SPEED)
        returns = every * int(np.count_nonzero(is_far))
        sees_scene = self._config.objects.moving_only or self._is_lidar
        has_fallen = sees_scene and usual >= MIN_USUAL_RETURNS and returns < COVERED_SHARE * usual
        if has_fallen and len(points):
            text = (
                f"it seems to be mostly covered: {returns} returns per scan, down from {usual:.0f}"
            )
            return Fault(False, f"{text}. Clean the sensor, or remove what blocks its view")
        if has_fallen or (not len(points) and _has_slots(reading)):
            text = "no recent scan has had a valid point, so it is blind"
            return Fault(
                True, f"{text}. Is the sensor covered or starting, or is nothing in range?"
            )
        gain = -math.expm1(-abs(time - self._time) / USUAL_MEMORY)
        self._usual_returns += gain * (every * np.count_nonzero(is_static) - usual)
        return None

    def _frozen(self, points: Floats) -> Fault | None:
        sample, last = points[:: len(points) // 1000 + 1].copy(), self._last_points
        self._last_points = sample
        if len(sample) < MIN_FROZEN_POINTS or not np.array_equal(sample, last):
            return None
        text = "it seems to be frozen: its scans are identical, with new stamps. Restart its driver"
        return Fault(True, f"{text}, unless it is a simulated sensor without noise")

    def _contradicts_odometry(self) -> bool:
        """Whether the matched steps, in shift or in turn, are mostly not the odometry's."""
        matched, told = np.split(np.array(self._steps)[1:, 1:], 2, axis=1)
        travel = np.maximum(np.abs(matched).sum(0), np.abs(told).sum(0))
        error = np.abs((matched - told).sum(0))
        return bool((error > np.maximum(MAX_DISAGREEMENT * travel, MIN_DISAGREEMENT)).any())

    def _moving_scene(self, reading: Reading, scan: Selection, pose: Motion) -> Fault | None:
        has_odometry = reading.placement.has_odometry
        values = np.array([pose.shift.real, pose.shift.imag, pose.yaw])
        # With odometry, a wrong Doppler is more likely misread, which another check corrects.
        doppler = None if has_odometry else scan.doppler
        if not self._motion.moves(scan.time, scan.points[:, :2], values, doppler):
            return None
        self.seems_to_move = True
        if has_odometry:
            return _contradiction(reading, "so it will get tracks")
        text = "the sensor seems to move, but no odometry says so, so static things will get tracks"
        return Fault(False, f"{text}. {self._odometry_advice(scan, reading)}")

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


def _contradiction(reading: Reading, effect: str) -> Fault:
    return Fault(
        False,
        f"the still world moves in {reading.placement.frame}, {effect}. Check the odometry, the "
        "scans' stamps, and the mounting: is it turned, or upside down?",
    )


def _has_slots(reading: Reading) -> bool:
    """Whether the message has room for points, as an empty list of detections has not."""
    message = reading.message
    return bool(len(getattr(message, "ranges", ())) or getattr(message, "width", 0))
