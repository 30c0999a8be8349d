"""Keeps the counts of one run."""

from __future__ import annotations

import numpy as np

from rmvb_ros.config import Config
from rmvb_ros.counting.counts import Counts, Event
from rmvb_ros.counting.lines import Lines
from rmvb_ros.counting.zones import Zones
from rmvb_ros.parameters import places_of
from rmvb_ros.tracks import Tracks

LEAST_MARGIN = 0.5
"""m: about a step, which is as far as someone sways who stands and talks."""


class Census:
    """Takes each scan's tracks in order. The zones and lines may change between scans."""

    def __init__(self) -> None:
        self._config = Config()
        self.places = places_of(self._config)
        self._zones, self._lines = Zones(), Lines()

    @property
    def counts(self) -> Counts:
        return Counts(self._zones.tallies(), self._lines.tallies())

    def update(self, tracks: Tracks, config: Config, was_reset: bool = False) -> list[Event]:
        """What happened at this scan. After a reset the tracks are new, and the totals go on."""
        events = self.end_tracks() if was_reset else []
        if (config.zones, config.lines) != (self._config.zones, self._config.lines):
            self.places = places_of(config)
            self._zones.redraw(self.places.zones)
            self._lines.redraw(self.places.lines)
        self._config = config
        margin = np.maximum(tracks.size[:, 1] / 2, LEAST_MARGIN)
        if config.counting.margin:
            margin[:] = config.counting.margin
        return events + self._zones.update(tracks, margin) + self._lines.update(tracks, margin)

    def end_tracks(self) -> list[Event]:
        return self._zones.end_tracks() + self._lines.end_tracks()
