"""Counts each scan, and gives its events once the speeds of its crossings have been measured."""

from __future__ import annotations

from collections import deque
from statistics import median
from typing import NamedTuple

from rmvb_ros.counting import Census, Event
from rmvb_ros.parameters.places import Places
from rmvb_ros.result import Result
from rmvb_ros.sensing.stamps import SECOND

OUTAGE = 3.0
"""s. A gap between scans is an outage if it is longer than this, and than three periods."""
EARLIEST_DATE = 1e9
"""s since 1970, in the year 2001. An earlier stamp counts from a sensor's or simulator's start."""


class Entry(NamedTuple):
    """What was counted in one scan."""

    stamp: int
    """The scan's, ns."""
    frame: str
    time: float
    """s since 1970: the stamp, or the scan's arrival if only that is a date."""
    span: int
    """Rises after each outage."""
    places: Places
    events: list[Event]


class Journal:
    """Gives an entry for every scan, in order, about half a second late if it has a crossing."""

    def __init__(self, is_smoothed: bool = False) -> None:
        self.census = Census(is_smoothed)
        self._held: deque[Entry] = deque()
        self._last: Entry | None = None
        self._periods = deque([0.0], maxlen=5)

    def add(self, result: Result) -> None:
        if result.was_reset:
            self.end_tracks()
        events = self.census.update(result.tracks, result.config)
        time, arrival, span = result.stamp / SECOND, result.arrival / SECOND, 0
        if time < EARLIEST_DATE <= arrival:
            time = arrival
        if self._last:
            gap = abs(time - self._last.time)
            span = self._last.span + (gap > max(OUTAGE, 3 * median(self._periods)))
            self._periods.append(gap)
        self._last = Entry(result.stamp, result.frame, time, span, self.census.places, events)
        self._held.append(self._last)

    def end_tracks(self) -> None:
        """Adds the events of all tracks ending, as of the last scan."""
        if self._last:
            self._held.append(self._last._replace(events=self.census.end_tracks()))

    def take(self, *, is_last: bool = False) -> list[Entry]:
        """The entries that are ready. With `is_last` that is all, with the speeds known so far."""
        if is_last:
            self.census.complete_crossings()
        ready = []
        while self._held and all(event.is_complete for event in self._held[0].events):
            ready.append(self._held.popleft())
        return ready
