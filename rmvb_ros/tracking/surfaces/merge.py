"""Two boxes on one object become one."""

from __future__ import annotations

import numpy as np

from rmvb_ros.filter import matrices as mx
from rmvb_ros.tracking import neighbours as near
from rmvb_ros.tracking.pool import Pool, is_compact
from rmvb_ros.tracking.surfaces.boxes import Boxes, walker_radius
from rmvb_ros.tracking.surfaces.movement import STILL
from rmvb_ros.tracking.surfaces.segments import link
from rmvb_ros.tracking.sweep import Sweep

VELOCITY_SIGMAS = 3.0
ONE_WALKER = 0.75
"""Walker radii. Two people side by side need a larger box."""


def merge(pool: Pool, sweep: Sweep) -> Pool:
    """Merge the touching parts of a vehicle, and the legs of a walker. The elder lives."""
    config, targets, records = sweep.config, pool.targets, pool.records
    step, radius = link(config), walker_radius(config)
    near.gain_solitude(pool)
    elder, junior = near.neighbours(pool, 0.25 * (targets.extent + step**2 * mx.identity(2)))
    if not len(elder):
        return pool

    # The junior's box, and the box round both, along the elder's sides.
    first, second = Boxes.of(targets.extent[..., elder]), Boxes.of(targets.extent[..., junior])
    apart = mx.apply(first.inwards(), targets.position[:, junior] - targets.position[:, elder])
    reach = mx.apply(np.abs(mx.rotation(second.angle - first.angle)), second.half)
    gap = (np.abs(apart) - first.half - reach).max(0)
    low, high = np.minimum(-first.half, apart - reach), np.maximum(first.half, apart + reach)
    union = Boxes(first.angle, 0.5 * (high - low))

    both = records.confirmed[junior]
    alike = near.velocity_distance(targets, elder, junior, near.VELOCITY_SLACK) < VELOCITY_SIGMAS**2
    # A mover takes in nothing that it merely passes, however vague that thing's velocity.
    within = (gap < -step / 2) & (second.half < first.half).all(0)
    belongs = ~records.confirmed[elder] | (records.motion[junior] > STILL) | within
    vehicle = alike & belongs & (gap < step * ~both)
    vehicle &= is_compact(union.extent(), config.objects.typical_size)
    vehicle &= np.maximum(first.half[0], second.half[0]) > radius
    walker = (union.half.max(0) < ONE_WALKER * radius) & (alike | ~both)

    one = (vehicle | walker).nonzero()[0]
    one = one[near.due_to_merge(pool, elder[one], junior[one], gap[one])]
    elder, junior = elder[one], junior[one]
    targets.position[:, elder] += mx.apply(first.outwards(), 0.5 * (low + high))[:, one]
    targets.extent[..., elder] = union.extent()[..., one]
    targets.rate_points[elder] += targets.rate[junior] * targets.rate_scans[elder]
    return near.absorb(pool, elder, junior)
