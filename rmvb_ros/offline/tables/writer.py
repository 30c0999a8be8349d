"""Writes a table scan by scan."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TextIO

import numpy as np

from rmvb_ros.arrays import Floats


class TableWriter:
    """Rows that start with a time. Six decimals give microseconds and micrometres."""

    def __init__(self, file: TextIO, columns: Sequence[str]) -> None:
        self._file = file
        self._row = "".join(",%d" if name == "id" else ",%.6f" for name in columns) + "\n"
        self._blank_row = "," * len(columns) + "\n"
        file.write(",".join(["time", *columns]) + "\n")

    def write(self, stamp: int, rows: Floats, *, state_empty: bool = False) -> None:
        """One scan's rows, at a stamp in ns. `state_empty` gives a scan of none a blank row."""
        seconds, microseconds = divmod((abs(stamp) + 500) // 1000, 10**6)
        time = f"{'-' * (stamp < 0)}{seconds}.{microseconds:06d}"
        # Adding zero turns -0.0 into 0.0.
        lines = [self._row % tuple(row) for row in (np.round(rows, 6) + 0.0).tolist()]
        self._file.writelines(time + line for line in lines or [self._blank_row] * state_empty)
