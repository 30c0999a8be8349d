"""Detects the tracks that cross lines."""

from __future__ import annotations

import numpy as np

from rmvb_ros.core.arrays import Floats, Ints
from rmvb_ros.core.geometry import distance, leftness
from rmvb_ros.core.tracks import Tracks
from rmvb_ros.postprocess.counting.counts import BACKWARD, FORWARD, Event, unchanged
from rmvb_ros.postprocess.counting.speeds import WINDOW, Crossing

MEMORY = 300.0
"""How long a track's last position is kept, in case its id returns after an occlusion, s."""
LOOK_BACK = 1.0
"""How far a new track is extrapolated backwards, s. A track exists before it is published."""
HANDOVER_TIME, HANDOVER_ERROR = 4.0, 0.2
"""The limits for treating a new track as the continuation of a lost track.

The old track was lost at most `HANDOVER_TIME` s ago. The new track's extrapolated path misses it by
less than the object's length plus `HANDOVER_ERROR` times the distance travelled.
"""


class Lines:
    """Counts a crossing when the track is detected a margin past the line, or ends past it."""

    def __init__(self, is_smoothed: bool) -> None:
        self._window = 0.0 if is_smoothed else WINDOW
        self._ends: dict[str, Floats] = {}
        self._pending: dict[tuple[int, str], tuple[int, str, Crossing]] = {}
        """Crossings that are not counted yet, by track id and line.

        Each value holds the forward minus the backward crossings since the track was last outside
        the margin, the track's kind, and the latest crossing.
        """
        self._measuring: list[tuple[int, Crossing]] = []
        """The crossings whose speed is still being measured, each with its track's id."""
        self._since = np.inf
        """The time at which counting began for the current set of tracks, s."""
        self.set_geometry({})

    def set_geometry(self, ends: dict[str, Floats]) -> None:
        """Sets the lines. The uncounted crossings of a moved line are dropped."""
        kept = unchanged(self._ends, ends)
        self._pending = {key: value for key, value in self._pending.items() if key[1] in kept}
        if not kept:
            self.end_tracks()  # The stored positions may be out of date.
        self._ends = ends
        self._names = list(ends)
        self._start, self._end = np.reshape(list(ends.values()), (-1, 2, 2)).T

    def update(self, tracks: Tracks, margin: Floats) -> list[Event]:
        """Returns this scan's events.

        `margin` (n,) is how far past a line each track must be, in m.
        """
        if not self._names:
            return []
        self._since = min(self._since, tracks.time)
        # Use only detected tracks: a coasting track may cross a line although its object has
        # stopped.
        seen = (tracks.time_unseen <= 0).nonzero()[0]
        self._note_crossings(tracks, seen, self._move(tracks, seen))
        rows = {track: row for row, track in enumerate(tracks.ids.tolist())}
        events = []
        self._measure(tracks, rows)
        for (track, name), (net, _, crossing) in sorted(self._pending.items()):
            if (row := rows.get(track)) is not None:
                self._pending[track, name] = net, str(tracks.kind[row]), crossing
                start, end = self._ends[name].T
                if distance(start, end, self._last_place(track)) <= margin[row]:
                    continue
            events += self._count_pending(track, name)
        return events

    def end_tracks(self) -> list[Event]:
        events = [event for key in sorted(self._pending) for event in self._count_pending(*key)]
        self._ids: Ints = np.zeros(0, int)
        self._last_states: Floats = np.zeros((5, 0))
        """For each of those ids: x, y, time, speed and speed variance at its last detection."""
        self._since = np.inf
        self.complete_crossings()
        return events

    def complete_crossings(self) -> None:
        for _, crossing in self._measuring:
            crossing.is_complete = True
        self._measuring = []

    def _count_pending(self, track: int, name: str) -> list[Event]:
        net, kind, crossing = self._pending.pop((track, name))
        start, end = self._ends[name].T
        # The track crossed back, or returned around an end of the line.
        if net * leftness(start, end, self._last_place(track)) <= 0:
            return []
        return [Event(track, kind, name, FORWARD if net > 0 else BACKWARD, crossing)]

    def _measure(self, tracks: Tracks, rows: dict[int, int]) -> None:
        for track, crossing in self._measuring:
            row = rows.get(track)
            if row is not None and tracks.time_unseen[row] <= 0:
                crossing.samples.append(self._last_states[3:, self._ids.searchsorted(track)].copy())
                crossing.length = float(tracks.size[row, 0])
            crossing.is_complete = tracks.time - crossing.time >= self._window
        self._measuring = [each for each in self._measuring if not each[1].is_complete]

    def _last_place(self, track: int) -> Floats:
        return self._last_states[:2, self._ids.searchsorted(track)]

    def _move(self, tracks: Tracks, seen: Ints) -> Floats:
        """Stores the states of the rows `seen`, and returns their previous states (5, n)."""
        speed = np.linalg.norm(tracks.velocity, axis=1)
        variance = tracks.velocity_covariance.trace(axis1=1, axis2=2)
        ids = tracks.ids[seen]
        now = np.vstack([tracks.position.T, speed, variance])[:, seen]
        now[2] = tracks.time
        if len(new := np.isin(ids, self._ids, invert=True).nonzero()[0]):
            first = now[:, new]
            first[:2] = self._origins(tracks, seen[new], ids)
            kept = (self._last_states[2] > tracks.time - MEMORY) | np.isin(self._ids, tracks.ids)
            kept |= np.isin(self._ids, [track for track, _ in self._pending])
            known = np.concatenate([self._ids[kept], ids[new]])
            self._last_states = np.hstack([self._last_states[:, kept], first])[:, known.argsort()]
            self._ids = np.sort(known)
        columns = self._ids.searchsorted(ids)
        before = self._last_states[:, columns]
        self._last_states[:, columns] = now
        return before

    def _origins(self, tracks: Tracks, rows: Ints, seen_ids: Ints) -> Floats:
        """Estimates where new tracks came from, shape (2, n).

        A new track that continues a lost track starts from the last position of the lost track.
        """
        position, velocity = tracks.position[rows].T[:2], tracks.velocity[rows].T[:2]
        longest = min(LOOK_BACK, tracks.time - self._since)
        origins: Floats = position - velocity * np.minimum(tracks.age[rows], longest)
        is_lost = self._last_states[2] > tracks.time - HANDOVER_TIME
        is_lost &= ~np.isin(self._ids, seen_ids)
        if len(lost := is_lost.nonzero()[0]):
            last = self._last_states[:, None, lost]
            way = velocity[..., None] * (tracks.time - last[2])
            error = np.hypot(*(position[..., None] - way - last[:2]))
            fits = (error < tracks.size[rows, :1] + HANDOVER_ERROR * np.hypot(*way)).any(1)
            nearest = lost[error.argmin(1)[fits]]
            origins[:, fits] = self._last_states[:2, nearest]
            # Move the lost track too, or the crossing would be counted again if its id returned.
            self._last_states[:2, nearest] = position[:, fits]
        return origins

    def _note_crossings(self, tracks: Tracks, seen: Ints, previous: Floats) -> None:
        start, end = self._start[:, None], self._end[:, None]
        before = previous[:2, :, None]
        after = tracks.position[seen].T[:2, :, None]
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
