"""Finds the tracks of the forward and the backward pass that follow the same object."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from rmvb_ros.core.arrays import Bools, Floats, Ints
from rmvb_ros.postprocess.smoothing.rows import Rows

NEIGHBOURS = 3
GATE = 1.5
"""Two rows may be the same object if their centres are less than this many semi-axes apart."""
ERROR_SIGMAS = 2.0
"""The gate is widened by this many standard deviations of position and of velocity."""
SPEED_SLACK = 0.7
"""The share of their speed by which two rows' velocities may differ."""
FEWEST_MATCHES, LEAST_SHARE = 2, 0.3
"""Two tracks must match in this many scans, and in this share of the scans that both have."""
HANDOVER = 4
"""One pass may have two tracks on the same object for this many scans."""
_SCANS_APART = 1e7
"""m. A coordinate that separates the scans, so that neighbours are found in the same scan."""


def partners(forward: Rows, backward: Rows, d: int) -> Ints:
    """(backward rows,): the forward row of the same scan that each matches, or -1."""
    partner = np.full(len(backward), -1)
    if not len(forward) or not len(backward):
        return partner
    back, fore = _neighbours(backward, forward, d)

    def mean(name: str) -> Floats:
        return np.asarray((getattr(forward, name)[fore] + getattr(backward, name)[back]) / 2)

    def distance(name: str, slack: Floats) -> Floats:
        spread = slack + 2 * ERROR_SIGMAS**2 * mean(f"{name}_covariance")
        return _mahalanobis(getattr(forward, name)[fore] - getattr(backward, name)[back], spread, d)

    slack = np.multiply.outer(SPEED_SLACK**2 * (mean("velocity") ** 2).sum(axis=1), np.eye(3))
    cost = distance("position", mean("extent")) + distance("velocity", slack)
    # Match one to one, taking the cheapest pairs first.
    cheapest = np.argsort(cost, kind="stable")[: np.count_nonzero(cost < GATE**2)]
    taken = set()
    for row, other in zip(back[cheapest].tolist(), fore[cheapest].tolist(), strict=True):
        if partner[row] < 0 and other not in taken:
            partner[row] = other
            taken.add(other)
    return partner


def is_on_a_track(rows: Rows, tracks: Rows, d: int) -> Bools:
    """(rows,): whether the centre is inside the ellipse of one of `tracks` in the same scan."""
    row, other = _neighbours(rows, tracks, d)
    extent = (rows.extent[row] + tracks.extent[other]) / 2
    is_inside = _mahalanobis(rows.position[row] - tracks.position[other], extent, d) < 1
    return np.isin(np.arange(len(rows)), row[is_inside])


def _neighbours(rows: Rows, others: Rows, d: int) -> tuple[Ints, Ints]:
    """Pairs of a row and each of the nearest few of `others` in the same scan."""
    own, other = (np.c_[each.position[:, :d], _SCANS_APART * each.scan] for each in (rows, others))
    near = cKDTree(other).query(own, NEIGHBOURS, distance_upper_bound=_SCANS_APART / 2)[1]
    row, rank = np.nonzero(near < len(others))
    return row, near[row, rank]


def _mahalanobis(offset: Floats, spread: Floats, d: int) -> Floats:
    """The squared distances (n,) of `offset` (n, 3) under `spread` (n, 3, 3), on `d` axes."""
    offset = offset[:, :d, None]
    return np.asarray((offset * np.linalg.solve(spread[:, :d, :d], offset)).sum(axis=(1, 2)))


@dataclass
class _Group:
    """Tracks of one object, and the scans in which each pass saw it."""

    tracks: list[int]
    forward: set[int]
    backward: set[int]


def objects(forward: Rows, backward: Rows, partner: Ints) -> Ints:
    """(forward tracks, then backward tracks,): a number that the tracks of one object share.

    The pairs with the most matches are joined first. Tracks that one pass had at the same time are
    different objects, and are never joined.
    """
    scans = [*_scans(forward), *_scans(backward)]
    count = len(forward.first)
    groups = [
        _Group([track], set(seen), set()) if track < count else _Group([track], set(), set(seen))
        for track, seen in enumerate(scans)
    ]
    matched: Bools = partner >= 0
    pairs = forward.track[partner[matched]].tolist(), (count + backward.track[matched]).tolist()
    for (fore, back), matches in Counter(zip(*pairs, strict=True)).most_common():
        small, large = sorted((groups[fore], groups[back]), key=lambda group: len(group.tracks))
        needed = max(FEWEST_MATCHES, LEAST_SHARE * len(scans[fore] & scans[back]))
        if small is large or matches < needed:
            continue
        concurrent = len(small.forward & large.forward), len(small.backward & large.backward)
        if max(concurrent) <= HANDOVER:
            large.tracks += small.tracks
            large.forward |= small.forward
            large.backward |= small.backward
            for track in small.tracks:
                groups[track] = large
    return np.array([min(group.tracks) for group in groups], int)


def _scans(rows: Rows) -> list[set[int]]:
    return [set(scans.tolist()) for scans in np.split(rows.scan, rows.first)[1:]]
