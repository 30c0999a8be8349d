"""What a track's points show of its box: the faces give the centre, and their span the size.

Their mean is not the centre and their spread is not the size, so the variational fit will not do.
Vectors here are (2, n), along each track's heading and across it, from its predicted centre.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from rmvb_ros.arrays import Bools, Floats
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.gating import Pairs
from rmvb_ros.tracking.detections import Detections
from rmvb_ros.tracking.evidence import MOVES
from rmvb_ros.tracking.objects.shape import course, wrapped
from rmvb_ros.tracking.scene.free_space import FreeSpace
from rmvb_ros.tracking.sensors.lidar.segments import bounds, hug
from rmvb_ros.tracking.table import TrackTable

EDGE_SIGMAS, ROBUST_SIGMAS = 1.2, 2.5
"""The error of a face, in the sensor's; and the error of a prediction past which it is doubted."""
COURSE_STD, TURN_STD = 0.15, 0.4
"""rad: how far a heading lies from the course, and from what it was a scan ago."""
SIDE_POINTS = 10
"""Points that show a side fully. More say no more, as their errors are not independent."""
SWING = 0.15
"""Of its half sides, by which limbs move the middle of its points."""
GAIN, FIRM_GAIN = 0.6, 0.15
"""The share of the gap to what is visible that a box closes in a scan. That of a known object is
firm, or a cyclist who brushes a post would become a car."""
POOR_FIT = -3.5
"""A box whose size has a lower log likelihood may hold two things, and is not firm."""
_TURNS = np.radians([[-25], [-8], [0], [8], [25]])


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


def faces(table: TrackTable, pairs: Pairs, scan: Detections, space: FreeSpace) -> Faces:
    states, bodies = table.states, table.bodies
    inwards, half = mx.rotation(-bodies.heading), bodies.half
    offset = pairs.of_point(scan.points) - pairs.of_target(states.position)
    low, high = bounds(pairs, mx.apply(pairs.of_target(inwards), offset))
    eye = mx.apply(inwards, scan.sensor - states.position)
    noise = mx.diagonal(mx.sandwich(inwards, scan.noise(states.position) * np.ones(len(table))))
    cut = _cut_ends(states.position, inwards, np.array([low, high]), np.sqrt(noise), eye, space)

    rigid = bodies.rigid
    facing = (1.0 * (eye > high) - (eye < low)) * rigid
    anchor = np.where(facing == 0, 1.0 * cut[0] - cut[1], facing)
    missing = half - 0.5 * (high - low)
    error = 0.5 * (low + high) - anchor * missing
    error -= (anchor == 0) * ~rigid * mx.apply(inwards, table.to_seen_part(scan.sensor))

    # The less sure the end, the more of the missing length may lie beyond it.
    vagueness = 0.5 * (anchor == 0) * rigid + np.where(anchor > 0, cut[1], cut[0])
    variance = EDGE_SIGMAS**2 * noise + (vagueness * missing) ** 2 + ~rigid * (SWING * half) ** 2
    doubt = mx.diagonal(mx.sandwich(inwards, states.position_covariance))
    variance = np.maximum(variance, (error / ROBUST_SIGMAS) ** 2 - doubt)

    # A side grows to what is visible, and shrinks only where all of it should show.
    plain = eye[::-1] ** 2 / (mx.dot(eye, eye) + 1e-12) * ~cut.any(0)
    gap = np.maximum(0.5 * (high - low), 0.5 * bodies.resolution) - bodies.seen
    firm = rigid & table.confirmed & (bodies.fit > POOR_FIT)
    gain = np.where(firm, FIRM_GAIN, GAIN) * np.where(gap > 0, 1.0, 0.15 + 0.5 * plain)
    return Faces(error, variance, gain * gap, anchor, plain)


def _cut_ends(
    centre: Floats, inwards: Floats, ends: Floats, step: Floats, eye: Floats, space: FreeSpace
) -> Bools:
    """(low and high, 2, n): where the points stop at a shadow, and not at the object's end."""
    nearest = np.clip(eye, *ends)
    beyond = ends + np.array([-step, step])
    # A probe just past each end, on the side nearest the sensor: (axes, ends, 2, n).
    probes = np.where(np.eye(2, dtype=bool)[:, None, :, None], beyond, nearest[:, None, None])
    places = centre[:, None, None] + np.einsum("jin,jekn->iekn", inwards, probes)
    distance = np.tile(np.hypot(*(eye - nearest)), 4)
    return space.is_hidden(places.reshape(2, -1), distance).reshape(ends.shape)
