"""Stationary against moving, for a lidar. A wall that comes into view has a velocity too.

A moving object changes the occupancy: it arrives in places that were free, and leaves free places
behind it. Let c be the probability that a track shows such a change, g that it is under way by its
velocity, and s the share of its gate that the static map explains. Then the likelihood ratio is

    (c * P_MOVING / P_STATIC + (1 - c) * (1 - P_MOVING) / (1 - P_STATIC)) * (1 - s * P_MOVING)

for each INDEPENDENT_TIME. A track that is known to move may stand, so for it P_MOVING is scaled by g.
"""

from __future__ import annotations

import numpy as np

from rmvb_ros.core.arrays import Floats
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.gating import gate
from rmvb_ros.filter.observation import Update
from rmvb_ros.tracking.detections import Detections
from rmvb_ros.tracking.evidence import PROVEN
from rmvb_ros.tracking.objects.classification import squared_speed_sigmas
from rmvb_ros.tracking.scene.free_space import AGES, margin
from rmvb_ros.tracking.scene.occupancy import Occupancy
from rmvb_ros.tracking.table import TrackTable

P_MOVING, P_STATIC = 0.4, 0.025
"""The probability of a change in one scan, for an object under way and for a static one."""
P_MAPPED, P_MAPPED_MOVER = 0.5, 0.15
"""How much a gate that is full of static points counts against motion: for a new track, and for
one that is known to move, which may stand beside a wall."""
CHANGED_POINTS = 2.0
"""So many changed points make a change 63% likely."""
NOISY_POINTS, SECTOR = 200.0, 4.0
"""More are needed in vegetation, or with a bad pose: so many times the square of the share of
sectors, of so many degrees each, that have false changes."""
INDEPENDENT_TIME = 0.1
"""s after which a scan is new evidence."""
NATS_PER_METRE = 8.0
"""The log odds of motion are at most this, times the distance from where the track began."""


def free_space_evidence(
    table: TrackTable, update: Update, scan: Detections, occupancy: Occupancy, interval: Floats
) -> Floats:
    """(n,): the log likelihood ratio that each track moves, from a scan of `interval` s."""
    pairs, states, before = update.pairs, table.states, table.evidence.moves
    arrived = pairs.by_target(update.weights * pairs.of_point(occupancy.arrived))
    left = _places_left(table, scan, occupancy)
    # A ray with no return is weak evidence, so it counts only if it is on both sides of a track.
    changed = arrived[0] + left[0] + np.minimum(arrived[1], left[1])
    needed = CHANGED_POINTS + NOISY_POINTS * _false_change_rate(table, update, scan, occupancy) ** 2
    travel = np.hypot(*(table.seen_parts(scan).position - table.history.start))
    under_way = np.expm1(-0.5 * squared_speed_sigmas(states)) ** 2
    # A slow walker leaves hits in the map. In 3D, leaves and branches also come and go.
    is_static = (occupancy.static > occupancy.diffuse) - occupancy.arrived[0] * scan.image.is_planar
    is_other = np.maximum(is_static, 1 - pairs.by_point(update.weights))
    # What lies below a track's own points, such as a stair, is what its object stands on.
    z = pairs.of_point(scan.places[2])
    level = pairs.by_target(update.weights * z) / (update.count + 1e-9) - margin(scan)
    beside = pairs.where(z > pairs.of_target(level))
    mapped = beside.mean(beside.of_point(is_other))
    change = -np.expm1(-changed / needed) * under_way * (1 - mapped)
    change *= np.exp(0.5 * np.clip(table.bodies.fit, -PROVEN, 0))

    has_moved = before > PROVEN
    expected = P_STATIC + (P_MOVING - P_STATIC) * np.where(has_moved, under_way, 1.0)
    ratio = change * expected / P_STATIC + (1 - change) * (1 - expected) / (1 - P_STATIC)
    ratio *= 1 - mapped * np.where(has_moved, P_MAPPED_MOVER, P_MAPPED)
    most = np.maximum(NATS_PER_METRE * travel - before, 0.0)
    evidence: Floats = np.minimum(np.log(ratio) * interval / INDEPENDENT_TIME, most)
    return evidence * update.hit


def _false_change_rate(
    table: TrackTable, update: Update, scan: Detections, occupancy: Occupancy
) -> float:
    """The share of sectors with a change that no confirmed track explains. A bad pose raises it."""
    sector = (np.degrees(scan.polar(scan.points)[1] + np.pi) / SECTOR).astype(np.intp)
    is_false = occupancy.arrived[0] * (table.claims(update, table.confirmed) < 0.5) > 0
    return len(np.unique(sector[is_false])) / max(len(np.unique(sector)), 1)


def _places_left(table: TrackTable, scan: Detections, occupancy: Occupancy) -> Floats:
    """(2, n): the vacated places on each track's recent path that are clear, and that are blank."""
    states = table.states
    way = 0.5 * states.velocity * np.minimum(AGES[3], scan.time - table.history.born)
    extent = table.bodies.extent(states.extent) + margin(scan) ** 2 * mx.identity(2) / 2
    path = states.position - way, extent + mx.outer(way, way), np.full(len(table), 1.4)
    pairs = gate(occupancy.vacated, *path).pairs
    return pairs.by_target(
        pairs.of_point(1.0 * np.array([occupancy.is_clear, ~occupancy.is_clear]))
    )
