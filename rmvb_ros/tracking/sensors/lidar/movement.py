"""Tells a moving object from a wall that is coming into view, by the free space round it.

Both have a velocity. Only the object arrives where the lidar saw through, or leaves a gap behind.
The weights of the cues are a logistic regression's: docs/method.md says on what data.
"""

from __future__ import annotations

import numpy as np

from rmvb_ros.arrays import Bools, Floats
from rmvb_ros.filter.gating import Pairs
from rmvb_ros.filter.observation import Update
from rmvb_ros.tracking.detections import Detections
from rmvb_ros.tracking.evidence import MOVES, PROVEN
from rmvb_ros.tracking.objects.motion import jolt, squared_speed_sigmas
from rmvb_ros.tracking.scene.free_space import KEPT, FreeSpace
from rmvb_ros.tracking.table import TrackTable

STRIDE = 3.0
"""Margins that a track should have gone since the scan that it is compared with."""
WAKE = 1.5
"""Margins behind its points at which it should have left a gap."""
BY_SEEN_THROUGH, BY_SHIFT, BY_FRESHNESS, BY_SPEED = 1.2, 0.45, 1.4, 0.7
BY_JOLT, BY_FIT, BY_SKID, BY_SLIDE, BY_SLIP, BIAS = -1.4, 0.45, -2.2, -3.0, -2.5, -0.8
MOST_SLIP = 0.15
"""Of the sensor's speed: how fast bad odometry may make still things seem to move."""
AGAINST, FOR = -1.0, 3.0
"""The most nats a scan."""


def by_free_space(
    table: TrackTable,
    update: Update,
    scan: Detections,
    space: FreeSpace,
    sensor_speed: float,
    period: float,
) -> Floats:
    """Each track's evidence of motion."""
    velocity, bodies, count = table.states.velocity, table.bodies, update.count + 1
    speed, sigmas = np.hypot(*velocity) + 1e-9, np.sqrt(squared_speed_sigmas(table.states))
    asked = update.pairs.where((sigmas > 1)[update.pairs.target])
    (arrived, left, through, old, stayed), strode = _changes(table, asked, scan, space, speed)

    # Still things seem to move as fast as the odometry slips, and a lone ray's hit as the sensor.
    settled = speed[(table.history.hits > 4) & (update.count > 1)]
    slip = min(float(np.median(settled)) if len(settled) else 0.0, MOST_SLIP * sensor_speed)
    slipping = (
        _near(speed, 2 * slip) + _near(speed - sensor_speed, MOST_SLIP * sensor_speed) / count
    )
    # The rays of a fast sensor land in new places on every wall, so only free space tells then.
    resampled = min(sensor_speed * period / (STRIDE * space.margin), 1.0) ** 2
    skid = bodies.rigid * np.abs(np.sin(np.arctan2(velocity[1], velocity[0]) - bodies.heading))
    ratio = (
        BY_SEEN_THROUGH * np.log1p(through)
        + BY_SHIFT * np.log1p(np.minimum(arrived, left))
        + BY_FRESHNESS * (arrived + left / 2 - old) / count
        + BY_SPEED * np.log(np.clip(sigmas, 1, 12))
        + BY_JOLT * jolt(update)
        + BY_FIT * bodies.fit
        + BY_SLIP * slipping
        + BY_SLIDE * (through == 0) * resampled
        + BY_SKID * skid
        + BIAS
    )
    # Even a proven mover may not leave its points behind.
    doubt = strode * np.minimum(0.1 + 4 * stayed / count, 1.0)
    doubt[table.evidence.log_odds[MOVES] < PROVEN] = 1.0
    evidence: Floats = np.clip(ratio, AGAINST * doubt, FOR) * (update.count > 0)
    return evidence


def _near(difference: Floats, scale: float) -> Floats:
    return np.exp(-0.5 * (difference / (scale + 1e-6)) ** 2)


def _changes(
    table: TrackTable, own: Pairs, scan: Detections, space: FreeSpace, speed: Floats
) -> tuple[Floats, Bools]:
    """Compare each track's `own` points with the scan of a stride ago.

    Returns how many (5, n) are in a new place, have left a gap, have done either where the lidar
    saw through, lie where returns were long before, and have not moved on; and whether each track
    has made a whole stride.
    """
    age = space.age_of(STRIDE * space.margin / speed)
    travel = speed * space.seconds_of(age)
    step = np.maximum(WAKE * space.margin, speed * space.seconds_of(np.minimum(age, 1)))
    step = np.where(table.bodies.rigid, step, np.maximum(step, travel))

    points, then = own.of_point(scan.points), age[own.target]
    way = own.of_target(table.states.velocity / speed)
    wake, origin = (points - way * own.of_target(back) for back in (step, travel))
    was_free, was_hidden = space.sight(points, then)
    is_free, is_hidden = space.sight(wake, 0)
    # The edge of a shadow travels along a wall, and uncovers and covers it.
    known = space.was_hit(points, then, then + 2)
    old = space.was_hit(points, np.minimum(then + 3, KEPT), KEPT)
    arrived = ~known & (~was_hidden | space.sight(points, 0)[1] & ~old)
    left = space.was_hit(wake, 1, then + 1) & ~space.was_hit(wake, 0, 0)
    left &= ~is_hidden | space.sight(wake, then)[1]
    through = arrived & was_free | left & is_free
    stayed = known & ~space.was_hit(origin, np.maximum(then - 1, 1), then + 2)
    counts = own.by_target(1.0 * np.array([arrived, left, through, old, stayed]))
    return counts, travel > STRIDE * space.margin
