"""The tree of frames on /tf and /tf_static, in bounded memory and with no need of ROS."""

from __future__ import annotations

import logging
from collections.abc import Callable
from typing import Any

import numpy as np

from rmvb_ros.arrays import Floats
from rmvb_ros.sensing.poses import PoseHistory, matrix_of, pose_of
from rmvb_ros.sensing.stamps import SECOND, on_other_clock, stamp_of

MAX_FRAMES = 2000
_FRAMES_LISTED = 20


class TransformError(LookupError):
    """A transform is not known, or not yet. The message says why."""


def frame_name(frame_id: str) -> str:
    """ROS 1 allowed a leading slash, and drivers use it inconsistently."""
    return frame_id.strip().lstrip("/")


class TransformBuffer:
    """Keeps `duration` nanoseconds of transforms, and interpolates between them."""

    def __init__(self, duration: int, report: Callable[[int, str], None]) -> None:
        self._duration = duration
        self._report = report
        self._parents: dict[str, str] = {}
        self._static: dict[str, Floats] = {}
        self._moving: dict[str, PoseHistory] = {}

    def add(self, message: Any, arrival: int, static: bool) -> None:
        """Takes a tf2_msgs/TFMessage."""
        for stamped in message.transforms:
            parent, child = frame_name(stamped.header.frame_id), frame_name(stamped.child_frame_id)
            pose = pose_of(stamped.transform)
            if pose is None or not parent or not child or parent == child:
                self._report(
                    logging.WARNING, f"Ignoring invalid transforms from {parent!r} to {child!r}"
                )
            elif child not in self._parents and len(self._parents) >= MAX_FRAMES:
                self._report(logging.WARNING, f"Ignoring frames beyond the first {MAX_FRAMES}")
            elif static:
                self._parents[child], self._static[child] = parent, matrix_of(pose)
                self._moving.pop(child, None)
            else:
                if child not in self._moving or self._parents[child] != parent:
                    self._parents[child], self._moving[child] = parent, PoseHistory(self._duration)
                    self._static.pop(child, None)
                self._moving[child].add(stamp_of(stamped.header) or arrival, arrival, pose)

    def clear(self) -> None:
        """Forgets all that moves. Static transforms are sent only once, so they stay."""
        self._moving = {child: PoseHistory(self._duration) for child in self._moving}

    def rewind(self, old: int, new: int) -> None:
        """Time went back from `old` to `new`: clears each frame that has not gone back already."""
        for history in self._moving.values():
            if history.stamps and abs(history.stamps[-1] - old) < abs(history.stamps[-1] - new):
                history.forget_from(history.stamps[0])

    def ancestry(self, frame: str) -> list[str]:
        """The frame, its parent, and so on to the root."""
        line = [frame]
        while (parent := self._parents.get(line[-1])) and parent not in line:
            line.append(parent)
        return line

    def connects(self, target: str, source: str) -> bool:
        return not set(self.ancestry(target)).isdisjoint(self.ancestry(source))

    def lookup(self, target: str, source: str, stamp: int, arrival: int, patient: bool) -> Floats:
        """(4, 4), from `source` to `target`, for a message with this stamp and arrival.

        Unless `patient`, a motion is continued a little beyond its last sample.

        Raises:
            TransformError: naming both frames and those that are known.
        """
        up, down = self.ancestry(source), self.ancestry(target)
        try:
            common = next((frame for frame in up if frame in down), None)
            if common is None:
                raise TransformError("nothing on /tf or /tf_static joins them")
            ascent = self._chain(up[: up.index(common)], stamp, arrival, patient)
            descent = self._chain(down[: down.index(common)], stamp, arrival, patient)
        except TransformError as error:
            raise TransformError(
                f"no transform from {source} to {target}: {error}. Known frames: {self._known()}"
            ) from None
        ascent[:3, 3] -= descent[:3, 3]
        ascent[:3] = descent[:3, :3].T @ ascent[:3]
        return ascent

    def _chain(self, frames: list[str], stamp: int, arrival: int, patient: bool) -> Floats:
        matrix: Floats = np.eye(4)
        for frame in frames:
            link = self._static.get(frame)
            matrix = (self._link(frame, stamp, arrival, patient) if link is None else link) @ matrix
        return matrix

    def _link(self, frame: str, stamp: int, arrival: int, patient: bool) -> Floats:
        history = self._moving[frame]
        if not history.stamps:
            raise TransformError(f"{frame} has not been on /tf since the reset")
        first, last = history.stamps[0], history.stamps[-1]
        pose = history.at(stamp, patient)
        foreign = not first < stamp < last and on_other_clock(stamp, arrival, last, history.arrival)
        if pose is None and foreign and arrival <= history.arrival:
            pose = history.at(last + arrival - history.arrival, patient)
            if pose:
                self._report(
                    logging.WARNING,
                    f"Scans and the transforms of {frame} are stamped by different clocks; "
                    "matching them by time of arrival",
                )
        if pose is None:
            raise TransformError(
                f"{frame} is known from {first / SECOND:.3f} to {last / SECOND:.3f} s, "
                f"and the scan is stamped {stamp / SECOND:.3f}"
            )
        return matrix_of(pose)

    def _known(self) -> str:
        names = sorted({*self._parents, *self._parents.values()})
        more = f" and {len(names) - _FRAMES_LISTED} more" if len(names) > _FRAMES_LISTED else ""
        return ", ".join(names[:_FRAMES_LISTED]) + more or "none"
