"""Updates the counts with each scan, and holds the events until their speeds are measured."""

from __future__ import annotations

from collections import deque
from statistics import median
from typing import NamedTuple

from rmvb_ros.config.places import Places
from rmvb_ros.frontend.decoding.stamps import SECOND
from rmvb_ros.frontend.result import Result
from rmvb_ros.postprocess.counting import Census, Event

OUTAGE = 3.0
"""s. A gap between scans is an outage if it exceeds both this time and three scan periods."""
EARLIEST_DATE = 1e9
"""A Unix time in the year 2001. An earlier stamp counts from a sensor's or simulator's start."""


class Entry(NamedTuple):
    """What was counted in one scan."""

    stamp: int
    """The scan's stamp, ns."""
    frame: str
    time: float
    """Unix time, s: the scan's stamp, or its arrival time if only that is a real date."""
    span: int
    """The number of the period without outages. It increases after each outage."""
    places: Places
    events: list[Event]


class Journal:
    """Produces one entry per scan, in order. An entry with a crossing is delayed by about 0.5 s."""

    def __init__(self, is_smoothed: bool = False) -> None:
        self.census = Census(is_smoothed)
        self._held: deque[Entry] = deque()
        self._last: Entry | None = None
        self._periods = deque([0.0], maxlen=5)

    def add(self, result: Result) -> None:
        if result.was_reset:
            self.end_tracks()
        events = self.census.update(result.tracks, result.config)
        time = result.stamp / SECOND
        arrival = result.arrival / SECOND
        span = 0
        if time < EARLIEST_DATE <= arrival:
            time = arrival
        if self._last:
            gap = abs(time - self._last.time)
            span = self._last.span + (gap > max(OUTAGE, 3 * median(self._periods)))
            self._periods.append(gap)
        self._last = Entry(result.stamp, result.frame, time, span, self.census.places, events)
        self._held.append(self._last)

    def end_tracks(self) -> None:
        """Ends all tracks, and adds the resulting events with the time of the last scan."""
        if self._last:
            self._held.append(self._last._replace(events=self.census.end_tracks()))

    def take(self, *, is_last: bool = False) -> list[Entry]:
        """Removes and returns the finished entries.

        With `is_last`, all entries are returned, with the speeds measured so far.
        """
        if is_last:
            self.census.complete_crossings()
        ready = []
        while self._held and all(event.is_complete for event in self._held[0].events):
            ready.append(self._held.popleft())
        return ready
