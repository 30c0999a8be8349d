"""Makes one object of a vehicle that sets off from where the map of the still world has it.

Its side slides along itself, and looks as still as a wall. Its end leaves the map a few points at
a time, and each of those starts a track.
"""

from __future__ import annotations

from collections import deque

import numpy as np

from rmvb_ros.arrays import Bools, Floats
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.gating import Pairs, gate
from rmvb_ros.range_image import CLEAR
from rmvb_ros.tracking.detections import Detections
from rmvb_ros.tracking.objects.kinds import LIMBED
from rmvb_ros.tracking.scene.free_space import FreeSpace
from rmvb_ros.tracking.sensors.lidar.segments import hug
from rmvb_ros.tracking.table import TrackTable

FRAGMENT = 3 * LIMBED
"""m. A shorter track may be on a piece of a vehicle, and a longer surface may be a vehicle."""
FACE = 1.15 * FRAGMENT
"""m. It is longer, or the track that a face starts would be ended as a fragment in turn."""
WATCH = 0.75
"""s between notes of the still surfaces. Each scan is held against the last note but one."""
GONE_SHARE, GONE_BY_CHANCE = 0.05, 2
"""A surface has set off if rays go through this share of its points, and so many more."""


class Departures:
    """Where the still surfaces of a vehicle's length were of late."""

    def __init__(self) -> None:
        self._watched: deque[tuple[float, Pairs, Floats]] = deque(maxlen=2)

    def is_due(self, time: float) -> bool:
        return not self._watched or time - self._watched[-1][0] > WATCH

    def watch(self, surfaces: Pairs, scan: Detections) -> None:
        self._watched.append((scan.time, surfaces, scan.places))

    def vacated(self, scan: Detections, space: FreeSpace) -> Floats:
        """(2, k): the whole of each watched surface that this scan's rays go through an end of."""
        if not self._watched or not len(self._watched[0][1].point):
            return np.zeros((2, 0))
        time, surfaces, places = self._watched[0]
        is_gone = space.sight(scan, surfaces.of_point(places), scan.time - time) == CLEAR
        least = GONE_SHARE * surfaces.counts + GONE_BY_CHANCE
        return surfaces.of_targets(surfaces.by_target(1.0 * is_gone) > least).of_point(places[:2])


def fragments(table: TrackTable) -> Bools:
    """The tentative tracks that are short, where the map may hide the rest of an object."""
    is_short: Bools = 2 * table.bodies.seen.max(0) < FRAGMENT
    return is_short & table.evidence.must_move & ~table.confirmed


def began_near(table: TrackTable, places: Floats, reach: float) -> Bools:
    """The tracks that were first seen within `reach` m of any of `places` (2, k)."""
    circles = mx.identity(2).repeat(len(table), -1)
    return gate(places, table.history.start, circles, np.full(len(table), reach)).pairs.counts > 0


def flat_faces(surfaces: Pairs, scan: Detections) -> Bools:
    """(m,): the points of those `surfaces` that lie along the sides of a box, as people do not."""
    angles = np.linspace(0, np.pi / 2, 24, endpoint=False)[:, None] * np.ones(len(surfaces.counts))
    clearance, low, high = hug(surfaces, surfaces.of_point(scan.points), angles)
    fits = (clearance < scan.errors.measurement_std) & ((high - low).max(0) > FACE)
    return surfaces.of_targets(fits.any(0)).points_in_any
