"""Little-endian CDR, written a table at a time.

Every field here is padded to four bytes, which is right so long as no message has two small
fields side by side. That leaves float64, which starts on a multiple of eight, as the one thing
to align.
"""

from __future__ import annotations

import struct
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    Column = bytes | NDArray[Any]
    """Bytes that all rows share, or a 2D array with a row for each."""

_LITTLE_ENDIAN = b"\x00\x01\x00\x00"


def integers(*values: int) -> bytes:
    """Fields of type int32, or the length of a sequence."""
    return struct.pack(f"<{len(values)}i", *values)


def string(text: str) -> bytes:
    """A string field: its length, its text and a terminating zero."""
    data = text.encode() + b"\0"
    return integers(len(data)) + data + bytes(-len(data) % 4)


def header(stamp: int, frame: str) -> bytes:
    """A std_msgs/Header, from a stamp in nanoseconds."""
    return integers(*divmod(stamp, 10**9)) + string(frame)


def column(values: ArrayLike, dtype: str) -> NDArray[Any]:
    """Values of shape (rows, ...) as a column of the given little-endian type."""
    array = np.ascontiguousarray(values, dtype)
    return array.reshape(len(array), -1)


class Writer:
    """Collects one message."""

    def __init__(self) -> None:
        self._parts: list[bytes | memoryview] = [_LITTLE_ENDIAN]
        self._size = 0

    def write(self, data: bytes) -> None:
        """Append fields that need no alignment."""
        self._parts.append(data)
        self._size += len(data)

    def write_rows(self, columns: Sequence[Column], count: int) -> None:
        """Append `count` structures of one size, given field by field."""
        offsets, row_size = self._lay_out(columns)
        if count > 1 and row_size % 8:
            # The first row starts at another alignment than the rest, so is padded differently.
            self.write_rows([c if isinstance(c, bytes) else c[:1] for c in columns], 1)
            self.write_rows([c if isinstance(c, bytes) else c[1:] for c in columns], count - 1)
            return
        rows = np.zeros((count, row_size), np.uint8)
        for offset, values in zip(offsets, columns, strict=True):
            data = np.frombuffer(values, "u1") if isinstance(values, bytes) else values.view("u1")
            rows[:, offset : offset + data.shape[-1]] = data
        self._parts.append(rows.ravel().data)
        self._size += rows.size

    def finish(self) -> bytes:
        """The whole message."""
        return b"".join(self._parts)

    def _lay_out(self, columns: Sequence[Column]) -> tuple[list[int], int]:
        offsets, end = [], 0
        for values in columns:
            if isinstance(values, bytes):
                size = len(values)
            else:
                size = values.shape[1] * values.itemsize
                if values.itemsize == 8:
                    end += -(self._size + end) % 8
            offsets.append(end)
            end += size
        return offsets, end
