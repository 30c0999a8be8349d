"""Reads the events of a store or of a CSV file."""

from __future__ import annotations

import re
import unicodedata
from array import array
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from rmvb_ros.core.arrays import Floats
from rmvb_ros.core.classes import UNKNOWN
from rmvb_ros.core.errors import InputError
from rmvb_ros.frontend.decoding.stamps import SECOND
from rmvb_ros.io.recordings.tables.cells import NUMBER, ZONED_DATE
from rmvb_ros.io.recordings.tables.layout import Form
from rmvb_ros.io.recordings.tables.reader import Table, read_table
from rmvb_ros.postprocess.counting.counts import DIRECTIONS, ENTERED, INSIDE, LEFT
from rmvb_ros.postprocess.events import store
from rmvb_ros.postprocess.events.store import LINE, ZONE

TIME, OBJECT, SPEED = range(3)
"""The columns of an array of events: Unix time (s), object number, and speed (m/s or NaN)."""
_EVENTS = *DIRECTIONS, ENTERED, LEFT, INSIDE
_SPREADSHEET_ROWS = 2**20


@dataclass
class Place:
    """The events of one zone or line."""

    events: dict[tuple[str, str], Floats] = field(default_factory=dict)
    """An array of events (n, 3) for each event type and kind of object."""
    spans: list[tuple[float, float]] = field(default_factory=list)
    """The start and end (Unix time, s) of each period with scans. Empty for a CSV file."""


@dataclass
class Survey:
    places: dict[tuple[str, str], Place] = field(default_factory=lambda: defaultdict(Place))
    """The zones and lines, by type and name."""
    warnings: list[str] = field(default_factory=list)
    """Warnings about the data, to be shown with the statistics."""

    def add(self, events: Iterable[tuple[Any, ...]]) -> None:
        """Adds events, each given as name, event type, kind, time, object number and speed.

        An unknown speed is negative or NaN.
        """
        series: dict[tuple[str, ...], array[float]] = defaultdict(lambda: array("d"))
        for row in events:
            series[row[:3]].extend(row[3:])
        for (name, event, kind), values in series.items():
            rows = np.asarray(values).reshape(-1, 3)
            rows[rows[:, SPEED] < 0, SPEED] = np.nan
            self.places[LINE if event in DIRECTIONS else ZONE, name].events[event, kind] = rows

    def limits(self) -> tuple[float, float]:
        """The first and the last time, s since 1970."""
        places = self.places.values()
        times = [rows[:, TIME] for place in places for rows in place.events.values()]
        times += [np.ravel(place.spans) for place in places if place.spans]
        return min(each.min() for each in times), max(each.max() for each in times)


def read_survey(path: Path) -> Survey:
    """Reads a store or a CSV file. Raises InputError if it is malformed or has no events."""
    is_sqlite = store.is_store(path)
    if path.is_file() or is_sqlite:  # A pipe can be read only once.
        with path.open("rb") as file:
            is_sqlite |= file.read(16) == b"SQLite format 3\0"
    survey = _read_store(path) if is_sqlite else _read_csv(path)
    if not survey.places:
        raise InputError(f"{path} holds no events")
    return survey


def _read_store(path: Path) -> Survey:
    survey = Survey()
    with store.connect(path) as database:
        # One transaction gives all queries the same snapshot, even while the node writes.
        database.execute("BEGIN")
        for kind, name, *span in database.execute(
            "SELECT type, name, first_time, last_time FROM coverage JOIN places USING (place)"
        ):
            survey.places[kind, name].spans.append(tuple(span))
        for kind, name in database.execute(
            "SELECT type, name FROM places GROUP BY type, name HAVING count(DISTINCT points) > 1"
        ):
            survey.warnings.append(f"The {kind} {name} was moved. All its positions count as one.")
        # Track ids restart in each run, so the object number combines the run and the id.
        events = database.execute(
            "SELECT name, event, kind, time, (run << 32) + id, ifnull(speed, -1) "
            "FROM events JOIN places USING (place)"
        )
        survey.add(events)
    return survey


def _read_csv(path: Path) -> Survey:
    texts = "name", "event", "kind"
    table = read_table(path, Form(("time", "id", *texts), ("speed",)), text=texts)
    names, events, kinds = (table.texts[column] for column in texts)
    events = np.char.lower(events)
    ids = table.columns["id"]
    speeds = table.columns.get("speed", ids * np.nan)
    kinds = np.where(kinds == "", UNKNOWN, kinds)
    table.refuse(np.isnan(ids), "id is missing")
    table.refuse(names == "", "name is missing")
    table.refuse(~np.isin(events, _EVENTS), f"event must be one of {', '.join(_EVENTS)}")
    table.refuse((speeds < 0) | np.isinf(speeds), "speed must be a finite number, 0 or more")

    survey = Survey(warnings=_check_spreadsheet(table))
    labels = map(str, names), map(str, events), map(str, kinds)
    survey.add(zip(*labels, table.stamps / SECOND, ids, speeds, strict=True))
    return survey


def _check_spreadsheet(table: Table) -> list[str]:
    """Rejects times that a spreadsheet has corrupted, and returns warnings on smaller problems."""
    notation = table.notation
    warnings = []
    if notation.rounded_time:
        line, text = notation.rounded_time
        raise InputError(
            f"{table.path}: line {line}: time {text} has lost digits; use the original file, or "
            "format time as a number with six decimals before saving"
        )
    if notation.kind_of_time not in ("", NUMBER, ZONED_DATE):
        raise InputError(
            f"{table.path}: time is {notation.kind_of_time}, which is ambiguous; write "
            "seconds since 1970, or a date with its offset such as 2026-03-29T14:05:00+02:00"
        )
    if table.has_bare_times:
        warnings.append(
            "Times are whole seconds, as a spreadsheet may have saved them. "
            "Dwell times and the order of events are accurate only to one second."
        )
    for column in "name", "kind":
        spellings: dict[str, str] = {}
        for text in sorted(set(table.texts[column].tolist())):
            plain = re.sub(r"\W", "", unicodedata.normalize("NFKC", text).casefold())
            if (other := spellings.setdefault(plain, text)) != text:
                warnings.append(f"The {column}s {other!r} and {text!r} are counted separately.")
    if len(table.lines) == _SPREADSHEET_ROWS - 1:
        warnings.append("The file has as many rows as a spreadsheet holds, so it may be cut short.")
    return warnings
