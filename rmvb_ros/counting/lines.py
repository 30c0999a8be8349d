"""Which tracks cross which lines."""

from __future__ import annotations

from collections import Counter

import numpy as np

from rmvb_ros.arrays import Floats, Ints
from rmvb_ros.counting.counts import BACKWARD, FORWARD, Event, unchanged
from rmvb_ros.geometry import distance, leftness
from rmvb_ros.tracks import Tracks

MEMORY = 300.0
"""s for which a track's last place is kept, in case its id comes back from hiding."""
LOOK_BACK = 1.0
"""s. A track is followed for a while before it is shown, and so much of that is traced back."""
HAND_OVER, SWERVE = 4.0, 0.2
"""A new track may be an object that was lost so many s ago, if it has kept its course to within its
length and this share of the way."""


class Lines:
    """A crossing counts once the track is seen clear of the line on its far side, or ends there."""

    def __init__(self) -> None:
        self._ends: dict[str, Floats] = {}
        self._tallies: dict[str, dict[str, Counter[str]]] = {}
        self._pending: dict[tuple[int, str], tuple[int, str]] = {}
        """By id and line: crossings leftward less rightward since it was clear, and its kind."""
        self._since = np.inf
        """s: when the counting of the present tracks began."""
        self.end_tracks()
        self.redraw({})

    def redraw(self, ends: dict[str, Floats]) -> None:
        """A line that is new or has moved counts from zero."""
        kept = unchanged(self._ends, ends)
        self._pending = {key: value for key, value in self._pending.items() if key[1] in kept}
        self._tallies = {
            name: self._tallies[name] if name in kept else {FORWARD: Counter(), BACKWARD: Counter()}
            for name in ends
        }
        if not kept:
            self.end_tracks()  # Where tracks were last seen may be long ago.
        self._ends, self._names = ends, list(ends)
        self._start, self._end = np.reshape(list(ends.values()), (-1, 2, 2)).T

    def update(self, tracks: Tracks, margin: Floats) -> list[Event]:
        """`margin` (n,), m, is how far from a line each track must be to be clear of it."""
        if not self._names:
            return []
        self._since = min(self._since, tracks.time)
        # A track that coasts over a line may have stopped short of it.
        seen = (tracks.time_unseen <= 0).nonzero()[0]
        self._note_crossings(tracks, seen, self._move(tracks, seen))
        rows, events = dict(zip(tracks.ids.tolist(), range(len(tracks)), strict=True)), []
        for track, name in sorted(self._pending):
            if (row := rows.get(track)) is not None:
                self._pending[track, name] = self._pending[track, name][0], str(tracks.kind[row])
                start, end = self._ends[name].T
                if distance(start, end, self._last_place(track)) <= margin[row]:
                    continue
            events += self._settle(track, name)
        return events

    def end_tracks(self) -> list[Event]:
        events = [event for key in sorted(self._pending) for event in self._settle(*key)]
        self._ids: Ints = np.zeros(0, int)
        self._sightings: Floats = np.zeros((3, 0))
        """x, y and the time, when each of those ids was last seen."""
        self._since = np.inf
        return events

    def tallies(self) -> dict[str, dict[str, Counter[str]]]:
        return {
            name: {way: tally.copy() for way, tally in ways.items()}
            for name, ways in self._tallies.items()
        }

    def _settle(self, track: int, name: str) -> list[Event]:
        (net, kind), (start, end) = self._pending.pop((track, name)), self._ends[name].T
        if net * leftness(start, end, self._last_place(track)) <= 0:  # As by going round an end.
            return []
        way = FORWARD if net > 0 else BACKWARD
        self._tallies[name][way][kind] += 1
        return [Event(track, kind, name, way)]

    def _last_place(self, track: int) -> Floats:
        return self._sightings[:2, self._ids.searchsorted(track)]

    def _move(self, tracks: Tracks, seen: Ints) -> Floats:
        """Notes where the rows `seen` are, and gives where they were before (2, n)."""
        ids, now = tracks.ids[seen], tracks.position[seen].T
        now[2] = tracks.time
        if len(new := np.isin(ids, self._ids, invert=True).nonzero()[0]):
            first = now[:, new]
            first[:2] = self._origins(tracks, seen[new], ids)
            kept = (self._sightings[2] > tracks.time - MEMORY) | np.isin(self._ids, tracks.ids)
            kept |= np.isin(self._ids, [track for track, _ in self._pending])
            known = np.concatenate([self._ids[kept], ids[new]])
            self._sightings = np.hstack([self._sightings[:, kept], first])[:, known.argsort()]
            self._ids = np.sort(known)
        columns = self._ids.searchsorted(ids)
        before = self._sightings[:2, columns]
        self._sightings[:, columns] = now
        return before

    def _origins(self, tracks: Tracks, rows: Ints, seen_ids: Ints) -> Floats:
        """(2, n): where new tracks came from. One on a lost one's course starts from that."""
        position, velocity = tracks.position[rows].T[:2], tracks.velocity[rows].T[:2]
        longest = min(LOOK_BACK, tracks.time - self._since)
        origins: Floats = position - velocity * np.minimum(tracks.age[rows], longest)
        is_lost = (self._sightings[2] > tracks.time - HAND_OVER) & ~np.isin(self._ids, seen_ids)
        if len(lost := is_lost.nonzero()[0]):
            last = self._sightings[:, None, lost]
            way = velocity[..., None] * (tracks.time - last[2])
            error = np.hypot(*(position[..., None] - way - last[:2]))
            fits = (error < tracks.size[rows, :1] + SWERVE * np.hypot(*way)).any(1)
            nearest = lost[error.argmin(1)[fits]]
            origins[:, fits] = self._sightings[:2, nearest]
            self._sightings[:2, nearest] = position[:, fits]  # Or it may come back, and cross.
        return origins

    def _note_crossings(self, tracks: Tracks, seen: Ints, before: Floats) -> None:
        start, end = self._start[:, None], self._end[:, None]
        before, after = before[..., None], tracks.position[seen].T[:2, :, None]
        is_left = leftness(start, end, after) > 0
        crosses = is_left != (leftness(start, end, before) > 0)
        if not np.count_nonzero(crosses):
            return
        crosses &= (leftness(before, after, start) > 0) != (leftness(before, after, end) > 0)
        for item, line in np.argwhere(crosses).tolist():
            key = int(tracks.ids[seen[item]]), self._names[line]
            net = self._pending.get(key, (0, ""))[0] + (1 if is_left[item, line] else -1)
            self._pending[key] = net, ""
