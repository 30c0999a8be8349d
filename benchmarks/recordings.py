"""The presets' scores on real recordings, which docs/benchmarks.md describes."""

import argparse
from pathlib import Path

import numpy as np
from labelled import KINDS, score
from scipy.spatial import cKDTree

from rmvb_ros import load_config
from rmvb_ros.offline.bags import Bag
from rmvb_ros.offline.recordings import BagRecording, no_progress
from rmvb_ros.parameters import parse_assignments
from rmvb_ros.pipeline import Pipeline
from rmvb_ros.sensing.cloud import decode
from rmvb_ros.sensing.stamps import stamp_of

STATIC = 11
"""RadarScenes' label for what does not move."""
MARGIN = 0.5
"""m added to each semi-axis: an ellipse leaves out the corners of a vehicle."""


def track(bag, preset, topics=("/points",), overrides=None):
    """The pipeline's result for each scan."""
    recording = BagRecording(bag, topics, print)
    pipeline = Pipeline(load_config(preset, overrides=overrides), lambda level, text: None)
    return list(recording.feed(pipeline, None, no_progress))


def kind_scores(folder, kind, overrides=None):
    """GOSPA, IDF1 and GWD, each the mean over the recordings of that kind."""
    rules, scores = KINDS[kind], []
    for truth in sorted(folder.glob(f"{kind}_*.truth.csv")):
        bag = truth.with_name(truth.name.removesuffix(".truth.csv"))
        scores.append(score(track(bag, rules.preset, overrides=overrides), truth, rules))
    return np.mean(scores, axis=0)


def labelled_scans(bag):
    """Each result of all radars together, its points' labels, and which tracks hold them."""
    reader = Bag(bag)
    clouds = {
        (message.topic, stamp_of(message.content.header)): decode(message.content)
        for message in reader.messages(reader.scan_topics)
    }
    for result in track(bag, "automotive_radar", reader.scan_topics):
        cloud, pose, tracks = (
            clouds[result.topic, result.stamp],
            result.scan.viewpoint,
            result.tracks,
        )
        nearest = cKDTree(cloud.points @ pose.rotation.T + pose.position).query(result.scan.points)[
            1
        ]
        offset = result.scan.points[:, None, :2] - tracks.position[:, :2]
        local = (offset[..., 0] + 1j * offset[..., 1]) * np.exp(-1j * tracks.yaw)
        length, width = tracks.size[:, :2].T / 2 + MARGIN
        inside = np.hypot(local.real / length, local.imag / width) < 1
        yield result, cloud.field("label_id")[nearest], inside


def coverage(scans):
    """The share of moving points inside tracks, and of tracks that never hold a moving point."""
    covered, ids, on_movers = [], set(), set()
    for result, labels, inside in scans:
        covered.extend(inside[labels != STATIC].any(1))
        ids.update(result.tracks.ids)
        on_movers.update(result.tracks.ids[inside[labels != STATIC].any(0)])
    return np.mean(covered), 1 - len(on_movers) / len(ids), len(ids)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="of the bags and their truth")
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE")
    arguments = parser.parse_args()
    folder, overrides = arguments.folder, parse_assignments(arguments.set)
    print("| Recordings | Preset | GOSPA | IDF1 | GWD, m |\n|---|---|--:|--:|--:|")
    for kind, rules in KINDS.items():
        gospa, idf1, gwd = kind_scores(folder, kind, overrides)
        print(f"| {kind} | `{rules.preset}` | {gospa:.3f} | {idf1:.3f} | {gwd:.2f} |", flush=True)
    covered, static, count = coverage(labelled_scans(folder / "radarscenes_108"))
    print(f"\nRadarScenes: {covered:.0%} of moving points are inside tracks.")
    print(f"Of {count} tracks, {static:.0%} hold only static points.")


if __name__ == "__main__":
    main()
