"""Makes one trajectory for each object, from the tracks of the forward and the backward pass."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from rmvb_ros.config.schema import Config
from rmvb_ros.core.arrays import Floats, Ints
from rmvb_ros.postprocess.smoothing import gaps, matching, motion
from rmvb_ros.postprocess.smoothing.bodies import with_one_body
from rmvb_ros.postprocess.smoothing.heading import turned_to, with_smooth_heading
from rmvb_ros.postprocess.smoothing.rows import Rows
from rmvb_ros.postprocess.smoothing.store import Scans
from rmvb_ros.tracking.objects.shape import wrapped

FADE = 8
"""A track's weight fades over this many rows at each end, so that the average has no step."""
CONFIRMING_SCANS, CONFIRMING_SHARE = 20, 0.2
"""An object is confirmed if both passes have it in this many scans, or this share of its scans."""
FORWARD_SCANS, FORWARD_TRAVEL = 10, 2.0
"""The forward pass alone confirms an object that has this many scans and moves this many lengths.
A false track can slide along a wall for about one length."""
_AVERAGED = "position", "velocity", "position_covariance", "velocity_covariance", "measurement_rate"


def fused(forward: Rows, backward: Rows, scans: Scans, config: Config) -> Rows:
    """Gives each object a row in every scan from its first points to its last.

    Time must run forwards in the rows of both passes.
    """
    d = config.dimensions
    if not len(forward):
        return forward
    partner = matching.partners(forward, backward, d)
    if config.known_targets.states:  # They have the same ids in both passes, and all are real.
        rows = _merged(forward, backward, partner, np.tile(np.unique(forward.ids), 2), scans, d)
    else:
        objects = matching.objects(forward, backward, partner)
        rows = _merged(forward, backward, partner, objects, scans, d)
        rows = _confirmed(gaps.split_at_gaps(rows, scans, d), config)
        if not len(rows):
            return rows
        rows = with_one_body(gaps.joined_across_gaps(rows, scans, d), scans)
    rows = motion.interpolated(rows, np.arange(len(rows)), rows.following, scans, d)[0]
    return with_smooth_heading(motion.without_steps(rows, d), config.filter.turning)


def _confirmed(rows: Rows, config: Config) -> Rows:
    """Removes the false tracks, which rarely appear in both directions of time."""
    in_both = rows.in_forward & rows.in_backward
    is_real = (rows.mean(in_both) >= CONFIRMING_SHARE) | (rows.total(in_both) >= CONFIRMING_SCANS)
    low = np.minimum.reduceat(rows.position, rows.first)
    high = np.maximum.reduceat(rows.position, rows.first)
    has_moved = np.linalg.norm(high - low, axis=1) >= FORWARD_TRAVEL * rows.size[rows.first, 0]
    has_moved |= not config.objects.moving_only
    on_another = matching.is_on_a_track(rows, rows.take(is_real[rows.track]), config.dimensions)
    is_real |= has_moved & (rows.total(rows.in_forward & ~on_another) >= FORWARD_SCANS)
    return rows.take(is_real[rows.track])


def _merged(
    forward: Rows, backward: Rows, partner: Ints, objects: Ints, scans: Scans, d: int
) -> Rows:
    """One row for each object in each scan with points: the mean of the two smoothed passes.

    Args:
        partner: (backward rows,), the forward row that each matches, or -1.
        objects: the object's id for each forward track, and then for each backward track.
    """
    count = len(scans.times)
    both = forward.joined(backward)
    is_forward = np.arange(len(both)) < len(forward)
    ids = objects[np.r_[forward.ids, len(forward.first) + backward.ids]]
    order = np.argsort(ids, kind="stable")
    fitted = with_one_body(replace(both, ids=ids).take(order), scans).take(np.argsort(order))
    fitted = replace(fitted, ids=both.ids)
    forward = motion.smoothed(fitted.take(is_forward), d)
    backward = fitted.take(~is_forward)
    if len(backward):
        backward = motion.smoothed(backward.reversed(count), d).reversed(count)

    # Where the passes disagree about an object, the forward pass is used.
    key = ids * count + both.scan
    is_new = ~np.isin(key[~is_forward], key[is_forward])
    is_used = np.where(partner < 0, is_new, ids[partner] == ids[~is_forward])
    used = np.flatnonzero(np.r_[np.ones(len(forward), bool), is_used])
    used = used[np.lexsort((-both.weight[used], key[used]))]
    rows = replace(
        forward.joined(backward), ids=ids, in_forward=is_forward, in_backward=~is_forward
    )
    return _averaged(rows.take(used), np.r_[_weights(forward, d), _weights(backward, d)][used])


def _weights(rows: Rows, d: int) -> Floats:
    """(rows,): the inverse of the position's variance, reduced near the ends of each track."""
    row = np.arange(len(rows))
    from_end = np.minimum(row - rows.first[rows.track], rows.last[rows.track] - row)
    return np.asarray(np.minimum(from_end + 1, FADE) / rows.variances(d)[0])


def _averaged(rows: Rows, weights: Floats) -> Rows:
    """Merges the rows that share an id and a scan, by the weighted mean of motion and heading."""
    is_start = rows.is_first | (np.diff(rows.scan, prepend=-1) != 0)
    starts = np.flatnonzero(is_start)

    def mean(values: Floats, weights: Floats) -> Floats:
        weights = weights.reshape(-1, *[1] * (values.ndim - 1))
        return np.add.reduceat(values * weights, starts) / np.add.reduceat(weights, starts)

    columns: dict[str, Any] = {name: mean(getattr(rows, name), weights) for name in _AVERAGED}
    for name in ("in_forward", "in_backward"):
        columns[name] = np.logical_or.reduceat(getattr(rows, name), starts)
    unseen = np.minimum.reduceat(rows.time_unseen, starts)
    first = replace(rows.take(starts), time_unseen=unseen, **columns)
    turn = mean(wrapped(rows.yaw - first.yaw[is_start.cumsum() - 1]), rows.weight)
    return turned_to(first, first.yaw + turn)
