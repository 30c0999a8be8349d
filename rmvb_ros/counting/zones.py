"""Which tracks are in which zones."""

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
"""s after a restart in which a track that starts in a zone may be an object that was counted."""


class Zones:
    """A track enters when its centre is inside. It leaves when that is well outside, or it ends."""

    def __init__(self) -> None:
        self._corners: dict[str, Floats] = {}
        self._entered: dict[str, Counter[str]] = {}
        self._stays: set[int] = set()
        """Each is an id times `MAX_PLACES`, plus a zone's number."""
        self._ids: list[int] = []
        self._kinds: Names = np.zeros(0, str)
        """Of the last scan's tracks."""
        self._names: list[str] = []
        self._polygons = Polygons([])
        self._left_inside: Counter[str] = Counter()
        """By zone: the objects that an earlier run left in it, and that have not been found."""

    def restore(self, totals: Sequence[Total]) -> None:
        last_runs = {total.name: total.run for total in totals}
        for name, run, event, kind, number in totals:
            if event == ENTERED:
                self._entered[name][kind] += number
            if run == last_runs[name]:
                self._left_inside[name] += -number if event == LEFT else number

    def redraw(self, corners: dict[str, Floats]) -> None:
        """A zone that is new or has moved counts from zero."""
        kept, names = unchanged(self._corners, corners), list(corners)
        stays = [each for each in self._events(self._stays, INSIDE) if each.name in kept]
        self._stays = {each.id * MAX_PLACES + names.index(each.name) for each in stays}
        self._entered = {n: self._entered[n] if n in kept else Counter() for n in names}
        self._corners, self._names = corners, names
        self._polygons = Polygons(list(corners.values()))

    def update(self, tracks: Tracks, margin: Floats) -> list[Event]:
        """`margin` (n,), m, is how far outside each track must be to have left."""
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
