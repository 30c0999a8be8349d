"""Higher order tracking accuracy (Luiten et al., IJCV 2021)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from rmvb_ros.core.arrays import Floats, Ints

THRESHOLDS = np.arange(1, 20) / 20
"""A pair matches if its similarity reaches the threshold. Each figure is a mean over these."""


class Overlaps(NamedTuple):
    """One scan's ids, and the k pairs of an object and a track whose similarity is above 0."""

    object_ids: Ints
    track_ids: Ints
    rows: Ints
    """(k,), into `object_ids`."""
    columns: Ints
    """(k,), into `track_ids`."""
    similarity: Floats
    """(k,), above 0 and at most 1."""


def hota(scans: Sequence[Overlaps]) -> tuple[float, float, float]:
    """HOTA, and its two factors: the accuracy of detection and that of association."""
    total = sum(len(scan.object_ids) + len(scan.track_ids) for scan in scans)
    if not any(len(scan.rows) for scan in scans):
        return (0.0, 0.0, 0.0) if total else (math.nan, math.nan, math.nan)
    ids = [np.column_stack([s.object_ids[s.rows], s.track_ids[s.columns]]) for s in scans]
    pairs, pair = np.unique(np.vstack(ids), axis=0, return_inverse=True)
    pair = pair.ravel()
    lifetimes = _scans_with(pairs[:, 0], [scan.object_ids for scan in scans])
    lifetimes += _scans_with(pairs[:, 1], [scan.track_ids for scan in scans])

    # The matching prefers pairs of ids that are similar over the whole run.
    overlap = np.bincount(pair, np.concatenate([_share(scan) for scan in scans]))
    alignment = (overlap / (lifetimes - overlap))[pair]
    alignments = np.split(alignment, np.cumsum([len(scan.rows) for scan in scans])[:-1])
    matched = np.concatenate([_matched(*each) for each in zip(scans, alignments, strict=True)])

    hits = np.array([np.bincount(pair, matched > least - 1e-12) for least in THRESHOLDS])
    found = hits.sum(axis=1)
    detection = found / (total - found)
    association = (hits**2 / (lifetimes - hits)).sum(axis=1) / np.maximum(found, 1)
    combined = np.sqrt(detection * association)
    return float(combined.mean()), float(detection.mean()), float(association.mean())


def _scans_with(wanted: Ints, ids: Sequence[Ints]) -> Ints:
    known, counts = np.unique(np.concatenate(ids), return_counts=True)
    return counts[known.searchsorted(wanted)]


def _share(scan: Overlaps) -> Floats:
    """Each pair's similarity, divided by the total similarity of its object and its track."""
    of_object = np.bincount(scan.rows, scan.similarity)[scan.rows]
    of_track = np.bincount(scan.columns, scan.similarity)[scan.columns]
    return scan.similarity / (of_object + of_track - scan.similarity)


def _matched(scan: Overlaps, alignment: Floats) -> Floats:
    """Each pair's similarity if it is in the best assignment, and otherwise 0."""
    gain = np.zeros((len(scan.object_ids), len(scan.track_ids)))
    gain[scan.rows, scan.columns] = alignment * scan.similarity
    chosen = np.zeros(gain.shape, bool)
    chosen[linear_sum_assignment(gain, maximize=True)] = True
    return np.where(chosen[scan.rows, scan.columns], scan.similarity, 0.0)
