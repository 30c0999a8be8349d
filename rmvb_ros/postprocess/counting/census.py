"""Counts the tracks of one run in all zones and across all lines."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import product

import numpy as np

from rmvb_ros.config import places_of
from rmvb_ros.config.places import Places
from rmvb_ros.config.schema import Config
from rmvb_ros.core.tracks import Tracks
from rmvb_ros.postprocess.counting.counts import (
    DIRECTIONS,
    ENTERED,
    INSIDE,
    LEFT,
    Counts,
    Event,
    Total,
    unchanged,
)
from rmvb_ros.postprocess.counting.lines import Lines
from rmvb_ros.postprocess.counting.zones import Zones

MIN_MARGIN = 0.5
"""The smallest default margin, m. A person who stands and talks sways by about this much."""


class Census:
    """Receives each scan's tracks in time order. The zones and lines may change between scans."""

    def __init__(self, is_smoothed: bool = False) -> None:
        self._config = Config()
        self.places = places_of(self._config)
        self._zones = Zones()
        self._lines = Lines(is_smoothed)
        self._totals: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
        """The count of each kind, by the name of the zone or line and by the event type."""

    @property
    def counts(self) -> Counts:
        zones = {
            name: {ENTERED: self._totals[name, ENTERED].copy(), INSIDE: inside}
            for name, inside in self._zones.occupancy().items()
        }
        lines = {
            name: {way: self._totals[name, way].copy() for way in DIRECTIONS}
            for name in self.places.lines
        }
        return Counts(zones, lines)

    def configure(self, config: Config) -> None:
        """Applies new parameters. The count of a new or moved zone or line starts from zero."""
        if (config.zones, config.lines) != (self._config.zones, self._config.lines):
            earlier = self.places
            self.places = places_of(config)
            for key in self._totals.keys() - self._unmoved(earlier):
                del self._totals[key]
            self._zones.set_geometry(self.places.zones)
            self._lines.set_geometry(self.places.lines)
        self._config = config

    def restore(self, totals: Sequence[Total], places: Places) -> None:
        """Adds earlier runs' totals, given in run order, for `places` that have not moved."""
        unmoved = self._unmoved(places)
        totals = [total for total in totals if (total.name, total.event) in unmoved]
        for name, _, event, kind, number in totals:
            self._totals[name, event][kind] += number
        self._zones.resume([total for total in totals if total.event not in DIRECTIONS])

    def reset_totals(self) -> None:
        """Resets all counts to zero.

        An object that is inside a zone is counted as entering again.
        """
        self._zones = Zones()
        self._zones.set_geometry(self.places.zones)
        self._totals.clear()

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
        return self._count(self._zones.update(tracks, margin) + self._lines.update(tracks, margin))

    def end_tracks(self) -> list[Event]:
        """Ends all tracks when the tracker is reset, and returns their events.

        The totals are kept.
        """
        return self._count(self._zones.end_tracks() + self._lines.end_tracks())

    def _count(self, events: list[Event]) -> list[Event]:
        for each in events:
            self._totals[each.name, each.event][each.kind] += 1
        return events

    def _unmoved(self, earlier: Places) -> set[tuple[str, str]]:
        """The keys in `_totals` of the zones and lines that are the same as in `earlier`."""
        return {
            *product(unchanged(earlier.zones, self.places.zones), (ENTERED, LEFT, INSIDE)),
            *product(unchanged(earlier.lines, self.places.lines), DIRECTIONS),
        }
