"""Scores only the true objects that move, as a tracker of movers should be judged."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from rmvb_ros.arrays import Bools
from rmvb_ros.evaluation.by_kind import Objects
from rmvb_ros.evaluation.metrics import assign, distances
from rmvb_ros.sensing.stamps import SECOND

USUAL_MIN_SPEED = 0.5
"""m/s."""
_REACH = SECOND // 2
"""A speed is measured from so long before to so long after, since labels jitter."""


def find_moving(truth: Mapping[int, Objects], min_speed: float) -> dict[int, Bools]:
    """For each stamp (ns, rising), whether each object moves. One that is seen once does not."""
    if not truth:
        return {}
    counts = [len(each.ids) for each in truth.values()]
    stamps, ids = np.repeat(list(truth), counts), np.concatenate([e.ids for e in truth.values()])
    positions = np.vstack([each.position for each in truth.values()])
    moving, order = np.zeros(len(ids), bool), ids.argsort(kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(ids[order])) + 1):
        times = stamps[rows]
        before = rows[(times.searchsorted(times - _REACH, "right") - 1).clip(min=0)]
        after = rows[times.searchsorted(times + _REACH).clip(max=len(rows) - 1)]
        travel = np.linalg.norm(positions[after] - positions[before], axis=1)
        moving[rows] = travel > min_speed * (stamps[after] - stamps[before]) / SECOND
    return dict(zip(truth, np.split(moving, np.cumsum(counts)[:-1]), strict=True))


def without_still(
    truth: Objects, tracks: Objects, moving: Bools, cutoff: float
) -> tuple[Objects, Objects]:
    """One scan, less its still objects and the tracks on them: those may be movers that pause."""
    rows, columns = assign(distances(truth, tracks, cutoff), cutoff)
    counted = np.ones(len(tracks.ids), bool)
    counted[columns[~moving[rows]]] = False
    return truth.only(moving), tracks.only(counted)
