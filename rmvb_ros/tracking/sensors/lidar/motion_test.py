"""A lidar's test of moving against stationary, from changes in occupancy.

Velocity alone is not enough, because a wall that is coming into view appears to move. A moving
object also arrives in space that was free, and leaves free space behind it. The likelihood ratio L
is given by

    g = (1 - exp(-m^2 / 2))^2
    c = (1 - exp(-changed / needed)) * g * (1 - s) * exp((fit - JUMP * j^2) / 2)
    L = (c * p / P_STATIC + (1 - c) * (1 - p) / (1 - P_STATIC)) * (1 - s * q)

m is the Mahalanobis distance of the velocity from zero, so g is a probability that the track is
moving now. c is the probability that the track shows a change in occupancy. `changed` counts the
points that arrived or left, and `needed` is CHANGED_POINTS + NOISY_POINTS * (false change rate)^2.
s is the fraction of the gated points that are static or not the track's, times
exp(-arrived / (OVERRULE * needed)). `fit` is the log likelihood of the track's size, and at least
-PROVEN. j is the normalised innovation of a track that is too small to be a box, and otherwise 0.

Normally p = P_MOVING and q = P_MAPPED. A track that is known to have moved may stop, so it has
p = P_STATIC + (P_MOVING - P_STATIC) * g and q = P_MAPPED_MOVER. A detected track gains log(L) per
INDEPENDENT_TIME, up to the limit that NATS_PER_METRE sets.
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
from rmvb_ros.tracking.scene.field_of_view import SECTORS, sectors
from rmvb_ros.tracking.scene.free_space import AGES, margin
from rmvb_ros.tracking.scene.occupancy import Occupancy
from rmvb_ros.tracking.table import TrackTable

P_MOVING, P_STATIC = 0.4, 0.022
"""The probability of a change in occupancy per scan, for a moving object and for a static one."""
P_MAPPED, P_MAPPED_MOVER = 0.4, 0.15
"""The fraction by which a gate full of static points lowers the likelihood ratio: for a new track,
and for a track that is known to have moved, which may stand beside a wall.
"""
OVERRULE = 5.0
"""The static share of a gate falls by 1/e for this many times the points needed for a change."""
JUMP = 0.25
"""The weight of a small track's squared innovation. A false track jumps between unrelated returns,
which gives it a velocity, but also large innovations.
"""
CHANGED_POINTS = 2.0
"""The number of changed points that gives a change a probability of 1 - 1/e, or 63%."""
NOISY_POINTS = 500.0
"""The extra changed points needed if every sector has false changes. Vegetation and pose errors
cause false changes.
"""
INDEPENDENT_TIME = 0.1
"""The time in s after which a scan counts as independent evidence."""
NATS_PER_METRE = 8.0
"""The log odds of motion cannot rise above this times the distance in m from the track's start."""


def free_space_evidence(
    table: TrackTable, update: Update, scan: Detections, occupancy: Occupancy, interval: Floats
) -> Floats:
    """(n,): the log likelihood ratio that each track moves. The scan counts for `interval` s."""
    pairs, states, before = update.pairs, table.states, table.evidence.moves
    arrived = pairs.by_target(update.weights * pairs.of_point(occupancy.arrived))
    left = _places_left(table, scan, occupancy)
    # A ray with no return is weak evidence, so it counts only if it is on both sides of a track.
    changed = arrived[0] + left[0] + np.minimum(arrived[1], left[1])
    needed = CHANGED_POINTS + NOISY_POINTS * _false_change_rate(table, update, scan, occupancy) ** 2
    travel = np.hypot(*(update.posterior.position - table.history.start))
    under_way = np.expm1(-0.5 * squared_speed_sigmas(states)) ** 2
    is_other = np.maximum(occupancy.static > occupancy.diffuse, 1 - pairs.by_point(update.weights))
    # Points below the track's own are ignored: they are what the object stands on, such as a stair.
    z = pairs.of_point(scan.places[2])
    level = pairs.by_target(update.weights * z) / (update.count + 1e-9) - margin(scan)
    beside = pairs.where(z > pairs.of_target(level))
    # A slow object leaves its own hits in the map, so many changed points overrule the map.
    mapped = beside.mean(beside.of_point(is_other)) * np.exp(-arrived[0] / (OVERRULE * needed))
    change = -np.expm1(-changed / needed) * under_way * (1 - mapped)
    jump = JUMP * mx.dot(update.innovation, update.innovation) * ~table.bodies.rigid
    change *= np.exp(0.5 * (np.maximum(table.bodies.fit, -PROVEN) - jump))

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
    """The fraction of the occupied sectors with a change that no confirmed track explains.

    At least a third of the circle counts. Otherwise a lone new object would be taken for noise.
    """
    sector = sectors(scan.polar(scan.points)[1])
    is_false = occupancy.arrived[0] * (table.claims(update, table.confirmed) < 0.5) > 0
    return len(set(sector[is_false])) / max(len(np.unique(sector)), SECTORS / 3)


def _places_left(table: TrackTable, scan: Detections, occupancy: Occupancy) -> Floats:
    """(2, n): the number of vacated positions on each track's recent path.

    Row 0 counts those that rays passed through (CLEAR), and row 1 those with no return (BLANK).
    """
    states = table.states
    way = 0.5 * states.velocity * np.minimum(AGES[3], scan.time - table.history.born)
    extent = table.bodies.extent(states.extent) + margin(scan) ** 2 * mx.identity(2) / 2
    path = states.position - way, extent + mx.outer(way, way), np.full(len(table), 1.4)
    pairs = gate(occupancy.vacated, *path).pairs
    return pairs.by_target(
        pairs.of_point(1.0 * np.array([occupancy.is_clear, ~occupancy.is_clear]))
    )
