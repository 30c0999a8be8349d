"""`rmvb score`."""

from __future__ import annotations

import json
import math
from argparse import Namespace
from bisect import bisect
from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from rmvb_ros.command.console import printable, warn
from rmvb_ros.errors import InputError
from rmvb_ros.evaluation.by_kind import KindScore, Objects, score_by_kind
from rmvb_ros.evaluation.metrics import score
from rmvb_ros.evaluation.moving import USUAL_MIN_SPEED, find_moving, without_still
from rmvb_ros.recordings.tables.objects import SIZES, by_stamp, read_objects
from rmvb_ros.recordings.tables.reader import Table
from rmvb_ros.sensing.stamps import SECOND
from rmvb_ros.text import counted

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
    tracks, truth = read_objects(args.tracks), read_objects(args.truth)
    if len(truth.stamps) == 0:
        raise InputError(f"{truth.path} has a header but no rows")
    filled = [table for table in (tracks, truth) if table.has("x")]
    dimensions = args.dimensions or (3 if filled and all(map(_is_3d, filled)) else 2)
    for table in (tracks, truth):
        if dimensions == 3 and "z" not in table.columns:
            raise InputError(f"{table.path} has no z, so cannot be scored in 3D")
    unsized = [table for table in filled if not table.has(*SIZES[:dimensions])]
    if unsized:
        warn(f"{unsized[0].path} lacks sizes, so only positions are compared")

    d, sized = dimensions, not unsized
    nothing = Objects(np.empty(0, int), np.empty((0, d)), np.empty((0, d, d)), np.empty(0, str))
    true_scans = by_stamp(truth, d, sized)
    pairs = _pair_scans(true_scans, by_stamp(tracks, d, sized), args)
    scans = [(true_scans.get(stamp, nothing), found or nothing) for stamp, found in pairs.items()]
    moving = find_moving(true_scans, min_speed := args.min_speed or USUAL_MIN_SPEED)
    flags = np.concatenate(list(moving.values()))
    if movers_only := args.moving or args.min_speed:
        if not flags.any():
            raise InputError(f"nothing in {truth.path} moves at {min_speed:g} m/s; see --min-speed")
        scans = [
            without_still(*scan, moving[stamp], args.cutoff) if stamp in moving else scan
            for stamp, scan in zip(pairs, scans, strict=True)
        ]
    elif 0 < flags.sum() < len(flags) / 2:
        warn(
            f"{1 - flags.mean():.0%} of the truth stands still, and presets track only what "
            "moves; --moving counts only that"
        )
    figures = _figures(asdict(score(scans, args.cutoff)), sized)
    by_kind = score_by_kind(scans, args.cutoff) if "kind" in truth.texts else {}
    kinds = {kind: _kind_figures(each, sized) for kind, each in by_kind.items()}
    if args.json:
        whole = {**figures, "cutoff": args.cutoff, "dimensions": dimensions}
        print(json.dumps({**whole, "kinds": kinds} if kinds else whole, indent=2))
    else:
        which = f", movers over {min_speed:g} m/s" if movers_only else ""
        print(f"{counted(len(scans), 'scan')} in {d}D, matched within {args.cutoff:g} m{which}")
        _print_tables(figures, kinds)
    return 0


def _print_tables(figures: Figures, kinds: dict[str, Figures]) -> None:
    for key, (label, unit) in _ROWS.items():
        print(f"{label:22}{_shown(figures[key]):>10} {unit}".rstrip())
    if kinds:
        print(f"\n{'Kind':21}" + "".join(f"{title:>11}" for title in _KIND_COLUMNS.values()))
    for kind, own in kinds.items():
        print(f"{printable(kind):21}" + "".join(f"{_shown(own[key]):>11}" for key in _KIND_COLUMNS))


def _is_3d(table: Table) -> bool:
    """Planar tracks can have z and height too, but never a vertical velocity."""
    is_planar = "qw" in table.columns and table.has("vz") and not table.columns["vz"].any()
    return table.has("z") and bool(np.nan_to_num(table.columns["z"]).any()) and not is_planar


def _pair_scans(
    truth: dict[int, Objects], tracks: dict[int, Objects], args: Namespace
) -> dict[int, Objects | None]:
    """The tracks of each scan that either file has, in order, by the truth's stamp or their own."""
    true_stamps, track_stamps = list(truth), list(tracks)
    partners = {}
    for stamp in true_stamps if tracks else ():
        near = _nearest(track_stamps, stamp)
        if abs(near - stamp) <= args.tolerance * SECOND and _nearest(true_stamps, near) == stamp:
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


def _nearest(ordered: Sequence[int], stamp: int) -> int:
    after = bisect(ordered, stamp)
    return min(ordered[max(after - 1, 0) : after + 1], key=lambda other: abs(other - stamp))


def _figures(values: dict[str, float], has_sizes: bool) -> Figures:
    """None stands for a figure that the files do not define."""
    figures = {key: None if math.isnan(value) else value for key, value in values.items()}
    return figures if has_sizes else {**figures, "extent_rmse": None}


def _kind_figures(result: KindScore, has_sizes: bool) -> Figures:
    values = result._asdict()
    return _figures(asdict(values.pop("score")) | values, has_sizes)


def _shown(value: float | None) -> str:
    return "-" if value is None else str(value) if isinstance(value, int) else f"{value:.3f}"
