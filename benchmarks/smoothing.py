"""What smoothing gains, and what it costs, which docs/benchmarks.md describes.

Times are of the processor, and are shown as ratios within one run.
"""

import argparse
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import labelled
import numpy as np

from rmvb_ros import Smoother, load_config
from rmvb_ros.cli.job import Job
from rmvb_ros.evaluation import scenes
from rmvb_ros.evaluation.metrics import score
from rmvb_ros.evaluation.objects import assign, distances
from rmvb_ros.io.recordings.bags import Bag
from rmvb_ros.io.recordings.passes import FilteringPass, SmoothingPass
from rmvb_ros.io.recordings.sources import BagRecording, no_progress
from rmvb_ros.io.recordings.tables.points import Points
from rmvb_ros.io.writers.bag import bag_output

SCENES = "paper", "junction", "road", "storm", "abreast", "pedestrians", "ships", "swarm"


def print_row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def print_head(*titles):
    print()
    print_row(*titles)
    print("|---" + "|--:" * (len(titles) - 1) + "|")


def arrows(means):
    """Cells from the live figures and the smoothed ones."""
    return (f"{live:.3f} → {smooth:.3f}" if live > 0 else "" for live, smooth in means.T)


def say_nothing(level, text):
    pass


def figures(truths, frames, cutoff):
    """IDF1, GWD and the root mean square error of velocity."""
    errors = []
    for truth, tracks in zip(truths, frames, strict=True):
        rows, columns = assign(distances(truth, tracks, cutoff), cutoff)
        d = truth.velocity.shape[1]
        errors.extend(((truth.velocity[rows] - tracks.velocity[columns, :d]) ** 2).sum(axis=1))
    result = score(zip(truths, frames, strict=True), cutoff)
    return result.idf1, result.gwd, np.sqrt(np.mean(errors))


def live_and_smooth(name, seed):
    scene = scenes.SCENES[name]()
    config = load_config("paper") if name == "paper" else load_config(overrides=scene.parameters)
    smoother, scans = Smoother(config), list(scene.scans(seed))
    live = [smoother.step(scan.time, scan.points) for scan in scans]
    cutoff = scene.parameters.get("objects.typical_size", 4.5) / 1.5
    truths = [scan.truth for scan in scans]
    return [figures(truths, frames, cutoff) for frames in (live, smoother.finish())]


def report_gains(names, seeds):
    print_head("Scene", "IDF1", "GWD, m", "Velocity's error, m/s")
    for name in names:
        means = np.mean([live_and_smooth(name, seed) for seed in range(seeds)], axis=0)
        print_row(name, *arrows(means))


def report_recordings(folder, kinds):
    print_head("Recordings", "Bags", "IDF1", "Centre's RMSE, m", "GWD, m", "Identity transfers")
    means = []
    for kind in kinds:
        rules, scores = (labelled.KINDS | labelled.MORE_KINDS)[kind], []
        for truth in sorted(folder.rglob(f"{kind}_*.truth.csv")):
            bag = truth.with_name(truth.name.removesuffix(".truth.csv"))
            topics = Bag(bag).scan_topics
            recording = BagRecording(bag, ["/points"] if "/points" in topics else topics, print)
            given = recording, load_config(rules.preset), say_nothing
            results = (
                way(*given).results(None, no_progress) for way in (FilteringPass, SmoothingPass)
            )
            both = (labelled.score(each, truth, rules) for each in results)
            scores.append([(s.idf1, s.position_rmse, s.gwd, s.id_transfers) for s in both])
        means.append(np.mean(scores, axis=0)[:, :3])
        transfers = "{:.0f} → {:.0f}".format(*np.sum(scores, axis=0)[:, 3])
        print_row(kind, str(len(scores)), *arrows(means[-1]), transfers)
    print_row("Mean", "", *arrows(np.mean(means, axis=0)[:, :1]), "", "", "")


def traffic(path, laps):
    """A bag of the scene `road`, so many times over, with other points each time."""
    scene = scenes.road()
    with bag_output(path) as bag:
        for lap in range(laps):
            for scan in scene.scans(lap):
                stamp = round((1 + lap * (scene.duration + 1) + scan.time) * 1e9)
                bag.write_points(Points(stamp, scan.points, None))
    return path


def seconds(job, rounds):
    """The least that a whole run takes, live and smoothed, as they take turns."""
    taken = []
    for smooth in (False, True) * rounds:
        start = process_time()
        replace(job, smooth=smooth).run(say_nothing)
        taken.append(process_time() - start)
    return np.reshape(taken, (rounds, 2)).min(axis=0)


def report_costs(folder, bags, laps, rounds):
    jobs = {f"road x {n}": Job(traffic(folder / f"{n}", n), load_config()) for n in laps}
    jobs |= {
        Path(bag).name: Job(Path(bag), load_config(preset), ["/points"]) for bag, preset in bags
    }
    print_head("Recording", "Output", "Live, s", "Smoothed, s", "Ratio")
    for name, job in jobs.items():
        for suffix in (".csv", ".mcap"):
            live, smooth = seconds(replace(job, output=folder / f"out{suffix}"), rounds)
            print_row(name, suffix, f"{live:.2f}", f"{smooth:.2f}", f"{smooth / live:.2f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenes", nargs="*", choices=SCENES, default=SCENES)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--laps", type=int, nargs="*", default=(1, 10), help="lengths to time")
    parser.add_argument("--rounds", type=int, default=2, help="of each timing")
    timed = "a bag with /points to time too"
    parser.add_argument(
        "--bag", nargs=2, action="append", default=[], metavar=("BAG", "PRESET"), help=timed
    )
    parser.add_argument("--recordings", type=Path, help="a folder of real bags and their truth")
    parser.add_argument(
        "--kinds",
        nargs="*",
        choices=labelled.REAL_KINDS,
        default=labelled.REAL_KINDS,
        help="of those",
    )
    arguments = parser.parse_args()
    report_gains(arguments.scenes, arguments.seeds)
    if arguments.recordings:
        report_recordings(arguments.recordings, arguments.kinds)
    with TemporaryDirectory() as folder:
        report_costs(Path(folder), arguments.bag, arguments.laps, arguments.rounds)


if __name__ == "__main__":
    main()
