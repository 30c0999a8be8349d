"""Little-endian CDR, the format in which ROS 2 sends and stores messages.

Every field here is padded to four bytes, which is right so long as no message has two smaller
fields side by side. That leaves 64-bit numbers, which start on a multiple of eight, to align.
"""

from __future__ import annotations

import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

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


def memory(array: NDArray[Any], dtype: str | np.dtype[Any]) -> memoryview:
    """An array's bytes in row-major order, copied only if need be."""
    return np.asarray(array, dtype).ravel().view(np.uint8).data


class Writer:
    """Collects one message."""

    def __init__(self) -> None:
        self._parts: list[bytes | bytearray | memoryview] = []
        self._size = 0

    def write(self, *parts: bytes | bytearray | memoryview) -> None:
        """Append fields."""
        self._parts += parts
        self._size += sum(map(len, parts))

    def write_aligned(self, *parts: bytes | memoryview) -> None:
        """Append fields of which the first is a 64-bit number."""
        self.write(bytes(-self._size % 8), *parts)

    def finish(self) -> bytes:
        """The whole message."""
        return b"".join([_LITTLE_ENDIAN, *self._parts])
