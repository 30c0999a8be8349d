"""How well `moving_points` agrees with the points inside moving true boxes.

    .venv/bin/python benchmarks/movers.py BAG... --preset lidar_3d

BAG.truth.csv is as labelled.py describes. Its boxes have no height, so each is a column from the
ground up to `TALLEST`. Points near the ground inside one could be either, and are not scored.
"""

import argparse
from pathlib import Path

import numpy as np

from rmvb_ros import load_config
from rmvb_ros.config import parse_assignments
from rmvb_ros.frontend.pipeline import Pipeline
from rmvb_ros.io.recordings.sources import BagRecording, no_progress
from rmvb_ros.postprocess.moving_points import find_movers
from rmvb_ros.postprocess.resting import Rest
from rmvb_ros.postprocess.static_returns import StaticReturns

MARGIN = 0.1
"""m round each box, since range noise puts half of a face's points outside it."""
LOWEST, TALLEST = 0.2, 4.0
"""m above the ground."""


def inside(boxes, points):
    """Whether each point, (n, 3), is over any box."""
    offset = points[:, 0] + 1j * points[:, 1] - (boxes["x"] + 1j * boxes["y"])[:, None]
    local = offset * np.exp(-1j * boxes["yaw"])[:, None]
    along = np.abs(local.real) < boxes["length"][:, None] / 2 + MARGIN
    return (along & (np.abs(local.imag) < boxes["width"][:, None] / 2 + MARGIN)).any(axis=0)


def count(result, rest, maps, boxes):
    """One scan's points that are in both sets, in `moving_points`, and in moving boxes."""
    points = result.cloud.points @ result.pose[:3, :3].T + result.pose[:3, 3]
    true, found = inside(boxes[boxes["counted"] > 0], points), np.zeros(len(points), bool)
    if (sensor := result.scan.viewpoint.name) not in maps:
        maps[sensor] = StaticReturns(result)
    found[maps[sensor].update(result, *find_movers(result, rest.update(result)))[0]] = True
    if result.ground:
        height = result.ground(points)
        found &= ~(true & (height < LOWEST))
        true &= (height >= LOWEST) & (height <= TALLEST)
    return (true & found).sum(), found.sum(), true.sum()


def agreement(bag, config):
    """IoU, precision and recall over all the points of a bag, its first scans included."""
    truth = np.genfromtxt(f"{bag}.truth.csv", delimiter=",", names=True, usecols=range(8))
    pipeline, rest, maps = Pipeline(config, lambda level, text: None), Rest(), {}
    both, found, true = np.sum(
        [
            count(result, rest, maps, truth[np.abs(truth["time"] - result.stamp / 1e9) < 1e-3])
            for result in BagRecording(bag, (), print).feed(pipeline, None, no_progress)
        ],
        axis=0,
    )
    return both / (found + true - both), both / max(found, 1), both / true


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("bags", type=Path, nargs="+", metavar="BAG")
    parser.add_argument("--preset", required=True)
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE")
    args = parser.parse_args()
    config = load_config(args.preset, overrides=parse_assignments(args.set))
    print("| Recording | IoU | Precision | Recall |\n|---|--:|--:|--:|")
    for bag in args.bags:
        figures = " | ".join(f"{each:.3f}" for each in agreement(bag, config))
        print(f"| {bag.name} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
