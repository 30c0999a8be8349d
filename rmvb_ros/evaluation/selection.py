"""Selects the true objects and the tracks that are scored."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rmvb_ros.core.arrays import Bools, Floats
from rmvb_ros.evaluation.objects import Distances, Objects, assign, distances
from rmvb_ros.frontend.decoding.stamps import SECOND

USUAL_MIN_SPEED = 0.5
"""The default speed in m/s above which a labelled object counts as moving."""
_HALF_WINDOW = SECOND // 2
"""A speed is measured over this time before and after a scan, because labels jitter."""
_TIE_BREAK = 1e-6
"""m. A track that is inside two boxes is matched with the counted one."""


class Selection(NamedTuple):
    """The region around the sensor that is scored, and how tracks are matched in it."""

    cutoff: float
    """m."""
    distances: Distances = distances
    max_range: float = math.inf
    """m, in the plane."""
    field_of_view: float = math.inf
    """rad, the full angle, centred on the sensor's x axis."""

    def apply(self, truth: Objects, tracks: Objects, pose: Floats) -> tuple[Objects, Objects]:
        """The counted objects in the region, and the tracks that are right or false.

        A track that matches any other true object is neither, and is removed.

        Args:
            pose: (4, 4), from the sensor's frame to the frame of the objects.
        """
        counted = truth.counted & self._contains(truth, pose)
        tracks = tracks.only(self._contains(tracks, pose))
        distance = self.distances(truth, tracks, self.cutoff) + _TIE_BREAK * ~counted[:, None]
        rows, columns = assign(distance, self.cutoff)
        scored = np.delete(np.arange(len(tracks.ids)), columns[~counted[rows]])
        return truth.only(counted), tracks.only(scored)

    def _contains(self, objects: Objects, pose: Floats) -> Bools:
        offset = objects.position[:, :2] - pose[:2, 3]
        forward, left = (offset @ pose[:2, :2]).T
        is_in_view = np.abs(np.arctan2(left, forward)) <= self.field_of_view / 2
        return np.asarray(is_in_view & (np.linalg.norm(offset, axis=1) < self.max_range))


def find_moving(truth: Mapping[int, Objects], min_speed: float) -> dict[int, Bools]:
    """Which objects move at each stamp (ns, increasing). An object in a single scan is static."""
    counts = [len(each.ids) for each in truth.values()]
    stamps = np.repeat(list(truth), counts)
    ids = np.concatenate([e.ids for e in truth.values()])
    positions = np.vstack([each.position for each in truth.values()])
    moving = np.zeros(len(ids), bool)
    order = ids.argsort(kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(ids[order])) + 1):
        times = stamps[rows]
        before = rows[(times.searchsorted(times - _HALF_WINDOW, "right") - 1).clip(min=0)]
        after = rows[times.searchsorted(times + _HALF_WINDOW).clip(max=len(rows) - 1)]
        travel = np.linalg.norm(positions[after] - positions[before], axis=1)
        moving[rows] = travel > min_speed * (stamps[after] - stamps[before]) / SECOND
    return dict(zip(truth, np.split(moving, np.cumsum(counts)[:-1]), strict=True))
