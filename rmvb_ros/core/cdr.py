"""Little-endian CDR, the format in which ROS 2 sends and stores messages.

Every field here is padded to four bytes. That is correct as long as no message has two adjacent
fields that are smaller. Only 64-bit numbers need more alignment: they start on a multiple of eight.
"""

from __future__ import annotations

import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rmvb_ros.core.arrays import Bools, Names

_LITTLE_ENDIAN = b"\x00\x01\x00\x00"
_WORD = np.dtype("<u4")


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
    """An array's bytes in row-major order, copied only if necessary."""
    return np.asarray(array, dtype).ravel().view(np.uint8).data


class Writer:
    """Builds one serialised message."""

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

    def write_records(self, count: int, *fields: bytes | NDArray[Any]) -> None:
        """Append `count` messages of one type, given field by field.

        A field is bytes if it is the same in all messages. Otherwise it is an array with one row
        per message. It may hold text, 64-bit numbers, or smaller numbers that fill whole four-byte
        words.
        """
        if not count:
            return
        # Build one row of words per message, with a mask that removes the unused words.
        blocks: list[tuple[NDArray[Any], Bools | bool]] = []
        paddings = []
        for field in fields:
            if isinstance(field, bytes):
                blocks.append((np.frombuffer(field, _WORD)[None], True))
            elif field.dtype.kind == "U":
                blocks += _strings(field)
            else:
                if field.itemsize == 8:
                    paddings.append(sum(block.shape[1] for block, _ in blocks))
                    blocks.append((np.zeros((1, 1), _WORD), False))
                blocks.append((_words(field), True))
        edges = np.cumsum([0] + [block.shape[1] for block, _ in blocks])
        words, needed = np.empty((count, edges[-1]), _WORD), np.empty((count, edges[-1]), bool)
        for start, end, block in zip(edges, edges[1:], blocks, strict=False):
            words[:, start:end], needed[:, start:end] = block
        # A 64-bit number needs padding if an odd number of words follow the previous one.
        before = self._size // 4 + needed.cumsum(dtype=np.int32).reshape(count, -1)[:, paddings]
        needed[:, paddings] = np.diff(before.ravel(), prepend=0).reshape(before.shape) % 2
        self.write(memory(words[needed], _WORD))

    def finish(self) -> bytes:
        """The whole message."""
        return b"".join([_LITTLE_ENDIAN, *self._parts])


def sequence_message(stamp: int, frame: str, count: int, *fields: bytes | NDArray[Any]) -> bytes:
    """A whole message of a header and one sequence, with fields as `write_records` takes them."""
    writer = Writer()
    writer.write(header(stamp, frame), integers(count))
    writer.write_records(count, *fields)
    return writer.finish()


def _words(rows: NDArray[Any]) -> NDArray[Any]:
    return (
        np.ascontiguousarray(rows, rows.dtype.newbyteorder("<")).reshape(len(rows), -1).view(_WORD)
    )


def _strings(texts: Names) -> list[tuple[NDArray[Any], Bools | bool]]:
    """The words for each text's length and characters, each with a mask of the words in use."""
    encoded = np.char.encode(texts, "utf-8")
    lengths = np.char.str_len(encoded)[:, None] + 1
    room = np.arange(0, lengths.max(), 4)
    return [(lengths, True), (_words(encoded.astype(f"S{4 * len(room)}")), room < lengths)]
