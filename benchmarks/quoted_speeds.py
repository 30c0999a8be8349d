"""The speeds of `--events` and `--summary` beside the truth's, on labelled recordings."""

import argparse
import csv
import os
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from counting import lines_through
from labelled import KINDS, MORE_KINDS, extents, read_truth
from recordings import labelled_bags

from rmvb_ros import load_config
from rmvb_ros.cli.job import Job
from rmvb_ros.evaluation.objects import Objects, assign, box_distances
from rmvb_ros.io.recordings.bags import Bag

RULES = KINDS | MORE_KINDS
SENSORS = {
    "lidar": ("kitti", "lyft", "aimlidar", "argoverse", "pandaset", "datmo", "shins"),
    "radar": ("nuscenes", "aimotive", "autoferry"),
}
DECILES = {f"p{share}": share for share in range(10, 100, 10)}
REACH = 0.27
"""s to either side over which a true speed is fitted. It always takes in the adjacent labels."""
SHARE, LEAST = 0.05, 0.3
"""A speed at a line is right within this share of the true one, or this many m/s."""
EXCESS = 1.2
"""A max_speed may be this many times the true one."""


def true_speeds(truth):
    """For each row of the truth, which is in order of time: the slope of its object's path."""
    speeds, places = np.full(len(truth), np.nan), truth["x"] + 1j * truth["y"]
    for each in np.unique(truth["id"]):
        rows = np.flatnonzero(truth["id"] == each)
        for number, row in enumerate(rows if len(rows) > 1 else ()):
            times = truth["time"][rows] - truth["time"][row]
            near = (np.abs(times) < REACH) | (np.abs(np.arange(len(rows)) - number) <= 1)
            speeds[row] = abs(np.polyfit(times[near], places[rows[near]], 1)[0])
    return speeds


def read(path):
    """The columns of a table that hold numbers."""
    rows = list(csv.DictReader(path.read_text().splitlines()))
    names = "time", "id", "x", "y", "speed", "max_speed"
    return {name: np.array([float(row.get(name) or "nan") for row in rows]) for name in names}


def as_boxes(truth):
    """Rows of the truth as `Objects`. A box of unknown size is a point."""
    length, width, yaw = (np.nan_to_num(truth[name]) for name in ("length", "width", "yaw"))
    position, extent = np.c_[truth["x"], truth["y"]], extents(length, width, yaw)
    return Objects(truth["id"], position, extent, yaw, None, truth["counted"] > 0)


def match(tracks, truth, margin):
    """For each row of the tracks, the row of the truth whose box it lies on, or -1."""
    matched = np.full(len(tracks["id"]), -1)
    for time in np.unique(tracks["time"]):
        rows = np.flatnonzero(tracks["time"] == time)
        boxes = np.flatnonzero(np.abs(truth["time"] - time) < 1e-3)
        centres = SimpleNamespace(position=np.c_[tracks["x"][rows], tracks["y"][rows]])
        box, row = assign(box_distances(as_boxes(truth[boxes]), centres, margin), margin)
        matched[rows[row]] = boxes[box]
    return matched


def measure(bag, truth_file, rules, smooth):
    """Pairs of a given and a true speed: at each crossing, and each track's greatest.

    Tracks that lie on no labelled object have no true speed, and are left out.
    """
    truth = np.sort(read_truth(truth_file), order="time")
    lines = lines_through(truth, DECILES).items()
    settings = {f"lines.{name}.points": ends.view(float).tolist() for name, ends in lines}
    topics = ["/points"] if "/points" in Bag(bag).scan_topics else Bag(bag).scan_topics
    with TemporaryDirectory() as folder:
        files = {name: Path(folder, f"{name}.csv") for name in ("output", "events", "summary")}
        config = load_config(rules.preset, overrides=settings)
        Job(bag, config, topics, smooth=smooth, **files).run(lambda *_: None)
        tracks, events, objects = map(read, files.values())
    speeds, matched = true_speeds(truth), match(tracks, truth, rules.margin)

    crossings, greatest = [], []
    for time, track, x, y, speed in zip(*list(events.values())[:5], strict=True):
        # It was at the line when it was last near the place of the crossing.
        rows = np.flatnonzero((tracks["id"] == track) & (tracks["time"] <= time))
        gaps = np.hypot(tracks["x"][rows] - x, tracks["y"][rows] - y)
        row = rows[np.flatnonzero(gaps <= np.r_[np.inf, gaps[:-1]])[-1]]
        if matched[row] >= 0:
            crossings.append((speed, speeds[matched[row]]))
    for track, speed in zip(objects["id"], objects["max_speed"], strict=True):
        boxes = matched[tracks["id"] == track]
        if np.mean(boxes >= 0) >= 0.5:
            followed = np.isin(truth["id"], truth["id"][boxes[boxes >= 0]])
            greatest.append((speed, np.nanmax(np.r_[0, speeds[followed]])))
    return crossings, greatest


def cells(runs):
    given, true = np.reshape([pair for run in runs for pair in run[0]], (-1, 2)).T
    is_right = np.abs(given - true) <= np.maximum(SHARE * true, LEAST)
    top, true_top = np.reshape([pair for run in runs for pair in run[1]], (-1, 2)).T
    return [
        f"{len(given)} ({np.isnan(given).sum()})",
        f"{is_right.mean():.0%}",
        f"{np.nansum(given) / true[~np.isnan(given)].sum() - 1:+.1%}",
        f"{len(top)} ({np.isnan(top).sum()})",
        str((top > EXCESS * true_top).sum()),
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="of bags KIND_NAME, with KIND_NAME.truth.csv")
    parser.add_argument("--kinds", nargs="+", default=RULES, help="only these")
    arguments = parser.parse_args()
    titles = "Crossings (no speed)", "Right", "Error of the mean", "Tracks (no speed)", "Too fast"
    print(f"| Recordings | {' | '.join(titles)} |\n|---{'|--:' * len(titles)}|")
    for sensor, kinds in SENSORS.items():
        live, smoothed = [], []
        for kind in filter(arguments.kinds.__contains__, kinds):
            bags = labelled_bags(arguments.folder, kind)
            if runs := [measure(*pair, RULES[kind], False) for pair in bags]:
                print(f"| {kind}, {len(bags)} | {' | '.join(cells(runs))} |", flush=True)
            live += runs
            smoothed += [measure(*pair, RULES[kind], True) for pair in bags]
        for title, runs in (f"All {sensor}", live), (f"All {sensor}, smoothed", smoothed):
            if runs:
                print(f"| **{title}** | {' | '.join(cells(runs))} |", flush=True)


if __name__ == "__main__":
    main()
