"""Reads a table's times, numbers and names."""

from __future__ import annotations

import io
import math
import re
import sys
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

import numpy as np

from rmvb_ros.config.files import encoding_of
from rmvb_ros.core.arrays import Bools, Floats, Ints, Names
from rmvb_ros.core.errors import InputError
from rmvb_ros.io.recordings.git_lfs import refuse_pointer
from rmvb_ros.io.recordings.tables.cells import Notation, is_blank
from rmvb_ros.io.recordings.tables.layout import (
    SEARCHED_LINES,
    Form,
    Layout,
    bounded_lines,
    find_layout,
    split,
)

_LONGEST_NAME = 64
"""Text cells are cut to this length, because NumPy stores every cell at the size of the longest."""
_WHOLE = re.compile(r"\d{1,18}([.,]0*|\.\d+e\+\d\d)?")
_COMMENT = re.compile(r"#(?![A-Z]+[/!?])")
"""Matches a line that starts with #, unless that is a spreadsheet error such as #N/A."""


@dataclass(frozen=True, eq=False)
class Table:
    """The rows of a file, in file order."""

    path: Path
    lines: Ints
    stamps: Ints
    """Each row's time, ns. Empty if the table has frame numbers instead of times."""
    columns: dict[str, Floats]
    """Values in SI units, with NaN for blank cells.

    Each distinct text in `id` is mapped to a number.
    """
    texts: dict[str, Names]
    """The columns that were requested as text, with "" for blank cells."""
    names: list[str]
    """The names of all the file's columns, including those that were not read."""
    has_bare_times: bool
    """Whether the times are whole numbers, with no unit stated."""
    notation: Notation
    """The format of the file's times and numbers."""

    @property
    def has_times(self) -> bool:
        return len(self.stamps) == len(self.lines)

    def has(self, *names: str) -> bool:
        """Whether all these columns exist, and each has at least one value."""
        return all(
            name in self.columns and not np.isnan(self.columns[name]).all() for name in names
        )

    def stack(self, *names: str) -> Floats:
        return np.column_stack([self.columns[name] for name in names])

    def refuse(self, rows: Bools, fault: str) -> None:
        """Raises InputError for the first of these rows, if there is one."""
        if rows.any():
            raise InputError(f"{self.path}: line {self.lines[rows].min()}: {fault}")


def read_table(path: Path, *forms: Form, text: Sequence[str] = ()) -> Table:
    """Reads the columns of the first matching form, in any encoding, separator and decimal mark.

    Args:
        text: the columns to read as text instead of numbers.

    Raises:
        InputError: the file is invalid. The message names the file, the line and the cause.
    """
    with path.open("rb") as file:
        refuse_pointer(file.peek(), path)
        # A legacy code page affects only names and notes. "backslashreplace" keeps different names
        # distinct.
        decoded = io.TextIOWrapper(file, encoding_of(file.peek(4)), "backslashreplace", newline="")
        lines = bounded_lines(decoded)
        try:
            head = list(islice(lines, SEARCHED_LINES))
            layout = find_layout(head, forms)
            # Replace the header and the lines above it with blank lines. That keeps the line
            # numbers, and hides any quotes in those lines from the parser.
            body = chain([""] * layout.header_line, head[layout.header_line :], lines)
            return _read_rows(path, _data_rows(body, layout), layout, text)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None


def rows_by_stamp(stamps: Ints, values: Floats) -> Iterator[tuple[int, Ints]]:
    """Yields each stamp in time order, with the indices of its rows.

    The rows of a scan are sorted by their `values`, so the order of the file makes no difference.
    """
    order = np.lexsort((*values.T[::-1], stamps))
    distinct, starts = np.unique(stamps[order], return_index=True)
    return zip(distinct.tolist(), np.split(order, starts[1:]), strict=False)


def _data_rows(lines: Iterable[str], layout: Layout) -> Iterator[tuple[int, list[str]]]:
    """Yields the rows, padded to the header's width.

    Skips blank rows, comments and repeated headers.
    """
    width = len(layout.titles)
    time = layout.columns.get("time", layout.columns.get("frame", 0))
    lines = ("" if _COMMENT.match(line) else line for line in lines)
    for line, cells in split(lines, layout.separator):
        if len(cells) > width and any(cells[width:]):
            hint = "; with decimal commas, separate by ;" if layout.separator == "," else ""
            raise InputError(f"line {line}: {len(cells)} cells under {width} titles{hint}")
        if any(cells):
            cells += [""] * (width - len(cells))
            if cells[time].lstrip("\ufeff") != layout.titles[time]:
                if cells[:width] != layout.unit_row:
                    yield line, cells
            elif cells[1:width] != layout.titles[1:]:
                raise InputError(f"line {line}: a second header, which differs from the first")


def _read_rows(
    path: Path, rows: Iterable[tuple[int, list[str]]], layout: Layout, as_text: Sequence[str]
) -> Table:
    notation = Notation()
    places = dict(layout.columns)
    time_place = places.pop("time", None)
    texts: dict[str, list[str]] = {name: [] for name in as_text if name in places}
    # NA or none means a blank cell, except in the column `name`: a zone or line may have such a
    # name.
    text_places = [(texts[name], places.pop(name), name == "name") for name in texts]
    readers = {"id": _numbering(), "frame": _whole_number}
    numbers = [(name, place, readers.get(name, notation.number)) for name, place in places.items()]
    lines, stamps, values = array("q"), array("q"), array("d")
    time_text, stamp = None, 0
    for line, cells in rows:
        notation.line = line
        try:
            if time_place is not None:
                name = "time"
                text = cells[time_place]
                if text != time_text:
                    time_text = text
                    stamp = notation.stamp(text, int(layout.units["time"]))
                stamps.append(stamp)
            for name, place, read in numbers:  # noqa: B007 (the message needs the name)
                values.append(read(text := cells[place]))
        except ValueError as error:
            raise InputError(f"line {line}: {name} {text!r:.40} {error}") from None
        for column, place, is_label in text_places:
            text = cells[place][:_LONGEST_NAME]
            column.append("" if is_blank(text) and not is_label else sys.intern(text))
        lines.append(line)
    if notation.ambiguous_comma and layout.separator != ";":
        line, text = notation.ambiguous_comma
        raise InputError(f"line {line}: is the comma in {text} decimal? Write decimal points")
    columns = np.asarray(values).reshape(-1, len(places))
    columns *= [layout.units[name] for name in places]
    return Table(
        path,
        np.asarray(lines),
        _unwrapped(np.asarray(stamps), notation.cycle),
        dict(zip(places, columns.T, strict=True)),
        {name: np.array(column, str) for name, column in texts.items()},
        layout.names,
        "time" in layout.bare and notation.has_whole_times,
        notation,
    )


def _numbering() -> Callable[[str], float]:
    """Returns a function that maps each distinct name to a number."""
    numbers: dict[str, int] = {}
    return lambda text: math.nan if is_blank(text) else numbers.setdefault(text, len(numbers))


def _whole_number(text: str) -> float:
    """Parses a frame number.

    Other text gives NaN, since `frame` may also name a coordinate frame.
    """
    return float(text.replace(",", ".")) if _WHOLE.fullmatch(text) else math.nan


def _unwrapped(stamps: Ints, cycle: int) -> Ints:
    """Unwraps times of day at midnight: each time is put as near as possible to the one before."""
    if not cycle:
        return stamps
    turns = np.r_[0, -np.round(np.diff(stamps) / cycle).astype(np.int64).cumsum()]
    return np.asarray(stamps + (turns - turns.min()) * cycle)
