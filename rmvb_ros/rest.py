"""Which tracks have come to rest, so that a map or a planner has to know of them again."""

from __future__ import annotations

import numpy as np

from rmvb_ros.arrays import Bools, Floats, Ints
from rmvb_ros.corrections import moved_points
from rmvb_ros.result import Result

WANDER_SIGMAS, WANDER_SHARE = 2.0, 0.25
"""A still object's centre wanders by so many of a point's errors, and this share of its length."""
MEMORY = 60.0
"""s that a hidden track's place is kept."""


class Rest:
    """Remembers where each track last stopped, and when.

    It goes by place, since a still track's speed is now and then far from zero.
    """

    def __init__(self) -> None:
        self._ids: Ints = np.zeros(0, int)
        self._stops: Floats = np.zeros((0, 5))
        """For each id: x, y and z (m, matched frame), and when it came and was last listed (s)."""

    def update(self, result: Result) -> Bools:
        """Whether each of `result.tracks` has stood for `output.rest_time`. It needs every scan."""
        tracks, config, now = result.tracks, result.config, result.tracks.time
        if result.was_reset:
            self._ids, self._stops = self._ids[:0], self._stops[:0]
        position = moved_points(tracks.position, result.tracker_input.correction)
        stops = np.column_stack([position, np.full((len(tracks), 2), now)])
        _, new, old = np.intersect1d(tracks.ids, self._ids, assume_unique=True, return_indices=True)
        # A planar track's height changes with the part of it that is in view.
        shift = (position[new] - self._stops[old, :3])[:, : config.dimensions]
        wander = WANDER_SIGMAS * config.noise.measurement_std + WANDER_SHARE * tracks.size[new, 0]
        stayed = np.linalg.norm(shift, axis=1) < wander
        stops[new[stayed], :4] = self._stops[old[stayed], :4]

        is_hidden = now - self._stops[:, 4] < MEMORY
        is_hidden[old] = False
        self._ids = np.concatenate([tracks.ids, self._ids[is_hidden]])
        self._stops = np.vstack([stops, self._stops[is_hidden]])
        return np.asarray(now - stops[:, 3] >= (config.output.rest_time or np.inf))
