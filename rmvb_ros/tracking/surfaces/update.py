"""The measurement update for a lidar, whose points lie on an object's near faces.

Their mean is not the centre and their spread is not the size. So each object is a box: its near
faces give the centre, and the most that has been seen of it gives the size.
"""

from __future__ import annotations

import math

import numpy as np

from rmvb_ros.arrays import Bools, Floats, Ints
from rmvb_ros.config import Config
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.kalman import correct_position
from rmvb_ros.filter.observation import Observation, Update, allow_for_a_miss
from rmvb_ros.filter.radial import RadialSpeeds
from rmvb_ros.filter.state import Targets
from rmvb_ros.tracking.pool import Pool
from rmvb_ros.tracking.surfaces.boxes import Boxes, walker_radius
from rmvb_ros.tracking.surfaces.depths import Depths
from rmvb_ros.tracking.surfaces.sighting import Sighting, sight

INDEPENDENT_POINTS = 4.0
"""A surface's points come and go together, so they count as no more than this many."""
IN_SHADOW = 0.15
"""The share of its points that a track is expected to give from behind something."""
ALIGNMENT = 0.3
"""The share of the angle to its course that a box turns in a scan."""
EDGE_SIGMAS, ROBUST_SIGMAS = 1.5, 3.0
"""The error of a face, in the sensor's; and the error of a prediction past which it is doubted."""
SWING = 0.2
"""Walker radii by which limbs move the middle of their points."""
GROWTH, SHRINKAGE, WALKER_SHRINKAGE, FADING = 0.4, 0.04, 0.15, 0.005
"""The share of the gap to its visible size that a side closes in a scan."""
CAR_WIDTH, CAR_ASPECT, SLIMMEST = 0.4, 2.3, 0.35
"""A vehicle's width in typical sizes, its length in widths, and the least width in lengths."""


def update(pool: Pool, seen: Observation, depths: Depths, segment: Ints) -> Update:
    """The counterpart of `filter.update.update`, in the plane."""
    config, sensor = depths.sweep.config, depths.sweep.sensor
    prior, pairs, confirmed = pool.targets, seen.gated.pairs, pool.records.confirmed
    boxes = _aligned(Boxes.of(prior.extent), prior)
    sighting = sight(pool, boxes, seen, segment, config)

    count = pairs.by_target(sighting.weights)
    in_front = np.hypot(*(prior.position - sensor)) - np.hypot(*boxes.half)
    shaded = confirmed & depths.hides(prior.position, in_front)
    exposure = seen.in_view * np.where(shaded, IN_SHADOW, 1.0)
    evidence = pairs.by_target(sighting.weights * sighting.log_ratio)
    evidence /= np.maximum(count / INDEPENDENT_POINTS, 1.0)
    evidence -= exposure * np.minimum(prior.rate, INDEPENDENT_POINTS)
    detected, log_likelihood_ratio = allow_for_a_miss(evidence)
    hit = 1.0 * ((detected > 0.5) & (pairs.by_target(1.0 * (sighting.weights > 0.5)) > 0))

    eye = mx.apply(boxes.inwards(), sensor - prior.position)
    cut = _cut_ends(prior.position, boxes, sighting, eye, depths)
    error, variance, anchor = _centre_error(boxes, sighting, eye, cut, walker_radius(config))
    outwards = boxes.outwards()
    error, spread = (
        hit * mx.apply(outwards, error),
        mx.sandwich(outwards, mx.identity(2) * variance),
    )
    mean, covariance = correct_position((prior.mean, prior.covariance), hit, error, spread)
    if seen.doppler:
        speeds = RadialSpeeds(seen.doppler, prior, pairs)
        speeds.likelihood()
        speeds.fit(sighting.weights)
        mean, covariance = speeds.correct((mean, covariance), prior, hit)

    growth = hit * (_resized(boxes, sighting, eye, cut[0] | cut[1], pool, config) - boxes.half)
    mean[:2] -= mx.apply(outwards, anchor * growth)  # A box grows away from the face in sight.
    count *= detected
    posterior = Targets(
        mean,
        mx.symmetrised(covariance),
        Boxes(boxes.angle, boxes.half + growth).extent(),
        prior.extent_weight + count,
        prior.rate_points + count,
        prior.rate_scans + detected * exposure,
    )
    return Update(
        posterior,
        pairs,
        seen.gated.offset - pairs.of_target(posterior.position - prior.position),
        sighting.weights * pairs.of_target(detected),
        count,
        log_likelihood_ratio,
        error / np.sqrt(mx.diagonal(spread + prior.position_covariance)),
    )


def _course(targets: Targets) -> tuple[Floats, Floats]:
    """The direction of travel, rad, and how far to believe it, from 0 to 1."""
    velocity = targets.velocity
    ratio = (mx.dot(velocity, velocity) / (4 * targets.velocity_covariance.trace())) ** 2
    return np.arctan2(velocity[1], velocity[0]), ratio / (1 + ratio)


def _aligned(boxes: Boxes, targets: Targets) -> Boxes:
    """Turn each box to bring a side into line with its course, in so far as that is known."""
    course, certainty = _course(targets)
    askew = (course - boxes.angle + math.pi / 4) % (math.pi / 2) - math.pi / 4
    return Boxes(boxes.angle + ALIGNMENT * certainty * askew, boxes.half)


def _cut_ends(centre: Floats, boxes: Boxes, seen: Sighting, eye: Floats, depths: Depths) -> Bools:
    """(low and high, 2, n): where the points stop at a shadow, not at the object's end."""
    nearest = np.clip(eye, seen.low, seen.high)
    distance, outwards = np.hypot(*(eye - nearest)), boxes.outwards()
    cut = np.empty((2, *eye.shape), bool)
    for end, beyond in enumerate((seen.low - np.sqrt(seen.noise), seen.high + np.sqrt(seen.noise))):
        for axis in range(2):
            probe = nearest.copy()
            probe[axis] = beyond[axis]
            cut[end, axis] = depths.hides(centre + mx.apply(outwards, probe), distance)
    return cut


def _centre_error(
    boxes: Boxes, seen: Sighting, eye: Floats, cut: Bools, radius: float
) -> tuple[Floats, Floats, Floats]:
    """The centre's offset along each axis, its variance, and the end it was measured from.

    That end is -1 or 1, or 0 where both ends are as good as each other.
    """
    facing = 1.0 * (eye > seen.high) - (eye < seen.low)
    anchor = np.where(facing == 0, 1.0 * cut[0] - cut[1], facing)
    unseen = 2 * boxes.half - (seen.high - seen.low)
    error = 0.5 * (seen.low + seen.high - anchor * np.maximum(unseen, 0.0))

    # The less sure the end, the more of the unseen length may lie beyond it.
    vagueness = 0.25 * (anchor == 0) + 0.5 * np.where(anchor > 0, cut[1], cut[0])
    variance = EDGE_SIGMAS**2 * seen.noise + (vagueness * unseen) ** 2
    variance += (SWING * radius) ** 2 * (seen.in_parts & (boxes.half[0] < radius))
    return error, np.maximum(variance, (error / ROBUST_SIGMAS) ** 2 - seen.doubt), anchor


def _resized(
    boxes: Boxes, seen: Sighting, eye: Floats, cut: Bools, pool: Pool, config: Config
) -> Floats:
    """Half sides that grow to what is visible, and shrink only where all of a side should show."""
    radius, confirmed = walker_radius(config), pool.records.confirmed
    # Loose parts may fill a box, but only one connected surface may stretch it.
    visible = np.minimum(0.5 * (seen.high - seen.low), np.maximum(boxes.half, radius / 2))
    visible = np.maximum(visible, 0.5 * seen.solid)

    broadside = eye[::-1] ** 2 / (mx.dot(eye, eye) + 1e-12)
    walker = seen.in_parts & (boxes.half[1] < radius / 2) & (boxes.half[0] < 1.5 * radius)
    shrinkage = FADING + SHRINKAGE * broadside + WALKER_SHRINKAGE * walker
    shrinkage *= ~cut | (boxes.half[0] < radius)
    gain = np.where(confirmed & (visible < boxes.half), shrinkage, GROWTH)
    half = boxes.half + gain * (visible - boxes.half)

    # What cannot be seen is guessed: the length from the width when end on, and the width too.
    course, certainty = _course(pool.targets)
    first_leads = np.abs(np.cos(course - boxes.angle)) > math.sqrt(0.5)
    end_on = np.array([first_leads, ~first_leads]) & (broadside < 0.25) & (certainty > 0.5)
    half_size, other = config.objects.typical_size / 2, half[::-1]
    aspect = 1 + (CAR_ASPECT - 1) * np.minimum(other / (CAR_WIDTH * half_size), 1.0)
    half += (
        confirmed * end_on * GROWTH * np.maximum(np.minimum(aspect * other, half_size) - half, 0)
    )
    slimmest = confirmed * np.minimum(SLIMMEST * half[::-1], CAR_WIDTH * half_size)
    resized: Floats = np.maximum(half, np.maximum(slimmest, config.noise.measurement_std))
    return resized
