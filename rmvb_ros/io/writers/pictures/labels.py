"""Positions labels so that they do not overlap."""

from __future__ import annotations

import numpy as np

from rmvb_ros.core.arrays import Bools, Floats

_DIRECTIONS = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])
_RINGS = 8
"""The largest distance from a label to its object, in label heights."""


def place_labels(objects: Floats, sizes: Floats, panel: Floats, is_crowded: bool = False) -> Floats:
    """Returns the centres (n, 2) of labels with these sizes (n, 2), or NaN where no space is free.

    `objects` (n, 2, 2) and `panel` (2, 2) are boxes, each a minimum and a maximum corner. Each
    label in turn takes the nearest free position around its object, and avoids other objects if
    possible. With `is_crowded`, a label must be next to its object and cover no other object, so
    that it cannot be mistaken for another object's label.
    """
    centres = np.full(sizes.shape, np.nan)
    rings = 1 if is_crowded else _RINGS
    middles = objects.mean(axis=1)
    spans = np.ptp(objects, axis=1)
    for row, size in enumerate(sizes):
        reach = (spans[row] + size) / 2 + size[1] * np.arange(rings)[:, None, None]
        places = (middles[row] + _DIRECTIONS * reach).reshape(-1, 2)
        inside = ((places - size / 2 >= panel[0]) & (places + size / 2 <= panel[1])).all(axis=1)
        free = inside & ~_overlaps(places, size, centres[:row], sizes[:row])
        clear = free & ~_overlaps(places, size, middles, spans)
        if (clear if is_crowded else free).any():
            centres[row] = places[(clear if clear.any() else free).argmax()]
    return centres


def _overlaps(places: Floats, size: Floats, centres: Floats, sizes: Floats) -> Bools:
    """Whether a box of this size at each place would overlap another box. Touching is allowed."""
    apart = np.abs(places[:, None] - centres)
    overlapping: Bools = (apart / (size + sizes)).max(axis=2) < 0.499
    return np.asarray(overlapping.any(axis=1))
