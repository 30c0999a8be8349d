"""Finds room for labels, so that none hides another."""

from __future__ import annotations

import numpy as np

from rmvb_ros.arrays import Bools, Floats

_DIRECTIONS = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])
_RINGS = 8
"""How many of its own heights a label may stand from its object."""


def place_labels(objects: Floats, sizes: Floats, panel: Floats, is_crowded: bool = False) -> Floats:
    """The centres (n, 2) of labels of these sizes (n, 2), or NaN for those that find no room.

    `objects` (n, 2, 2) and `panel` (2, 2) are boxes: a low corner and a high. Each label in turn
    takes the nearest free place round its object, and covers no other object if it can help it.
    In a crowd it must stand close by and cover none, or it could be taken for another's.
    """
    centres = np.full(sizes.shape, np.nan)
    rings = 1 if is_crowded else _RINGS
    middles, spans = objects.mean(axis=1), np.ptp(objects, axis=1)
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
    """Whether a box of this size at each place would overlap any of the others. It may touch."""
    apart = np.abs(places[:, None] - centres)
    overlapping: Bools = (apart / (size + sizes)).max(axis=2) < 0.499
    return np.asarray(overlapping.any(axis=1))
