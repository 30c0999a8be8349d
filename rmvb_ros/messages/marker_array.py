"""visualization_msgs/MarkerArray, whose layout is the same in Humble, Jazzy and Rolling."""

from __future__ import annotations

import struct

import numpy as np

from rmvb_ros.core import cdr
from rmvb_ros.core.arrays import Floats, Ints, Names

MARKER_ARRAY = "visualization_msgs/msg/MarkerArray"

_SPHERE, _LINE_LIST, _TEXT = 2, 5, 9
_ADD, _DELETE_ALL = 0, 3
_UNROTATED = (0.0, 0.0, 0.0, 1.0)
_WHITE = (1.0, 1.0, 1.0, 1.0)

# Groups of consecutive Marker fields that keep their default values.
_EMPTY = cdr.integers(0)
_LASTING_AND_UNLOCKED = cdr.integers(0, 0, 0)
_NO_VERTICES = _EMPTY + _EMPTY
_NO_TEXTURE = cdr.string("") + cdr.header(0, "") + cdr.string("") + _EMPTY + _EMPTY
_NO_MESH = cdr.string("") + cdr.string("") + _EMPTY + cdr.integers(False)
_NO_TEXT = cdr.string("")
_AFTER_VERTICES = _NO_TEXTURE + _NO_TEXT + _NO_MESH


class Drawing:
    """A MarkerArray that replaces whatever was drawn before it.

    It starts with DELETEALL, so an ended track's markers disappear even if a message is lost.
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
        """Adds one marker for n shapes, each with its own colour.

        `vertices` (n, 2m, 3) holds the two ends of each shape's m line segments.
        """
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
        """Adds an ellipsoid per id, from positions and quaternions (n, 7), and full axes (n, 3)."""
        self._add_markers(namespace, _SPHERE, ids, np.hstack([poses, sizes]), colours, _NO_TEXT)

    def add_labels(
        self, ids: Ints, texts: Names, positions: Floats, colours: Floats, height: float
    ) -> None:
        """Adds a text marker for each id, in the namespace `id`. The text faces the viewer."""
        placings = np.hstack([positions, np.tile([*_UNROTATED, 0, 0, height], (len(ids), 1))])
        self._add_markers("id", _TEXT, ids, placings, colours, texts)

    def encode(self) -> bytes:
        """The serialised message."""
        self._count_field[:] = cdr.integers(self._count)
        return self._writer.finish()

    def _open_line_list(self, namespace: str, action: int, width: float) -> None:
        """Writes the fields of a marker that come before its vertices."""
        self._count += 1
        self._writer.write(self._header, cdr.string(namespace), cdr.integers(0, _LINE_LIST, action))
        self._writer.write_aligned(
            struct.pack("<10d4f", 0, 0, 0, *_UNROTATED, width, 0, 0, *_WHITE), _LASTING_AND_UNLOCKED
        )

    def _add_markers(
        self,
        namespace: str,
        shape: int,
        ids: Ints,
        placings: Floats,
        colours: Floats,
        texts: Names | bytes,
    ) -> None:
        """Adds markers without vertices. Each row of `placings` is position, quaternion, scale."""
        self._count += len(ids)
        self._writer.write_records(
            len(ids),
            self._header + cdr.string(namespace),
            ids.astype(np.int32),
            cdr.integers(shape, _ADD),
            placings.astype(float),
            colours.astype(np.float32),
            _LASTING_AND_UNLOCKED + _NO_VERTICES + _NO_TEXTURE,
            texts,
            _NO_MESH,
        )
