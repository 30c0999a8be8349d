"""What each rule and constant of the tracker earns on the labelled recordings.

Each rule is removed in turn, and each constant moved by a third either way. A cell is the change in
IDF1, or in F1 for RadarScenes. It is empty where the sensor's model does not use that code.
"""

import argparse
import ast
import inspect
import os
import re
import sys
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from multiprocessing import get_context
from pathlib import Path
from unittest.mock import patch

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from labelled import KINDS, score
from recordings import labelled_bags, labelled_scans, point_scores, track

from rmvb_ros import Tracker
from rmvb_ros.config import sensor_model
from rmvb_ros.tracking.evidence import Evidence
from rmvb_ros.tracking.sensors.lidar.boxes import GAIN

ROOT = "rmvb_ros.tracking."
LIDAR, RADAR = (
    r"lidar|free_space|occupancy",
    r"radar|filled|initiator|clutter|background|travel",
)
GHOSTS = r"doppler|obstruction|glint|reflection|narrowed"
"""Patterns in the names of variants that concern one model alone."""
NO_TRACKS = np.zeros(0, int)
RULES = {
    "tracker.merge": lambda table, *_: never_merged(table),
    "tracker.split": lambda table, *_: table,
    "management.identity._returns": lambda *_: (NO_TRACKS, NO_TRACKS),
    "management.merge.MAX_BY_VELOCITY": 0.0,
    "objects.classification.Bodies.to_seen_part": lambda _, to_sensor: 0 * to_sensor,
    "objects.classification.Kinds.narrowed": lambda _, extent, *__: extent,
    "objects.motion.MAX_MANOEUVRE": 1.0,
    "sensors.radar.model.RadarModel.max_rate_shape": np.inf,
    "sensors.radar.model.RadarModel.size_prior_points": 0.0,
    "sensors.radar.model.RadarModel.shared_error": 0.0,
    "sensors.radar.model.MISPLACED_DENSITY": 0.0,
    "sensors.lidar.boxes._aligned": lambda boxes, *_: boxes.bodies.heading,
    "sensors.lidar.boxes.CONFIRMED_GAIN": GAIN,
    "sensors.lidar.motion_test.JUMP": 0.0,
    "sensors.lidar.motion_test.NOISY_POINTS": 0.0,
}
"""What stands in for each rule."""
RECORDINGS = {}
"""For each kind: its sensor's model, and a function for each recording that scores a new run."""


def never_merged(table):
    table.evidence.add({"neighbours": np.full(len(table), 2.0)})
    return table


def constants():
    """The module and name of each number that is set at the top of a module of the tracker."""
    for name, module in sorted(sys.modules.items()):
        if name.startswith(ROOT):
            for statement in ast.parse(inspect.getsource(module) or "pass").body:
                if isinstance(statement, ast.Assign) and "range(" not in ast.unparse(statement):
                    for each in re.findall(r"\b[A-Z][A-Z_]+", ast.unparse(statement.targets[0])):
                        if isinstance(getattr(module, each), (int, float, np.ndarray)):
                            yield module, each


@cache
def variants():
    """For each one's name, the patches that make it."""
    found = {f"without {rule}": [patch(ROOT + rule, other)] for rule, other in RULES.items()}
    add = Evidence.add
    for term in ("travel", "doppler", "free_space", "obstruction", "glint", "reflection"):

        def without(evidence, terms, term=term):
            add(evidence, {name: terms[name] for name in terms if name != term})

        found[f"without the term {term}"] = [patch.object(Evidence, "add", without)]
    for module, name in constants():
        value, imported = getattr(module, name), f"from {module.__name__} import"
        users = [module] + [
            other
            for key, other in sys.modules.items()
            if key.startswith(ROOT)
            and getattr(other, name, None) is value
            and imported in inspect.getsource(other)
        ]
        for label, factor in (("2/3", 2 / 3), ("4/3", 4 / 3)):
            moved = round(value * factor) if isinstance(value, int) else value * factor
            patches = [patch.object(user, name, moved) for user in users]
            found[f"{module.__name__.removeprefix(ROOT)}.{name} x {label}"] = patches
    return dict(sorted(found.items(), key=lambda item: (" x " in item[0], item[0])))


def again(results):
    """The results of a new tracker on the same scans."""
    tracker = Tracker(results[0].config)
    for result in results:
        scan = result.scan
        tracks = tracker.step(
            scan.time, scan.points, doppler=scan.doppler, viewpoint=scan.viewpoint
        )
        yield replace(result, tracks=tracks)


def load(folder, scans):
    def idf1(results, truth, rules):
        return lambda: score(again(results), truth, rules).idf1

    for kind, rules in KINDS.items():
        runs = [
            (track(bag, rules.preset, scans=scans), t) for bag, t in labelled_bags(folder, kind)
        ]
        model = sensor_model(runs[0][0][0].config)
        RECORDINGS[kind] = model, [idf1(*run, rules) for run in runs]
    four_radars = labelled_scans(folder / "radarscenes_108", scans and 4 * scans)
    results, labels = zip(*four_radars, strict=True)
    RECORDINGS["radarscenes"] = (
        "ghosts",
        [lambda: point_scores(zip(again(results), labels, strict=True))[0]],
    )


def scores(name):
    """Of the variant with this name, for each kind of recording."""
    models = {"lidar"} if re.search(LIDAR, name) else {"lidar", "radar"}
    if re.search(f"{RADAR}|{GHOSTS}", name):
        models = {"radar"}
    if re.search(f"ghosts|{GHOSTS}|^$", name):
        models.add("ghosts")
    with ExitStack() as stack:
        for each in variants().get(name, []):
            stack.enter_context(each)
        return [
            np.mean([run() for run in runs]) if model in models else np.nan
            for model, runs in RECORDINGS.values()
        ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="of the bags and their truth")
    parser.add_argument("--only", default="", help="a pattern in the names of the variants to run")
    parser.add_argument("--scans", type=int, help="the most to take from each sensor of a bag")
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    load(arguments.folder, arguments.scans)
    names, whole = [name for name in variants() if re.search(arguments.only, name)], scores("")
    print(f"{len(list(constants()))} constants\n")
    print(f"| Variant | {' | '.join(RECORDINGS)} |\n|---|{'--:|' * len(RECORDINGS)}")
    print(f"| none | {' | '.join(f'{each:.3f}' for each in whole)} |")
    with get_context("fork").Pool(arguments.jobs) as pool:
        for name, row in zip(names, pool.imap(scores, names), strict=True):
            cells = [f"{each:+.3f}".replace("+nan", "") for each in np.subtract(row, whole)]
            print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
