"""Tells a moving object from a wall that is coming into view.

Both have a velocity. Only the object arrives where rays went through, or leaves a gap behind.
"""

from __future__ import annotations

from collections import deque

import numpy as np

from rmvb_ros.arrays import Floats, Ints
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.observation import Update
from rmvb_ros.range_image import BLANK, CLEAR
from rmvb_ros.tracking.detections import Detections
from rmvb_ros.tracking.evidence import LIKELY, MOVES, PROVEN
from rmvb_ros.tracking.objects.motion import squared_speed_sigmas
from rmvb_ros.tracking.scene.free_space import FreeSpace
from rmvb_ros.tracking.scene.surfaces import Outlook
from rmvb_ros.tracking.table import TrackTable

WAKE = 0.6
"""s for which a track's points are watched for the gap that they leave."""
BY_CHANGE = 1.5
"""Nats for the log of the points that have come or gone."""
BY_SCENERY, BY_SLIP, BY_FIT, BY_FLAW = 3.0, 4.0, 0.5, 0.35
"""Nats against: a gate full of scenery; each m/s of slip; each nat by which its size fits no kind;
and a jerky path, or columns of few returns."""
AGAINST, FOR = 0.3, 3.0
"""The most nats a scan. A track that has got nowhere pays `FOR` a second too."""
UNDECIDED = -1.0
"""Log odds of motion above which a track's points stay out of the map of the still world."""
SURE_WAY = 1.5
"""m that a track must go, beyond its own length, to be a mover for good. A bush's parts do not."""


class Wakes:
    """Where each track's points were of late."""

    def __init__(self) -> None:
        self._recent: deque[tuple[float, Ints, Floats]] = deque(maxlen=64)

    def remember(self, table: TrackTable, update: Update, scan: Detections) -> None:
        own = update.pairs.where(update.weights > 0.5)
        self._recent.append(
            (scan.time, table.history.serial[own.target], own.of_point(scan.places))
        )
        while self._recent[0][0] < scan.time - WAKE:
            self._recent.popleft()

    def left(self, table: TrackTable, scan: Detections, space: FreeSpace) -> Floats:
        """(2, n): how many of each track's old places are clear now, and how many blank."""
        if not (self._recent and len(table)):
            return np.zeros((2, len(table)))
        looks = [self._recent[len(self._recent) * k // 3] for k in range(3)]
        _, serials, places = zip(*looks, strict=True)
        serial, order = np.concatenate(serials), table.history.serial.argsort()
        track = order.take(table.history.serial[order].searchsorted(serial), mode="clip")
        is_known = table.history.serial[track] == serial
        sight = space.sight(scan, np.hstack(places))
        return np.array(
            [np.bincount(track, is_known & (sight == s), len(table)) for s in (CLEAR, BLANK)]
        )


def by_free_space(
    table: TrackTable,
    update: Update,
    scan: Detections,
    outlook: Outlook,
    left: Floats,
    space: FreeSpace,
    period: float,
) -> Floats:
    """Each track's evidence of motion. See `Wakes.left` for `left`."""
    pairs, states, bodies, history = update.pairs, table.states, table.bodies, table.history
    # A box has a velocity as it grows along a wall, so it must have come since it was found.
    since = pairs.of_target(np.where(bodies.rigid, history.born - period / 2, -np.inf))
    was = [
        pairs.of_point(outlook.last_clear) > since,
        (outlook.sight == BLANK).any(0)[pairs.point],
    ]
    arrived = pairs.by_target(update.weights * np.array(was))
    # A ray with no return may have been out of view. That tells only on both sides of a track.
    changed = arrived[0] + 2 * left[0] + np.minimum(arrived.sum(0), left.sum(0))

    # The track's own motion is the second witness: after a leap of the pose, there is none.
    way = np.hypot(*(states.position + table.to_seen_part(scan.sensor) - history.start))
    goes = np.expm1(-0.5 * squared_speed_sigmas(states)) ** 2
    goes *= np.minimum(way / space.margin, 1) ** 2
    before = table.evidence.log_odds[MOVES]
    proven = before > PROVEN
    # A stroller's speed is lost in its noise, but its way adds up.
    goes = np.maximum(goes, ~(proven | bodies.rigid) * np.clip(way / space.margin / 1.5 - 1, 0, 1))
    ratio = BY_CHANGE * goes * np.log1p(changed)
    ratio -= _doubt(table, update, scan, outlook) + BY_SLIP * space.slip

    # A proven mover may stop, but may not go on without a trace.
    lingers = ~proven & (way < (space.margin + space.slip) * (scan.time - history.born))
    ratio = np.clip(ratio, -AGAINST * np.where(proven, goes, 1.0), FOR) - FOR * period * lingers

    most = np.where(proven | (way > 2 * bodies.half[0] + SURE_WAY), np.inf, PROVEN - 1e-9)
    # People stand about, and set off too slowly to shake off their own marks on the map.
    waits = ~bodies.rigid & (bodies.fit > LIKELY) & (states.rate > 3) & (table.existence > 0.9)
    after = np.clip(before + ratio, np.where(waits, UNDECIDED + 1e-9, -np.inf), most)
    evidence: Floats = (after - before) * np.minimum(update.count, 1.0)
    return evidence


def _doubt(table: TrackTable, update: Update, scan: Detections, outlook: Outlook) -> Floats:
    """Nats by which each track is more like a part of the scenery than a thing of its own."""
    pairs, flaws = update.pairs, np.log1p(mx.dot(update.innovation, update.innovation))
    scenery = pairs.by_target(pairs.of_point(1.0 * outlook.is_scenery))
    scenery /= np.maximum(pairs.counts, 1)
    if scan.columns:
        missing = pairs.of_point(np.maximum(3.0 - scan.columns.returns, 0.0))
        flaws += pairs.by_target(update.weights * missing) / (update.count + 1e-9)
    misfit = np.minimum(-table.bodies.fit, PROVEN)
    doubt: Floats = BY_SCENERY * scenery + BY_FIT * misfit + BY_FLAW * flaws
    return doubt
