"""Where a lidar's recent rays went, in three dimensions."""

from __future__ import annotations

from collections import deque
from functools import reduce
from typing import NamedTuple

import numpy as np

from rmvb_ros.arrays import Bools, Floats, Ints
from rmvb_ros.config import Noise
from rmvb_ros.range_image import BLANK, BLOCKED, CLEAR, RangeImage
from rmvb_ros.tracking.detections import Detections

MARGIN_SIGMAS = 4.0
"""Of the sensor's noise, by which a ray must pass beyond a place. Half of it counts sideways."""
VIEW_TIME = 0.075
"""s. Scans that come sooner after each other are one view: the same again, or parts of a whole."""
AGES = (1, 2, 4, 8, 16, 32)
"""The earlier views that a point is held against."""
FALSE_ALARMS = 0.005
"""If a greater share of the scenery lies where rays went through, the odometry seems to slip."""
MOST_SLIP, MOST_SLIP_SHARE = 0.5, 0.2
"""In m/s, and as a share of the sensor's speed. More would hide walkers."""


class _View(NamedTuple):
    time: float
    drift: float
    """m that the odometry had slipped by then, in all."""
    images: list[RangeImage]


class FreeSpace:
    """Places are (3, m), about the scans' origin."""

    def __init__(self, errors: Noise) -> None:
        self.margin = MARGIN_SIGMAS * errors.measurement_std
        """m by which ranges must differ to tell."""
        self.slip = 0.0
        """m/s at which the odometry makes still things seem to move."""
        self._views: deque[_View] = deque(maxlen=AGES[-1])
        self._comes_in_parts = False
        self._speed = 0.0

    def sight(self, scan: Detections, places: Floats, age: float = 0.0) -> Ints:
        """(m,): what this scan's rays say of places noted `age` s ago. See `RangeImage.sight`."""
        sight = self._sight(scan.image, scan, places, self.slip * age)
        return np.where(self._comes_in_parts & (sight == BLANK), BLOCKED, sight)

    def past_sight(self, scan: Detections, is_new: Bools) -> tuple[Ints, Floats]:
        """What earlier rays said of the places of this scan's points, (views, m), and when, in s.

        Most points are not new, and those that two of the views do not clear are asked no more.
        """
        ages = sorted({min(age, len(self._views)) for age in AGES} - {0}, reverse=True)
        ages[1:3] = ages[2:0:-1]
        sight = np.full((len(ages), len(scan)), BLOCKED, np.int8)
        asked, places = np.arange(len(scan)), scan.places
        for row, age in enumerate(ages):
            if row == 2:
                (asked,) = (is_new | (sight[:2] == CLEAR).any(0)).nonzero()
                places = places.take(asked, 1)
            _, drift, images = self._views[-age]
            doubt = self._drift(scan) - drift
            each = (self._sight(image, scan, places, doubt) for image in images)
            sight[row, asked] = reduce(np.maximum, each)
        return sight, np.array([self._views[-age].time for age in ages])

    def is_hidden(self, scan: Detections, places: Floats, depth: Floats) -> Bools:
        """Whether this scan's rays ended more than `depth` (m,) m short of each place."""
        rays = scan.rays(scan.image.origin, places)
        return scan.image.shadow(rays, self.margin / 2) > depth + self.margin

    def is_overlooked(self, scan: Detections) -> Bools:
        """(m,): the points of a flattened cloud that were seen over something nearer."""
        return scan.image.is_overlooked(scan.rays(scan.image.origin, scan.places), 2 * self.margin)

    def starts_view(self, scan: Detections) -> bool:
        return not self._views or scan.time - self._views[-1].time >= VIEW_TIME

    def learn(self, scan: Detections, is_still: Bools, was_clear: Bools, speed: float) -> None:
        """Keep the scan's rays, and judge the slip of a sensor that has this `speed` in m/s.

        Args:
            is_still: (m,), the points that are no known mover's.
            was_clear: (m,), those that lie where earlier rays went through.
        """
        if self.starts_view(scan):
            self._views.append(_View(scan.time, self._drift(scan), [scan.image]))
        elif (columns := scan.image.columns).any():
            images = self._views[-1].images
            overlap = np.any([image.columns for image in images], axis=0)[columns].mean()
            self._comes_in_parts = overlap < 0.5
            if self._comes_in_parts:
                images.append(scan.image)
        # Odometry may say that a robot has stopped while it still skids.
        self._speed = speed = max(speed, (1 - 1 / AGES[-1]) * self._speed)
        if speed and is_still.any():
            excess = _false_alarms(scan, is_still, was_clear) / FALSE_ALARMS
            self.slip = max(self.slip, 0.15 * MOST_SLIP) * (0.2 + 0.8 * excess) ** 0.4
        self.slip = min(self.slip, MOST_SLIP, MOST_SLIP_SHARE * speed)

    def _drift(self, scan: Detections) -> float:
        time, drift, _ = self._views[-1] if self._views else (scan.time, 0.0, None)
        return drift + self.slip * (scan.time - time)

    def _sight(self, image: RangeImage, scan: Detections, places: Floats, doubt: float) -> Ints:
        rays = scan.rays(image.origin, places)
        return image.sight(rays, self.margin + doubt, self.margin / 2 + doubt)


def _false_alarms(scan: Detections, is_still: Bools, was_clear: Bools) -> float:
    """Slip shows all round, so no sector counts for much: a mover may have no track yet."""
    sector = (np.degrees(scan.polar(scan.points)[1] + np.pi) / 4).astype(np.intp)
    points, alarms = np.bincount(sector, is_still), np.bincount(sector, is_still & was_clear)
    return float(np.minimum(alarms[points > 0] / points[points > 0], 20 * FALSE_ALARMS).mean())
