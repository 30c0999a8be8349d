"""Finds the tracks that have stopped, so that maps and planners treat them as static again."""

from __future__ import annotations

import numpy as np

from rmvb_ros.core.arrays import Bools, Floats, Ints
from rmvb_ros.frontend.corrections import moved_points
from rmvb_ros.frontend.result import Result

WANDER_SIGMAS, WANDER_SHARE = 2.0, 0.25
"""A static object's estimated centre varies by this many standard deviations of a point, plus this
fraction of the object's length."""
MEMORY = 60.0
"""How long the position of a track is remembered while it is not published, s."""


class Rest:
    """Remembers where each track last stopped, and when.

    The test uses position, because the estimated speed of a static track is sometimes far from
    zero.
    """

    def __init__(self) -> None:
        self._ids: Ints = np.zeros(0, int)
        self._stops: Floats = np.zeros((0, 5))
        """For each id: x, y and z (m, matched frame), the time at which the track arrived there,
        and the time at which it was last published (s)."""

    def update(self, result: Result) -> Bools:
        """Whether each of `result.tracks` has been stopped for `output.rest_time`.

        Call this for every scan.
        """
        tracks = result.tracks
        config = result.config
        now = result.tracks.time
        if result.was_reset:
            self._ids = self._ids[:0]
            self._stops = self._stops[:0]
        position = moved_points(tracks.position, result.tracker_input.correction)
        stops = np.column_stack([position, np.full((len(tracks), 2), now)])
        _, new, old = np.intersect1d(tracks.ids, self._ids, assume_unique=True, return_indices=True)
        # A planar track's z depends on which part of the object is visible, so z is ignored.
        shift = (position[new] - self._stops[old, :3])[:, : config.dimensions]
        wander = WANDER_SIGMAS * config.noise.measurement_std + WANDER_SHARE * tracks.size[new, 0]
        stayed = np.linalg.norm(shift, axis=1) < wander
        stops[new[stayed], :4] = self._stops[old[stayed], :4]

        is_hidden = now - self._stops[:, 4] < MEMORY
        is_hidden[old] = False
        self._ids = np.concatenate([tracks.ids, self._ids[is_hidden]])
        self._stops = np.vstack([stops, self._stops[is_hidden]])
        return np.asarray(now - stops[:, 3] >= (config.output.rest_time or np.inf))
