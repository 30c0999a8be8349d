"""Scores a labelled recording as `rmvb score --counted --margin M --max-range R` does.

docs/benchmarks.md says what NAME.truth.csv must hold.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from rmvb_ros.evaluation import metrics
from rmvb_ros.evaluation.objects import Objects, assign, box_distances
from rmvb_ros.evaluation.selection import Selection
from rmvb_ros.io.recordings.tables.objects import by_stamp, read_objects


class Rules(NamedTuple):
    preset: str
    margin: float
    """m outside its box at which a track's centre still hits an object."""
    moving: float
    """m/s. The least speed of a moving object, from which the baseline's search starts."""
    reach: float
    """m from the sensor."""


KINDS = {
    "nuscenes": Rules("automotive_radar", 2.0, 1.0, 60.0),
    "aimotive": Rules("automotive_radar", 2.0, 1.0, 150.0),
    "lyft": Rules("lidar_3d", 1.0, 1.0, 45.0),
    "kitti": Rules("lidar_3d", 1.0, 1.0, 45.0),
    "datmo": Rules("lidar_2d", 0.25, 0.2, 6.0),
    "autoferry": Rules("marine_radar", 30.0, 1.0, 500.0),
}
MORE_KINDS = {
    "argoverse": Rules("lidar_3d", 1.0, 0.8, 45.0),
    "aimlidar": Rules("lidar_3d", 1.0, 1.0, 45.0),
    "shins": Rules("auto", 0.25, 0.25, 8.0),
    "pandaset": Rules("lidar_3d", 1.0, 0.8, 45.0),
    "corridor": Rules("auto", 0.25, 0.25, 8.0),
    "pavement": Rules("auto", 0.25, 0.25, 6.0),
    "plaza": Rules("auto", 0.3, 0.25, 15.0),
    "park": Rules("auto", 0.3, 0.25, 15.0),
    "campus": Rules("auto", 0.2, 0.25, 22.0),
    "avenue": Rules("auto", 0.6, 0.8, 40.0),
    "highstreet": Rules("auto", 0.6, 0.8, 30.0),
}
"""Further recordings and ray-cast places, which the slower benchmarks leave out."""
REAL_KINDS = (*KINDS, "argoverse", "pandaset", "aimlidar", "shins")
TOLERANCE = 1_000_000
"""ns between a scan's stamp and its time in the truth."""


class Score(NamedTuple):
    gospa: float
    idf1: float
    gwd: float
    verdicts: np.ndarray
    """(rows, 2): the existence of each track that was scored, and whether it matched an object."""
    position_rmse: float = np.nan
    id_transfers: int = 0


def as_complex(xy):
    return xy[..., 0] + 1j * xy[..., 1]


@cache
def true_scans(path):
    """The true objects by stamp (ns), and whether they have sizes."""
    table = read_objects(path, counted=True)
    sized = table.has("length", "width")
    return by_stamp(table, 2, sized, counted=True), sized


def read_truth(path):
    """The truth as one structured array, with times in s."""
    table = read_objects(path, counted=True)
    names = "id", "x", "y", "length", "width", "yaw", "counted"
    columns = [table.stamps / 1e9, *(table.columns[name] for name in names)]
    return np.array(np.rec.fromarrays(columns, names=("time", *names)))


def as_objects(tracks, sized):
    """The tracks as an output file holds them. The baseline's have only an extent."""
    count, extent = len(tracks.ids), tracks.extent[:, :2, :2]
    if hasattr(tracks, "yaw"):
        extent = extents(*tracks.size[:, :2].T, tracks.yaw)
    rest = np.zeros(count), np.full(count, ""), np.ones(count, bool)
    return Objects(tracks.ids, tracks.position[:, :2], sized * extent, *rest)


def extents(length, width, yaw):
    """(n, 2, 2), m^2, of the ellipses inside these boxes."""
    cos, sin = np.cos(yaw), np.sin(yaw)
    axes = (np.array([[cos, -sin], [sin, cos]]) * [length / 2, width / 2]).T
    return axes.swapaxes(1, 2) @ axes


def without_slow(found, velocity, truth, rules):
    """Removes tracks under half of `rules.moving`, and those under all of it that match nothing."""
    speed = np.abs(as_complex(velocity))
    found, speed = found.only(speed >= rules.moving / 2), speed[speed >= rules.moving / 2]
    is_kept = speed >= rules.moving
    is_kept[assign(box_distances(truth, found, rules.margin), rules.margin)[1]] = True
    return found.only(is_kept)


def score(results, truth_file, rules, ignores_slow=False):
    """Scores the pipeline's `results`. Times of the truth after the last result are left out."""
    truth, sized = true_scans(truth_file)
    selection = Selection(rules.margin, box_distances, rules.reach)
    results, nothing = list(results), next(iter(truth.values())).only([])
    stamps = np.array([result.stamp for result in results])
    labelled, scans, verdicts = {}, [], []
    for stamp, objects in truth.items():
        nearest = np.abs(stamps - stamp).argmin()
        if abs(stamps[nearest] - stamp) <= TOLERANCE:
            labelled[nearest] = objects
        elif stamp < stamps.max():  # The scan was dropped, so its objects are missed.
            scans.append((stamp, *selection.apply(objects, nothing, results[nearest].pose)))
    for number, result in enumerate(results):
        found, objects = as_objects(result.tracks, sized), labelled.get(number, nothing)
        if ignores_slow:
            found = without_slow(found, result.tracks.velocity, objects, rules)
        objects, tracks = selection.apply(objects, found, result.pose)
        scans.append((result.stamp, objects, tracks))
        matched = assign(box_distances(objects, tracks, rules.margin), rules.margin)[1]
        existence = result.tracks.existence[np.isin(result.tracks.ids, tracks.ids)]
        verdicts.append(np.c_[existence, np.isin(np.arange(len(existence)), matched)])
    scans = [scan[1:] for scan in sorted(scans, key=lambda scan: scan[0])]
    total = metrics.score(scans, rules.margin, box_distances)
    figures = total.gospa, np.nan_to_num(total.idf1), total.gwd if sized else np.nan
    return Score(*figures, np.vstack(verdicts), total.position_rmse, total.id_transfers)
