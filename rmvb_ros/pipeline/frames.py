"""Chooses the fixed frame, and finds where a sensor is in it and how it moves."""

from __future__ import annotations

import logging

import numpy as np

from rmvb_ros.arrays import Floats
from rmvb_ros.config import Config
from rmvb_ros.pipeline.notices import Notices
from rmvb_ros.pipeline.reading import Reading
from rmvb_ros.sensing.stamps import SECOND
from rmvb_ros.sensing.transforms import TransformBuffer, TransformError, frame_name

ODOM = "odom"
UNNAMED = "sensor"
"""The fixed frame's name when nothing else gives one."""

_OPTICAL = "_optical"
_OPTICAL_TO_BODY = np.array([[0.0, 0, 1, 0], [-1, 0, 0, 0], [0, -1, 0, 0], [0, 0, 0, 1]])
"""REP 103: from z forward, x right and y down, to x forward, y left and z up."""
_HISTORY = 20.0
"""s of transforms that are kept, beside those that a scan may wait for."""
_VELOCITY_SPAN = SECOND // 5
"""Shorter, and the jitter of real odometry's stamps outweighs the lag under braking."""


def body_axes(frame: str) -> Floats | None:
    """(3, 3), from an optical frame's axes to those with x forward. None for other frames."""
    return _OPTICAL_TO_BODY[:3, :3] if _OPTICAL in frame else None


class Frames:
    """`patient` says, throughout, that the scan can still wait for a better answer."""

    def __init__(self, config: Config, notices: Notices) -> None:
        self.fixed = frame_name(config.fixed_frame)
        duration = int((_HISTORY + config.input.transform_timeout) * SECOND)
        self.buffer = TransformBuffer(duration, notices.once)
        self._notices = notices
        self._is_automatic = not self.fixed
        self._is_settled = False

    def reconsider(self) -> None:
        """Lets the next scan choose another frame, if it cannot reach the present one."""
        self._is_settled = False

    def pose(self, reading: Reading, patient: bool) -> Floats:
        """(4, 4), from the cloud's frame to the fixed frame, or a TransformError."""
        if self._is_automatic:
            self._choose(reading.frame, patient)
        if not reading.frame:
            text = f"{reading.topic} has no frame_id; taking its points to be in {self.fixed}"
            self._notices.once(logging.WARNING, text)
        return self._lookup(reading, 0, patient)

    def velocity(self, reading: Reading, pose: Floats, patient: bool) -> Floats | None:
        """(3,), the sensor's own, in m/s along the cloud's axes. None if it cannot be known.

        It is that of the sensor's origin, so includes the lever arm of a turning vehicle. Only
        the past is used, so the answer does not depend on which later transforms have come.
        """
        try:
            before = self._lookup(reading, _VELOCITY_SPAN, patient)
            halfway = self._lookup(reading, _VELOCITY_SPAN // 2, patient)
        except TransformError:
            if patient:
                raise
            return None
        # Along the sensor's axes at halfway, a chord gives the velocity of a steady turn too.
        velocity: Floats = halfway[:3, :3].T @ (pose - before)[:3, 3] * (SECOND / _VELOCITY_SPAN)
        return velocity

    def _lookup(self, reading: Reading, earlier: int, patient: bool) -> Floats:
        frame = reading.frame or self.fixed
        if frame != self.fixed == _body_name(frame) and not self.buffer.connects(self.fixed, frame):
            return _OPTICAL_TO_BODY
        stamp, arrival = reading.stamp - earlier, reading.arrival - earlier
        return self.buffer.lookup(self.fixed, frame, stamp, arrival, patient)

    def _choose(self, frame: str, patient: bool) -> None:
        if frame and self.buffer.connects(ODOM, frame):
            self._adopt(ODOM, "which the transforms reach")
        elif not self._is_settled and not self._reaches_fixed(frame):
            if patient and frame:
                raise TransformError(f"no transform from {frame} to {ODOM} yet")
            upright = (name for name in self.buffer.ancestry(frame) if _OPTICAL not in name)
            own = next(upright, _body_name(frame)) or UNNAMED
            axes = f" ({frame} with x forward)" if frame and own != frame else ""
            self._adopt(
                own,
                f"the sensor's own frame{axes}, since no transforms reach {ODOM}. "
                "If the sensor moves, set fixed_frame",
            )
        self._is_settled = True

    def _reaches_fixed(self, frame: str) -> bool:
        return bool(self.fixed) and (
            _body_name(frame) in ("", self.fixed) or self.buffer.connects(self.fixed, frame)
        )

    def _adopt(self, frame: str, reason: str) -> None:
        if frame != self.fixed:
            afresh = f" afresh, instead of in {self.fixed}," if self.fixed else ""
            self._notices.say(logging.INFO, f"Tracking{afresh} in {frame}, {reason}")
            self.fixed = frame


def _body_name(frame: str) -> str:
    """By convention, camera_optical_frame is camera_frame turned."""
    return frame.replace(_OPTICAL, "")
