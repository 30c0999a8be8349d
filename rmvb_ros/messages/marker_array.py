"""visualization_msgs/MarkerArray, whose layout is the same in Humble, Jazzy and Rolling."""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from rmvb_ros.arrays import Floats, Ints
from rmvb_ros.messages import cdr

MARKER_ARRAY = "visualization_msgs/msg/MarkerArray"

_ADD, _DELETE_ALL = 0, 3
_ORIGIN = (0.0, 0.0, 0.0)
_UNROTATED = (0.0, 0.0, 0.0, 1.0)
_WHITE = (1.0, 1.0, 1.0, 1.0)

_NOTHING = cdr.integers(0)
_LASTING_AND_UNLOCKED = cdr.integers(0, 0, 0)
_NO_TEXTURE = cdr.string("") + cdr.header(0, "") + cdr.string("") + _NOTHING + _NOTHING
_NO_TEXT = cdr.string("")
_NO_MESH = cdr.string("") + cdr.string("") + _NOTHING + _NOTHING


class _Shape(IntEnum):
    SPHERE = 2
    LINE_LIST = 5
    TEXT = 9


class Drawing:
    """A MarkerArray that replaces whatever was drawn before it.

    It opens with DELETEALL, so an ended track leaves nothing behind even if a message is lost.
    Colours are (n, 4): red, green, blue and alpha, from 0 to 1.
    """

    def __init__(self, stamp: int, frame: str) -> None:
        self._header = cdr.header(stamp, frame)
        self._tables: list[tuple[list[cdr.Column], int]] = []
        self._add(
            "", _Shape.LINE_LIST, [0], [_ORIGIN + _UNROTATED + _ORIGIN], [_WHITE], _DELETE_ALL
        )

    def add_lines(self, namespace: str, segments: Floats, colours: Floats, width: float) -> None:
        """One marker for all `segments`, (n, 2, 3), each in its own colour."""
        if len(segments) == 0:
            return
        count = cdr.integers(2 * len(segments))
        vertices: list[cdr.Column] = [
            count,
            cdr.column(segments[None], "<f8"),
            count,
            cdr.column(np.repeat(colours, 2, axis=0)[None], "<f4"),
        ]
        placement = [(*_ORIGIN, *_UNROTATED, width, 0.0, 0.0)]
        self._add(namespace, _Shape.LINE_LIST, [0], placement, [_WHITE], vertices=vertices)

    def add_ellipsoids(
        self, namespace: str, ids: Ints, poses: Floats, sizes: Floats, colours: Floats
    ) -> None:
        """A solid for each id, from positions and quaternions, (n, 7), and full axes, (n, 3)."""
        self._add(namespace, _Shape.SPHERE, ids, np.hstack([poses, sizes]), colours)

    def add_numbers(
        self, namespace: str, numbers: Ints, positions: Floats, colours: Floats, height: float
    ) -> None:
        """Each positive number as text that faces the viewer."""
        placements = np.empty((len(numbers), 10))
        placements[:, :3] = positions
        placements[:, 3:] = (*_UNROTATED, 0.0, 0.0, height)
        lengths = np.searchsorted(10 ** np.arange(19), numbers, side="right")
        for length in set(lengths.tolist()):
            same = lengths == length
            digits = cdr.column(numbers[same], f"S{length // 4 * 4 + 4}").view("u1")
            text = [cdr.integers(length + 1), digits]
            self._add(
                namespace, _Shape.TEXT, numbers[same], placements[same], colours[same], text=text
            )

    def encode(self) -> bytes:
        """The serialised message."""
        writer = cdr.Writer()
        writer.write(cdr.integers(sum(count for _, count in self._tables)))
        for columns, count in self._tables:
            writer.write_rows(columns, count)
        return writer.finish()

    def _add(
        self,
        namespace: str,
        shape: _Shape,
        ids: ArrayLike,
        poses_and_scales: ArrayLike,
        colours: ArrayLike,
        action: int = _ADD,
        vertices: Sequence[cdr.Column] = (_NOTHING, _NOTHING),
        text: Sequence[cdr.Column] = (_NO_TEXT,),
    ) -> None:
        id_column = cdr.column(ids, "<i4")
        columns: list[cdr.Column] = [
            self._header + cdr.string(namespace),
            id_column,
            cdr.integers(shape, action),
            cdr.column(poses_and_scales, "<f8"),
            cdr.column(colours, "<f4"),
            _LASTING_AND_UNLOCKED,
            *vertices,
            _NO_TEXTURE,
            *text,
            _NO_MESH,
        ]
        self._tables.append((columns, len(id_column)))
