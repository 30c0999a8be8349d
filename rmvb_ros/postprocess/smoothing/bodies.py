"""Gives each track one size and one kind."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rmvb_ros.core.arrays import Floats, Names
from rmvb_ros.core.classes import UNKNOWN
from rmvb_ros.postprocess.smoothing.heading import motion_confidence, quarter_turned, rotated
from rmvb_ros.postprocess.smoothing.rows import Rows
from rmvb_ros.postprocess.smoothing.store import Scans

AT_REST = 0.05
"""The weight of a row at rest, in which the tracker may confuse the length with the width."""
ELONGATED = 1.5
"""An object whose length exceeds this many widths is assumed to be a box with flat faces."""


def with_one_body(rows: Rows, scans: Scans) -> Rows:
    """Gives each row the weighted median size and the most likely kind of its track.

    A lidar or a radar measures an object's near faces. The centre therefore moves with the size,
    so that those faces stay where they were measured.
    """
    weights = rows.weight * (motion_confidence(rows) + AT_REST)
    size = np.column_stack([rows.median(side, weights) for side in rows.size.T])[rows.track]
    is_box = size[:, 0] > ELONGATED * size[:, 1]
    rows = quarter_turned(rows, is_box & (rows.size[:, 1] > ELONGATED * rows.size[:, 0]))

    to_sensor = rotated((scans.sensors[rows.scan] - rows.position)[:, :2], -rows.yaw)
    near_side = np.clip(2 * to_sensor / rows.size[:, :2], -1, 1)
    near_side *= (is_box & (scans.models[rows.scan] != "filled"))[:, None]
    shift = rotated(near_side * (rows.size - size)[:, :2] / 2, rows.yaw)
    kind, probability = _voted_kinds(rows, weights * (rows.kind != UNKNOWN))
    return replace(
        rows,
        size=size,
        position=rows.position + np.c_[shift, np.zeros(len(rows))],
        kind=kind[rows.track],
        kind_probability=probability[rows.track],
    )


def _voted_kinds(rows: Rows, weights: Floats) -> tuple[Names, Floats]:
    """(tracks,): the kind with the most weighted votes, and its mean probability."""
    names, kind = np.unique(rows.kind, return_inverse=True)
    votes = np.zeros((len(rows.first), len(names)))
    np.add.at(votes, (rows.track, kind), weights * rows.kind_probability)
    winner = votes.argmax(axis=1)
    # A row that names another kind is taken to have the winner as its second choice.
    each = np.where(kind == winner[rows.track], rows.kind_probability, 1 - rows.kind_probability)
    probability = rows.total(weights * each) / np.maximum(rows.total(weights), 1e-300)
    return np.where(probability > 0, names[winner], UNKNOWN), probability
