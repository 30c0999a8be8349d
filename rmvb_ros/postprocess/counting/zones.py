"""Detects the tracks that enter and leave zones."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import compress

import numpy as np

from rmvb_ros.core.arrays import Floats
from rmvb_ros.core.geometry import Polygons, distance
from rmvb_ros.core.tracks import Tracks
from rmvb_ros.postprocess.counting.counts import ENTERED, INSIDE, LEFT, Event, Total, unchanged

RESUME_TIME = 5.0
"""For this time (s) after a restart, a new track in a zone may already have been counted."""


class Zones:
    """A track enters when its centre is inside. It leaves when it is a margin outside, or ends."""

    def __init__(self) -> None:
        self._corners: dict[str, Floats] = {}
        self._stays: set[tuple[int, str]] = set()
        """A track's id and a zone's name, for each track that is in a zone."""
        self._kinds: dict[int, str] = {}
        """The kind of each track of the previous scan, by its id."""
        self._names: list[str] = []
        self._polygons = Polygons([])
        self._left_inside: Counter[str] = Counter()
        """Per zone: the objects that were inside when the last run ended, and have no track yet."""

    def resume(self, totals: Sequence[Total]) -> None:
        """Finds how many objects were inside each zone when the last run ended."""
        last_runs = {total.name: total.run for total in totals}
        for name, run, event, _, number in totals:
            if run == last_runs[name]:
                self._left_inside[name] += -number if event == LEFT else number

    def set_geometry(self, corners: dict[str, Floats]) -> None:
        """Sets the zones. A new or moved zone starts empty."""
        kept = unchanged(self._corners, corners)
        self._stays = {(track, name) for track, name in self._stays if name in kept}
        self._corners = corners
        self._names = list(corners)
        self._polygons = Polygons(list(corners.values()))

    def update(self, tracks: Tracks, margin: Floats) -> list[Event]:
        """Returns this scan's events.

        `margin` (n,) is how far outside a track must be to leave, in m.
        """
        if not self._names:
            return []
        position = tracks.position.T[:2]
        ids = tracks.ids.tolist()
        kinds = dict(zip(ids, tracks.kind.tolist(), strict=True))
        rows, zones = (each.tolist() for each in self._polygons.holding(position))
        stays = {(ids[row], self._names[zone]) for row, zone in zip(rows, zones, strict=True)}
        if outside := [stay for stay in self._stays - stays if stay[0] in kinds]:
            row = tracks.ids.searchsorted([track for track, _ in outside])
            zone = np.array([self._names.index(name) for _, name in outside])
            gaps = distance(*self._polygons.edges(zone), position[:, None, row])
            stays.update(compress(outside, gaps.min(0) <= margin[row]))
        events = self._events(self._stays - stays, LEFT)
        earlier = self._kinds
        self._kinds = kinds
        if tracks.time > RESUME_TIME:
            self._left_inside.clear()
        for event in self._events(stays - self._stays, ENTERED):
            if self._left_inside[event.name] > 0 and event.id not in earlier:
                self._left_inside[event.name] -= 1
                events.append(event._replace(event=INSIDE))
            else:
                events.append(event)
        self._stays = stays
        return events

    def end_tracks(self) -> list[Event]:
        events = self._events(self._stays, LEFT)
        self._stays = set()
        return events

    def occupancy(self) -> dict[str, Counter[str]]:
        """The number of tracks of each kind that are in each zone."""
        inside = {name: Counter[str]() for name in self._names}
        for track, name in self._stays:
            inside[name][self._kinds[track]] += 1
        return inside

    def _events(self, stays: set[tuple[int, str]], event: str) -> list[Event]:
        return [Event(track, self._kinds[track], name, event) for track, name in sorted(stays)]
