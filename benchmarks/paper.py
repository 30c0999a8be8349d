"""The paper's simulations: four settings, two sweeps and poor initialisations.

Each figure is the paper's: a mean (GWD) or root mean square over runs at each scan, then a mean
over scans. For the "true association", the clutter is left out and each target is laid apart with
its own points.

For speed, one tracker takes all the runs at once, laid out 10 km apart. They then share only the
count of iterations and, under `dbscan`, the weights of the clustering distances.
"""

import argparse
from functools import cache, partial
from itertools import product
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from rmvb_ros import Tracker, load_config
from rmvb_ros.config import with_changes
from rmvb_ros.evaluation import scenes
from rmvb_ros.evaluation.objects import wasserstein
from rmvb_ros.evaluation.simulation import CLUTTER

ORACLE = "true association"
SCHEMES = ("marginal", "dbscan")
METHODS = (*SCHEMES, ORACLE)
PRESET = load_config("paper")
NO_CLUTTER = 1e-12
APART = 1e4

# The paper's table, by (clutter rate, target rate) and scheme: GWD, position RMSE and extent
# RMSE, each of targets 1 and 2.
PRINTED = {
    (25, 10): {
        "dbscan": ((7.954, 4.932), (2.584, 2.156), (373.959, 150.218)),
        "marginal": ((12.741, 7.998), (2.913, 2.470), (593.958, 226.095)),
    },
    (25, 20): {
        "dbscan": ((5.965, 4.283), (2.217, 1.644), (294.944, 145.695)),
        "marginal": ((8.046, 7.782), (2.996, 1.815), (406.932, 229.025)),
    },
    (5, 10): {
        "dbscan": ((7.602, 4.839), (3.146, 2.077), (370.502, 159.689)),
        "marginal": ((8.929, 5.426), (3.232, 2.125), (437.979, 161.454)),
    },
    (5, 20): {
        "dbscan": ((5.933, 3.793), (2.189, 1.582), (393.357, 121.320)),
        "marginal": ((6.567, 4.239), (2.339, 1.646), (325.955, 127.456)),
    },
}
SWEEPS = {
    "λt, with λc = 20": {rate: (20, rate) for rate in range(5, 31, 5)},
    "λc, with λt = 20": {rate: (rate, 20) for rate in range(0, 21, 5)},
}
BIASES, SCALES = (0, 5, 10), (1, 4, 9)


@cache
def simulate(rates, runs):
    """For each time, the scan of each run."""
    return list(zip(*(scenes.paper(*rates).scans(seed) for seed in range(runs)), strict=True))


def make_tracker(method, rates, bias, scale, places):
    known = PRESET.known_targets
    states = np.tile(np.reshape(known.states, (2, 4)), (len(places), 1, 1))
    directions = np.random.default_rng(0).uniform(0, 2 * np.pi, (len(places), 2))
    states[..., :2] += places + bias * np.stack([np.cos(directions), np.sin(directions)], axis=2)
    density = rates[0] / np.prod(np.diff(scenes.paper().area))
    changes = {
        "known_targets.states": states.ravel(),
        "known_targets.position_std": known.position_std * scale**0.5,
        "known_targets.velocity_std": known.velocity_std * scale**0.5,
    }
    if method == ORACLE:
        changes |= {"clutter.density": NO_CLUTTER, "gating.threshold": 20}
    else:
        changes |= {"clutter.density": density or NO_CLUTTER, "scheme": method}
    return Tracker(with_changes(PRESET, changes))


def placed(scan, place, method):
    """A run's points, moved to the (2, 2) places of its targets."""
    if method != ORACLE:
        return scan.points + place[0]
    return (scan.points + place[scan.sources - 1])[scan.sources != CLUTTER]


@cache
def measure(runs, method, rates, bias=0, scale=1):
    """(3, scans, targets): GWD, position RMSE and extent RMSE, over the runs."""
    places = np.zeros((runs, 2, 2))
    places[..., 0] = APART * np.arange(runs)[:, None]
    places[:, 1, 1] = APART if method == ORACLE else 0
    tracker, figures = make_tracker(method, rates, bias, scale, places), []
    for scans in simulate(rates, runs):
        points = np.vstack([placed(*run, method) for run in zip(scans, places, strict=True)])
        truth, tracks = scans[0].truth, tracker.step(scans[0].time, points)
        position = tracks.position[:, :2].reshape(runs, 2, 2) - places
        extent = tracks.extent[:, :2, :2].reshape(runs, 2, 2, 2)
        distance = wasserstein(truth.position, truth.extent, position, extent)
        offset = np.linalg.norm(truth.position - position, axis=2)
        trace = np.trace(truth.extent - extent, axis1=2, axis2=3)
        figures.append([distance.mean(0), *np.sqrt(np.square([offset, trace]).mean(1))])
    return np.swapaxes(figures, 0, 1)


def print_row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_head(*titles):
    print()
    print_row(*titles)
    print("|---" * len(titles) + "|")


def report_settings(experiment):
    def cells(figures):
        pairs = zip(figures, (2, 2, 0), strict=True)
        return [f"{first:.{digits}f}, {second:.{digits}f}" for (first, second), digits in pairs]

    print_head("(λc, λt)", "Method", "GWD, m", "Position RMSE, m", "Extent RMSE, m²", "GWD / true")
    for rates, printed in PRINTED.items():
        best = experiment(ORACLE, rates)[0].mean()
        for method in METHODS:
            figures = experiment(method, rates).mean(1)
            print_row(rates, method, *cells(figures), f"{figures[0].mean() / best:.2f}")
        for scheme in SCHEMES:
            print_row(rates, f"{scheme}, as printed", *cells(printed[scheme]), "")


def report_sweeps(experiment):
    figure = Figure((9, 3.2), layout="constrained")
    for axes, (title, settings) in zip(figure.subplots(1, 2), SWEEPS.items(), strict=True):
        print_head(f"GWD, m, by {title}", *settings)
        for method, style in zip(METHODS, ("o-", "x:", "k--"), strict=True):
            means = [experiment(method, rates)[0].mean() for rates in settings.values()]
            print_row(method, *(f"{mean:.2f}" for mean in means))
            axes.plot(list(settings), means, style, label=method)
        axes.set(xlabel=title, ylabel="Mean GWD, m", xticks=list(settings), ylim=(0, None))
        axes.set_ylim(top=1.1 * axes.get_ylim()[1])
    axes.legend(frameon=False)
    return figure


def report_initialisations(experiment):
    spans = {"scan 1": slice(1), "scans 2-10": slice(1, 10), "later": slice(10, None)}
    figure = Figure((9, 3.2), layout="constrained")
    panels = dict(zip(SCHEMES, figure.subplots(1, 2, sharey=True), strict=True))
    print_head("Bias, m", "Covariance", *(f"{a}: {b}" for a, b in product(SCHEMES, spans)))
    for bias, scale in product(BIASES, SCALES):
        curves = [experiment(scheme, (25, 10), bias, scale)[0].mean(1) for scheme in SCHEMES]
        means = (curve[span].mean() for curve in curves for span in spans.values())
        print_row(bias, f"x {scale}", *(f"{mean:.2f}" for mean in means))
        style = f"C{BIASES.index(bias)}" + ("-", "--", ":")[SCALES.index(scale)]
        for axes, curve in zip(panels.values(), curves, strict=True):
            axes.plot(curve, style, linewidth=1, label=f"{bias} m, x {scale}")
    for scheme, axes in panels.items():
        axes.set(title=scheme, xlabel="Time, s", ylabel="Mean GWD, m", ylim=(0, None))
    axes.legend(title="Bias, covariance", ncols=3, fontsize="small", frameon=False)
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--table-only", action="store_true", help="only the four settings")
    parser.add_argument("--images", type=Path, default=Path(__file__).parents[1] / "docs/images")
    arguments = parser.parse_args()
    experiment = partial(measure, arguments.runs)

    print(f"{arguments.runs} runs each. A pair of figures is for targets 1 and 2.")
    report_settings(experiment)
    if not arguments.table_only:
        arguments.images.mkdir(parents=True, exist_ok=True)
        report_sweeps(experiment).savefig(arguments.images / "paper_sweeps.png")
        report_initialisations(experiment).savefig(arguments.images / "paper_initialisations.png")


if __name__ == "__main__":
    main()
