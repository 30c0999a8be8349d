"""Reads a tf2_msgs/TFMessage from its bytes, many times faster than ROS builds the objects."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from struct import Struct, error

from rmvb_ros.frontend.decoding.stamps import SECOND
from rmvb_ros.frontend.transforms.buffer import MAX_FRAMES, Link, frame_name

_HEADER = 4
"""The number of bytes that name the encoding. CDR alignment counts from the end of them."""
_FORMATS = [[Struct(order + each) for each in ("I", "iII", "7d")] for order in "><"]
_XCDR2 = 6
"""Encodings from this number up align doubles to four bytes."""


def links_in(data: bytes) -> Iterator[Link]:
    """The transforms in a serialised message. A truncated message ends with an invalid one."""
    try:
        number, stamped, pose = _FORMATS[data[1] & 1]
        body = data[_HEADER:]
        double = 4 if data[1] >= _XCDR2 else 8
        at = number.size
        for _ in range(number.unpack_from(body)[0]):
            seconds, nanoseconds, length = stamped.unpack_from(body, at)
            at += stamped.size + length
            parent = _name(body[at - length : at])
            at += -at % 4
            (length,) = number.unpack_from(body, at)
            at += number.size + length
            child = _name(body[at - length : at])
            at += -at % double
            yield parent, child, seconds * SECOND + nanoseconds, pose.unpack_from(body, at)
            at += pose.size
    except (error, IndexError):
        yield "", "", 0, (0.0,) * 7


@lru_cache(MAX_FRAMES)
def _name(text: bytes) -> str:
    return frame_name(text.rstrip(b"\0").decode(errors="replace"))
