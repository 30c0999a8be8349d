"""The results of counting: events and totals."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from rmvb_ros.core.arrays import Floats
from rmvb_ros.postprocess.counting.speeds import Crossing

ENTERED, LEFT, FORWARD, BACKWARD = "entered", "left", "forward", "backward"
DIRECTIONS = FORWARD, BACKWARD
INSIDE = "inside"
"""As a count: the occupancy. As an event: an object in a zone was counted by an earlier run."""


class Event(NamedTuple):
    id: int
    kind: str
    """The track's kind at the time of the event."""
    name: str
    """The name of the zone or line."""
    event: str
    crossing: Crossing | None = None
    """Set only for an event at a line."""

    @property
    def is_complete(self) -> bool:
        """Whether `measures` is final."""
        return not self.crossing or self.crossing.is_complete

    @property
    def measures(self) -> tuple[float, ...]:
        """x and y (m), speed (m/s) and length (m). Each is NaN if it is not known."""
        if crossing := self.crossing:
            return crossing.x, crossing.y, crossing.speed, crossing.length
        return (math.nan,) * 4


class Total(NamedTuple):
    """The count of one event type and kind at one zone or line, in an earlier run of the node."""

    name: str
    run: int
    event: str
    kind: str
    number: int


@dataclass
class Counts:
    """The counts of each zone and line, indexed by its name, then the event type, then the kind."""

    zones: dict[str, dict[str, Counter[str]]]
    """The event types are `INSIDE` and `ENTERED`."""
    lines: dict[str, dict[str, Counter[str]]]
    """The event types are `FORWARD` and `BACKWARD`."""

    def __add__(self, other: Counts) -> Counts:
        """Sums the counts of two runs that have the same zones and lines."""
        zones, lines = (
            {
                name: {what: tally + theirs[name][what] for what, tally in tallies.items()}
                for name, tallies in ours.items()
            }
            for ours, theirs in ((self.zones, other.zones), (self.lines, other.lines))
        )
        return Counts(zones, lines)

    def in_words(self) -> Iterator[str]:
        """A line of text for each zone and line."""
        for noun, places in ("zone", self.zones), ("line", self.lines):
            for name, tallies in places.items():
                yield f"{noun} {name}: {'; '.join(_in_words(*each) for each in tallies.items())}"


def _in_words(what: str, tally: Counter[str]) -> str:
    kinds = ", ".join(f"{count} {kind}" for kind, count in sorted(tally.items()))
    return f"{tally.total()} {what}" + f" ({kinds})" * bool(kinds)


def unchanged(old: dict[str, Floats], new: dict[str, Floats]) -> set[str]:
    """The names of the zones or lines whose coordinates are the same in `old` and `new`."""
    return {name for name in old.keys() & new if old[name].tolist() == new[name].tolist()}
