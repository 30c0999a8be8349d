"""Makes one trajectory for each object, from the tracks of both passes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from rmvb_ros.arrays import Bools, Floats, Ints, Names
from rmvb_ros.config import Config
from rmvb_ros.smoothing import belief, joining, matching, motion
from rmvb_ros.smoothing.bodies import Bodies, is_swollen
from rmvb_ros.smoothing.heading import turned_to, with_smooth_heading
from rmvb_ros.smoothing.rows import Rows
from rmvb_ros.smoothing.strays import without_strays
from rmvb_ros.tracking.objects.shape import wrapped

FADE = 8
"""Rows over which a track's share fades in and out, so that a trajectory has no step."""
_AVERAGED = "position", "velocity", "position_covariance", "velocity_covariance", "measurement_rate"


@dataclass(frozen=True, eq=False)
class Views:
    """How each scan was taken."""

    times: Floats
    """(scans,), s."""
    sensors: Floats
    """(scans, 3), m."""
    models: Names
    """(scans,): its sensor's `sensor.model`."""


class _Blend(NamedTuple):
    rows: Rows
    """One for each object in each scan that showed it."""
    agreed: Bools
    """(rows,): whether both passes had it."""
    live: Bools
    """(rows,): whether the forward pass did."""


def fused(forward: Rows, backward: Rows, views: Views, config: Config) -> Rows:
    """Each object in every scan from its first points to its last. Time runs forwards in all."""
    d = config.dimensions
    if not len(forward):
        return forward
    if config.known_targets.states:  # They are the same in both passes, and all are real.
        objects = np.tile(np.arange(len(forward.first)), 2)
        partner = matching.partners(forward, backward, d)
        rows = _blended(forward, backward, partner, objects, views, d).rows
        return _polished(motion.filled(rows, views.times, d), config)

    rows, agreed, live = _whole(*without_strays(forward, backward, len(views.times), d), views, d)
    by_radar = views.models[rows.scan] == "radar"
    sure = belief.is_sure(rows, agreed)
    real = sure | belief.is_likely(rows, live, by_radar, config.objects.moving_only, d)
    real &= belief.is_convincing(rows, views.models[rows.scan] == "lidar")
    if not real.any():
        return rows.take(real[rows.track])
    filled = motion.filled(rows.take(real[rows.track]), views.times, d)
    rows = belief.without_doubles(filled, rows.ids[rows.first[sure]], d)
    return _polished(rows, config)


def _polished(rows: Rows, config: Config) -> Rows:
    return with_smooth_heading(motion.without_steps(rows, config.dimensions), config.filter.turning)


def _whole(forward: Rows, backward: Rows, views: Views, d: int) -> _Blend:
    """The objects that the two passes' tracks are pieces of."""
    partner = matching.partners(forward, backward, d)
    objects = matching.objects(forward, backward, partner)
    blend = _blended(forward, backward, partner, objects, views, d)
    joined = joining.joined(blend.rows, float(np.ptp(views.times)) / len(views.times), d)
    if joined.max() + 1 == len(joined):
        return blend
    # Joined pieces share one size, which moves their centres.
    names = np.arange(len(objects)) + len(objects)
    names[blend.rows.ids[blend.rows.first]] = joined
    return _blended(forward, backward, partner, names[objects], views, d)


def _blended(
    forward: Rows, backward: Rows, partner: Ints, objects: Ints, views: Views, d: int
) -> _Blend:
    """`objects` has a number for each forward track, and then for each backward one."""
    count, sees_faces = len(views.times), views.models != "filled"
    fore, back = objects[forward.ids], objects[len(forward.first) + backward.ids]
    ids = np.r_[fore, back]
    is_forward = np.arange(len(ids)) < len(forward)
    order, swollen = np.argsort(ids, kind="stable"), np.zeros(len(ids), bool)
    by_object = replace(forward.joined(backward), ids=ids).take(order)
    swollen[order] = is_swollen(by_object, is_forward[order])
    bodies = Bodies.of(by_object, swollen[order])
    forward = motion.smoothed(bodies.fitted(forward, fore, views.sensors, sees_faces), d)
    if len(backward):
        backward = bodies.fitted(backward, back, views.sensors, sees_faces)
        backward = motion.smoothed(backward.reversed(count), d).reversed(count)
    rows = replace(forward.joined(backward), ids=ids)

    # Where the passes disagree, a row that is not swollen stands, and then the forward one.
    moment = ids * count + rows.scan
    stands = np.r_[np.ones(len(forward), bool), (partner < 0) | (fore[partner] == back)]
    stands &= ~(swollen & np.isin(moment, moment[stands & ~swollen]))
    is_taken = np.isin(moment[~is_forward], moment[stands & is_forward])
    stands[~is_forward] &= ~(is_taken & (partner < 0))
    kept = np.flatnonzero(stands)
    kept = kept[np.lexsort((-rows.weight[kept], rows.scan[kept], ids[kept]))]
    share = np.r_[_share(forward, d), _share(backward, d)]
    agreed = np.r_[np.isin(np.arange(len(forward)), partner), partner >= 0]
    rows, starts = _averaged(rows.take(kept), share[kept])
    live = np.logical_or.reduceat(is_forward[kept], starts)
    return _Blend(rows, agreed[kept][starts], live)


def _share(rows: Rows, d: int) -> Floats:
    """(rows,): how much each counts beside another of the same object and scan."""
    row = np.arange(len(rows))
    from_end = np.minimum(row - rows.first[rows.track], rows.last[rows.track] - row)
    return np.asarray(np.minimum(from_end + 1, FADE) / rows.variances(d)[0])


def _averaged(rows: Rows, share: Floats) -> tuple[Rows, Ints]:
    """The first row of each id and scan, with the mean motion and heading of all; and its place."""
    is_start = rows.is_first | (np.diff(rows.scan, prepend=-1) != 0)
    starts = np.flatnonzero(is_start)

    def mean(values: Floats, weights: Floats) -> Floats:
        weights = weights.reshape(-1, *[1] * (values.ndim - 1))
        return np.add.reduceat(values * weights, starts) / np.add.reduceat(weights, starts)

    means: dict[str, Any] = {name: mean(getattr(rows, name), share) for name in _AVERAGED}
    unseen = np.minimum.reduceat(rows.time_unseen, starts)
    first = replace(rows.take(starts), time_unseen=unseen, **means)
    turn = mean(wrapped(rows.yaw - first.yaw[is_start.cumsum() - 1]), rows.weight)
    return turned_to(first, first.yaw + turn), starts
