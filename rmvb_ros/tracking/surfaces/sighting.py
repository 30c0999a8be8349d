"""Which of a lidar's points each box owns, and what they show of it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rmvb_ros.arrays import Bools, Floats, Ints
from rmvb_ros.config import Config
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.gating import Pairs
from rmvb_ros.filter.observation import Observation
from rmvb_ros.tracking.pool import Pool
from rmvb_ros.tracking.surfaces.boxes import Boxes, bounds, walker_radius
from rmvb_ros.tracking.surfaces.segments import link

STRETCH = 0.3
"""Of a box's half length: the standard deviation of how far its points may overhang its ends."""
CORE, REACH = 0.8, 1.1
"""Walker radii: the least half side of a box that claims points, and the farthest loose part."""


@dataclass(frozen=True, eq=False)
class Sighting:
    """Vectors are (2, n), in each box's own frame, from its predicted centre."""

    weights: Floats
    """(pairs,): the probability that the point is the box's."""
    log_ratio: Floats
    """(pairs,): how far the box outbids its rivals for the point."""
    low: Floats
    high: Floats
    """m: the bounds of its points."""
    solid: Floats
    """m: the span of those on its main segment."""
    in_parts: Bools
    """(n,): whether it has points on other segments too."""
    noise: Floats
    doubt: Floats
    """m^2: the variance of a point, and of the predicted centre."""


def sight(pool: Pool, boxes: Boxes, seen: Observation, segment: Ints, config: Config) -> Sighting:
    """Give each box one segment, and any points of others that are inside it or close to hand."""
    pairs, inwards, radius = seen.gated.pairs, boxes.inwards(), walker_radius(config)
    offset = mx.apply(pairs.of_target(inwards), seen.gated.offset)
    noise = mx.diagonal(mx.sandwich(inwards, seen.noise * np.ones(len(pool))))
    doubt = mx.diagonal(mx.sandwich(inwards, pool.targets.position_covariance))

    # The points lie along two sides, in a band one link thick.
    band = link(config) * (boxes.half.sum(0) + link(config))
    peak = pairs.of_target(pool.targets.rate / band)
    half = pairs.of_target(np.maximum(boxes.half, CORE * radius))
    # A vehicle may well be longer than has been seen so far.
    stretch = pool.records.confirmed * (STRETCH * np.maximum(boxes.half - radius, 0.0)) ** 2
    stretch[1] = 0.0
    error = offset
    for share_of_doubt in (1.0, 0.25):
        overhang = error - np.clip(error, -half, half)
        variance = pairs.of_target(noise + stretch + share_of_doubt * doubt)
        closeness = np.exp(-0.5 * (overhang**2 / variance).sum(0))
        weights = seen.associate(peak * closeness)
        shift = pairs.by_target(weights * overhang) / (pairs.by_target(weights) + 1e-9)
        error = error - pairs.of_target(shift * doubt / (doubt + noise + stretch))
    log_ratio = np.log(peak * closeness / seen.rivals(peak * closeness) + 1e-300)

    main = _on_main_segment(pairs, weights * closeness, segment)
    inside = (np.abs(offset) < pairs.of_target(boxes.half + np.sqrt(noise))).all(0)
    inside &= pool.records.confirmed[pairs.target]
    weights *= main | inside | (mx.dot(offset, offset) < (REACH * radius) ** 2)
    low, high = bounds(pairs, offset, weights > 0.5)
    solid_low, solid_high = bounds(pairs, offset, main & (weights > 0.5))
    in_parts = pairs.by_target(weights * ~main) > 1
    return Sighting(weights, log_ratio, low, high, solid_high - solid_low, in_parts, noise, doubt)


def _on_main_segment(pairs: Pairs, weights: Floats, segment: Ints) -> Bools:
    """Whether each pair's point is on the segment that gives its target the most weight."""
    keys = pairs.target * pairs.point_count + segment[pairs.point]
    claim = np.unique(keys, return_inverse=True)[1]
    total = np.bincount(claim, weights)[claim].astype(float)
    return total >= pairs.of_target(pairs.by_target(total, np.maximum))
