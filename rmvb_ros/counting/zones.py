"""Detects and counts the tracks that enter and leave zones."""

from __future__ import annotations

from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from itertools import compress

import numpy as np

from rmvb_ros.arrays import Floats, Names
from rmvb_ros.counting.counts import ENTERED, INSIDE, LEFT, Event, Total, unchanged
from rmvb_ros.geometry import Polygons, distance
from rmvb_ros.parameters.places import MAX_PLACES
from rmvb_ros.tracks import Tracks

RESUME_TIME = 5.0
"""For this time (s) after a restart, a new track in a zone may already have been counted."""


class Zones:
    """A track enters when its centre is inside. It leaves when it is a margin outside, or ends."""

    def __init__(self) -> None:
        self._corners: dict[str, Floats] = {}
        self._entered: dict[str, Counter[str]] = {}
        self._stays: set[int] = set()
        """The tracks that are in zones, each encoded as track id * `MAX_PLACES` + zone index."""
        self._ids: list[int] = []
        self._kinds: Names = np.zeros(0, str)
        """The ids and kinds of the previous scan's tracks."""
        self._names: list[str] = []
        self._polygons = Polygons([])
        self._left_inside: Counter[str] = Counter()
        """Per zone: the objects that were inside when the last run ended, and have no track yet."""

    def restore(self, totals: Sequence[Total]) -> None:
        last_runs = {total.name: total.run for total in totals}
        for name, run, event, kind, number in totals:
            if event == ENTERED:
                self._entered[name][kind] += number
            if run == last_runs[name]:
                self._left_inside[name] += -number if event == LEFT else number

    def redraw(self, corners: dict[str, Floats]) -> None:
        """Sets the zones. The count of a new or moved zone starts from zero."""
        kept, names = unchanged(self._corners, corners), list(corners)
        stays = [each for each in self._events(self._stays, INSIDE) if each.name in kept]
        self._stays = {each.id * MAX_PLACES + names.index(each.name) for each in stays}
        self._entered = {n: self._entered[n] if n in kept else Counter() for n in names}
        self._corners, self._names = corners, names
        self._polygons = Polygons(list(corners.values()))

    def update(self, tracks: Tracks, margin: Floats) -> list[Event]:
        """Returns this scan's events.

        `margin` (n,) is how far outside a track must be to leave, in m.
        """
        if not self._names:
            return []
        position, ids = tracks.position.T[:2], tracks.ids.tolist()
        row, zone = self._polygons.holding(position)
        stays = set((tracks.ids[row] * MAX_PLACES + zone).tolist())
        strays = self._stays - stays
        if shown := [stay for stay in strays if _is_among(stay // MAX_PLACES, ids)]:
            rows = [bisect_left(ids, stay // MAX_PLACES) for stay in shown]
            row, zone = np.array([rows, [stay % MAX_PLACES for stay in shown]])
            gaps = distance(*self._polygons.edges(zone), position[:, None, row])
            stays.update(compress(shown, (gaps.min(0) <= margin[row]).tolist()))
        events = self._events(strays - stays, LEFT)
        earlier_ids, self._ids, self._kinds = self._ids, ids, tracks.kind
        if tracks.time > RESUME_TIME:
            self._left_inside.clear()
        for event in self._events(stays - self._stays, ENTERED):
            if self._left_inside[event.name] > 0 and not _is_among(event.id, earlier_ids):
                self._left_inside[event.name] -= 1
                events.append(event._replace(event=INSIDE))
            else:
                self._entered[event.name][event.kind] += 1
                events.append(event)
        self._stays = stays
        return events

    def end_tracks(self) -> list[Event]:
        events, self._stays = self._events(self._stays, LEFT), set()
        return events

    def tallies(self) -> dict[str, dict[str, Counter[str]]]:
        inside = {name: Counter[str]() for name in self._names}
        for event in self._events(self._stays, INSIDE):
            inside[event.name][event.kind] += 1
        return {n: {ENTERED: self._entered[n].copy(), INSIDE: inside[n]} for n in self._names}

    def _events(self, stays: set[int], event: str) -> list[Event]:
        ids, kinds = self._ids, self._kinds
        return [
            Event(track, kinds.item(bisect_left(ids, track)), self._names[zone], event)
            for track, zone in (divmod(stay, MAX_PLACES) for stay in sorted(stays))
        ]


def _is_among(track: int, sorted_ids: list[int]) -> bool:
    row = bisect_left(sorted_ids, track)
    return row < len(sorted_ids) and sorted_ids[row] == track
