"""Computes a survey's statistics: counts, speeds, occupancy, dwell times and routes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from rmvb_ros.core.arrays import Bools, Floats, Ints, Names
from rmvb_ros.io.recordings.tables.units import size_of
from rmvb_ros.io.writers.report.survey import OBJECT, SPEED, TIME, Place, Survey
from rmvb_ros.postprocess.counting.counts import DIRECTIONS, ENTERED, LEFT
from rmvb_ros.postprocess.events.journal import OUTAGE
from rmvb_ros.postprocess.events.store import LINE

ALL = "all"
"""The name for all kinds together."""
COMPLETE, PARTIAL, NO_DATA, NOT_KNOWN = "complete", "partial", "no_data", "unknown"
PERCENTILE = 0.85


class Series(NamedTuple):
    """The statistics of one kind of object, in one zone or in one direction across a line."""

    type: str
    name: str
    direction: str
    kind: str
    status: Names
    """(intervals,): whether the sensor covered each interval completely, partly or not at all."""
    coverage: Floats
    """(intervals,): the fraction of each interval that the sensor covered. NaN if it is unknown."""
    values: dict[str, Floats]
    """An array (intervals,) for each column name. NaN where there are no data."""


def series_of(survey: Survey, edges: Floats, speed_unit: str) -> Iterator[Series]:
    """Yields each series over the intervals between `edges` (Unix times, s).

    Speeds are converted to `speed_unit`, such as "km/h".
    """
    has_events = np.zeros(len(edges) - 1, bool)
    for place in survey.places.values():
        # In a CSV file, events are the only evidence that the sensor was working.
        if not place.spans:
            for rows in place.events.values():
                has_events |= _count(edges, rows[:, TIME]) > 0

    for (type_, name), place in sorted(survey.places.items()):
        coverage = np.full(len(has_events), np.nan)
        status = np.where(has_events, NOT_KNOWN, NO_DATA)
        if place.spans:
            spans = merged(place.spans)
            elapsed = np.r_[0, np.diff(spans).cumsum()].repeat(2)[1:-1]
            covered = np.diff(np.interp(edges, spans.ravel(), elapsed))
            lengths = np.diff(edges)
            has_scan = (covered > 0) | (_count(edges, spans.ravel()) > 0)
            status = np.select([covered > lengths - OUTAGE, has_scan], [COMPLETE, PARTIAL], NO_DATA)
            coverage = covered / lengths
        found = _at_line(place, edges, speed_unit) if type_ == LINE else _in_zone(place, edges)
        for direction, kind, values in found:
            values = {key: np.where(status == NO_DATA, np.nan, x) for key, x in values.items()}
            yield Series(type_, name, direction, kind, status, coverage, values)


def merged(spans: Iterable[tuple[float, float]]) -> Floats:
    """Returns the spans (n, 2) in time order, each shortened to overlap no earlier span."""
    return np.maximum.accumulate(np.ravel(sorted(spans))).reshape(-1, 2)


def routes_of(survey: Survey, edges: Floats) -> Counter[tuple[str, str, str]]:
    """Counts the objects by their first line, their last line, and their kind at the last line.

    An object that crossed only once has "" as its last line. An object is counted if its first
    crossing is within `edges`.
    """
    lines = {
        (name, way, kind): rows
        for (type_, name), place in survey.places.items()
        for (way, kind), rows in place.events.items()
        if type_ == LINE
    }
    times, is_first, source = _by_object(lines.values())
    is_last = np.roll(is_first, -1)
    is_within = (edges[0] <= times[is_first]) & (times[is_first] < edges[-1])
    columns = source[is_first], source[is_last], is_last[is_first]
    keys = list(lines)
    routes = Counter[tuple[str, str, str]]()
    found = Counter(zip(*(column[is_within] for column in columns), strict=True))
    for (first, last, is_single), count in found.items():
        routes[keys[first][0], "" if is_single else keys[last][0], keys[last][2]] += count
    return routes


_Found = Iterator[tuple[str, str, dict[str, Floats]]]
"""The direction, kind and values of each series."""


def _at_line(place: Place, edges: Floats, speed_unit: str) -> _Found:
    kinds = sorted({kind for _, kind in place.events})
    for way in DIRECTIONS:
        for label, group in (ALL, kinds), *((kind, [kind]) for kind in kinds):
            parts = [place.events[way, kind] for kind in group if (way, kind) in place.events]
            times = _column(parts, TIME)
            speeds = _column(parts, SPEED) / size_of("speed", speed_unit)
            values = {"count": _count(edges, times)}
            yield way, label, values | _spread(edges, times, speeds, "speed")


def _in_zone(place: Place, edges: Floats) -> _Found:
    # Sorting is stable, so an entry stays before an exit that has the same time.
    keys = sorted(place.events, key=lambda key: key[0] == LEFT)
    starts, ends, source, is_entry, has_left = _stays(place, keys)
    # If a stay's end was not observed, it lasts until the sensor stopped, and has no dwell time.
    spans = merged(place.spans or [(-np.inf, np.inf)])
    stopped = spans[spans[:, 0].searchsorted(starts, "right") - 1, 1]
    dwells = np.where(is_entry & has_left & (ends <= stopped), ends - starts, np.nan)
    ends = np.minimum(ends, stopped, out=stopped)

    kinds = sorted({kind for event, kind in keys if event != LEFT})
    for label, group in (ALL, kinds), *((kind, [kind]) for kind in kinds):
        chosen = np.array([kind in group for _, kind in keys], bool)[source]
        values = {
            "count": _count(edges, starts[chosen & is_entry]),
            "peak_occupancy": _peak(edges, starts[chosen], ends[chosen]),
        }
        yield "", label, values | _spread(edges, starts, np.where(chosen, dwells, np.nan), "dwell")


def _stays(place: Place, keys: list[tuple[str, str]]) -> tuple[Floats, Floats, Ints, Bools, Bools]:
    """Pairs each event that begins a stay with the same object's next event in the zone.

    Returns:
        For each stay: its start and end (s; infinite if there is no next event), its index in
        `keys`, whether it counts as an entry, and whether the next event is an exit.
    """
    times, is_first, source = _by_object(place.events[key] for key in keys)
    is_exit, is_entry = (
        np.array([event == wanted for event, _ in keys], bool)[source] for wanted in (LEFT, ENTERED)
    )
    # After `reset_counts` an object enters again without having left. That is one visit.
    is_entry &= is_first | np.roll(is_exit, 1)
    begins = ~is_exit
    goes_on = np.roll(~is_first, -1)[begins]
    has_left = goes_on & np.roll(is_exit, -1)[begins]
    ends = np.where(goes_on, np.roll(times, -1)[begins], np.inf)
    return times[begins], ends, source[begins], is_entry[begins], has_left


def _column(parts: Iterable[Floats], column: int) -> Floats:
    return np.concatenate([np.zeros(0), *(rows[:, column] for rows in parts)])


def _by_object(arrays: Iterable[Floats]) -> tuple[Floats, Bools, Ints]:
    """Sorts the events by object and time.

    Returns each event's time, whether it is its object's first event, and the index of the array
    that it came from.
    """
    parts = list(arrays)
    order = np.lexsort((_column(parts, TIME), _column(parts, OBJECT)))
    source = np.arange(len(parts), dtype=np.int32).repeat([len(rows) for rows in parts])
    is_first = np.diff(_column(parts, OBJECT)[order], prepend=-1) != 0
    return _column(parts, TIME)[order], is_first, source[order]


def _count(edges: Floats, times: Floats) -> Floats:
    return np.diff(np.sort(times).searchsorted(edges)).astype(float)


def _spread(edges: Floats, times: Floats, values: Floats, name: str) -> dict[str, Floats]:
    """In each interval: the number, mean and 85th percentile of the values that are not NaN."""
    known = ~np.isnan(values) & (edges[0] <= times) & (times < edges[-1])
    interval = edges.searchsorted(times[known], "right") - 1
    values = values[known]
    count = np.bincount(interval, minlength=len(edges) - 1)
    mean = np.bincount(interval, values, len(count)) / np.where(count, count, np.nan)
    # The percentile is interpolated between two ranks, as NumPy and spreadsheets do it.
    rank = count.cumsum() - count + PERCENTILE * (count - 1)
    ordered = np.append(values[np.lexsort((values, interval))], 0.0)  # `interp` needs a value.
    percentile = np.where(count, np.interp(rank, np.arange(len(ordered)), ordered), np.nan)
    return {f"{name}_samples": count.astype(float), f"mean_{name}": mean, f"p85_{name}": percentile}


def _peak(edges: Floats, starts: Floats, ends: Floats) -> Floats:
    """The peak occupancy of each interval, which occurs at its start or when a stay begins."""
    moments = np.sort(np.r_[edges, starts])
    inside = np.sort(starts).searchsorted(moments, "right")
    inside -= np.sort(ends).searchsorted(moments, "right")
    return np.maximum.reduceat(inside, moments.searchsorted(edges))[:-1].astype(float)
