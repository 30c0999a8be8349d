"""The scores of the presets and of a baseline on labelled recordings, which the docs describe."""

import argparse
import json
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
from baseline import Baseline, Settings, first_guesses, search
from labelled import KINDS, MORE_KINDS, Rules, Score, as_complex, read_truth, score
from matplotlib.figure import Figure
from scipy.spatial import cKDTree

from rmvb_ros import load_config
from rmvb_ros.config import parse_assignments
from rmvb_ros.frontend.pipeline import Pipeline
from rmvb_ros.io.recordings.bags import Bag
from rmvb_ros.io.recordings.sources import BagRecording, no_progress

STATIC = 11
"""RadarScenes' label for what does not move."""
MARGIN = 0.5
"""m added to each semi-axis: an ellipse leaves out the corners of a vehicle."""
GHOSTS_TUNED_ON = 2500
"""Scans."""
TUNED = Path(__file__).with_name("baseline.json")
"""The baseline's settings for each kind, as `--search` found them."""


def track(bag, preset, topics=("/points",), overrides=None, scans=None):
    """The pipeline's result for each scan, or for the first so many."""
    recording = BagRecording(bag, topics, print)
    pipeline = Pipeline(load_config(preset, overrides=overrides), lambda level, text: None)
    return list(islice(recording.feed(pipeline, None, no_progress), scans))


def labelled_bags(folder, kind):
    """Pairs of a bag of that kind and its truth."""
    truths = sorted(folder.rglob(f"{kind}_*.truth.csv"), key=lambda path: path.name)
    return [(path.with_name(path.name.removesuffix(".truth.csv")), path) for path in truths]


def kind_scores(folder, kind, overrides=None):
    """For the tests' floors: a kind's mean scores with slow tracks ignored, and the verdicts."""
    rules = KINDS[kind]
    scores = [
        score(track(bag, rules.preset, overrides=overrides), truth, rules, ignores_slow=True)
        for bag, truth in labelled_bags(folder, kind)
    ]
    means = np.mean([each[:3] for each in scores], axis=0)
    return Score(*means, np.vstack([each.verdicts for each in scores]))


def tracked(bag, truth, preset, overrides):
    """The results of /points or, if the bag has no such topic, of all its scans."""
    topics = Bag(bag).scan_topics
    results = track(bag, preset, ["/points"] if "/points" in topics else topics, overrides)
    times = np.unique(read_truth(truth)["time"])
    if not any(np.any(np.abs(times - result.stamp / 1e9) < 1e-3) for result in results):
        raise SystemExit(f"no time in {truth} is within 1 ms of a scan's stamp")
    return [replace(result, message=None, cloud=None) for result in results]


def compare(bags, rules, overrides, settings, searches):
    """A row's cells, the preset's verdicts, and the baseline's settings."""
    ours = [tracked(bag, truth, rules.preset, overrides) for bag, truth in bags]
    baselines = list(map(Baseline, ours))

    def scores(runs):
        return [score(run, truth, rules) for run, (_, truth) in zip(runs, bags, strict=True)]

    def baseline_idf1(settings):
        runs = [baseline.track(settings) for baseline in baselines]
        return np.mean([each.idf1 for each in scores(runs)])

    if searches or not settings:
        starts = [settings] if settings else first_guesses(rules.margin, rules.moving)
        settings = search(baseline_idf1, starts)
    theirs = [baseline.track(settings) for baseline in baselines]
    both = [scores(runs) for runs in (ours, theirs)]
    gospa, idf1, gwd = np.mean([[each[:3] for each in side] for side in both], axis=1).T
    cells = [*(f"{x:.3f}" for x in (*idf1, *gospa)), *(f"{x:.2f}".replace("nan", "") for x in gwd)]
    return cells, np.vstack([each.verdicts for each in both[0]]), settings


def labelled_scans(bag, scans=None):
    """Each result of all of RadarScenes' radars together, and its points' labels."""
    for result in track(bag, "automotive_radar", Bag(bag).scan_topics, scans=scans):
        cloud, pose = result.cloud, result.pose
        nearest = cKDTree(cloud.points @ pose[:3, :3].T + pose[:3, 3]).query(result.scan.points)[1]
        yield result, cloud.field("label_id")[nearest]


def inside(result):
    """(points, tracks): which tracks hold each of the scan's points."""
    tracks = result.tracks
    offset = as_complex(result.scan.points)[:, None] - as_complex(tracks.position)
    local = offset * np.exp(-1j * tracks.yaw)
    length, width = tracks.size[:, :2].T / 2 + MARGIN
    return np.hypot(local.real / length, local.imag / width) < 1


def point_scores(scans):
    """F1 and recall of the moving points, and verdicts as in `Score`.

    A track counts as a hit throughout each second in which it holds a moving point.
    """
    covered, moving, rows = [], [], []
    for result, labels in scans:
        held, tracks = inside(result), result.tracks
        covered.extend(held.any(1))
        moving.extend(labels != STATIC)
        second = np.full(len(tracks.ids), int(result.scan.time))
        rows.append(np.c_[tracks.ids, second, held[labels != STATIC].sum(0), tracks.existence])
    rows, hits = np.vstack(rows), np.logical_and(covered, moving).sum()
    spell = np.unique(rows[:, :2], axis=0, return_inverse=True)[1].ravel()
    verdicts = np.c_[rows[:, 3], np.bincount(spell, rows[:, 2])[spell] > 0]
    return 2 * hits / (np.sum(covered) + np.sum(moving)), hits / np.sum(moving), verdicts


def draw_calibration(verdicts, path):
    """How often tracks are real, against their existence. `verdicts` has a Score's, by name."""
    figure = Figure(figsize=(6.4, 4.4), layout="constrained")
    axes = figure.subplots()
    axes.plot([0.5, 1], [0.5, 1], ":", color="grey", label="ideal")
    for name, (existence, hit) in ((name, each.T) for name, each in verdicts.items()):
        bins = np.digitize(existence, [0.6, 0.7, 0.8, 0.9, 0.97])
        rows = np.bincount(bins)
        x, y = (np.bincount(bins, v)[rows >= 30] / rows[rows >= 30] for v in (existence, hit))
        axes.plot(x, y, "o-", label=name)
    axes.set(xlabel="Existence", ylabel="Share of rows that hit a labelled mover", ylim=(0, 1.02))
    axes.legend(ncols=2)
    figure.savefig(path, dpi=100)


def compare_ghosts(bag, settings, searches):
    """As `compare`, for RadarScenes' points. The baseline is tuned on the first of its scans."""
    results, labels = zip(*labelled_scans(bag), strict=True)

    def scores(tracked):
        return point_scores(zip(tracked, labels, strict=False))

    if searches or not settings:
        start = Baseline(results[:GHOSTS_TUNED_ON])
        starts = [settings] if settings else first_guesses(2.0, 1.0)

        def merit(settings):
            f1, _, hits = scores(start.track(settings))
            return f1 + (hits[:, 1].mean() / 4 if len(hits) else 0)  # F1 hardly minds ghosts.

        settings = search(merit, starts)
    both = scores(results), scores(Baseline(results).track(settings))
    figures = np.transpose([(f1, recall, 1 - hits[:, 1].mean()) for f1, recall, hits in both])
    return [f"{x:.3f}" for x in figures.ravel()], both[0][2], settings


def print_heading(*names):
    columns = " | ".join(f"{name} | Baseline's" for name in names)
    print(f"\n| Recordings | Preset | {columns} |\n|---|---{'|--:' * 2 * len(names)}|")


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("folders", type=Path, nargs="+", help="of bags KIND_NAME, each with KIND_NAME.truth.csv")
    add("--kinds", nargs="+", help="only these; radarscenes is one too")
    add(
        "--kind",
        nargs=5,
        metavar=("KIND", "PRESET", "MARGIN", "MOVING", "REACH"),
        help="score only this kind of your own, by these rules (m, m/s, m)",
    )
    add("--search", action="store_true", help=f"tune the baseline further, into {TUNED.name}")
    add("--set", action="append", default=[], metavar="NAME=VALUE")
    add("--plot", type=Path, help="where to draw the calibration of existence")
    return parser.parse_args()


def main():
    arguments, tuned = parse_arguments(), json.loads(TUNED.read_text())
    kinds, overrides, verdicts = KINDS | MORE_KINDS, parse_assignments(arguments.set), {}
    wanted = arguments.kinds or [*kinds, "radarscenes"]
    if arguments.kind:
        kind, preset, *numbers = arguments.kind
        kinds, wanted = {kind: Rules(preset, *map(float, numbers))}, [kind]

    def row(kind, title, preset, comparison):
        known = Settings(*tuned[kind]) if kind in tuned and not arguments.kind else None
        cells, verdicts[kind], tuned[kind] = comparison(known, arguments.search)
        print(f"| {title} | `{preset}` | {' | '.join(cells)} |", flush=True)
        if arguments.search:
            lines = (f"  {json.dumps(name)}: {json.dumps(each)}" for name, each in tuned.items())
            TUNED.write_text("{\n" + ",\n".join(lines) + "\n}\n")

    print_heading("IDF1", "GOSPA, m", "GWD, m")
    for kind, rules in kinds.items():
        bags = [pair for folder in arguments.folders for pair in labelled_bags(folder, kind)]
        if bags and kind in wanted:
            row(
                kind, f"{kind}, {len(bags)}", rules.preset, partial(compare, bags, rules, overrides)
            )
    drives = [bag for folder in arguments.folders for bag in folder.rglob("radarscenes_*_*")]
    drives = [bag for bag in drives if bag.is_dir()]
    if drives and "radarscenes" in wanted:
        print_heading("F1", "Recall", "False track time")
        # The baseline is tuned on the last, and its existence is the one that is drawn.
        *others, last = sorted(drives, key=lambda bag: bag.name)
        for drive in others:
            cells = compare_ghosts(drive, Settings(*tuned["radarscenes"]), False)[0]
            print(f"| {drive.name} | `automotive_radar` | {' | '.join(cells)} |", flush=True)
        row("radarscenes", last.name, "automotive_radar", partial(compare_ghosts, last))
    if not verdicts:
        raise SystemExit("no KIND_NAME.truth.csv is of a known kind: give yours with --kind")
    if arguments.plot:
        drawn = {name: each for name, each in verdicts.items() if name not in MORE_KINDS}
        draw_calibration(drawn, arguments.plot)


if __name__ == "__main__":
    main()
