"""Writes the table of `--summary`: one row per track, with statistics over its whole life."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from rmvb_ros.arrays import Floats
from rmvb_ros.counting.speeds import SettledSpeed
from rmvb_ros.kinds import UNKNOWN
from rmvb_ros.result import Result
from rmvb_ros.results.staging import text_output
from rmvb_ros.results.table_writer import as_number, as_text, as_time
from rmvb_ros.sensing.stamps import SECOND

_COLUMNS = (
    *("id", "kind", "length", "width", "height", "first_time", "last_time", "duration"),
    *("distance", "mean_speed", "max_speed", "first_x", "first_y", "last_x", "last_y"),
)
_LEG = SECOND
"""The path length is summed over segments of this duration, so that position noise adds little."""


class _Life:
    """Running statistics of one track, in constant memory."""

    def __init__(self, stamp: int, position: Floats) -> None:
        self.first = self.last = self.corner = stamp, position
        self.kinds: Counter[str] = Counter()
        self.sizes: Floats = np.zeros(3)
        self.distance = self.speeds = self.max_speed = 0.0
        self.settled_speed, self.settled_scans = SettledSpeed(), 0

    def add(self, stamp: int, position: Floats, size: Floats, kind: str) -> None:
        self.last = stamp, position
        self.kinds[kind] += 1
        self.sizes += size
        if stamp - self.corner[0] >= _LEG:
            self.distance, self.corner = self._travelled(), self.last

    def add_speed(self, time: float, speed: float) -> None:
        """Adds the speed from a scan in which the object was detected."""
        if (settled := self.settled_speed.update(time, speed)) is not None:
            self.settled_scans += 1
            self.speeds += settled
            self.max_speed = max(self.max_speed, settled)

    def cells(self) -> list[str]:
        (first, start), (last, end) = self.first, self.last
        scans = self.kinds.total()
        kind = max(self.kinds, key=lambda name: (name != UNKNOWN, self.kinds[name]))
        speeds = math.nan, math.nan
        if self.settled_scans:
            speeds = self.speeds / self.settled_scans, self.max_speed
        after = (last - first) / SECOND, self._travelled(), *speeds, *start[:2], *end[:2]
        sizes, rest = (map(as_number, each) for each in (self.sizes / scans, after))
        return [as_text(kind), *sizes, as_time(first), as_time(last), *rest]

    def _travelled(self) -> float:
        return self.distance + float(np.linalg.norm(self.last[1] - self.corner[1]))


class Summary:
    def __init__(self) -> None:
        self._lives: dict[int, _Life] = {}

    def add(self, result: Result) -> None:
        tracks, stamp = result.tracks, result.stamp
        # Ignore z for planar tracks, because it changes with the visible part of the object.
        positions = tracks.position[:, : result.config.dimensions]
        speeds = np.linalg.norm(tracks.velocity, axis=1).tolist()
        for row, track in enumerate(tracks.ids.tolist()):
            position = positions[row].copy()
            if track not in self._lives:
                self._lives[track] = _Life(stamp, position)
            self._lives[track].add(stamp, position, tracks.size[row], tracks.kind[row])
            if tracks.time_unseen[row] <= 0:
                self._lives[track].add_speed(tracks.time, speeds[row])

    def lines(self) -> Iterator[str]:
        yield ",".join(_COLUMNS) + "\n"
        for track, life in sorted(self._lives.items()):
            yield ",".join([str(track), *life.cells()]) + "\n"


@contextmanager
def summary_output(path: Path) -> Iterator[Summary]:
    """Yields a summary to add results to, and writes it at the end."""
    with text_output(path) as file:
        summary = Summary()
        yield summary
        file.writelines(summary.lines())
