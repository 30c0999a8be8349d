"""Scores for each kind of object."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rmvb_ros.arrays import Bools, Floats, Ints, Names
from rmvb_ros.evaluation.class_names import our_kind, plain_name
from rmvb_ros.evaluation.metrics import Score, assign, distances, score


class Objects(NamedTuple):
    """The objects of one scan, true or tracked."""

    ids: Ints
    position: Floats
    extent: Floats
    kind: Names

    def only(self, rows: Bools) -> Objects:
        return Objects(self.ids[rows], self.position[rows], self.extent[rows], self.kind[rows])


class KindScore(NamedTuple):
    score: Score
    objects: int
    """True ones, summed over the scans."""
    recall: float
    """The share of those that a track matched."""
    kind_accuracy: float
    """The share of those matches in which the track had this kind."""


def score_by_kind(scans: Sequence[tuple[Objects, Objects]], cutoff: float) -> dict[str, KindScore]:
    """The score of each kind's objects, given the truth and the tracks of each scan.

    A track counts under the kind of the object that it matches and, if it is false, under its own.
    """
    names = sorted({kind for _, tracks in scans for kind in tracks.kind.tolist()} - {""})
    reported = {plain_name(name): name for name in names}
    true, owners = [], []
    matches: list[tuple[str, str]] = []
    for truth, tracks in scans:
        kinds, claims = (_in_our_words(each.kind, reported) for each in (truth, tracks))
        rows, columns = assign(distances(truth, tracks, cutoff), cutoff)
        matches += zip(kinds[rows], claims[columns], strict=True)
        claims[columns] = kinds[rows]
        true.append(kinds)
        owners.append(claims)

    scores = {}
    for kind in sorted(set(np.concatenate(true + owners))):
        own = [
            (truth.only(kinds == kind), tracks.only(owner == kind))
            for (truth, tracks), kinds, owner in zip(scans, true, owners, strict=True)
        ]
        count = sum(len(truth.ids) for truth, _ in own)
        claimed = [claim for of, claim in matches if of == kind]
        recall, accuracy = _share(len(claimed), count), _share(claimed.count(kind), len(claimed))
        scores[kind] = KindScore(score(own, cutoff), count, recall, accuracy)
    return scores


def _in_our_words(names: Names, reported: dict[str, str]) -> Names:
    """A name that the tracks use stays as it is, since users have kinds of their own."""
    ours = (reported.get(plain_name(name)) or our_kind(name) for name in names.tolist())
    return np.array(list(ours), object)


def _share(part: int, whole: int) -> float:
    return part / whole if whole else math.nan
