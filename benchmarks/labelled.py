"""Scores tracks against the boxes of a labelled recording, in which only movers have labels.

docs/benchmarks.md says what NAME.truth.csv must hold.
"""

import csv
from functools import cache
from typing import NamedTuple

import numpy as np

from rmvb_ros.evaluation.metrics import Identities, assign, wasserstein


class Rules(NamedTuple):
    preset: str
    margin: float
    """m outside its box at which a track's centre still hits an object."""
    moving: float
    """m/s. Half of this is needed to hit, and an unmatched track below it is ignored."""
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
    "pandaset": Rules("lidar_3d", 1.0, 0.8, 45.0),
    "corridor": Rules("auto", 0.25, 0.25, 8.0),
    "pavement": Rules("auto", 0.25, 0.25, 6.0),
    "plaza": Rules("auto", 0.3, 0.25, 15.0),
    "park": Rules("auto", 0.3, 0.25, 15.0),
    "campus": Rules("auto", 0.2, 0.25, 22.0),
    "avenue": Rules("auto", 0.6, 0.8, 40.0),
    "highstreet": Rules("auto", 0.6, 0.8, 30.0),
}
"""City drives and ray-cast places, which the slower benchmarks leave out."""
COLUMNS = "time", "id", "x", "y", "length", "width", "yaw", "counted"


def as_complex(xy):
    return xy[..., 0] + 1j * xy[..., 1]


def distance_outside(boxes, centres):
    """(boxes, centres), m. A box of unknown size is a point."""
    turn = np.exp(-1j * np.nan_to_num(boxes["yaw"]))[:, None]
    local = (centres - (boxes["x"] + 1j * boxes["y"])[:, None]) * turn
    along = np.abs(local.real) - np.nan_to_num(boxes["length"])[:, None] / 2
    across = np.abs(local.imag) - np.nan_to_num(boxes["width"])[:, None] / 2
    return np.hypot(along.clip(0), across.clip(0))


def shape_errors(boxes, tracks, rows):
    """The Wasserstein distance of each box's inscribed ellipse from the track in that row."""
    c, s = np.cos(boxes["yaw"]), np.sin(boxes["yaw"])
    axes = (np.array([[c, -s], [s, c]]) * [boxes["length"] / 2, boxes["width"] / 2]).T
    if np.isnan(axes).any():
        return []
    centres, extents = np.column_stack([boxes["x"], boxes["y"]]), axes.swapaxes(1, 2) @ axes
    return wasserstein(centres, extents, tracks.position[rows, :2], tracks.extent[rows, :2, :2])


class Score(NamedTuple):
    gospa: float
    idf1: float
    gwd: float
    verdicts: np.ndarray
    """(rows, 2): the existence of each track that was judged, and whether it hit an object."""


@cache
def read_truth(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        reader = csv.DictReader(file, skipinitialspace=True)
        if missing := [name for name in COLUMNS if name not in (reader.fieldnames or ())]:
            raise SystemExit(f"{path} lacks the columns {', '.join(missing)}, parted by commas")
        try:
            rows = [tuple(_number(row[name], name) for name in COLUMNS) for row in reader]
        except (TypeError, ValueError) as error:
            raise SystemExit(f"{path}, line {reader.line_num}: {error}") from None
    return np.array(rows, [(name, float) for name in COLUMNS])


def _number(text, column):
    value = float(text or "nan")
    if not (np.isfinite(value) or column in ("length", "width", "yaw")):
        raise ValueError(f"{column} must be a number, not {text!r}")
    return value


def strict(rules):
    """The rules under which every track on no labelled object is false, however slow it is."""
    return rules._replace(moving=0.0)


def score(results, truth_file, rules):
    """Of the pipeline's `results`."""
    truth = read_truth(truth_file)
    identities, costs, errors, verdicts, total = Identities(), [], [], [], 0
    for result in results:
        tracks, sensor = result.tracks, as_complex(result.scan.viewpoint.position)
        boxes = truth[np.abs(truth["time"] - result.stamp / 1e9) < 1e-3]
        near = np.abs(boxes["x"] + 1j * boxes["y"] - sensor) < rules.reach
        counts = near & (boxes["counted"] > 0)
        centres, speeds = as_complex(tracks.position), np.abs(as_complex(tracks.velocity))
        rows = np.flatnonzero(
            (np.abs(centres - sensor) < rules.reach) & (speeds >= rules.moving / 2)
        )

        distance = distance_outside(boxes, centres[rows])
        distance[distance >= rules.margin] = np.inf
        box, row = assign(distance + 1e-6 * ~counts[:, None], rules.margin)
        judged = speeds[rows] >= rules.moving
        judged[row] = counts[box]

        boxes, rows, distance = boxes[counts], rows[judged], distance[counts][:, judged]
        box, row = assign(distance, rules.margin)
        unmatched = sum(distance.shape) - 2 * len(box)
        costs.append(distance[box, row].sum() + rules.margin / 2 * unmatched)
        errors.extend(shape_errors(boxes[box], tracks, rows[row]))
        identities.add(boxes["id"].astype(int), tracks.ids[rows], distance)
        verdicts.append(np.c_[tracks.existence[rows], np.isin(np.arange(len(rows)), row)])
        total += sum(distance.shape)
    gwd = np.mean(errors) if errors else np.nan
    idf1 = 2 * identities.best_agreement() / max(total, 1)
    return Score(np.mean(costs), idf1, gwd, np.vstack(verdicts))
