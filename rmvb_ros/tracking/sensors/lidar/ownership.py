"""Which track each of a lidar's points belongs to."""

from __future__ import annotations

import numpy as np

from rmvb_ros.arrays import Bools, Floats, Ints
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.gating import gate
from rmvb_ros.tracking.detections import Detections
from rmvb_ros.tracking.evidence import MOVES, PROVEN
from rmvb_ros.tracking.scene.free_space import KEPT, FreeSpace
from rmvb_ros.tracking.sensors.lidar.segments import Segments
from rmvb_ros.tracking.table import TrackTable

OVERHANG, LIMB_OVERHANG = 0.15, 0.4
"""Of a half side: the standard deviation of how far points may lie beyond it."""
PRIORITY = 2.0
"""Nats by which a mover outbids a thing that has never moved."""
CENTRALITY = 0.5
"""Nats that a point pays for lying at the edge of a box, so that overlapping boxes share."""
CLEARING_TIME = 0.8
"""s. A mover that goes its half length in this time cannot be what gave returns there long ago."""
OWN_SHARE = 0.5
"""Of a segment. A track that holds more takes the rest too."""


def owners(
    table: TrackTable, scan: Detections, segments: Segments, space: FreeSpace, threshold: float
) -> Ints:
    """(m,): each point's track, or -1. It is the nearest box's, unless its segment says not."""
    old = space.was_hit(scan.points, KEPT // 2, KEPT)
    owner = _nearest_boxes(table, scan, old, threshold)
    claimed = (owner >= 0).nonzero()[0]
    if not len(claimed):
        return owner
    claims, claim_of, held = np.unique(
        owner[claimed] * len(segments.size) + segments.label[claimed],
        return_inverse=True,
        return_counts=True,
    )
    track, segment = np.divmod(claims, len(segments.size))
    mover = (table.evidence.log_odds[MOVES] > 0)[track] | table.confirmed[track]
    main = _is_greatest(held, track)
    free = segments.size - np.bincount(segment, held, len(segments.size))
    most = held >= OWN_SHARE * (held + free[segment])

    # A track keeps its main segment, and a small one its limbs. Only a mover keeps part of a wall.
    compact = ~segments.is_wall[segment]
    own, limb = main & compact, ~table.bodies.rigid[track] & (mover | most & compact)
    owner[claimed[~(own | main & mover | limb)[claim_of]]] = -1

    # The rest of a segment goes to the track that holds most of it.
    heir = np.full(len(segments.size), -1)
    takes_rest = own & _is_greatest(held, segment) & (most | ~mover)
    heir[segment[takes_rest]] = track[takes_rest]
    adopted = (owner < 0) & (heir[segments.label] >= 0)
    owner[adopted] = heir[segments.label[adopted]]

    # What a mover merely brushes against was there before it.
    brushed = adopted & table.confirmed[owner]
    brushed[claimed[(mover & ~(own & most))[claim_of]]] = True
    owner[brushed & old] = -1
    return owner


def _nearest_boxes(table: TrackTable, scan: Detections, old: Bools, threshold: float) -> Ints:
    states, bodies = table.states, table.bodies
    noise = scan.noise(states.position)
    spread = np.where(bodies.rigid, 0.25, 0.5) * bodies.extent(states.extent)
    covariance = spread + 2 * noise + states.position_covariance
    gated = gate(scan.points, states.position, covariance, threshold * ~table.lost)
    pairs, inwards, half = gated.pairs, mx.rotation(-bodies.heading), bodies.half
    sharpest = bodies.resolution**2 + (np.where(bodies.rigid, OVERHANG, LIMB_OVERHANG) * half) ** 2
    variance = sharpest + mx.diagonal(mx.sandwich(inwards, states.position_covariance))
    offset = np.abs(mx.apply(pairs.of_target(inwards), gated.offset))
    overhang = np.maximum(offset - pairs.of_target(half), 0.0)
    distance = mx.dot(overhang**2, pairs.of_target(1 / variance))
    distance_in = mx.dot(offset**2, pairs.of_target(1 / (half**2 + variance)))
    handicap = np.log(variance / sharpest).sum(0)
    cost = distance + CENTRALITY * distance_in + pairs.of_target(handicap)
    # A mover has the right of way, but not over what stood there before it could have come.
    proof = np.clip(table.evidence.log_odds[MOVES] / PROVEN, 0.0, 1.0)
    far = (proof > 0) & (np.hypot(*states.velocity) * CLEARING_TIME > half[0])
    trespass = far.repeat(pairs.counts) & old.take(pairs.point)
    # A car in a queue drives onto the place where the one ahead stood.
    trespass &= (distance > 0) | ~(bodies.rigid & table.shown).repeat(pairs.counts)
    cost += 2 * PRIORITY * np.where(trespass, 1.0, pairs.of_target(-proof))

    missing = table.history.last_seen < scan.time - CLEARING_TIME / 4
    near = (distance < 0.7 * threshold**2) & ~(trespass & missing.repeat(pairs.counts))
    best = (near & _is_greatest(np.where(near, -cost, -np.inf), pairs.point)).nonzero()[0]
    owner = np.full(len(scan), -1)
    owner[pairs.point.take(best)] = pairs.target.take(best)
    return owner


def _is_greatest(values: Floats | Ints, group: Ints) -> Bools:
    """Whether each value is the greatest in its group."""
    greatest = np.full(group.max(initial=0) + 1, -np.inf)
    np.maximum.at(greatest, group, values.astype(float, copy=False))
    is_greatest: Bools = values >= greatest.take(group)
    return is_greatest
