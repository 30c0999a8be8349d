"""visualization_msgs/MarkerArray, whose layout is the same in Humble, Jazzy and Rolling."""

from __future__ import annotations

import struct
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rmvb_ros.arrays import Floats, Ints
from rmvb_ros.messages import cdr

MARKER_ARRAY = "visualization_msgs/msg/MarkerArray"

_SPHERE, _LINE_LIST, _TEXT = 2, 5, 9
_ADD, _DELETE_ALL = 0, 3
_UNROTATED = (0.0, 0.0, 0.0, 1.0)
_WHITE = (1.0, 1.0, 1.0, 1.0)

# Runs of a Marker's fields that are left at their defaults.
_EMPTY = cdr.integers(0)
_LASTING_AND_UNLOCKED = cdr.integers(0, 0, 0)
_NO_VERTICES = _EMPTY + _EMPTY
_NO_TEXTURE = cdr.string("") + cdr.header(0, "") + cdr.string("") + _EMPTY + _EMPTY
_NO_MESH = cdr.string("") + cdr.string("") + _EMPTY + cdr.integers(False)
_AFTER_VERTICES = _NO_TEXTURE + cdr.string("") + _NO_MESH
_BEFORE_TEXT = _LASTING_AND_UNLOCKED + _NO_VERTICES + _NO_TEXTURE


class Drawing:
    """A MarkerArray that replaces whatever was drawn before it.

    It opens with DELETEALL, so an ended track leaves nothing behind even if a message is lost.
    Colours are (n, 4): red, green, blue and alpha, from 0 to 1.
    """

    def __init__(self, stamp: int, frame: str) -> None:
        self._header = cdr.header(stamp, frame)
        self._count = 0
        self._count_field = bytearray(4)
        self._writer = cdr.Writer()
        self._writer.write(self._count_field)
        self._open_line_list("", _DELETE_ALL, 0.0)
        self._writer.write(_NO_VERTICES, _AFTER_VERTICES)

    def add_lines(self, namespace: str, vertices: Floats, colours: Floats, width: float) -> None:
        """One marker for n figures, each of m pairs of vertices, (n, 2m, 3), in its own colour."""
        count = cdr.integers(vertices.size // 3)
        each = colours.repeat(vertices.shape[1], axis=0)
        self._open_line_list(namespace, _ADD, width)
        self._writer.write(count)
        self._writer.write_aligned(
            cdr.memory(vertices, "<f8"), count, cdr.memory(each, "<f4"), _AFTER_VERTICES
        )

    def add_ellipsoids(
        self, namespace: str, ids: Ints, poses: Floats, sizes: Floats, colours: Floats
    ) -> None:
        """A solid for each id, from positions and quaternions, (n, 7), and full axes, (n, 3)."""
        markers = self._blank_markers(namespace, _SPHERE, 4, len(ids))
        markers["id"], markers["colour"] = ids, colours
        markers["pose"], markers["scale"] = poses, sizes
        self._add_markers(markers)

    def add_numbers(
        self, namespace: str, numbers: Ints, positions: Floats, colours: Floats, height: float
    ) -> None:
        """Each positive number as text that faces the viewer."""
        lengths = (10 ** np.arange(19)).searchsorted(numbers, side="right") + 1
        padded_lengths = lengths + -lengths % 4
        for padded in set(padded_lengths.tolist()):
            (rows,) = (padded_lengths == padded).nonzero()
            markers = self._blank_markers(namespace, _TEXT, padded, len(rows))
            markers["id"] = markers["text"] = numbers[rows]
            markers["text_length"], markers["colour"] = lengths[rows], colours[rows]
            markers["pose"][:, :3], markers["scale"][:, 2] = positions[rows], height
            self._add_markers(markers)

    def encode(self) -> bytes:
        """The serialised message."""
        self._count_field[:] = cdr.integers(self._count)
        return self._writer.finish()

    def _open_line_list(self, namespace: str, action: int, width: float) -> None:
        """Write a marker as far as its vertices."""
        self._count += 1
        self._writer.write(self._header, cdr.string(namespace), cdr.integers(0, _LINE_LIST, action))
        self._writer.write_aligned(
            struct.pack("<10d4f", 0, 0, 0, *_UNROTATED, width, 0, 0, *_WHITE), _LASTING_AND_UNLOCKED
        )

    def _blank_markers(
        self, namespace: str, shape: int, text_size: int, count: int
    ) -> NDArray[Any]:
        name = self._header + cdr.string(namespace)
        markers = _blank_marker(len(name), shape, text_size).repeat(count)
        markers["name"] = name
        return markers

    def _add_markers(self, markers: NDArray[Any]) -> None:
        # The padding before the first pose depends on what was written before it.
        assert markers.dtype.fields is not None
        padding, pose = (markers.dtype.fields[field][1] for field in ("padding", "pose"))
        data = cdr.memory(markers, markers.dtype)
        self._count += len(markers)
        self._writer.write(data[:padding])
        self._writer.write_aligned(data[pose:])


@lru_cache(maxsize=64)
def _blank_marker(name_size: int, shape: int, text_size: int) -> NDArray[Any]:
    """A marker with no vertices, as one record that is padded to follow another of its kind."""
    unaligned = name_size + 12 + len(_BEFORE_TEXT) + 4 + text_size + len(_NO_MESH)
    fields: list[tuple[str, str, Any]] = [
        ("name", f"S{name_size}", b""),
        ("id", "<i4", 0),
        ("type", "<i4", shape),
        ("action", "<i4", _ADD),
        ("padding", f"({unaligned % 8},)u1", 0),
        ("pose", "(7,)<f8", (0, 0, 0, *_UNROTATED)),
        ("scale", "(3,)<f8", 0),
        ("colour", "(4,)<f4", 0),
        ("before_text", f"S{len(_BEFORE_TEXT)}", _BEFORE_TEXT),
        ("text_length", "<i4", 1),
        ("text", f"S{text_size}", b""),
        ("mesh", f"S{len(_NO_MESH)}", _NO_MESH),
    ]
    return np.array([tuple(value for *_, value in fields)], [field[:2] for field in fields])
