"""Adds a sensor to the TF tree at the pose that `sensor.mounting` gives.

The sensor gets a new, substitute frame. The clouds' original frame stays in the tree, so its pose
in TF can be compared with the mounting.
"""

from __future__ import annotations

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from rmvb_ros.config.schema import Sensor
from rmvb_ros.core.arrays import Floats
from rmvb_ros.frontend.notices import Notices
from rmvb_ros.frontend.reading import Reading
from rmvb_ros.frontend.transforms.buffer import Link, TransformBuffer, TransformError, frame_name
from rmvb_ros.frontend.transforms.frame_names import BASE, OPTICAL, UNNAMED, is_body, is_odom
from rmvb_ros.frontend.transforms.poses import OPTICAL_TO_BODY, from_angles, inverse, pose_of

_SHIFT, _TURN = 0.05, math.radians(1.0)
"""The allowed difference between TF and the mounting, m and rad: the error of a tape measure."""


class Mounted(NamedTuple):
    frame: str
    """The substitute for the clouds' frame."""
    parent: str
    missing_link: Link | None
    """The transform that other nodes need for the clouds, if TF does not have it."""


class Mountings:
    def __init__(self, tree: TransformBuffer, fixed: str, notices: Notices) -> None:
        """`fixed` is the frame that the user chose to track in, if any."""
        self._tree = tree
        self._notices = notices
        self._last_resort = fixed if fixed and not is_odom(fixed) else BASE
        self._frames: dict[str, str] = {}
        """Each sensor's substitute frame."""

    def mount(self, reading: Reading, sensor: Sensor, patient: bool) -> Mounted:
        """Adds the sensor to the tree.

        Raises TransformError if its parent frame is still unknown and the scan can wait.
        """
        tree = self._tree
        own = reading.frame or UNNAMED
        parent = frame_name(sensor.mounted_on) or self._body(own)
        if not parent and patient and reading.sensor not in self._frames:
            raise TransformError("no transform or odometry names the robot's body yet")
        parent = parent or self._last_resort
        name = f"mounted_sensor_{len(self._frames) + 1}{OPTICAL * (OPTICAL in own)}"
        frame = self._frames.setdefault(reading.sensor, name)
        pose = from_angles(*sensor.mounting) @ (OPTICAL_TO_BODY if OPTICAL in own else np.eye(4))
        if tree.parents.get(frame) != parent:
            tree.add([(parent, frame, 0, pose_of(pose))], reading.arrival, static=True)
            self._notices.inform(f"{reading.sensor} is mounted on {parent}")
        if not tree.moved.isdisjoint(set(tree.ancestry(own)) - set(tree.ancestry(parent))):
            self._notices.warn(
                f"{reading.sensor}: {own} moves in TF, but sensor.mounting fixes it to {parent}. "
                "Set sensor.mounted_on, or remove the mounting"
            )
        elif tree.connects(parent, own):
            with suppress(TransformError):
                self._compare(reading.sensor, parent, inverse(pose) @ tree.latest(parent, own))
        is_placed = own in tree.parents or tree.connects(parent, own)
        return Mounted(frame, parent, None if is_placed else (parent, own, 0, pose_of(pose)))

    def _body(self, own: str) -> str:
        """The robot's body frame in TF or odometry. Without one, the root of the clouds' tree."""
        links = [
            link for link in self._tree.parents.items() if link[0] not in self._frames.values()
        ]
        bodies = {frame for link in links for frame in link if is_body(frame)}
        bodies = bodies or set(self._tree.sources) - {own}
        if self._last_resort != BASE and not bodies:
            return ""
        roots = self._tree.ancestry(own)[1:][-1:]
        return min(bodies or roots, key=lambda name: (not name.endswith(BASE), name), default="")

    def _compare(self, name: str, parent: str, difference: Floats) -> None:
        shift = np.linalg.norm(difference[:3, 3])
        turn = Rotation.from_matrix(difference[:3, :3]).magnitude()
        if shift > _SHIFT or turn > _TURN:
            self._notices.warn(
                f"{name}: TF puts it {shift:.2f} m and {math.degrees(turn):.0f} degrees from its "
                f"sensor.mounting on {parent}. The mounting is used; correct one of the two"
            )
