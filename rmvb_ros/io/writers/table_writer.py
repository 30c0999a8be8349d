"""Writes a table scan by scan."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import TextIO

import numpy as np

from rmvb_ros.core.arrays import Floats, Names

_FORMATS = {"id": ",%d", "kind": ",%s"}


class TableWriter:
    """Writes rows that start with a time. Six decimals resolve microseconds and micrometres."""

    def __init__(self, file: TextIO, columns: Sequence[str]) -> None:
        self._file = file
        self._columns = columns
        self._row = "".join(_FORMATS.get(name, ",%.6f") for name in columns) + "\n"
        self._blank_row = "," * len(columns) + "\n"
        file.write(",".join(["time", *columns]) + "\n")

    def write(
        self, stamp: int, rows: Floats, *, state_empty: bool = False, kinds: Names | None = None
    ) -> None:
        """Writes one scan's rows at `stamp` (ns).

        With `state_empty`, an empty scan gets a blank row.

        `rows` holds the numeric columns, and `kinds` holds the text column `kind`.
        """
        time = as_time(stamp)
        # Adding zero turns -0.0 into 0.0.
        cells = (np.round(rows, 6) + 0.0).tolist()
        if kinds is not None:
            place = self._columns.index("kind")
            for row, text in zip(cells, kinds.tolist(), strict=True):
                row.insert(place, as_text(text))
        lines = [self._row % tuple(row) for row in cells]
        self._file.writelines(time + line for line in lines or [self._blank_row] * state_empty)


def as_time(stamp: int) -> str:
    """Formats a stamp in ns as seconds, exact to the microsecond."""
    seconds, microseconds = divmod((abs(stamp) + 500) // 1000, 10**6)
    return f"{'-' * (stamp < 0)}{seconds}.{microseconds:06d}"


def as_number(value: float, decimals: int = 3) -> str:
    """Formats a number. NaN gives a blank cell."""
    return "" if math.isnan(value) else f"{value:.{decimals}f}"


@lru_cache(maxsize=256)
def as_text(text: str) -> str:
    """Escapes text, so that it stays in one cell and a spreadsheet does not run it as a formula."""
    text = "'" * text.startswith(tuple("=+-@\t\r")) + text
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',;"\r\n') else text
