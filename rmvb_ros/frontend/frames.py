"""Chooses the fixed frame, and finds each sensor's pose and velocity in that frame."""

from __future__ import annotations

import logging
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from rmvb_ros.config.schema import Config, Sensor
from rmvb_ros.core.arrays import Floats
from rmvb_ros.frontend.decoding.stamps import SECOND
from rmvb_ros.frontend.mountings import Mountings
from rmvb_ros.frontend.notices import Notices
from rmvb_ros.frontend.preprocessing.deskew import Trajectory
from rmvb_ros.frontend.reading import Placement, Reading
from rmvb_ros.frontend.transforms.buffer import Link, TransformBuffer, TransformError, frame_name
from rmvb_ros.frontend.transforms.frame_names import ODOM, OPTICAL, UNNAMED, is_world, upright_name
from rmvb_ros.frontend.transforms.poses import OPTICAL_TO_BODY, inverse
from rmvb_ros.frontend.transforms.tree import (
    level_frame,
    odometry_frame,
    sensor_beneath,
    unjoined_odometry,
)

_HISTORY = 20.0
"""How long transforms are kept, s. The time that a scan may wait is added to this."""
_VELOCITY_SPAN = SECOND // 5
"""The time over which velocity is measured. Over a shorter time, the error from jitter in real
odometry's stamps exceeds the error from lag during braking."""
_LONGEST_STAMP_LAG = 0.3
"""The largest supported delay of a lidar's stamps relative to the odometry, s."""
_TRAJECTORY_SAMPLES = 7
_AT_REST = 1e-5
"""A sensor that moves less than this during a sweep is at rest, m and rad."""


class _Rig(NamedTuple):
    """One sensor's frames, cached for one revision of the TF tree."""

    key: tuple[int, str, str]
    frame: str
    """The frame of the clouds, or the substitute frame that `sensor.mounting` creates."""
    carrier: str
    """The sensor's own frame."""
    has_odometry: bool
    missing_link: Link | None


class Frames:
    """Places scans in the fixed frame.

    In all methods, `patient` means that the scan can still wait for more transforms.
    """

    def __init__(self, config: Config, notices: Notices) -> None:
        self.fixed = frame_name(config.fixed_frame)
        self.sweep_ends: dict[str, float] = {}
        """Each sensor's `SweepTiming.sweep_end`. Its scans wait for the odometry up to then."""
        duration = int((_HISTORY + config.input.transform_timeout) * SECOND)
        self.buffer = TransformBuffer(duration, notices.warn)
        self.will_move: set[str] = set()
        """The frames that are known to move at some time in the recording."""
        self._notices = notices
        self._is_automatic = not self.fixed
        self._is_settled = self._is_odometry = False
        self._rigs: dict[str, _Rig] = {}
        self._mountings = Mountings(self.buffer, self.fixed, notices)

    @property
    def has_odometry_on_tf(self) -> bool:
        """Whether /tf has odometry for every sensor so far, so no odometry topic is needed."""
        return bool(self._rigs) and all(
            rig.has_odometry and not self.buffer.source_of(rig.carrier)
            for rig in self._rigs.values()
        )

    def reconsider(self) -> None:
        """Lets the next scan choose a new fixed frame, if it cannot reach the current one."""
        self._is_settled = False
        self._rigs.clear()

    def place(self, reading: Reading, sensor: Sensor, moves: bool, patient: bool) -> Placement:
        """The poses of the cloud and its sensor. Raises TransformError if they are unknown.

        Args:
            moves: whether the sensor's velocity is needed.
        """
        rig = self._rigs.get(reading.sensor)
        if not rig or rig.key != (self.buffer.revision, self.fixed, reading.frame):
            rig = self._rigs[reading.sensor] = self._examine(reading, sensor, patient)
        frame = rig.frame
        pose = self._lookup(frame, reading, 0, patient)
        mount = None
        if rig.carrier != frame:
            # The points already have their pose, so the scan does not wait for a guessed frame.
            is_guess = not sensor.frame
            patient = patient and not is_guess
            mount = inverse(pose) @ self._carrier_pose(rig.carrier, reading, patient, is_guess)
        velocity = self._velocity(rig.carrier, reading, patient) if moves else None
        if velocity is not None and mount is not None:
            velocity = mount[:3, :3] @ velocity
        if OPTICAL in rig.carrier:
            mount = OPTICAL_TO_BODY.T if mount is None else mount @ OPTICAL_TO_BODY.T
        # A cloud that was already transformed to a world-fixed frame is assumed to be de-skewed.
        is_skewed = rig.has_odometry and not is_world(frame) and frame != self.fixed
        trajectory = self._trajectory(frame, reading, patient) if is_skewed else None
        return Placement(
            self.fixed, pose, mount, velocity, rig.has_odometry, trajectory, rig.missing_link
        )

    def _examine(self, reading: Reading, sensor: Sensor, patient: bool) -> _Rig:
        tree = self.buffer
        own_frame = frame_name(sensor.frame)
        given = reading.frame
        base = ""
        link = None
        if len(sensor.mounting):
            given, base, link = self._mountings.mount(reading, sensor, patient)
        if self._is_automatic:
            self._choose(base or own_frame or given, patient, is_base=bool(base))
        frame = given or self.fixed
        if not given:
            self._notices.warn(
                f"{reading.topic} has no frame_id; assuming that its points are in {self.fixed}"
            )
        carrier = own_frame or sensor_beneath(tree, given, reading.topic) or frame
        if carrier != frame and not own_frame:
            self._notices.inform(
                f"{reading.topic} is in {frame}; assuming that its sensor is at {carrier}. "
                "If that is wrong, set sensor.frame"
            )
        line = tree.ancestry(carrier)
        below = line[: line.index(self.fixed)] if self.fixed in line else line
        has_odometry = is_world(frame) or not self._moving.isdisjoint(below)
        if topic := self.buffer.source_of(carrier) if has_odometry else "":
            self._notices.inform(f"Using the odometry on {topic}, as /tf has none")
        elif not has_odometry and given and tree.connects(self.fixed, carrier):
            self._name_missing_link(carrier)
        return _Rig((tree.revision, self.fixed, reading.frame), frame, carrier, has_odometry, link)

    def _name_missing_link(self, frame: str) -> None:
        if link := unjoined_odometry(self.buffer, frame):
            parent, child = link
            top = self.buffer.ancestry(frame)[-1]
            self._notices.warn(
                f"{child} moves in {parent}, but no transform joins it to {top}, so that odometry "
                f"is not used. If the sensor is mounted on {child}, publish {child} -> {top} on "
                "/tf_static"
            )

    def _choose(self, frame: str, patient: bool, is_base: bool) -> None:
        """Chooses the fixed frame.

        `frame` is the sensor's frame or, if `is_base`, the frame that the sensor is mounted on.
        """
        tree = self.buffer
        reaches = bool(self.fixed) and (
            upright_name(frame) in ("", self.fixed) or tree.connects(self.fixed, frame)
        )
        odometry = odometry_frame(tree, frame, self._moving) if frame else ""
        is_free = not (self._is_settled or reaches)
        if is_free and odometry != ODOM and patient and frame:
            raise TransformError(f"no transform from {frame} to {ODOM} yet")
        above = tree.ancestry(self.fixed)[1:]
        if odometry:
            if is_free or odometry in (ODOM, *above) or not self._is_odometry:
                self._adopt(odometry, is_odometry=True)
        elif is_free and is_base:
            self._adopt(frame, "The sensor is mounted on it, and has no odometry")
        elif is_free:
            self._rest_in(level_frame(tree, frame) or UNNAMED, frame)
        elif above and not self._is_odometry:  # The mounting's transform may have arrived late.
            self._rest_in(level_frame(tree, self.fixed), frame)
        self._is_settled = True

    def _rest_in(self, level: str, frame: str) -> None:
        if is_world(frame):
            reason = "The clouds are published in it"
        elif level == frame or not frame:
            reason = "This is the sensor's own frame, because the sensor has no odometry"
        elif OPTICAL in frame:
            reason = (
                f"This is the sensor's own frame ({frame} with x forward), as it has no odometry"
            )
        else:
            reason = f"The sensor's frame {frame} is tilted in it, and has no odometry"
        self._adopt(level, reason)

    def _adopt(self, frame: str, reason: str = "", is_odometry: bool = False) -> None:
        self._is_odometry = is_odometry
        if frame != self.fixed:
            text = f"Tracking in the frame `{frame}`"
            if self.fixed:
                text += f" instead of `{self.fixed}`, and restarting all tracks"
            self._notices.say(logging.INFO, f"{text}. {reason}" if reason else text)
            self.fixed = frame

    @property
    def _moving(self) -> set[str]:
        return self.buffer.moved | self.will_move

    def _carrier_pose(self, frame: str, reading: Reading, patient: bool, is_guess: bool) -> Floats:
        try:
            return self._lookup(frame, reading, 0, patient)
        except TransformError:
            if not is_guess:
                raise
        with suppress(TransformError):
            return self.buffer.latest(self.fixed, frame)
        return np.eye(4)

    def _velocity(self, frame: str, reading: Reading, patient: bool) -> Floats | None:
        """The velocity (3,) of the frame's origin, in m/s along its own axes. None if unknown.

        It includes the lever-arm effect of a turning vehicle. Only past transforms are used, so the
        result does not depend on which later transforms have arrived.
        """
        try:
            now, halfway, before = (
                self._lookup(frame, reading, _VELOCITY_SPAN * n // 2, patient) for n in range(3)
            )
        except TransformError:
            if patient:
                raise
            return None
        # The chord, in the sensor's axes at the middle time, is also correct in a steady turn.
        return halfway[:3, :3].T @ (now - before)[:3, 3] * (SECOND / _VELOCITY_SPAN)

    def _trajectory(self, frame: str, reading: Reading, patient: bool) -> Trajectory | None:
        """The poses for de-skewing. They end with the sweep, so no scan waits for later poses."""
        if reading.times is None:
            return None
        first, last = float(reading.times.delays.min()), float(reading.times.delays.max())
        last = max(last, self.sweep_ends.get(reading.sensor, last))
        delays = np.linspace(first - _LONGEST_STAMP_LAG, last, _TRAJECTORY_SAMPLES)
        poses: list[Floats] = []
        for delay in delays[::-1].tolist():
            try:
                poses.insert(0, self._lookup(frame, reading, -round(delay * SECOND), patient))
            except TransformError:
                if patient and not poses:
                    raise
                break  # The odometry has no samples this early.
        if len(poses) < 2 or np.ptp(poses, axis=0).max() < _AT_REST:
            return None
        return Trajectory(delays[-len(poses) :], np.array(poses))

    def _lookup(self, frame: str, reading: Reading, earlier: int, patient: bool) -> Floats:
        is_optical_form = frame != self.fixed == upright_name(frame)
        if is_optical_form and not self.buffer.connects(self.fixed, frame):
            return OPTICAL_TO_BODY
        return self.buffer.lookup(
            self.fixed, frame, reading.stamp - earlier, reading.arrival - earlier, patient
        )
