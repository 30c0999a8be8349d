"""Scores for each kind of object."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np

from rmvb_ros.core.arrays import Names
from rmvb_ros.evaluation.class_names import our_kind, plain_name
from rmvb_ros.evaluation.metrics import Score, score
from rmvb_ros.evaluation.objects import Distances, Objects, assign


@dataclass(frozen=True)
class KindScore(Score):
    objects: int
    """The number of true objects, summed over the scans."""
    recall: float
    """The share of those that a track matched."""
    kind_accuracy: float
    """The share of those matches in which the track had this kind."""


def score_by_kind(
    scans: Sequence[tuple[Objects, Objects]], cutoff: float, measure: Distances
) -> dict[str, KindScore]:
    """The score of each kind's objects, given the truth and the tracks of each scan.

    A matched track counts under the kind of its object, and a false track under its own kind.
    """
    names = sorted({kind for _, tracks in scans for kind in tracks.kind.tolist()} - {""})
    reported = {plain_name(name): name for name in names}
    true, owners = [], []
    matches: list[tuple[str, str]] = []
    for truth, tracks in scans:
        kinds, track_kinds = (_as_kinds(each.kind, reported) for each in (truth, tracks))
        rows, columns = assign(measure(truth, tracks, cutoff), cutoff)
        matches += zip(kinds[rows], track_kinds[columns], strict=True)
        track_kinds[columns] = kinds[rows]
        true.append(kinds)
        owners.append(track_kinds)

    scores = {}
    for kind in sorted(set(np.concatenate(true + owners))):
        own = [
            (truth.only(kinds == kind), tracks.only(owner == kind))
            for (truth, tracks), kinds, owner in zip(scans, true, owners, strict=True)
        ]
        count = sum(len(truth.ids) for truth, _ in own)
        given = [found for wanted, found in matches if wanted == kind]
        recall = _share(len(given), count)
        accuracy = _share(given.count(kind), len(given))
        figures = asdict(score(own, cutoff, measure))
        scores[kind] = KindScore(**figures, objects=count, recall=recall, kind_accuracy=accuracy)
    return scores


def _as_kinds(names: Names, reported: dict[str, str]) -> Names:
    """Maps class names to kinds. A name that the tracks use is kept: users can define kinds."""
    ours = (reported.get(plain_name(name)) or our_kind(name) for name in names.tolist())
    return np.array(list(ours), object)


def _share(part: int, whole: int) -> float:
    return part / whole if whole else math.nan
