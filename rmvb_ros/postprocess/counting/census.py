"""Counts the tracks of one run in all zones and across all lines."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rmvb_ros.config import places_of
from rmvb_ros.config.places import Places
from rmvb_ros.config.schema import Config
from rmvb_ros.core.tracks import Tracks
from rmvb_ros.postprocess.counting.counts import DIRECTIONS, Counts, Event, Total, unchanged
from rmvb_ros.postprocess.counting.lines import Lines
from rmvb_ros.postprocess.counting.zones import Zones

MIN_MARGIN = 0.5
"""The smallest default margin, m. A person who stands and talks sways by about this much."""


class Census:
    """Receives each scan's tracks in time order. The zones and lines may change between scans."""

    def __init__(self, is_smoothed: bool = False) -> None:
        self._config = Config()
        self.places = places_of(self._config)
        self._zones, self._lines = Zones(), Lines(is_smoothed)

    @property
    def counts(self) -> Counts:
        return Counts(self._zones.tallies(), self._lines.tallies())

    def configure(self, config: Config) -> None:
        """Applies new parameters. The count of a new or moved zone or line starts from zero."""
        if (config.zones, config.lines) != (self._config.zones, self._config.lines):
            self.places = places_of(config)
            self._zones.set_geometry(self.places.zones)
            self._lines.set_geometry(self.places.lines)
        self._config = config

    def restore(self, totals: Sequence[Total], places: Places) -> None:
        """Adds earlier runs' totals, given in run order, for `places` that have not moved."""
        zones = unchanged(places.zones, self.places.zones)
        lines = unchanged(places.lines, self.places.lines)
        self._zones.restore([t for t in totals if t.name in zones and t.event not in DIRECTIONS])
        self._lines.restore([t for t in totals if t.name in lines and t.event in DIRECTIONS])

    def reset_totals(self) -> None:
        """Resets all counts to zero.

        An object that is inside a zone is counted as entering again.
        """
        self._zones = Zones()
        self._zones.set_geometry(self.places.zones)
        self._lines.reset_totals()

    def complete_crossings(self) -> None:
        """Finishes all speed measurements. Call this when no more scans are expected."""
        self._lines.complete_crossings()

    def update(self, tracks: Tracks, config: Config) -> list[Event]:
        """Returns the events of this scan.

        A crossing's `measures` become final a few scans later.
        """
        self.configure(config)
        margin = np.maximum(tracks.size[:, 1] / 2, MIN_MARGIN)
        if config.counting.margin:
            margin[:] = config.counting.margin
        return self._zones.update(tracks, margin) + self._lines.update(tracks, margin)

    def end_tracks(self) -> list[Event]:
        """Ends all tracks when the tracker is reset, and returns their events.

        The totals are kept.
        """
        return self._zones.end_tracks() + self._lines.end_tracks()
