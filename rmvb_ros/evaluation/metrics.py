"""The metrics that compare tracks with the truth: GOSPA, IDF1, HOTA and errors."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_matrix

from rmvb_ros.core.arrays import Floats, Ints
from rmvb_ros.evaluation.hota import Overlaps, hota
from rmvb_ros.evaluation.objects import Distances, Ellipses, assign, distances, trace, wasserstein


@dataclass(frozen=True)
class Score:
    """The metrics of one run. The errors of matched pairs are NaN if nothing was matched."""

    gospa: float
    """Mean over scans, m, with p = 1 and alpha = 2: the sum of the next three."""
    gospa_localisation: float
    gospa_missed: float
    gospa_false: float
    gwd: float
    """Mean Gaussian Wasserstein distance of matched pairs, m."""
    position_rmse: float
    """m."""
    extent_rmse: float
    """The RMSE of the extent matrix's trace, as in the paper, m^2."""
    idf1: float
    """The F1 score of the matches, if each object may have one track id for the whole run."""
    id_switches: int
    """How often an object changed from one track to another, as CLEAR MOT counts it."""
    id_transfers: int
    """How often a track changed from one object to another."""
    scans: int
    hota: float
    """HOTA, with a similarity that falls linearly from 1 at a distance of 0 to 0 at the cutoff."""
    hota_detection: float
    hota_association: float


def score(
    scans: Iterable[tuple[Ellipses, Ellipses]], cutoff: float = 3.0, measure: Distances = distances
) -> Score:
    """Scores a run, given the truth and the tracks of each scan, in the truth's dimensions.

    A track can match an object if their distance, by `measure`, is under `cutoff` (m).
    """
    identities = Identities()
    errors = [np.empty((0, 4))]
    overlaps = []
    object_count = track_count = 0
    for truth, tracks in scans:
        distance = measure(truth, tracks, cutoff)
        i, j = assign(distance, unmatched_cost=cutoff)
        d = truth.position.shape[1]
        position = tracks.position[j, :d]
        extent = tracks.extent[j, :d, :d]
        offset = np.linalg.norm(truth.position[i] - position, axis=1)
        gwd = wasserstein(truth.position[i], truth.extent[i], position, extent)
        errors.append(np.c_[distance[i, j], gwd, offset, trace(truth.extent[i] - extent)])
        identities.add(truth.ids, tracks.ids, distance)
        i, j = np.isfinite(distance).nonzero()
        overlaps.append(Overlaps(truth.ids, tracks.ids, i, j, 1 - distance[i, j] / cutoff))
        object_count += len(truth.ids)
        track_count += len(tracks.ids)

    matches, gwds, offsets, trace_errors = np.vstack(errors).T
    scan_count = max(len(overlaps), 1)
    localisation = float(matches.sum()) / scan_count
    missed = cutoff / 2 * (object_count - len(matches)) / scan_count
    false = cutoff / 2 * (track_count - len(matches)) / scan_count
    total = object_count + track_count
    whole, detection, association = hota(overlaps)
    return Score(
        gospa=localisation + missed + false,
        gospa_localisation=localisation,
        gospa_missed=missed,
        gospa_false=false,
        gwd=_mean(gwds),
        position_rmse=math.sqrt(_mean(offsets**2)),
        extent_rmse=math.sqrt(_mean(trace_errors**2)),
        idf1=2 * identities.best_agreement() / total if total else math.nan,
        id_switches=identities.switches,
        id_transfers=identities.transfers,
        scans=len(overlaps),
        hota=whole,
        hota_detection=detection,
        hota_association=association,
    )


class Identities:
    """Counts which track ids match which objects over a run."""

    def __init__(self) -> None:
        self.switches = self.transfers = 0
        self._last_object: dict[int, int] = {}
        self._last_track: dict[int, int] = {}
        self._scans_near: Counter[tuple[int, int]] = Counter()

    def add(self, object_ids: Ints, track_ids: Ints, distance: Floats) -> None:
        """Adds one scan's distances, which are infinite for pairs that cannot match."""
        objects, tracks = object_ids.tolist(), track_ids.tolist()
        free = distance.copy()
        for i, j in np.argwhere(np.isfinite(distance)):
            self._scans_near[objects[i], tracks[j]] += 1
            # CLEAR MOT keeps the previous match while it is valid, even if a track is nearer.
            if self._last_track.get(objects[i]) == tracks[j] and np.isfinite(free[i, j]):
                free[i] = free[:, j] = math.inf
                self._match(objects[i], tracks[j])
        as_many_as_possible = 1.0 + free[np.isfinite(free)].sum()
        for i, j in zip(*assign(free, as_many_as_possible), strict=True):
            self._match(objects[i], tracks[j])

    def _match(self, object_id: int, track_id: int) -> None:
        self.switches += self._last_track.get(object_id, track_id) != track_id
        self.transfers += self._last_object.get(track_id, object_id) != object_id
        self._last_track[object_id], self._last_object[track_id] = track_id, object_id

    def best_agreement(self) -> int:
        """The most matches that any one-to-one pairing of ids gives."""
        if not self._scans_near:
            return 0
        rows, columns = (
            np.unique(ids, return_inverse=True)[1] for ids in zip(*self._scans_near, strict=True)
        )
        table = coo_matrix((list(self._scans_near.values()), (rows, columns))).toarray()
        return int(table[linear_sum_assignment(table, maximize=True)].sum())


def _mean(values: Floats) -> float:
    return float(values.mean()) if len(values) else math.nan
