"""A buffer for the TF tree on /tf and /tf_static. It uses bounded memory, and does not need ROS."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from rmvb_ros.core.arrays import Floats
from rmvb_ros.frontend.decoding.stamps import SECOND, on_other_clock, stamp_of
from rmvb_ros.frontend.transforms.poses import (
    Pose,
    PoseHistory,
    Sample,
    inverse,
    matrix_of,
    normalised,
    values_of,
)

MAX_FRAMES = 2000
_FRAMES_LISTED = 20
_CONSTANT = 1e-6
"""A transform whose values change by less than this is a fixed mounting, even if it is on /tf."""
_IF_LATE = (
    " (if odometry lags, raise input.transform_timeout; "
    "if clouds are over 0.5 MB, see 'Large clouds' in docs/robot.md)"
)

Link = tuple[str, str, int, Pose]
"""One transform: parent, child, stamp in ns, and the child's pose, not yet checked."""
_Step = Callable[[str], tuple[str, Floats]]
"""Maps a frame to its parent, and to its pose (4, 4) in that parent."""


class _Route(NamedTuple):
    """The chain from a frame up to an ancestor, with consecutive static links combined."""

    mount: Floats
    """(4, 4), the product of the static links below the lowest moving link."""
    joints: list[tuple[str, str, Floats]]
    """For each moving link: the frame, its parent, and the product (4, 4) of the static links
    above."""


class TransformError(LookupError):
    """A transform is not known, or not known yet. The message says why."""


def frame_name(frame_id: str) -> str:
    """Removes a leading slash. ROS 1 allowed one, and drivers use it inconsistently."""
    return frame_id.strip().lstrip("/")


def links_of(message: Any) -> Iterator[Link]:
    """The transforms in a tf2_msgs/TFMessage."""
    for each in message.transforms:
        parent = frame_name(each.header.frame_id)
        child = frame_name(each.child_frame_id)
        pose = values_of(each.transform.translation, each.transform.rotation)
        yield parent, child, stamp_of(each.header), pose


class TransformBuffer:
    """Keeps `duration` nanoseconds of transforms, and interpolates between them."""

    def __init__(self, duration: int, warn: Callable[[str], None]) -> None:
        self.parents: dict[str, str] = {}
        """The parent of each frame, according to the frame's newest transform."""
        self.moved: set[str] = set()
        """The frames that have been seen to move in their parents."""
        self.sources: dict[str, str] = {}
        """For each frame whose pose comes from an odometry topic instead of /tf, that topic."""
        self.revision = 0
        """Increases whenever `parents`, `moved`, `sources` or a static transform changes."""
        self._duration = duration
        self._warn = warn
        self._static: dict[str, Floats] = {}
        self._histories: dict[str, PoseHistory] = {}
        self._routes: dict[tuple[str, str], _Route | None] = {}
        self._routes_revision = 0

    def add(self, links: Iterable[Link], arrival: int, static: bool, source: str = "") -> None:
        """Adds transforms.

        `source` names an odometry topic, and is empty for /tf and /tf_static.
        """
        for parent, child, stamp, values in links:
            pose = normalised(values)
            if pose is None or not parent or not child or parent == child:
                self._warn(f"Ignoring invalid transforms from {parent!r} to {child!r}")
            elif child not in self.parents and len(self.parents) >= MAX_FRAMES:
                self._warn(f"Ignoring frames beyond the first {MAX_FRAMES}")
            elif static:
                self._forget(child)
                self.parents[child] = parent
                self._static[child] = matrix_of(pose)
            else:
                self._add_sample(child, stamp or arrival, arrival, Sample(parent, pose), source)

    def clear(self) -> None:
        """Clears all dynamic transforms. Static transforms are sent only once, so they are kept."""
        self._histories = {child: PoseHistory(self._duration) for child in self._histories}

    def forget(self, static: bool) -> None:
        """Removes the static links from the tree if `static`, and otherwise the dynamic links."""
        for child in list(self._static if static else self._histories):
            self._forget(child)

    def rewind(self, old: int, new: int) -> None:
        """Handles a jump back in time from `old` to `new`.

        Clears the history of each frame whose stamps have not jumped back yet.
        """
        for history in self._histories.values():
            if history.stamps and abs(history.stamps[-1] - old) < abs(history.stamps[-1] - new):
                history.forget_from(history.stamps[0])

    def ancestry(self, frame: str) -> list[str]:
        """The frame, its parent, and so on to the root."""
        line = [frame]
        while (parent := self.parents.get(line[-1])) and parent not in line:
            line.append(parent)
        return line

    def source_of(self, frame: str) -> str:
        """The odometry topic that gives the pose of a frame or of its ancestor, or ""."""
        return next(filter(None, map(self.sources.get, self.ancestry(frame))), "")

    def connects(self, target: str, source: str) -> bool:
        return not set(self.ancestry(target)).isdisjoint(self.ancestry(source))

    def lookup(self, target: str, source: str, stamp: int, arrival: int, patient: bool) -> Floats:
        """The transform (4, 4) from `source` to `target`, for a message's stamp and arrival.

        Unless `patient`, a pose is extrapolated a little beyond its last sample.

        Raises:
            TransformError: if it is unknown. The text names both frames, and lists the known ones.
        """
        if route := self._route(target, source):
            pose = route.mount
            for frame, parent, above in route.joints:
                sample = self._histories[frame].at(stamp, patient)
                if sample is None or sample.parent != parent:
                    break
                pose = above @ matrix_of(sample.pose) @ pose
            else:
                return pose
        return self._between(target, source, lambda at: self._step(at, stamp, arrival, patient))

    def latest(self, target: str, source: str) -> Floats:
        """Like `lookup`, but uses the newest transform of each link."""
        return self._between(target, source, self._latest_step)

    def _add_sample(self, child: str, stamp: int, arrival: int, new: Sample, source: str) -> None:
        history = self._histories.get(child)
        if history is None or self.sources.get(child, "") != source:
            self._forget(child)
            history = self._histories[child] = PoseHistory(self._duration)
            if source:
                self.sources[child] = source
        if child not in self.moved and history.samples:
            old = history.samples[0]
            if old.parent == new.parent and math.dist(old.pose, new.pose) > _CONSTANT:
                self.moved.add(child)
                self.revision += 1
        history.add(stamp, arrival, new)
        if self.parents.get(child) != (parent := history.samples[-1].parent):
            self.parents[child] = parent
            self.revision += 1

    def _forget(self, child: str) -> None:
        for table in (self.parents, self._static, self._histories, self.sources):
            table.pop(child, None)
        self.moved.discard(child)
        self.revision += 1

    def _route(self, target: str, source: str) -> _Route | None:
        """A cached route for the usual case, in which `target` is an ancestor of `source`."""
        if self._routes_revision != self.revision or len(self._routes) > MAX_FRAMES:
            self._routes = {}
            self._routes_revision = self.revision
        if (target, source) not in self._routes:
            self._routes[target, source] = self._find_route(target, source)
        return self._routes[target, source]

    def _find_route(self, target: str, source: str) -> _Route | None:
        line = self.ancestry(source)
        if target not in line:
            return None
        fixed: Floats = np.eye(4)
        joints = []
        for frame in reversed(line[: line.index(target)]):
            if frame in self._static:
                fixed = fixed @ self._static[frame]
            else:
                joints.append((frame, self.parents[frame], fixed))
                fixed = np.eye(4)
        return _Route(fixed, joints[::-1])

    def _between(self, target: str, source: str, step: _Step) -> Floats:
        # Links above the common ancestor are not used, so they may be out of date.
        shared = set(self.ancestry(target)).intersection(self.ancestry(source))
        up, down = {source: np.eye(4)}, {target: np.eye(4)}
        try:
            if not shared:
                tops = " and ".join(self.ancestry(frame)[-1] for frame in (source, target))
                raise TransformError(f"nothing on /tf or /tf_static joins the trees of {tops}")
            # Climb to the current common ancestor, or further if a frame had another parent then.
            while not (met := [frame for frame in up if frame in down]):
                below = [path for path in (up, down) if next(reversed(path)) not in shared]
                if not any(self._climb(path, step) for path in (*below, up, down)):
                    raise TransformError("they were not joined at the time of the scan")
        except TransformError as error:
            raise TransformError(
                f"no transform from {source} to {target}: {error}. Known frames: {self._known()}"
            ) from None
        return inverse(down[met[0]]) @ up[met[0]]

    def _climb(self, path: dict[str, Any], step: _Step) -> bool:
        """Adds the parent of the last frame in `path`, and returns whether there was one.

        `path` maps each frame to the pose of the path's first frame in it.
        """
        frame = next(reversed(path))
        if frame not in self.parents:
            return False
        static = self._static.get(frame)
        parent, link = step(frame) if static is None else (self.parents[frame], static)
        if parent in path:
            return False
        path[parent] = link @ path[frame]
        return True

    def _latest_step(self, frame: str) -> tuple[str, Floats]:
        parent, pose = self._history(frame).samples[-1]
        return parent, matrix_of(pose)

    def _step(self, frame: str, stamp: int, arrival: int, patient: bool) -> tuple[str, Floats]:
        history = self._history(frame)
        first, last = history.stamps[0], history.stamps[-1]
        sample = history.at(stamp, patient)
        foreign = not first < stamp < last and on_other_clock(stamp, arrival, last, history.arrival)
        if sample is None and foreign and arrival <= history.arrival:
            sample = history.at(last + arrival - history.arrival, patient)
            if sample:
                self._warn(
                    f"Scans and the transforms of {frame} are stamped by different clocks; "
                    "matching them by time of arrival"
                )
        if sample is None:
            lag = _IF_LATE if stamp > last else ""
            raise TransformError(
                f"{frame} is known from {first / SECOND:.3f} to {last / SECOND:.3f} s, "
                f"and the scan is stamped {stamp / SECOND:.3f}{lag}"
            )
        return sample.parent, matrix_of(sample.pose)

    def _history(self, frame: str) -> PoseHistory:
        if not self._histories[frame].stamps:
            topic = self.sources.get(frame, "/tf")
            raise TransformError(f"{frame} has not been on {topic} since the reset")
        return self._histories[frame]

    def _known(self) -> str:
        names = sorted({*self.parents, *self.parents.values()})
        more = f" and {len(names) - _FRAMES_LISTED} more" if len(names) > _FRAMES_LISTED else ""
        return ", ".join(names[:_FRAMES_LISTED]) + more or "none"
