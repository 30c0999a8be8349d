"""Which tracks cross which lines."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from rmvb_ros.arrays import Floats, Ints
from rmvb_ros.counting.counts import BACKWARD, FORWARD, Event, Total, unchanged
from rmvb_ros.counting.speeds import WINDOW, Crossing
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

    def __init__(self, is_smoothed: bool) -> None:
        self._window = 0.0 if is_smoothed else WINDOW
        self._ends: dict[str, Floats] = {}
        self._tallies: dict[str, dict[str, Counter[str]]] = {}
        self._pending: dict[tuple[int, str], tuple[int, str, Crossing]] = {}
        """By id and line: crossings leftward less rightward since it was clear, its kind, and the
        last of those crossings."""
        self._measuring: list[tuple[int, Crossing]] = []
        """The crossings that are not complete, each with its track's id."""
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

    def restore(self, totals: Sequence[Total]) -> None:
        for name, _, event, kind, number in totals:
            self._tallies[name][event][kind] += number

    def reset_totals(self) -> None:
        self._tallies = {name: {FORWARD: Counter(), BACKWARD: Counter()} for name in self._ends}

    def update(self, tracks: Tracks, margin: Floats) -> list[Event]:
        """`margin` (n,), m, is how far from a line each track must be to be clear of it."""
        if not self._names:
            return []
        self._since = min(self._since, tracks.time)
        # A track that coasts over a line may have stopped short of it.
        seen = (tracks.time_unseen <= 0).nonzero()[0]
        self._note_crossings(tracks, seen, self._move(tracks, seen))
        rows, events = dict(zip(tracks.ids.tolist(), range(len(tracks)), strict=True)), []
        self._measure(tracks, rows)
        for (track, name), (net, _, crossing) in sorted(self._pending.items()):
            if (row := rows.get(track)) is not None:
                self._pending[track, name] = net, str(tracks.kind[row]), crossing
                start, end = self._ends[name].T
                if distance(start, end, self._last_place(track)) <= margin[row]:
                    continue
            events += self._settle(track, name)
        return events

    def end_tracks(self) -> list[Event]:
        events = [event for key in sorted(self._pending) for event in self._settle(*key)]
        self._ids: Ints = np.zeros(0, int)
        self._sightings: Floats = np.zeros((5, 0))
        """x, y, the time, the speed and its variance, when each of those ids was last seen."""
        self._since = np.inf
        self.complete_crossings()
        return events

    def complete_crossings(self) -> None:
        for _, crossing in self._measuring:
            crossing.is_complete = True
        self._measuring = []

    def tallies(self) -> dict[str, dict[str, Counter[str]]]:
        return {
            name: {way: tally.copy() for way, tally in ways.items()}
            for name, ways in self._tallies.items()
        }

    def _settle(self, track: int, name: str) -> list[Event]:
        (net, kind, crossing), (start, end) = self._pending.pop((track, name)), self._ends[name].T
        if net * leftness(start, end, self._last_place(track)) <= 0:  # As by going round an end.
            return []
        way = FORWARD if net > 0 else BACKWARD
        self._tallies[name][way][kind] += 1
        return [Event(track, kind, name, way, crossing)]

    def _measure(self, tracks: Tracks, rows: dict[int, int]) -> None:
        for track, crossing in self._measuring:
            row = rows.get(track)
            if row is not None and tracks.time_unseen[row] <= 0:
                crossing.samples.append(self._sightings[3:, self._ids.searchsorted(track)].copy())
                crossing.length = float(tracks.size[row, 0])
            crossing.is_complete = tracks.time - crossing.time >= self._window
        self._measuring = [each for each in self._measuring if not each[1].is_complete]

    def _last_place(self, track: int) -> Floats:
        return self._sightings[:2, self._ids.searchsorted(track)]

    def _move(self, tracks: Tracks, seen: Ints) -> Floats:
        """Notes where the rows `seen` are, and gives their previous sightings (5, n)."""
        speed = np.linalg.norm(tracks.velocity, axis=1)
        variance = tracks.velocity_covariance.trace(axis1=1, axis2=2)
        ids, now = tracks.ids[seen], np.vstack([tracks.position.T, speed, variance])[:, seen]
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
        before = self._sightings[:, columns]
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

    def _note_crossings(self, tracks: Tracks, seen: Ints, previous: Floats) -> None:
        start, end = self._start[:, None], self._end[:, None]
        before, after = previous[:2, :, None], tracks.position[seen].T[:2, :, None]
        side_before, side_after = leftness(start, end, before), leftness(start, end, after)
        is_left = side_after > 0
        crosses = is_left != (side_before > 0)
        if not np.count_nonzero(crosses):
            return
        crosses &= (leftness(before, after, start) > 0) != (leftness(before, after, end) > 0)
        for item, line in np.argwhere(crosses).tolist():
            key = int(tracks.ids[seen[item]]), self._names[line]
            net = self._pending.get(key, (0,))[0] + (1 if is_left[item, line] else -1)
            share = side_before[item, line] / (side_before[item, line] - side_after[item, line])
            x, y = (before[:, item, 0] * (1 - share) + after[:, item, 0] * share).tolist()
            crossing = Crossing(tracks.time, x, y, [previous[3:, item]])
            self._pending[key] = net, "", crossing
            self._measuring.append((key[0], crossing))
