"""Without Doppler, a track can slide along a wall or a shore. A mover arrives where nothing was."""

from __future__ import annotations

from collections import deque

import numpy as np
from scipy.spatial import KDTree

from rmvb_ros.arrays import Floats, Ints
from rmvb_ros.filter.observation import Update
from rmvb_ros.tracking.detections import Detections

KEPT, SPACING = 8, 0.2
"""So many scans are kept, at least these s apart. The older half are compared with."""
SAME_SPOT = 3.0
"""Standard deviations between two echoes of one still thing."""
BEAM = 0.03
"""rad within which one thing shadows another."""


class Arrivals:
    def __init__(self) -> None:
        self._scans: deque[tuple[Detections, KDTree]] = deque(maxlen=KEPT)

    def discounted(
        self, travel: Floats, velocity: Floats, update: Update, scan: Detections
    ) -> Floats:
        """The evidence of `travel` (n,): none if half of a track's places were taken before.

        `velocity` (d, n) is the tracks', m/s.
        """
        pairs = update.pairs
        own = (pairs.of_target(travel) > 0) & (update.weights > 0.1)
        taken = np.ones(len(own))
        if np.count_nonzero(own):
            points = scan.points[:, pairs.point[own]]
            taken[own] = self._was_taken(points, velocity[:, pairs.target[own]], scan)
        share = pairs.by_target(update.weights * taken) / (update.count + 1e-9)
        return np.where(travel > 0, np.maximum(travel * (1 - 2 * share), -0.25), travel)

    def learn(self, scan: Detections) -> None:
        if not self._scans or scan.time - self._scans[-1][0].time >= SPACING:
            self._scans.append((scan, KDTree(scan.points.T, balanced_tree=False)))

    def _was_taken(self, points: Floats, velocity: Floats, scan: Detections) -> Floats:
        """(m,): the share of the earlier scans in which the place of each point was not free.

        It had an echo, or lay behind something that has since gone. `points` (d, m) move at
        `velocity` (d, m), m/s, so what lay just before them was themselves.
        """
        earlier = list(self._scans)[: (len(self._scans) + 1) // 2]
        reach, taken = SAME_SPOT * scan.resolution(points), np.zeros(points.shape[1])
        for then, tree in earlier:
            way = np.hypot(*velocity[:2]) * (scan.time - then.time) + reach
            gone = _echoes_before(points, way, then) - _echoes_before(points, way, scan)
            taken += ((tree.query(points.T)[0] < reach) | (gone > 1)) / len(earlier)
        return taken


def _echoes_before(places: Floats, margin: Floats, scan: Detections) -> Ints:
    """How many of the scan's points lie in the beam to each place, over `margin` m short of it."""
    (ranges, bearings), (distance, bearing) = scan.polar(scan.points), scan.polar(places)
    # Whole numbers name the beams, and fractions order the ranges within them.
    keys, beam = np.sort(bearings // BEAM + ranges / (ranges + 1)), bearing // BEAM
    short = np.maximum(distance - margin, 0.0)
    count: Ints = keys.searchsorted(beam + short / (short + 1)) - keys.searchsorted(beam)
    return count
