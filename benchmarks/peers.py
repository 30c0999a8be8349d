"""RM-VB beside DBSCAN with Stone Soup's JPDA, and with its nearest-neighbour tracker.

All get the same scans, positions only. RM-VB runs on its defaults. Each peer's settings are
searched afresh for each scene, against the truth, on a seed that is not scored: a grid for the
clustering, then a climb over all settings until no single step lowers GOSPA by 0.5%.
"""

import argparse
from dataclasses import replace
from functools import cache, partial
from itertools import product
from pathlib import Path
from time import process_time

import numpy as np
from matplotlib.figure import Figure
from peers_stonesoup import ClusterTracker, cluster

from rmvb_ros import Config, ScanError, Tracker
from rmvb_ros.evaluation import scenes
from rmvb_ros.evaluation.metrics import score
from rmvb_ros.evaluation.paths import line
from rmvb_ros.evaluation.simulation import Scene, Target

SEARCH_SEED = 1000
SCENES = {
    "road": scenes.road(),
    "junction": scenes.junction(),
    "storm": scenes.storm(),
    "abreast": scenes.abreast(),
    # Few enough points for the exact scheme.
    "sparse": Scene(
        [Target(line((-50, 0), (10, 0)), rate=3)], ((-60, 60), (-15, 15)), clutter_rate=1
    ),
}
SCHEMES = ("marginal", "dbscan", "exact")

# The values that each setting may take. A climb starts from the middle one.
LADDERS = {
    "distance": (0.7, 0.85, 1.0, 1.15, 1.3, 1.6, 2.0, 2.5, 3.2, 4.0),
    "min_points": (2, 3, 4, 5, 6, 7, 8, 10, 12),
    "hits_to_confirm": (2, 3, 4, 6, 9),
    "misses_to_delete": (1, 2, 3, 5, 8, 15),
    "centroid_std": (0.15, 0.3, 0.5, 0.8, 1.3),
    "process_noise": (0.001, 0.01, 0.1, 0.5, 2.0, 8.0, 30.0),
    "extents_averaged": (1, 4, 10, 30, 100),
}
PEERS = {
    "DBSCAN + JPDA": LADDERS | {"clutter_density": (1e-9, 1e-7, 1e-5, 1e-4, 1e-3)},
    "DBSCAN + GNN": LADDERS,
}


def run(make_tracker, scans):
    """GOSPA, GWD, IDF1, id switches, and milliseconds of processor time a scan."""
    tracker, began = make_tracker(), process_time()
    tracks = [tracker.step(scan.time, scan.points) for scan in scans]
    took = 1e3 * (process_time() - began) / len(scans)
    found = score(zip([scan.truth for scan in scans], tracks, strict=True))
    return found.gospa, found.gwd, found.idf1, found.id_switches, took


def best_clusterings(scans):
    """The best by GOSPA, and by GOSPA that forgives false clusters, as a tracker partly does."""
    scores = {
        pair: score((scan.truth, cluster(scan.points, *pair)) for scan in scans[::5])
        for pair in product(LADDERS["distance"], LADDERS["min_points"])
    }
    for forgiven in (0.0, 0.5, 0.8):
        costs = {pair: each.gospa - forgiven * each.gospa_false for pair, each in scores.items()}
        yield dict(zip(("distance", "min_points"), min(costs, key=costs.get), strict=True))


def search(ladders, starts, scans, rounds):
    """The best settings found, and how many were tried."""

    @cache
    def gospa(**settings):
        return run(partial(ClusterTracker, settings), scans)[0]

    middle = {name: ladder[len(ladder) // 2] for name, ladder in ladders.items()}
    best = min((middle | start for start in starts), key=lambda settings: gospa(**settings))
    for _ in range(rounds):
        before = best
        for (name, ladder), direction in product(ladders.items(), (-1, 1)):
            while 0 <= (rung := ladder.index(best[name]) + direction) < len(ladder):
                trial = best | {name: ladder[rung]}
                if gospa(**trial) > 0.995 * gospa(**best):
                    break
                best = trial
        if best == before:
            break
    return best, gospa.cache_info().currsize


def contenders(name, scene, rounds, notes):
    for scheme in SCHEMES:
        yield f"RM-VB, {scheme}", partial(Tracker, Config(scheme=scheme))
    scans = list(scene.scans(SEARCH_SEED))
    starts = best_clusterings(scans)
    # Nearest neighbour is the quicker, so JPDA climbs on from where that ended.
    for peer, ladders in reversed(PEERS.items()):
        settings, tried = search(ladders, starts, scans, rounds)
        starts = [settings]
        chosen = ", ".join(f"{key} {value:g}" for key, value in settings.items())
        notes.append(f"- {name}, {peer}, best of {tried}: {chosen}")
        yield peer, partial(ClusterTracker, settings)


def plot(results, names):
    figure = Figure((10, 3.2), layout="constrained")
    trackers = [*(f"RM-VB, {scheme}" for scheme in SCHEMES), *PEERS]
    colours = ("#08519c", "#4292c6", "#9ecae1", "#d94801", "#fdae6b")
    panels = (0, "GOSPA, m (lower is better)"), (2, "IDF1 (higher is better)"), (4, "ms a scan")
    for axes, (column, title) in zip(figure.subplots(1, 3), panels, strict=True):
        for place, (tracker, colour) in enumerate(zip(trackers, colours, strict=True)):
            heights = [results.get((name, tracker), [np.nan] * 5)[column] for name in names]
            centres = np.arange(len(names)) + (place - 2) * 0.17
            axes.bar(centres, heights, 0.17, color=colour, label=tracker)
        axes.set(title=title, xticks=range(len(names)), xticklabels=names)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenes", nargs="+", choices=SCENES, default=list(SCENES))
    parser.add_argument("--seeds", type=int, default=3, help="runs scored")
    parser.add_argument("--duration", type=float, default=8.0, help="of each run, s")
    parser.add_argument("--rounds", type=int, default=2, help="most passes over the settings")
    parser.add_argument("--images", type=Path, default=Path(__file__).parents[1] / "docs/images")
    arguments = parser.parse_args()

    results, notes = {}, []
    print("| Scene | Tracker | GOSPA, m | GWD, m | IDF1 | Id switches | ms a scan |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for name in arguments.scenes:
        scene = replace(SCENES[name], duration=arguments.duration)
        runs = [list(scene.scans(seed)) for seed in range(arguments.seeds)]
        for tracker, make in contenders(name, scene, arguments.rounds, notes):
            try:
                results[name, tracker] = np.mean([run(make, scans) for scans in runs], axis=0)
            except ScanError:
                cells = "too many events | | | |"
            else:
                cells = "{:.2f} | {:.2f} | {:.3f} | {:.1f} | {:.1f}".format(*results[name, tracker])
            print(f"| {name} | {tracker} | {cells} |", flush=True)
    print("", *notes, sep="\n")
    arguments.images.mkdir(parents=True, exist_ok=True)
    plot(results, arguments.scenes).savefig(arguments.images / "peers.png")


if __name__ == "__main__":
    main()
