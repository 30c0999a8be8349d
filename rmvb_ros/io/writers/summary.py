"""Writes the table of `--summary`: one row per track, with statistics over its whole life."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from rmvb_ros.core.arrays import Floats
from rmvb_ros.core.classes import UNKNOWN
from rmvb_ros.frontend.decoding.stamps import SECOND
from rmvb_ros.frontend.result import Result
from rmvb_ros.io.writers.staging import text_output
from rmvb_ros.io.writers.table_writer import as_number, as_text, as_time
from rmvb_ros.postprocess.counting.speeds import SettledSpeed

_HEADER = (
    "id,kind,length,width,height,first_time,last_time,duration,"
    "distance,mean_speed,max_speed,first_x,first_y,last_x,last_y"
)
_SEGMENT = SECOND
"""The path length is summed over segments of this duration, so that position noise adds little."""


def usual_kind(kinds: Counter[str]) -> str:
    """The known kind that a track had most often, or `UNKNOWN` if it never had one."""
    return max(kinds, key=lambda name: (name != UNKNOWN, kinds[name]))


class _Statistics:
    """Running statistics of one track, in constant memory."""

    def __init__(self, stamp: int, position: Floats) -> None:
        self.first = self.last = self.segment_start = stamp, position
        self.kinds: Counter[str] = Counter()
        self.sizes: Floats = np.zeros(3)
        self.distance = self.speeds = self.max_speed = 0.0
        self.settled_speed = SettledSpeed()
        self.settled_scans = 0

    def add(self, stamp: int, position: Floats, size: Floats, kind: str) -> None:
        self.last = stamp, position
        self.kinds[kind] += 1
        self.sizes += size
        if stamp - self.segment_start[0] >= _SEGMENT:
            self.distance = self._travelled()
            self.segment_start = self.last

    def add_speed(self, time: float, speed: float) -> None:
        """Adds the speed from a scan in which the object was detected."""
        if (settled := self.settled_speed.update(time, speed)) is not None:
            self.settled_scans += 1
            self.speeds += settled
            self.max_speed = max(self.max_speed, settled)

    def cells(self) -> list[str]:
        (first, start), (last, end) = self.first, self.last
        scans = self.kinds.total()
        speeds = math.nan, math.nan
        if self.settled_scans:
            speeds = self.speeds / self.settled_scans, self.max_speed
        numbers = (last - first) / SECOND, self._travelled(), *speeds, *start[:2], *end[:2]
        return [
            as_text(usual_kind(self.kinds)),
            *map(as_number, self.sizes / scans),
            as_time(first),
            as_time(last),
            *map(as_number, numbers),
        ]

    def _travelled(self) -> float:
        return self.distance + math.dist(self.last[1], self.segment_start[1])


@contextmanager
def summary_output(path: Path) -> Iterator[Callable[[Result], None]]:
    """Yields a function that adds a scan's tracks. The table is written at the end."""
    by_track: dict[int, _Statistics] = {}

    def add(result: Result) -> None:
        tracks, stamp = result.tracks, result.stamp
        # Ignore z for planar tracks, because it changes with the visible part of the object.
        positions = tracks.position[:, : result.config.dimensions]
        speeds = np.linalg.norm(tracks.velocity, axis=1).tolist()
        for row, track in enumerate(tracks.ids.tolist()):
            position = positions[row].copy()
            if track not in by_track:
                by_track[track] = _Statistics(stamp, position)
            by_track[track].add(stamp, position, tracks.size[row], tracks.kind[row])
            if tracks.time_unseen[row] <= 0:
                by_track[track].add_speed(tracks.time, speeds[row])

    with text_output(path) as file:
        yield add
        print(_HEADER, file=file)
        for track, statistics in sorted(by_track.items()):
            print(track, *statistics.cells(), sep=",", file=file)
