"""What a track's points show of its box: the faces give the centre, and their span the size.

The variational update says which points those are. Their mean is not the centre, nor their spread
the size, so a rigid object is then measured by its faces.
Vectors here are (2, n), along each track's heading and across it, from its predicted centre.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from rmvb_ros.arrays import Bools, Floats
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.gating import Pairs
from rmvb_ros.filter.kalman import correct_position
from rmvb_ros.filter.observation import Update
from rmvb_ros.filter.radial import RadialSpeeds
from rmvb_ros.tracking.detections import Detections
from rmvb_ros.tracking.evidence import MOVES
from rmvb_ros.tracking.objects.kinds import LIMBED
from rmvb_ros.tracking.objects.shape import course, extent_of, wrapped
from rmvb_ros.tracking.scene.free_space import FreeSpace
from rmvb_ros.tracking.sensors.lidar import outline
from rmvb_ros.tracking.sensors.lidar.segments import hug
from rmvb_ros.tracking.table import TrackTable

ROBUST_SIGMAS = 2.5
"""The error of a prediction past which a face is doubted."""
COURSE_STD, TURN_STD = 0.15, 0.4
"""rad: how far a heading lies from the course, and from what it was a scan ago."""
SIDE_POINTS = 10
"""Points that show a side fully. More say no more, as their errors are not independent."""
SHORTFALL, LEAST_SHORTFALL = 1.5, 0.2
"""Of a side that is seen end on, and of one in plain view. See `Bodies`."""
GAIN, FIRM_GAIN = 0.6, 0.15
"""The share of the gap to what is visible that a box closes in a scan. That of a known object is
firm, or a cyclist who brushes a post would become a car."""
_TURNS = np.radians([-25.0, -8.0, -2.5, 0.0, 2.5, 8.0, 25.0])[:, None]


@dataclass(frozen=True, eq=False)
class Faces:
    error: Floats
    variance: Floats
    """m and m^2: the measured centre."""
    growth: Floats
    """m by which each half side that has been seen changes."""
    anchor: Floats
    """The end that the centre was measured from: -1, 1, or 0 for both."""
    plain: Floats
    """From 0 to 1: how fully each side is in view."""


def fit_faces(
    table: TrackTable, rigid: Bools, update: Update, scan: Detections, space: FreeSpace
) -> Floats:
    """Refit the `rigid` tracks in `update` to the faces that their points show.

    Returns how fully each of their sides is in view, (2, rigid), from 0 to 1.
    """
    boxes, (items,) = table.take(rigid), rigid.nonzero()
    prior, bodies = boxes.states, boxes.bodies
    is_own = update.weights > 0.5
    pairs = update.pairs.where(is_own).of_targets(rigid)
    is_attached = outline.attached(boxes, pairs, scan, 2 * space.margin)
    loose = (is_own & rigid[update.pairs.target]).nonzero()[0][~is_attached]
    update.weights[loose], is_own[loose] = 0.0, False
    pairs, others = pairs.where(is_attached), update.pairs.where(~is_own).of_targets(rigid)
    hit = np.minimum(pairs.counts, 1.0)
    with boxes.seen_parts_held(scan.sensor):
        bodies.heading = aligned(boxes, pairs, scan)
    seen, outwards = faces(boxes, pairs, others, scan, space), mx.rotation(bodies.heading)
    error = hit * mx.apply(outwards, seen.error)
    spread = mx.sandwich(outwards, mx.identity(2) * seen.variance)
    state = correct_position((prior.mean, prior.covariance), hit, error, spread)
    if scan.doppler:
        speeds = RadialSpeeds(scan.doppler, prior, pairs)
        speeds.likelihood()
        speeds.fit(np.ones(len(pairs.point)))
        state = speeds.correct(state, prior, hit)
    mean, covariance = state
    growth = hit * seen.growth
    mean[:2] -= mx.apply(outwards, seen.anchor * growth)  # Away from the face in sight.

    posterior = update.posterior
    posterior.mean[:, items], posterior.covariance[..., items] = mean, mx.symmetrised(covariance)
    posterior.extent[..., items] = extent_of(bodies.seen + growth, bodies.heading)
    update.innovation[:, items] = error / np.sqrt(mx.diagonal(spread + prior.position_covariance))
    table.bodies.heading[items] = bodies.heading
    return seen.plain


def aligned(table: TrackTable, pairs: Pairs, scan: Detections) -> Floats:
    """Each heading, turned until the points hug the box's sides, and a mover's to its course."""
    states, bodies = table.states, table.bodies
    direction, certainty = course(states)
    certainty *= table.evidence.log_odds[MOVES] > 0
    askew = wrapped(direction - bodies.heading, math.pi / 2)
    turns = np.vstack([_TURNS * np.ones(len(table)), askew])
    clearance = hug(pairs, pairs.of_point(scan.points), bodies.heading + turns)[0]
    cost = np.minimum(pairs.counts, SIDE_POINTS) * clearance / bodies.resolution
    cost += 0.5 * (certainty * (turns - askew) ** 2 / COURSE_STD**2 + turns**2 / TURN_STD**2)
    weight = np.exp(cost.min(0) - cost)
    turn: Floats = GAIN * (weight * turns).sum(0) / weight.sum(0)
    return bodies.heading + turn


def faces(
    table: TrackTable, pairs: Pairs, others: Pairs, scan: Detections, space: FreeSpace
) -> Faces:
    """From each track's own points. `others` are the rest of those in its gate."""
    states, bodies = table.states, table.bodies
    inwards, half, eye = mx.rotation(-bodies.heading), bodies.half, outline.eyes(table, scan)
    offset = outline.offsets(table, pairs, scan)
    ends = outline.trimmed_bounds(pairs, offset, outline.STRAYS, scan.errors.measurement_std)
    low, high = ends
    noise = mx.diagonal(mx.sandwich(inwards, scan.noise(states.position) * np.ones(len(table))))
    z = pairs.by_target(pairs.of_point(scan.places[2])) / np.maximum(pairs.counts, 1)
    # Where the points stop, the object may not.
    cut = outline.in_shadow(table, z, ends, np.sqrt(noise), scan, space)
    cut |= outline.runs_on(table, others, ends, scan, 2 * space.margin)

    facing = 1.0 * (eye > high) - (eye < low)
    anchor = np.where(facing == 0, 1.0 * cut[0] - cut[1], facing)
    missing = half - 0.5 * (high - low)
    error = 0.5 * (low + high) - anchor * missing

    # The less sure the end, the more of the missing length may lie beyond it.
    vagueness = 0.5 * (anchor == 0) + np.where(anchor > 0, cut[1], cut[0])
    variance = noise + (vagueness * missing) ** 2
    doubt = mx.diagonal(mx.sandwich(inwards, states.position_covariance))
    variance = np.maximum(variance, (error / ROBUST_SIGMAS) ** 2 - doubt)

    # A side grows to what is visible, and shrinks only where all of it should show.
    plain = plainness(eye - np.clip(eye, low, high)) * ~cut.any(0)
    gap = np.maximum(0.5 * (high - low), 0.5 * bodies.resolution) - bodies.seen
    gain = np.where(table.confirmed, FIRM_GAIN, GAIN) * np.where(gap > 0, 1.0, 0.03 + 0.5 * plain)
    # A lorry shows its length only as it draws level.
    gain[0, table.outruns_walkers & (half[1] > LIMBED) & (gap[0] > 0)] = GAIN
    return Faces(error, variance, gain * gap, anchor, plain)


def plainness(eye: Floats) -> Floats:
    """From 0 to 1: how squarely each side is turned to a sensor at `eye`."""
    return eye[::-1] ** 2 / (mx.dot(eye, eye) + 1e-12)


def shortfall(plain: Floats, points: Floats) -> Floats:
    """See `Bodies`. A few `points` (n,) do not span a side, however `plain` it is."""
    plain = plain * np.minimum(points / SIDE_POINTS, 1.0)
    missing: Floats = LEAST_SHORTFALL + SHORTFALL * (1 - np.sqrt(plain)) ** 2
    return missing
