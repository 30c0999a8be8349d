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

from rmvb_ros.arrays import Bools, Floats, Ints, Names
from rmvb_ros.errors import InputError
from rmvb_ros.parameters.files import encoding_of
from rmvb_ros.recordings.git_lfs import HEAD_BYTES, refuse_pointer
from rmvb_ros.recordings.tables.cells import Notation, is_blank
from rmvb_ros.recordings.tables.layout import (
    SEARCHED_LINES,
    Form,
    Layout,
    bounded_lines,
    find_layout,
    split,
)

_LONGEST_NAME = 64
"""Characters of a text cell that are kept, as an array gives each cell the room of the longest."""
_WHOLE = re.compile(r"\d{1,18}([.,]0*|\.\d+e\+\d\d)?")
_COMMENT = re.compile(r"#(?![A-Z]+[/!?])")
"""A line that starts with #, other than with a spreadsheet's error such as #N/A."""


@dataclass(frozen=True, eq=False)
class Table:
    """A file's rows, in its own order."""

    path: Path
    lines: Ints
    stamps: Ints
    """ns. Empty if frames are numbered in place of times."""
    columns: dict[str, Floats]
    """In SI; NaN where a cell is blank. `id` may be any text, so has a number for each name."""
    texts: dict[str, Names]
    """The columns that were asked for as text. "" where a cell is blank."""
    names: list[str]
    """Of all the file's columns, read or not."""
    has_bare_times: bool
    """Whether the times are whole numbers, with no unit stated."""
    notation: Notation
    """How its times and numbers were written."""

    @property
    def has_times(self) -> bool:
        return len(self.stamps) == len(self.lines)

    def has(self, *names: str) -> bool:
        """Whether these columns are there, and not wholly blank."""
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
    """The columns of the first form that fits, whatever the encoding, separator and decimal mark.

    Args:
        text: those among them that are not numbers.

    Raises:
        InputError: naming the file, the cause and the line.
    """
    with path.open("rb") as file:
        refuse_pointer(file.peek(HEAD_BYTES), path)
        # A legacy code page can only spoil names and notes, and this keeps them distinct.
        decoded = io.TextIOWrapper(file, encoding_of(file.peek(4)), "backslashreplace", newline="")
        lines = bounded_lines(decoded)
        try:
            head = list(islice(lines, SEARCHED_LINES))
            layout = find_layout(head, forms)
            # Blanking the title keeps the line numbers, and its quotes out of the parser.
            body = chain([""] * layout.header_line, head[layout.header_line :], lines)
            return _read_rows(path, _data_rows(body, layout), layout, text)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None


def _data_rows(lines: Iterable[str], layout: Layout) -> Iterator[tuple[int, list[str]]]:
    """Rows as wide as the header, less blank ones, comments and repeats of the header."""
    width, time = len(layout.titles), layout.columns.get("time", layout.columns.get("frame", 0))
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
                raise InputError(f"line {line}: a second header, unlike the first")


def _read_rows(
    path: Path, rows: Iterable[tuple[int, list[str]]], layout: Layout, as_text: Sequence[str]
) -> Table:
    notation = Notation()
    places = dict(layout.columns)
    time_place = places.pop("time", None)
    texts: dict[str, list[str]] = {name: [] for name in as_text if name in places}
    # A zone or line may be named NA or none, which in other columns stands for a blank.
    text_places = [(texts[name], places.pop(name), name == "name") for name in texts]
    readers = {"id": _numbering(), "frame": _whole_number}
    numbers = [(name, place, readers.get(name, notation.number)) for name, place in places.items()]
    lines, stamps, values = array("q"), array("q"), array("d")
    time_text, stamp = None, 0
    for line, cells in rows:
        notation.line = line
        try:
            if time_place is not None:
                name, text = "time", cells[time_place]
                if text != time_text:
                    time_text, stamp = text, notation.stamp(text, int(layout.units["time"]))
                stamps.append(stamp)
            for name, place, read in numbers:  # noqa: B007 (the message needs the name)
                values.append(read(text := cells[place]))
        except ValueError as error:
            raise InputError(f"line {line}: {name} {text!r:.40} {error}") from None
        for column, place, is_label in text_places:
            text = cells[place][:_LONGEST_NAME]
            column.append("" if is_blank(text) and not is_label else sys.intern(text))
        lines.append(line)
    if notation.doubtful_comma and layout.separator != ";":
        line, text = notation.doubtful_comma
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
    """Gives each distinct name a number of its own."""
    numbers: dict[str, int] = {}
    return lambda text: math.nan if is_blank(text) else numbers.setdefault(text, len(numbers))


def _whole_number(text: str) -> float:
    """NaN for other text, since a column called frame may as well name a coordinate frame."""
    return float(text.replace(",", ".")) if _WHOLE.fullmatch(text) else math.nan


def _unwrapped(stamps: Ints, cycle: int) -> Ints:
    """Times of day go on past midnight: each is taken as near to the row before as it can be."""
    if not cycle:
        return stamps
    turns = np.r_[0, -np.round(np.diff(stamps) / cycle).astype(np.int64).cumsum()]
    return np.asarray(stamps + (turns - turns.min()) * cycle)
