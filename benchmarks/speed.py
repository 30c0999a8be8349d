"""A step's time beside that of DBSCAN alone, its memory, and the time of a lidar's sweep."""

import argparse
import os
import tracemalloc
from pathlib import Path
from time import perf_counter

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from sklearn.cluster import DBSCAN

from rmvb_ros import Tracker, load_config
from rmvb_ros.evaluation.scenes import crowd
from rmvb_ros.offline.bags import Bag
from rmvb_ros.pipeline import Pipeline

WARM_UP = 10
"""Scans."""


def timed(function, *arguments):
    began = perf_counter()
    return function(*arguments), 1e3 * (perf_counter() - began)


def peak_megabytes(scans):
    tracemalloc.start()
    tracker = Tracker()
    for scan in scans:
        tracker.step(scan.time, scan.points)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def crowd_row(count):
    """The tracker and DBSCAN take turns on the same scans."""
    times = []
    for seed in range(max(1, 300 // count)):
        scans, tracker = list(crowd(count).scans(seed)), Tracker()
        for k, scan in enumerate(scans):
            tracks, ours = timed(tracker.step, scan.time, scan.points)
            _, theirs = timed(DBSCAN(eps=1.5, min_samples=3).fit_predict, scan.points)
            if k >= WARM_UP:
                times.append((ours, theirs))
    (ours, theirs), (mean_ours, mean_theirs) = np.median(times, 0), np.mean(times, 0)
    return (
        f"| {count:,} | {len(scan.points):,} | {len(tracks):,} | {ours:.1f} | {theirs:.1f} "
        f"| {ours / theirs:.2f} | {mean_ours / mean_theirs:.2f} | {peak_megabytes(scans):.0f} |"
    )


def lidar_line(path, rounds=5):
    """From each of a bag's deserialised clouds to its tracks, against the sensor's period."""
    bag, times = Bag(path), []
    messages = list(bag.messages(bag.scan_topics))
    for _ in range(rounds):
        config = load_config("lidar_3d", overrides={"input.transform_timeout": 0})
        pipeline = Pipeline(config, lambda level, text: None)
        for message in messages:
            pipeline.add_scan(message.content, message.topic, message.time)
            (_,), took = timed(list, pipeline.process(message.time + 1))
            times.append(took)
    period = np.median(np.diff([message.time for message in messages])) / 1e6
    points = np.mean([message.content.width * message.content.height for message in messages])
    return (
        f"{points:,.0f} points to tracks: median {np.median(times):.1f} ms, longest "
        f"{max(times):.1f} ms; the median is {np.median(times) / period:.2f} of the period."
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--objects", type=int, nargs="*", default=[10, 100, 1000, 10000])
    parser.add_argument("--lidar", type=Path, help="a bag of a 3D lidar's sweeps")
    arguments = parser.parse_args()
    print(
        "| Objects | Points | Tracks | Step, ms | DBSCAN, ms | Ratio | Ratio of means | Peak MB |"
    )
    print("|--:" * 8 + "|")
    for count in arguments.objects:
        print(crowd_row(count), flush=True)
    if arguments.lidar:
        print(f"\n{lidar_line(arguments.lidar)}")


if __name__ == "__main__":
    main()
