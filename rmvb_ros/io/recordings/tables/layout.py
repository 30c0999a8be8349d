"""Finds a table's header and separator, and splits its rows into cells."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, product
from typing import NamedTuple, TextIO

from rmvb_ros.core.errors import InputError
from rmvb_ros.io.recordings.tables.units import is_unit_of, size_of, unit_in

SEARCHED_LINES = 200
"""The header must be within this many lines from the top of the file."""
LONGEST_ROW = 100_000
"""The most characters in one row."""

_END = "\x04"
"""A marker appended after the last line. If it ends up inside a cell, a quote was left open."""
_NOT_TEXT = "neither a bag nor a text table; save a spreadsheet as CSV"
_SEPARATORS = ",;\t| "
_ALIASES = {
    "time": ("t", "timestamp", "stamp"),
    "id": ("track_id", "object_id"),
    "frame": (
        *("frame_id", "frame_number", "frame_num", "frame_no", "frame_index", "frame_idx"),
        *("frame_#", "frameid", "framenumber", "framenum", "scan", "scan_id", "sweep"),
    ),
    "kind": ("class", "category", "label"),
}
_LONGEST_TITLE = 100
_MAX_COLUMNS = 1000
_TITLE = re.compile(
    r"(?P<name>.*?)(\s*[(\[](?P<unit>.*)[)\]]|[_ ](?P<suffix>[mun]?s|sec|[mck]?m|mps|rad|deg))?",
    re.DOTALL,
)


class Form(NamedTuple):
    """The columns to look for. If `frame` is among the optional ones, it may replace `time`."""

    required: Sequence[str]
    optional: Sequence[str] = ()


@dataclass(frozen=True)
class Layout:
    """The separator, header and columns of a table."""

    separator: str
    header_line: int
    """The header's last line, counted from 1: the line of titles, or the row of units below it."""
    titles: list[str]
    unit_row: list[str]
    """The cells of the row of units. Empty if there is no such row."""
    columns: dict[str, int]
    """The index of each requested column that was found."""
    units: dict[str, float]
    """For each of those columns, the factor that converts it to SI units, or a time to ns."""
    bare: frozenset[str]
    """The columns whose unit is not stated."""

    @property
    def names(self) -> list[str]:
        """The names of all columns, in lower case and without units."""
        return [_parse_title(title)[0] for title in self.titles]


def split(lines: Iterable[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """Yields each row's line number, counted from 1, and its cells without surrounding spaces."""
    line, length = 1, 0

    def cleaned() -> Iterator[str]:
        nonlocal length
        for text in lines:
            length += len(text)
            if length > LONGEST_ROW:  # Quotes can join many lines into one row.
                return
            text = text.replace("\0", "\N{REPLACEMENT CHARACTER}").rstrip("\x1a")
            yield " ".join(text.split()) if separator == " " else text

    reader = csv.reader(chain(cleaned(), [_END]), delimiter=separator, skipinitialspace=True)
    with suppress(csv.Error):
        for row in reader:
            if row == [_END]:
                return
            if row and row[-1].endswith(_END):
                break
            yield line, [cell.strip() for cell in row]
            line = reader.line_num + 1
            length = 0
    raise InputError(f"line {line}: a cell never ends; is a quote left open?")


def bounded_lines(file: TextIO) -> Iterator[str]:
    """Yields a file's lines. A line that is too long is rejected before it is read completely."""
    for number, text in enumerate(iter(lambda: file.readline(LONGEST_ROW + 1), ""), 1):
        if len(text) > LONGEST_ROW:
            fault = _NOT_TEXT if "\0" in text else "write one point per row"
            raise InputError(f"line {number}: over {LONGEST_ROW:,} characters; {fault}")
        yield text


def _titles(line: str, separator: str) -> list[str]:
    try:
        return next(split([line.lstrip("#% \ufeff")], separator))[1]
    except InputError:  # Lines above the header may contain any text.
        return []


def find_layout(head: Sequence[str], forms: Sequence[Form]) -> Layout:
    """Finds a table's layout from its first lines. Other text may come before the header.

    The first of the `forms` that matches the header is used.
    """
    best: tuple[int, list[str]] = 0, list(forms[0].required)
    too_wide = ""
    for form, separator, (number, text) in product(forms, _SEPARATORS, enumerate(head, 1)):
        titles = _titles(text, separator)
        if len(titles) > _MAX_COLUMNS:
            too_wide = too_wide or f"line {number}: {len(titles):,} columns"
            continue
        names = [_parse_title(title)[0] for title in titles]
        places = {name: _places(name, titles, names) for name in (*form.required, *form.optional)}
        missing = [name for name in form.required if not places[name]]
        if not missing or (missing == ["time"] and places.get("frame")):
            below = _titles("".join(head[number : number + 1]), separator)
            return _lay_out(separator, number, titles, below, places)
        if len(missing) < len(best[1]):
            best = number, missing
    needed = "; or ".join(", ".join(form.required) for form in forms)
    if best[0]:
        raise InputError(
            f"line {best[0]}: no column named {' or '.join(best[1])}; it needs {needed}"
        )
    if not "".join(head).strip():
        raise InputError("the file is empty")
    if "\0" in "".join(head):
        raise InputError(_NOT_TEXT)
    if too_wide:
        raise InputError(f"{too_wide}, and the limit is {_MAX_COLUMNS:,}")
    limit = f". It must be within the first {SEARCHED_LINES} lines" * (len(head) == SEARCHED_LINES)
    raise InputError(f"no header line that names the columns {needed}{limit}")


def _parse_title(title: str) -> tuple[str, str]:
    """The name and unit of a title such as `X`, `x (m)` or `time_ms`."""
    match = _TITLE.fullmatch(title[:_LONGEST_TITLE].lower().strip("'"))
    assert match
    return match["name"].replace(" ", "_"), (match["unit"] or match["suffix"] or "").strip()


def _places(name: str, titles: list[str], names: list[str]) -> list[int]:
    for spelling in (name, *_ALIASES.get(name, ())):
        places = [i for i, title in enumerate(titles) if title.lower() == spelling]
        if places := places or [i for i, found in enumerate(names) if found == spelling]:
            return places
    return []


def _lay_out(
    separator: str, line: int, titles: list[str], below: list[str], places: dict[str, list[int]]
) -> Layout:
    for name, found in places.items():
        if len(found) > 1:
            raise InputError(f"line {line}: {len(found)} columns are named {name}")
    columns = {name: found[0] for name, found in places.items() if found}
    units = {name: _parse_title(titles[place])[1] for name, place in columns.items()}
    stated = {name: unit_in(below[place]) for name, place in columns.items() if place < len(below)}
    unit_row = []
    is_dashes = "-" in below and not any(map(unit_in, below))
    if is_dashes or any(
        is_unit_of(name, stated.get(name, "")) for name in ("time", "x", "y", "range")
    ):
        line = line + 1
        unit_row = [*below, *[""] * len(titles)][: len(titles)]
        units |= {name: unit for name, unit in stated.items() if unit}
    try:
        sizes = {name: size_of(name, unit) for name, unit in units.items()}
    except InputError as error:
        raise InputError(f"line {line}: {error}") from None
    bare = frozenset(name for name, unit in units.items() if not unit)
    return Layout(separator, line, titles, unit_row, columns, sizes, bare)
