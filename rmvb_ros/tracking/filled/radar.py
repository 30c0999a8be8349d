"""Allowances for a real radar, whose points are neither independent nor spread evenly."""

from __future__ import annotations

import numpy as np

from rmvb_ros.arrays import Bools, Floats
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.state import Targets
from rmvb_ros.tracking.motion import acceleration_std
from rmvb_ros.tracking.newborn import SLOW
from rmvb_ros.tracking.pool import Pool, Records
from rmvb_ros.tracking.sweep import Sweep

TRUST, MAX_EVIDENCE = 0.45, 2.0
"""Ghosts and fades last several scans, so each gives this share of its evidence, up to a cap."""
MAX_WIDTH, WIDTH_PENALTY = 0.7, 1.5
"""A track wider across its course than so many typical sizes loses so many nats for each excess."""
SILENT_SCANS = 4.5
SETTLED_VELOCITY, SETTLED_HITS = 2.0, 20
"""A velocity is known to within so many seconds of acceleration, or else after so many scans."""
DOPPLER_SIGMAS = 2.0
BLUR_ALONG, BLUR_ACROSS = 0.4, 0.1
"""Typical sizes between the bright spots of one vehicle."""


def tempered(evidence: Floats, targets: Targets, in_view: Bools, sweep: Sweep) -> Floats:
    """What a scan's log likelihood ratios are really worth."""
    objects = sweep.config.objects
    across = targets.velocity[1::-1] * np.array([[1.0], [-1.0]])
    at_rest = (0.5 * SLOW * objects.max_speed) ** 2
    half_width_squared = mx.quadratic(targets.extent[:2, :2], across) / (
        mx.dot(across, across) + at_rest
    )
    excess = 2 * np.sqrt(half_width_squared) / (MAX_WIDTH * objects.typical_size) - 1
    penalty = WIDTH_PENALTY * np.maximum(excess, 0.0) * in_view
    worth: Floats = np.minimum(TRUST * evidence - penalty, MAX_EVIDENCE)
    return worth


def doubt_the_silent(records: Records, time: float, period: float) -> None:
    """A faint track's silence is weak evidence, but after a few scans it is not to be shown."""
    silent = time - records.last_seen > SILENT_SCANS * period
    records.log_odds[silent] = np.minimum(records.log_odds[silent], 0.0)


def shows_in_doppler(targets: Targets, sweep: Sweep) -> Bools:
    """Whether each track's speed along its ray is clear of the noise."""
    ray = targets.position - sweep.sensor
    least = DOPPLER_SIGMAS * sweep.config.noise.doppler_std
    return mx.dot(ray, targets.velocity) ** 2 > least**2 * mx.dot(ray, ray)


def has_settled(pool: Pool, sweep: Sweep) -> Bools:
    """Whether each track's velocity is known across its ray too, which a ghost's seldom is."""
    doubt: Floats = pool.targets.velocity_covariance.trace()
    known = doubt < (SETTLED_VELOCITY * acceleration_std(sweep.config)) ** 2
    return known | (pool.records.hits > SETTLED_HITS)


def could_be_one(gap: Floats, spread: Floats, sweep: Sweep) -> Bools:
    """Whether two parts are near enough to be a vehicle's two sides, which a radar sees both of.

    `gap` (d, n) joins their centres, and `spread` (d, d, n) is the sum of their spreads.
    """
    normal = mx.apply(mx.invert(spread)[0], gap)  # Of the line that best parts them.
    widest = MAX_WIDTH * sweep.config.objects.typical_size
    return mx.dot(gap, normal) ** 2 < widest**2 * mx.dot(normal, normal)


def blur(velocity: Floats, sweep: Sweep) -> Floats:
    """The spread (d, d, n) of a track's bright spots. What is fast is a vehicle."""
    objects, unit = sweep.config.objects, mx.identity(len(velocity))
    speed = np.sqrt(mx.dot(velocity, velocity))
    along = objects.typical_size * velocity / (speed + SLOW * objects.max_speed)
    spread: Floats = (
        BLUR_ALONG**2 * mx.outer(along, along) + BLUR_ACROSS**2 * mx.dot(along, along) * unit
    )
    return spread
