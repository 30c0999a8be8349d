"""The near-face measurement: a lidar sees only the faces of a box that are turned towards it.

The variational update assigns points to the track, but their mean is not the object's centre. Along
each axis of the box, let the points span [low, high], and let h be the half side. The measured
centre is

    high - h            if the sensor is beyond `high`
    low + h             if the sensor is before `low`
    (low + high) / 2    otherwise

This measurement goes through the Kalman filter. Vectors here are (2, n), along the heading and
across it.
"""

from __future__ import annotations

import math

import numpy as np

from rmvb_ros.core.arrays import Floats, Ints
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.gating import Pairs
from rmvb_ros.filter.kalman import correct_position
from rmvb_ros.filter.state import Targets
from rmvb_ros.tracking.detections import Detections
from rmvb_ros.tracking.objects.classification import WALKING_PACE, Bodies
from rmvb_ros.tracking.objects.shape import course, extent_of, wrapped
from rmvb_ros.tracking.scene.free_space import margin
from rmvb_ros.tracking.sensors.lidar.segments import GLANCING_GAP, bounds, clearance, connected
from rmvb_ros.tracking.table import TrackTable

OUTLIER_SIGMAS = 2.5
"""The largest innovation in standard deviations. A larger one inflates the measurement variance."""
COURSE_STD, TURN_STD = 0.15, 0.4
"""The standard deviations in rad of the heading about the course, and of its change per scan."""
SIDE_POINTS = 10
"""The number of points that measure a side fully. More add nothing: their errors are correlated."""
UNSEEN_STD, SEEN_STD = 1.5, 0.05
"""The `Bodies.occlusion_std` of a side that is parallel to the rays, and of a fully visible side.
"""
GAIN, CONFIRMED_GAIN = 0.6, 0.15
"""The fraction of the difference to the measured size that is applied per scan, for a tentative
track and for a confirmed track.

The second is small, or a cyclist who passes close to a post would grow into a car. A fast vehicle's
length grows with GAIN even when it is confirmed.
"""
_TURNS = TURN_STD * np.linspace(-1, 1, 9)[:, None] ** 3
"""The candidate changes of heading, rad. They are spaced more densely near zero."""


def measure_boxes(
    boxes: TrackTable, pairs: Pairs, scan: Detections, link: float
) -> tuple[Targets, Bodies, Floats]:
    """Updates the predicted `boxes` with their points in `pairs`.

    `link` is the link distance in m. Returns the posterior states, the bodies, and the innovations
    (2, n) in standard deviations.
    """
    prior, bodies = boxes.seen_parts(scan).copy(), boxes.bodies.copy()
    bodies.heading = _aligned(boxes, pairs, scan)
    to_seen_part = bodies.to_seen_part(scan.sensor - boxes.states.position)
    prior.position[:] -= to_seen_part
    inwards, outwards = mx.rotation(-bodies.heading), mx.rotation(bodies.heading)
    predicted = mx.diagonal(mx.sandwich(inwards, prior.position_covariance))
    offset = mx.apply(
        pairs.of_target(inwards), pairs.of_point(scan.points) - pairs.of_target(prior.position)
    )

    # A single outlier would move a face, so only surfaces that reach into the box are measured.
    reach = pairs.of_target(bodies.half + margin(scan) / 2 + np.sqrt(predicted))
    surface = connected(scan, pairs.point, link, GLANCING_GAP)
    is_own = np.isin(surface, surface[(np.abs(offset) < reach).all(0)])
    pairs = pairs.where(is_own)
    hit, (low, high) = np.minimum(pairs.counts, 1.0), bounds(pairs, offset[:, is_own])

    eye = mx.apply(inwards, scan.sensor - prior.position)
    half_span = 0.5 * (high - low)
    facing, missing = 1.0 * (eye > high) - (eye < low), bodies.half - half_span
    error = hit * (0.5 * (low + high) - facing * missing)
    # If neither end faces the sensor, the missing length may lie beyond either.
    doubt = np.where(missing < 0, missing, 0.5 * missing * (facing == 0))
    variance = scan.resolution(prior.position) ** 2 + doubt**2
    variance = np.maximum(variance, (error / OUTLIER_SIGMAS) ** 2 - predicted)
    noise = mx.sandwich(outwards, mx.identity(2) * variance)
    prior.mean, covariance = correct_position(
        (prior.mean, prior.covariance), hit, mx.apply(outwards, error), noise
    )
    prior.covariance = mx.symmetrised(covariance)

    # A side grows towards its measured size. It shrinks only in proportion to its visibility.
    visible = visibility(eye - np.clip(eye, low, high))
    gap = np.maximum(half_span, 0.5 * bodies.resolution) - bodies.seen
    gain = np.where(boxes.confirmed, CONFIRMED_GAIN, GAIN) * np.where(gap > 0, 1.0, 0.5 * visible)
    gain[0, boxes.is_vehicle & (prior.speed > WALKING_PACE) & (gap[0] > 0)] = GAIN
    growth = hit * gain * gap
    # Growth moves the centre, so that the near face stays in place.
    prior.position[:] += to_seen_part - mx.apply(outwards, facing * growth)
    prior.extent = extent_of(bodies.seen + growth, bodies.heading)
    # A side with no points along it is not seen, even if it faces the sensor.
    points = pairs.counts * half_span / (half_span.sum(0) + 1e-9)
    bodies.occlusion_std = relaxed(bodies, occlusion_std(visible, points), hit)
    return prior, bodies, mx.apply(outwards, error / np.sqrt(variance + predicted))


def visibility(eye: Floats) -> Floats:
    """(2, n), from 0 to 1: how directly each side faces a sensor at `eye`, in the box's axes."""
    return eye[::-1] ** 2 / (mx.dot(eye, eye) + 1e-12)


def occlusion_std(visible: Floats | float, points: Floats | Ints) -> Floats:
    """`Bodies.occlusion_std` from one scan. Few `points` (n,) do not span even a `visible` side."""
    std: Floats = (
        SEEN_STD + UNSEEN_STD * (1 - np.sqrt(visible * np.minimum(points / SIDE_POINTS, 1))) ** 2
    )
    return std


def relaxed(bodies: Bodies, std: Floats, hit: Floats) -> Floats:
    """Moves `Bodies.occlusion_std` towards this scan's `std`: quickly down, and slowly up."""
    change = std - bodies.occlusion_std
    return (
        bodies.occlusion_std
        + hit * np.where(change < 0, 2 * CONFIRMED_GAIN, CONFIRMED_GAIN**2) * change
    )


def _aligned(boxes: TrackTable, pairs: Pairs, scan: Detections) -> Floats:
    """(n,), rad: each heading, turned to fit the box's sides to the points and to the course."""
    bodies, (direction, certainty) = boxes.bodies, course(boxes.states)
    certainty *= boxes.evidence.moves > 0
    askew = wrapped(direction - bodies.heading, math.pi / 2)
    turns = np.vstack([_TURNS.repeat(len(boxes), 1), askew])
    misfit = clearance(pairs, pairs.of_point(scan.points), bodies.heading + turns)
    cost = np.minimum(pairs.counts, SIDE_POINTS) * misfit / bodies.resolution
    cost += 0.5 * (certainty * (turns - askew) ** 2 / COURSE_STD**2 + turns**2 / TURN_STD**2)
    weight = np.exp(cost.min(0) - cost)
    turn: Floats = GAIN * (weight * turns).sum(0) / weight.sum(0)
    return bodies.heading + turn
