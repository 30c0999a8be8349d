"""Monitors one sensor continuously for faults, which may start and end at any time."""

from __future__ import annotations

import logging
import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rmvb_ros.config import kinds_in_play, sensor_model
from rmvb_ros.config.schema import Config
from rmvb_ros.core.arrays import Floats
from rmvb_ros.frontend.checks.motion_check import MotionCheck
from rmvb_ros.frontend.preprocessing.planar import Motion, as_complex
from rmvb_ros.frontend.preprocessing.selection import Selection
from rmvb_ros.frontend.reading import Reading

LASTING_TIME, LASTING_SCANS = 2.0, 5
"""A fault starts or ends when its symptom has been present or absent for this time (s) and this
many scans. A person who walks past blocks the sensor for less time."""
COVERED_SHARE, MIN_USUAL_RETURNS, USUAL_MEMORY = 0.25, 30, 3.0
"""A sensor is covered if its number of returns falls below COVERED_SHARE of its mean over the last
USUAL_MEMORY s, and that mean was at least MIN_USUAL_RETURNS. Driving into an open area reduces the
returns more slowly."""
COVER_RANGE = 0.3
"""m. A nearer return may come from the cover itself."""
STATIC_SPEED = 0.05
"""m/s. A radar's faster returns come and go with the objects, so they are left out of that mean."""
MIN_FROZEN_POINTS = 20
"""A scan with fewer points may repeat by chance, because a radar quantises its ranges."""
MAX_DISAGREEMENT, MIN_DISAGREEMENT = 0.6, (0.6, 0.3)
"""The odometry is wrong if, over LASTING_TIME, it differs from scan matching by more than
MAX_DISAGREEMENT times the motion, and by more than MIN_DISAGREEMENT (m, rad)."""
AT_REST = 1e-3
"""A sensor that moves less than this between two scans is at rest, m or rad."""


class Fault(NamedTuple):
    is_fatal: bool
    """Whether the fault prevents this sensor from tracking any object."""
    text: str


@dataclass
class _Alarm:
    """Debounces one symptom: `fault` changes only when the change has lasted long enough."""

    name: str
    fault: Fault | None = None
    since: float = math.inf
    """The time in s since which the symptom has disagreed with `fault`."""
    scans: int = 0


class FaultMonitor:
    """One sensor's faults. `report` gets a logging level and a line when one starts or ends."""

    def __init__(self, config: Config, report: Callable[[int, str], None]) -> None:
        self.seems_to_move = False
        """Whether the static scene has ever been seen to move in the tracker's frame."""
        self._config = config
        self._report = report
        self._is_lidar = sensor_model(config) == "lidar"
        self._view = _Alarm("loss of returns")
        self._repeats = _Alarm("repetition of scans")
        self._scene = _Alarm("apparent motion of the static background")
        self._usual_returns = 0.0
        self._time = -math.inf
        self._last_points: Floats = np.zeros((0, 3))
        self._last_pose = self._last_odometry = Motion()
        self._steps: deque[tuple[float, complex, float, complex, float]] = deque()
        """For each recent scan: its time, and the sensor's step by scan matching and odometry."""
        usual = max(kinds_in_play(config), key=lambda kind: (kind.share, kind.length))
        size = min(usual.length, config.objects.typical_size) if self._is_lidar else usual.length
        self._motion = MotionCheck(2 * config.noise.measurement_std, size)

    @property
    def faults(self) -> list[Fault]:
        """The faults that are active now."""
        return [alarm.fault for alarm in (self._view, self._repeats, self._scene) if alarm.fault]

    def check_returns(self, reading: Reading, time: float, doppler: Floats | None) -> None:
        """Checks a decoded scan. `doppler` (n,) is in m/s over the ground, or None."""
        # In a table, empty or repeated scans are not a sensor fault.
        if reading.message is not None:
            self._observe(self._view, self._lost_view(reading, time, doppler), time)
            self._observe(self._repeats, self._frozen(reading.cloud.points), time)
        self._time = time

    def check_motion(self, reading: Reading, scan: Selection, is_matched: bool) -> None:
        """Checks that the static background does not move.

        `scan` is in the matched frame. `is_matched` says that scan matching gave its pose.
        """
        position, rotation = scan.viewpoint.position, scan.viewpoint.rotation
        pose = Motion(complex(*position[:2]), math.atan2(rotation[1, 0], rotation[0, 0]))
        odometry = Motion.of(reading.placement.sensor_pose)
        step, odometry_step = self._last_pose.step_to(pose), self._last_odometry.step_to(odometry)
        self._steps.append((scan.time, *step, *odometry_step))
        self._last_pose = pose
        self._last_odometry = odometry
        while abs(scan.time - self._steps[0][0]) > LASTING_TIME:
            self._steps.popleft()
        fault = None
        # The visible part of a barrier moves along with a moving radar, so this check would fail. A
        # radar's Doppler has a separate check.
        is_checkable = self._is_lidar or odometry_step.size < AT_REST
        if is_matched:
            if reading.placement.has_odometry and self._contradicts_odometry():
                fault = _contradiction(reading, "which scan matching may not be able to correct")
        elif self._config.objects.moving_only and is_checkable:
            fault = self._moving_scene(reading, scan, pose)
        # These symptoms already combine several scans, so only the end of the fault is debounced.
        self._observe(self._scene, fault, scan.time, is_urgent=bool(fault))

    def _observe(
        self, alarm: _Alarm, symptom: Fault | None, time: float, is_urgent: bool = False
    ) -> None:
        if bool(symptom) != bool(alarm.fault):
            alarm.since = min(alarm.since, time)
            alarm.scans = alarm.scans + 1
            if not is_urgent and (time - alarm.since < LASTING_TIME or alarm.scans < LASTING_SCANS):
                return
            if symptom:
                self._report(logging.WARNING, symptom.text)
            else:
                self._report(logging.INFO, f"the {alarm.name} has ended")
        alarm.fault = symptom
        alarm.since = math.inf
        alarm.scans = 0

    def _lost_view(self, reading: Reading, time: float, doppler: Floats | None) -> Fault | None:
        points = reading.cloud.points
        usual = self._usual_returns
        every = len(points) // 1000 + 1
        sample = reading.placement.from_sensor(points[::every])
        is_far = is_static = np.einsum("ni,ni->n", sample, sample) > COVER_RANGE**2
        if doppler is not None:
            is_static = is_far & (np.abs(doppler[::every]) < STATIC_SPEED)
        returns = every * int(np.count_nonzero(is_far))
        sees_scene = self._config.objects.moving_only or self._is_lidar
        has_fallen = sees_scene and usual >= MIN_USUAL_RETURNS and returns < COVERED_SHARE * usual
        if has_fallen and len(points):
            return Fault(
                False,
                f"the sensor seems to be mostly covered: {returns} returns per scan, down from "
                f"{usual:.0f}. Clean the sensor, or remove what blocks its view",
            )
        if has_fallen or (not len(points) and _has_slots(reading)):
            return Fault(
                True,
                "no recent scan has had a valid point, so the sensor is blind. Is the sensor "
                "covered or starting, or is nothing in range?",
            )
        gain = -math.expm1(-abs(time - self._time) / USUAL_MEMORY)
        self._usual_returns += gain * (every * np.count_nonzero(is_static) - usual)
        return None

    def _frozen(self, points: Floats) -> Fault | None:
        sample = points[:: len(points) // 1000 + 1].copy()
        last = self._last_points
        self._last_points = sample
        if len(sample) < MIN_FROZEN_POINTS or not np.array_equal(sample, last):
            return None
        return Fault(
            True,
            "the sensor seems to be frozen: its scans are identical, but have new stamps. "
            "Restart its driver, unless it is simulated without noise",
        )

    def _contradicts_odometry(self) -> bool:
        """Whether scan matching and the odometry mostly disagree, in translation or in rotation."""
        matched, odometry = np.split(np.array(self._steps)[1:, 1:], 2, axis=1)
        travel = np.maximum(np.abs(matched).sum(0), np.abs(odometry).sum(0))
        error = np.abs((matched - odometry).sum(0))
        return bool((error > np.maximum(MAX_DISAGREEMENT * travel, MIN_DISAGREEMENT)).any())

    def _moving_scene(self, reading: Reading, scan: Selection, pose: Motion) -> Fault | None:
        has_odometry = reading.placement.has_odometry
        # With odometry, unexpected Doppler means a wrong sign or unit, which `DopplerCheck` finds.
        doppler = None if has_odometry else scan.doppler
        if not self._motion.moves(scan.time, as_complex(scan.points), pose, doppler):
            return None
        self.seems_to_move = True
        if has_odometry:
            return _contradiction(reading, "so static objects will get tracks")
        return Fault(
            False,
            "the sensor seems to move but has no odometry, so static objects will get tracks. "
            + self._odometry_advice(scan, reading),
        )

    def _odometry_advice(self, scan: Selection, reading: Reading) -> str:
        if reading.message is None:
            return "Give the points in a world-fixed frame"
        advice = "Publish or record its odometry, on /tf or as nav_msgs/Odometry"
        if not self._is_lidar:
            return advice
        live = "kiss_icp" if scan.ground else "rf2o_laser_odometry"
        return (
            f"{advice}. Odometry can be estimated from the scans: run `rmvb track "
            f"--estimate-odometry` on a recording, or the package {live} on a robot"
        )


def _contradiction(reading: Reading, effect: str) -> Fault:
    return Fault(
        False,
        f"the static background moves in the frame `{reading.placement.frame}`, {effect}. Check "
        "the odometry, the scans' stamps, and whether the mounting is rotated or upside down",
    )


def _has_slots(reading: Reading) -> bool:
    """Whether the message has beams or points, valid or not. An empty detection list has none."""
    message = reading.message
    return bool(len(getattr(message, "ranges", ())) or getattr(message, "width", 0))
