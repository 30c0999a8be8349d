"""Stores a subsampled run for drawing, in bounded memory."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rmvb_ros.core.arrays import Bools, Floats, Ints, Names
from rmvb_ros.core.scan import Scan
from rmvb_ros.core.tracks import Tracks
from rmvb_ros.messages import track_labels
from rmvb_ros.postprocess.counting import Census
from rmvb_ros.postprocess.outlines import Outline, outlines

MAX_FRAMES = 400
MAX_POINTS = 3000
"""The most points that are kept per frame."""
MAX_TRAIL_ROWS = 200_000
_ROWS_PER_STEP = 10
"""The fixed memory cost of one step, expressed as a number of tracks."""
_STALE = 0.5
"""How long a sensor's points stay in the picture while only other sensors send scans, s."""
_NO_POINTS = np.empty((0, 3))


@dataclass(frozen=True, eq=False)
class Frame:
    """One moment of a run. Arrays have three dimensions, in the fixed frame."""

    time: float
    sensor: Floats
    """The mean position of `sensors`."""
    sensors: dict[str, Floats]
    points: Floats
    ids: Ints
    position: Floats
    velocity: Floats
    extent: Floats
    labels: Names
    places: Sequence[Outline] = ()


def is_within(points: Floats, box: Floats) -> Bools:
    """Whether each point (n, d) is inside a box in x and y.

    The box is two corners (2, 2 or more).
    """
    return np.asarray(((points[:, :2] >= box[0, :2]) & (points[:, :2] <= box[1, :2])).all(axis=1))


class _Sample:
    """Evenly spaced frames. When their cost exceeds the budget, every second frame is dropped."""

    def __init__(self, budget: int, cost: Callable[[Frame], int]) -> None:
        self.frames: list[Frame] = []
        self._budget = budget
        self._cost = cost
        self._offered = self._spent = 0
        self._stride = 1

    def offer(self, frame: Frame) -> None:
        if self._offered % self._stride == 0:
            self.frames.append(frame)
            self._spent += self._cost(frame)
        self._offered += 1
        if self._spent > self._budget:
            self.frames = self.frames[::2]
            self._stride = 2 * self._stride
            self._spent = sum(map(self._cost, self.frames))


class History:
    """A run, subsampled evenly to a bounded size. Points outside `region` are not kept."""

    def __init__(self, region: Sequence[float] | None = None) -> None:
        self.region = None if region is None else np.reshape(region, (2, 2)).T
        """(2, 2): the minimum and the maximum corner, m."""
        self.places: list[Outline] = []
        """The zones and lines, with their last counts."""
        self._frames = _Sample(MAX_FRAMES, lambda frame: 1)
        self._steps = _Sample(MAX_TRAIL_ROWS, lambda frame: len(frame.ids) + _ROWS_PER_STEP)
        self._latest: dict[str, Scan] = {}
        self._time = self._restart = 0.0

    @property
    def frames(self) -> list[Frame]:
        return self._frames.frames

    @property
    def steps(self) -> list[Frame]:
        """Frames without points. They are small, so more are kept, which gives smooth trails."""
        return self._steps.frames

    def add(self, scan: Scan, tracks: Tracks, census: Census | None = None) -> None:
        if self._restart + scan.time < self._time:  # The tracker was reset, so its time restarted.
            self._restart = self._time - scan.time
            self._latest.clear()
        self._time = self._restart + scan.time
        self._latest[scan.viewpoint.name] = scan
        sensors = {name: each.viewpoint.position for name, each in self._latest.items()}
        sensor = np.mean(list(sensors.values()), axis=0)
        shown = tracks.position, tracks.velocity, tracks.extent, track_labels(tracks, " ")
        step = Frame(self._time, sensor, sensors, _NO_POINTS, tracks.ids, *shown)
        self._steps.offer(step)
        self.places = outlines(census.places, census.counts) if census else []
        self._frames.offer(replace(step, points=self._recent_points(scan.time), places=self.places))

    def _recent_points(self, time: float) -> Floats:
        clouds = [scan.points for scan in self._latest.values() if time - scan.time <= _STALE]
        points = np.vstack([np.pad(each, ((0, 0), (0, 3 - each.shape[1]))) for each in clouds])
        if self.region is not None:
            points = points[is_within(points, self.region)]
        kept = np.linspace(0, len(points) - 1, min(len(points), MAX_POINTS)).astype(int)
        return points.take(kept, axis=0)
