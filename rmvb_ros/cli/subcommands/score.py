"""`rmvb score`: compares tracks with the ground truth."""

from __future__ import annotations

import json
import math
from argparse import Namespace
from dataclasses import asdict

import numpy as np

from rmvb_ros.cli.console import printable, warn
from rmvb_ros.core.arrays import Floats
from rmvb_ros.core.errors import InputError
from rmvb_ros.core.text import counted
from rmvb_ros.evaluation.by_kind import score_by_kind
from rmvb_ros.evaluation.metrics import Score, score
from rmvb_ros.evaluation.objects import Objects, box_distances, distances
from rmvb_ros.evaluation.selection import USUAL_MIN_SPEED, Selection, find_moving
from rmvb_ros.frontend.decoding.stamps import SECOND
from rmvb_ros.io.recordings.labels import read_labels
from rmvb_ros.io.recordings.tables.objects import SIZES, by_stamp, nearest_stamp
from rmvb_ros.io.recordings.tables.reader import Table

_ROWS = {
    "gospa": ("GOSPA", "m"),
    "gospa_localisation": ("  localisation", "m"),
    "gospa_missed": ("  missed", "m"),
    "gospa_false": ("  false", "m"),
    "gwd": ("Wasserstein distance", "m"),
    "position_rmse": ("Position RMSE", "m"),
    "extent_rmse": ("Extent RMSE", "m^2"),
    "hota": ("HOTA", ""),
    "hota_detection": ("  detection", ""),
    "hota_association": ("  association", ""),
    "idf1": ("IDF1", ""),
    "id_transfers": ("Identity transfers", ""),
    "id_switches": ("Identity switches", ""),
}
_KIND_COLUMNS = {
    "objects": "Objects",
    "recall": "Found",
    "kind_accuracy": "Right kind",
    "hota": "HOTA",
    "idf1": "IDF1",
    "position_rmse": "RMSE, m",
}

Figures = dict[str, float | None]


def run(args: Namespace) -> int:
    tracks, track_poses = read_labels(args.tracks, args.poses)
    truth, true_poses = read_labels(args.truth, args.poses, args.counted)
    if len(truth.stamps) == 0:
        raise InputError(f"{truth.path} has a header but no rows")
    filled = [table for table in (tracks, truth) if table.has("x")]
    d = args.dimensions or (3 if filled and all(map(_is_3d, filled)) and not args.margin else 2)
    for table in (tracks, truth):
        if d == 3 and "z" not in table.columns:
            raise InputError(f"{table.path} has no z, so it cannot be scored in 3D")
    unsized = [table for table in filled if not table.has(*SIZES[:d])]
    if unsized:
        warn(f"{unsized[0].path} lacks sizes, so only positions are compared")
    sized = not unsized

    # --margin needs the true boxes even if the tracks are points.
    has_boxes = truth.has(*SIZES[:d]) if args.margin else sized
    true_scans = _with_moving(by_stamp(truth, d, has_boxes, args.counted), args)
    pairs = _pair_scans(true_scans, by_stamp(tracks, d, sized), args)
    poses = _sensor_poses(list(pairs), true_poses | track_poses, args)
    selection = Selection(
        args.margin or args.cutoff,
        box_distances if args.margin else distances,
        args.max_range or math.inf,
        math.radians(args.field_of_view or math.inf),
    )
    nothing = next(iter(true_scans.values())).only(np.zeros(0, int))
    scans = [
        selection.apply(true_scans.get(stamp, nothing), found or nothing, pose)
        for (stamp, found), pose in zip(pairs.items(), poses, strict=True)
    ]
    if truth.has("x") and not any(len(objects.ids) for objects, _ in scans):
        raise InputError(f"the options leave no object of {truth.path} to score")

    matching = selection.cutoff, selection.distances
    figures = _figures(score(scans, *matching), sized)
    by_kind = score_by_kind(scans, *matching) if "kind" in truth.texts else {}
    kinds = {kind: _figures(each, sized) for kind, each in by_kind.items()}
    if args.json:
        whole = {**figures, "cutoff": selection.cutoff, "dimensions": d}
        print(json.dumps({**whole, "kinds": kinds} if kinds else whole, indent=2))
    else:
        rule = f"matched within {selection.cutoff:g} m" + " of the true box" * bool(args.margin)
        if args.moving or args.min_speed:
            rule += f", objects faster than {args.min_speed or USUAL_MIN_SPEED:g} m/s"
        print(f"{counted(len(scans), 'scan')} in {d}D, {rule}")
        _print_tables(figures, kinds)
    return 0


def _with_moving(truth: dict[int, Objects], args: Namespace) -> dict[int, Objects]:
    """With --moving, static objects are no longer counted."""
    moving = find_moving(truth, min_speed := args.min_speed or USUAL_MIN_SPEED)
    flags = np.concatenate(list(moving.values()))
    if args.moving or args.min_speed:
        if not flags.any():
            raise InputError(f"nothing in {args.truth} moves at {min_speed:g} m/s; see --min-speed")
        return {
            stamp: objects._replace(counted=objects.counted & moving[stamp])
            for stamp, objects in truth.items()
        }
    if 0 < flags.sum() < len(flags) / 2 and not args.counted:
        warn(
            f"{1 - flags.mean():.0%} of the truth stands still, and presets track only moving "
            "objects; add --moving to score only those"
        )
    return truth


def _sensor_poses(stamps: list[int], poses: dict[int, Floats], args: Namespace) -> list[Floats]:
    """The sensor's pose (4, 4) that is nearest in time to each stamp, if the options need it."""
    if not (args.max_range or args.field_of_view):
        return [np.eye(4)] * len(stamps)
    if args.poses:
        poses = read_labels(args.poses).poses
    if not poses:
        raise InputError(
            "--max-range and --field-of-view need the sensor's poses, and a CSV file has none: "
            "write the tracks with -o NAME.json, or give --poses"
        )
    known = sorted(poses)
    nearest = [nearest_stamp(known, stamp) for stamp in stamps]
    if late := int((np.abs(np.subtract(nearest, stamps)) > SECOND).sum()):
        warn(f"the nearest pose of the sensor is over 1 s away for {counted(late, 'scan')}")
    return [poses[stamp] for stamp in nearest]


def _print_tables(figures: Figures, kinds: dict[str, Figures]) -> None:
    for key, (label, unit) in _ROWS.items():
        print(f"{label:22}{_shown(figures[key]):>10} {unit}".rstrip())
    if kinds:
        print(f"\n{'Kind':21}" + "".join(f"{title:>11}" for title in _KIND_COLUMNS.values()))
    for kind, own in kinds.items():
        print(f"{printable(kind):21}" + "".join(f"{_shown(own[key]):>11}" for key in _KIND_COLUMNS))


def _is_3d(table: Table) -> bool:
    """Whether a table is 3D. Planar tracks may have z and height, but their `vz` is always 0."""
    is_planar = "qw" in table.columns and table.has("vz") and not table.columns["vz"].any()
    return table.has("z") and bool(np.nan_to_num(table.columns["z"]).any()) and not is_planar


def _pair_scans(
    truth: dict[int, Objects], tracks: dict[int, Objects], args: Namespace
) -> dict[int, Objects | None]:
    """Matches the scans of the two files by time, and returns the tracks of each scan in order.

    The key is the truth's stamp, or the tracks' stamp if the truth lacks that scan.
    """
    true_stamps, track_stamps = list(truth), list(tracks)
    partners = {}
    for stamp in true_stamps if tracks else ():
        near = nearest_stamp(track_stamps, stamp)
        if (
            abs(near - stamp) <= args.tolerance * SECOND
            and nearest_stamp(true_stamps, near) == stamp
        ):
            partners[stamp] = near
    if tracks and not partners:
        raise InputError(
            f"the files have no time in common (see --tolerance): the tracks start at "
            f"{track_stamps[0] / SECOND:.3f} s and the truth at {true_stamps[0] / SECOND:.3f} s"
        )
    unlabelled = set() if args.labelled_only else tracks.keys() - partners.values()
    if len(unlabelled) > len(tracks) / 4:
        warn(
            f"the truth lacks {len(unlabelled)} of the tracks' {len(tracks)} times, so tracks "
            "there count as false; --labelled-only leaves them out"
        )
    stamps = sorted(truth.keys() | unlabelled)
    return {stamp: tracks.get(partners.get(stamp, stamp)) for stamp in stamps}


def _figures(result: Score, has_sizes: bool) -> Figures:
    """Replaces with None each metric that cannot be computed from these files."""
    figures = {key: None if math.isnan(value) else value for key, value in asdict(result).items()}
    return figures if has_sizes else {**figures, "extent_rmse": None}


def _shown(value: float | None) -> str:
    return "-" if value is None else str(value) if isinstance(value, int) else f"{value:.3f}"
