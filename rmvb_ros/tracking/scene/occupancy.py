"""A lidar's occupancy map, and the clutter intensity that follows from it.

Static hits are counted in a grid with exponential forgetting. Each of the k earlier views whose
rays passed through a position lowers the odds that it is statically occupied by a constant factor,
as in the log-odds form of an occupancy grid (for those grids, see Moravec and Elfes, 1985):

    diffuse = UNKNOWN / (1 + (range / HALVING_RANGE)^2) * (PASS^k + PASS)
    static = HIT_WEIGHT * PASS^k * (hits + wall * UNKNOWN / PASS)

The clutter intensity is their sum. `wall` is 1 for a point that is static by its shape, and else 0.
`hits` counts only with `objects.moving_only`, and `clutter.density` replaces `diffuse` if it is
set. So the map explains a wall's points, and only an object explains a point in free space.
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
"""The clutter intensity per m^2 in unmapped space near the sensor, and the range in m at which that
intensity halves.
"""
HIT_WEIGHT = 3.0
"""The factor on the map's density. It offsets a track's advantage of being fitted to its points."""
PASS = 0.1
"""The factor on the clutter intensity for each earlier view whose rays passed through a position.
"""
TALLEST, NEAR = 4.5, 8.0
"""The height in m above which a column is static (a building, post or tree), and the range in m
within which a real object gives several returns per column.
"""


class Occupancy(NamedTuple):
    """The result of looking up a scan's m points in the map."""

    diffuse: Floats
    """(m,), per m^2: the intensity of false alarms and of unmapped static objects."""
    static: Floats
    """(m,), per m^2: the intensity of the known static background."""
    arrived: Floats
    """(2, m), 0 or 1: whether earlier rays passed through each point (row 0), or gave no return in
    its direction (row 1).
    """
    vacated: Floats
    """(2, k), m: the positions of earlier points at which this scan's rays did not stop."""
    is_clear: Bools
    """(k,): True if the rays ended beyond the vacated position, and False if they gave no return.
    """


class OccupancyMap:
    """One lidar's map of static hits and free space."""

    def __init__(self, config: Config) -> None:
        self._space, self.hits = FreeSpace(), Background(config)

    def look_up(self, scan: Detections, config: Config, walls: Bools) -> Occupancy:
        """Looks up a scan without changing the map. `walls` (m,) marks points static by shape."""
        distance, hits = scan.polar(scan.points)[0], self.hits.intensity(scan.points)
        unknown = UNKNOWN / (1 + (distance / HALVING_RANGE) ** 2)
        history = self._space.history(scan, hits < HIT_WEIGHT * unknown)
        if columns := scan.columns:
            # Objects stand on the ground. Rays pass under snow, wires and branches.
            floating = (columns.returns == 1) & (distance < NEAR)
            beneath = np.vstack([scan.points, 0.5 * (scan.places[2] + columns.floor)])
            floating |= ray_test(scan.image, scan, beneath) == CLEAR
            history[:, floating], walls = BLOCKED, walls | floating | (columns.height > TALLEST)

        passes = (history == CLEAR).sum(0)
        odds = PASS**passes
        diffuse = unknown * (odds + PASS) * (not config.clutter.density) + config.clutter.density
        static = HIT_WEIGHT * odds * (walls * UNKNOWN / PASS + hits * config.objects.moving_only)
        # In a 3D cloud flattened to a plane, the ray test cannot clear a point behind a nearer
        # surface. Such a point counts as newly occupied if the map has no hits there.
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
        """Adds a scan of `interval` s. `is_static` (m,) marks the points on no moving object."""
        self.hits.add(scan.points, 1.0 * is_static, interval)
        self._space.add(scan)
