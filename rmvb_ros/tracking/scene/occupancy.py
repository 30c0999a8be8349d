"""A lidar's occupancy map, and the clutter intensity that follows from it.

Hits are counted in a fading grid. Each of the k earlier views whose rays passed through a place
lowers the odds that it is statically occupied by a constant factor, as in a log-odds occupancy grid:

    clutter = unknown(range) * (PASS^k + PASS) + HIT_WEIGHT * hits * PASS^k

So a wall explains its own points, and a point in free space is explained only by an object.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rmvb_ros.config.schema import Config
from rmvb_ros.core.arrays import Bools, Floats
from rmvb_ros.core.range_image import BLANK, BLOCKED, CLEAR
from rmvb_ros.tracking.detections import Detections
from rmvb_ros.tracking.scene.background import Background
from rmvb_ros.tracking.scene.free_space import AGES, FreeSpace, margin, ray_test

UNKNOWN, HALVING_RANGE = 1.5, 15.0
"""Points per m^2 near the sensor where nothing is known, and the range in m at which that halves."""
HIT_WEIGHT = 3.0
"""The map's density is multiplied by this, as a track fits itself to the points that it takes."""
PASS = 0.1
"""The factor on a place's clutter for each earlier view that saw through it."""
TALLEST, NEAR = 4.5, 8.0
"""m. What is taller is a building, a post or a tree. What is nearer has several returns per cell."""


class Occupancy(NamedTuple):
    """What the map says of a scan's m points."""

    diffuse: Floats
    """(m,), per m^2: the intensity of false alarms, and of static things that are not mapped."""
    static: Floats
    """(m,), per m^2: that of the known static scene."""
    arrived: Floats
    """(2, m): whether earlier rays passed through each point's place, or gave no return there."""
    vacated: Floats
    """(2, k), m: the places of earlier points at which this scan's rays did not stop."""
    is_clear: Bools
    """(k,): whether they ended beyond that place, rather than giving no return."""


class OccupancyMap:
    """The static scene, as one lidar has seen it."""

    def __init__(self, config: Config) -> None:
        self._space, self.hits = FreeSpace(), Background(config)

    def look_up(self, scan: Detections, config: Config, walls: Bools) -> Occupancy:
        """Does not change the map. `walls` (m,) are points that are static by their shape alone."""
        distance, hits = scan.polar(scan.points)[0], self.hits.intensity(scan.points)
        unknown = UNKNOWN / (1 + (distance / HALVING_RANGE) ** 2)
        history = self._space.history(scan, hits < HIT_WEIGHT * unknown)
        if columns := scan.columns:
            # Objects stand on the ground. Rays pass under snow, wires and branches.
            floating = (columns.returns == 1) & (distance < NEAR)
            beneath = np.vstack([scan.points, 0.5 * (scan.places[2] + columns.floor)])
            floating |= ray_test(scan.image, scan, beneath) == CLEAR
            history[:, floating], walls = BLOCKED, walls | floating | (columns.height > TALLEST)

        passes = np.count_nonzero(history == CLEAR, axis=0)
        odds = PASS**passes
        diffuse = unknown * (odds + PASS) * (not config.clutter.density) + config.clutter.density
        static = HIT_WEIGHT * odds * (walls * UNKNOWN / PASS + hits * config.objects.moving_only)
        # In a flattened cloud, no ray reaches what is seen over something nearer.
        is_behind = scan.image.is_overlooked(
            scan.rays(scan.image.origin, scan.places), margin(scan)
        )
        arrived = np.array([(passes > 0) | is_behind & (hits == 0), (history == BLANK).any(0)])

        views = self._space.earlier(scan.time, AGES[[3, 1]])
        places = np.hstack([scan.places[:, :0], *(view.places for view in views)])
        now = ray_test(scan.image, scan, places)
        is_gone = now != BLOCKED
        return Occupancy(diffuse, static, 1.0 * arrived, places[:2, is_gone], now[is_gone] == CLEAR)

    def add(self, scan: Detections, is_static: Bools, interval: float) -> None:
        """Takes in a scan of `interval` s, given which points are on no moving object."""
        self.hits.add(scan.points, 1.0 * is_static, interval)
        self._space.add(scan)
