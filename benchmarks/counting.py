"""Crossings of lines beside the truth's, and what zones add to a step.

The lines run across the main direction of travel, through the quartiles of the true movers' places
along it, and as far as those go to either side.
"""

import argparse
import os
from dataclasses import replace
from pathlib import Path
from time import thread_time

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from labelled import read_truth

from rmvb_ros import load_config
from rmvb_ros.cli.job import Job
from rmvb_ros.evaluation.scenes import crowd
from rmvb_ros.postprocess.counting import Census
from rmvb_ros.tracking.tracker import Tracker

QUARTILES = {"first": 25, "middle": 50, "third": 75}
BEYOND = 1.0
"""m by which a line outreaches the movers."""
DITHER = 0.5
"""m past the line that a true object must go to have crossed it."""


def paths_of(truth):
    """Each object's places in order of time, as complex numbers."""
    truth = np.sort(truth, order="time")
    return [(truth["x"] + 1j * truth["y"])[truth["id"] == each] for each in np.unique(truth["id"])]


def lines_through(truth, percentiles=QUARTILES):
    """Each line's two ends, as complex numbers."""
    steps = np.concatenate([np.diff(path) for path in paths_of(truth)])
    way = np.exp(0.5j * np.angle(np.sum(steps**2)))
    places = (truth["x"] + 1j * truth["y"])[truth["counted"] > 0] / way
    across = np.array([places.imag.max() + BEYOND, places.imag.min() - BEYOND])
    along = {name: np.percentile(places.real, share) for name, share in percentiles.items()}
    return {name: (place + 1j * across) * way for name, place in along.items()}


def true_crossings(truth, start, end):
    """Forward and backward."""
    changes, length = [], abs(end - start)
    for path in paths_of(truth):
        local = (path - start) / (end - start) * length
        local = np.r_[local[0], local[np.abs(local.imag) > DITHER]]
        changes.extend(np.diff(1 * (local.imag > 0))[np.abs(local.real[1:] / length - 0.5) < 0.5])
    return changes.count(1), changes.count(-1)


def crossing_row(bag, preset):
    truth = read_truth(bag.with_name(f"{bag.name}.truth.csv"))
    lines = lines_through(truth)
    settings = {f"lines.{name}.points": ends.view(float).tolist() for name, ends in lines.items()}
    job = Job(bag, load_config(preset, overrides=settings))
    runs = [replace(job, smooth=s).run(lambda *_: None).counts.lines for s in (False, True)]
    cells = []
    for name, ends in lines.items():
        found = [[tally.total() for tally in run[name].values()] for run in runs]
        cells += ["{} + {}".format(*each) for each in (true_crossings(truth, *ends), *found)]
    return f"| {bag.name} | {' | '.join(cells)} |"


def hexagons(scans, exclude):
    """A hundred zones that tile the objects' region, less the corners between them."""
    places = np.vstack([scan.truth.position for scan in scans])
    low, size = places.min(0), np.ptp(places, axis=0) / 10
    angles = np.arange(6) * np.pi / 3
    corners = 0.5 + 0.5 * np.c_[np.cos(angles), np.sin(angles)]
    return {
        f"z{n}": {"polygon": (low + size * (corners + divmod(n, 10))).ravel(), "exclude": exclude}
        for n in range(100)
    }


def cost_row(exclude, seeds=50, warm_up=20):
    """Two trackers take turns on the same scans. The zones come once both have their tracks."""
    seconds, tracked = np.zeros(2), []
    for seed in range(seeds):
        scans = list(crowd(100).scans(seed))
        configs = load_config(), load_config(overrides={"zones": hexagons(scans, exclude)})
        pairs = [(Tracker(), Census()) for _ in configs]
        for number, scan in enumerate(scans):
            for side in (0, 1) if number % 2 else (1, 0):
                tracker, census = pairs[side]
                if number == warm_up - 1:
                    tracker.reconfigure(configs[side])
                began = thread_time()
                tracks = tracker.step(scan.time, scan.points)
                if side:
                    census.update(tracks, tracker.config)
                seconds[side] += (thread_time() - began) * (number >= warm_up)
        tracked.append(len(tracks))
    name = "excluded" if exclude else "counted"
    return f"| {name} | {np.mean(tracked):.0f} | {seconds[1] / seconds[0] - 1:+.1%} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bags", type=Path, nargs="*", help="each with its BAG.truth.csv")
    parser.add_argument("--preset", default="auto")
    parser.add_argument("--cost", action="store_true", help="time a hundred zones")
    arguments = parser.parse_args()
    if arguments.bags:
        headings = (f"{name.title()} line: true | Live | Smoothed" for name in QUARTILES)
        print(f"| Recording | {' | '.join(headings)} |\n|---{'|--:' * 9}|")
    for bag in arguments.bags:
        print(crossing_row(bag, arguments.preset), flush=True)
    if arguments.cost:
        print("| 100 zones | Tracks | Added to a step |\n|---|--:|--:|")
        print(*map(cost_row, (False, True)), sep="\n")


if __name__ == "__main__":
    main()
