"""The ray test of a lidar's occupancy map: which positions its recent rays passed through.

As in Dynablox (Schmid et al., 2023) and DUFOMap (Duberg et al., 2024), a return in space that was
observed to be free belongs to a moving object. The rays are stored as range images, so the test is
three-dimensional.
"""

from __future__ import annotations

from bisect import bisect
from collections import deque
from typing import NamedTuple

import numpy as np

from rmvb_ros.core.arrays import Bools, Floats, Ints
from rmvb_ros.core.range_image import BLOCKED, CLEAR, RangeImage
from rmvb_ros.tracking.detections import Detections

MARGIN_SIGMAS = 4.0
"""How far a ray must pass beyond a position to show it free, in standard deviations of the
measurement noise. The lateral margin is half as large.
"""
VIEW_TIME = 0.075
"""Scans within this time in s form one view. They are repeats, or sectors of one sweep."""
AGES = VIEW_TIME * 2.1 ** np.arange(6)
"""The ages in s of the earlier views in which points are tested. Each is about twice the last."""


class View(NamedTuple):
    """The range images of the scans that lie within VIEW_TIME of the first one."""

    time: float
    images: list[RangeImage]
    places: Floats
    """(3, m), in metres: the points of the view's first scan."""


def margin(scan: Detections) -> float:
    """The smallest significant difference between two ranges, m."""
    return MARGIN_SIGMAS * scan.errors.measurement_std


def ray_test(image: RangeImage, scan: Detections, places: Floats) -> Ints:
    """(m,): BLOCKED, BLANK or CLEAR for each of `places` (3, m), from the rays in `image`."""
    return image.sight(scan.rays(image.origin, places), margin(scan), margin(scan) / 2)


def is_occluded(scan: Detections, places: Floats, depth: Floats) -> Bools:
    """Whether the scan's rays ended more than `depth` (n,) metres before `places` (3, n)."""
    rays = scan.rays(scan.image.origin, places)
    return scan.image.shadow(rays, margin(scan) / 2) > depth + margin(scan)


class FreeSpace:
    """A lidar's recent views."""

    def __init__(self) -> None:
        self._views: deque[View] = deque()

    def earlier(self, time: float, ages: Floats) -> list[View]:
        """The newest view that is older than each of `ages` (s), or else the oldest. No repeats."""
        times = [view.time for view in self._views]
        chosen = dict.fromkeys(max(bisect(times, time - age) - 1, 0) for age in ages)
        return [self._views[index] for index in chosen] if times else []

    def history(self, scan: Detections, is_new: Bools) -> Ints:
        """(views, m): the result of the ray test for each of the scan's points in earlier views.

        To save time, a point that is not `is_new` is tested in the remaining views only if it is
        CLEAR in one of the first two.
        """
        views = self.earlier(scan.time, np.append(AGES[::-2], AGES[::2]))
        results, tested = np.full((len(views), len(scan)), BLOCKED), np.arange(len(scan))
        for row, view in enumerate(views):
            if row == 2:
                (tested,) = (is_new | (results[:2] == CLEAR).any(0)).nonzero()
            places = scan.places.take(tested, 1)
            results[row, tested] = np.max([ray_test(i, scan, places) for i in view.images], axis=0)
        return results

    def add(self, scan: Detections) -> None:
        views, columns = self._views, scan.image.columns
        if not views or scan.time - views[-1].time >= VIEW_TIME:
            views.append(View(scan.time, [scan.image], scan.places))
        elif 2 * np.sum(columns & views[-1].images[-1].columns) < columns.sum():  # A new sector.
            views[-1].images.append(scan.image)
        while views[0].time < scan.time - AGES[-1]:
            views.popleft()
