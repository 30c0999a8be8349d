"""The initial state of a track, from a group of points or from the user's known targets."""

from __future__ import annotations

import numpy as np

from rmvb_ros.config.schema import Config
from rmvb_ros.core.arrays import Floats, Ints
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.gating import Pairs
from rmvb_ros.filter.prediction import MIN_EXTENT_WEIGHT
from rmvb_ros.filter.radial import correct_radial_speed
from rmvb_ros.filter.state import EXTENT_TO_SPREAD, Targets
from rmvb_ros.tracking.detections import Detections
from rmvb_ros.tracking.evidence import Evidence
from rmvb_ros.tracking.objects.classification import Bodies, Kinds, speed_lower_bound
from rmvb_ros.tracking.objects.shape import along_extent
from rmvb_ros.tracking.table import History, TrackTable

USUAL_RATE = 3.0
"""The mean of the exponential prior on a new object's measurement rate, in points per scan."""
FIRST_SIZE, FIRST_SIZE_WEIGHT = 0.6, 4.0
"""The prior on a new extent: a ball whose diameter is this fraction of the kind's length, and the
weight of that prior in points.
"""
FIRST_TURN = 0.03
"""The standard deviation of a new track's turn rate, in rad per length travelled at top speed."""


def first_states(
    scan: Detections, groups: Pairs, kinds: Kinds, kind: Ints | list[np.intp], config: Config
) -> Targets:
    """One initial state for each group of the scan's points, given its most likely `kind`."""
    d, count = len(scan.points), groups.counts
    centre, spread = groups.moments(groups.of_point(scan.points))
    weight = FIRST_SIZE_WEIGHT + count - 1
    guess = (FIRST_SIZE * kinds.half[0, kind, 0]) ** 2 * mx.identity(d)
    extent = (FIRST_SIZE_WEIGHT * guess + count * spread / EXTENT_TO_SPREAD[d]) / weight

    turn_std = config.filter.turning * FIRST_TURN * (kinds.max_speed / kinds.length)[kind, 0]
    states = _at_rest(centre, extent, weight)
    states.set_errors(slice(None), 0.0, 1.2 * kinds.usual_speed[kind, 0], turn_std)
    states.position_covariance[:] = states.spread(scan.noise(centre)) / count
    states.rate_points += count
    states.rate_scans += 1 / USUAL_RATE
    if scan.doppler:
        ray, speed = (
            groups.mean(groups.of_point(each)) for each in (scan.doppler.rays, scan.doppler.speed)
        )
        information = 1 / scan.doppler.variance
        state = states.mean, states.covariance
        states.mean, states.covariance = correct_radial_speed(state, ray, speed, information)
    return states


def known_targets(scan: Detections, kinds: Kinds, config: Config) -> TrackTable:
    """The paper's initial targets, which are certain to exist. There may be none."""
    d, known = config.dimensions, config.known_targets
    position, velocity = np.split(np.reshape(known.states, (-1, 2 * d)).T.astype(float), 2)
    ones = np.ones(position.shape[1])
    position -= scan.origin[:d]
    extent = (kinds.typical_length / 2) ** 2 * mx.identity(d) * ones
    states = _at_rest(position, extent, MIN_EXTENT_WEIGHT * ones)
    states.set_errors(slice(None), known.position_std, known.velocity_std)
    states.velocity[:] = velocity
    states.rate_scans /= known.measurement_rate  # This prior has the weight of one point.
    evidence = Evidence.new(np.inf * ones, np.inf)
    evidence.moves = evidence.distinct = evidence.exists
    return new_tracks(scan, states, along_extent(states, 0 * ones), 0.0, evidence, kinds)


def new_tracks(
    scan: Detections,
    states: Targets,
    heading: Floats,
    occlusion_std: Floats | float,
    evidence: Evidence,
    kinds: Kinds,
) -> TrackTable:
    """Builds tracks from `states` whose positions are the centres of the objects' visible parts."""
    std, centre = occlusion_std + np.zeros((2, len(states))), states.position
    unset = np.zeros((3, len(states)))
    bodies = Bodies(
        heading, std, std, std, scan.resolution(centre), speed_lower_bound(states), *unset
    )
    kinds.classify(bodies, states.extent)
    table = TrackTable(states, bodies, evidence, History.new(scan.time, centre))
    centre -= table.to_seen_part(scan.sensor)
    return table


def _at_rest(position: Floats, extent: Floats, extent_weight: Floats) -> Targets:
    """States with no velocity and a covariance of zero, which expect one point per scan."""
    d, count = position.shape
    mean = np.vstack([position, np.zeros((d + 2, count))])
    return Targets(
        mean, np.zeros((len(mean), *mean.shape)), extent, extent_weight, *np.ones((2, count))
    )
