"""`rmvb simulate`: writes a simulated recording and its ground truth."""

from __future__ import annotations

import shlex
from argparse import Namespace
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from rmvb_ros.config.schema import Objects
from rmvb_ros.core.errors import InputError
from rmvb_ros.evaluation.scenes import SCENES
from rmvb_ros.evaluation.simulation import Scene
from rmvb_ros.frontend.decoding.stamps import SECOND
from rmvb_ros.io.recordings.tables.points import Points
from rmvb_ros.io.writers.staging import is_stream, is_table, text_output
from rmvb_ros.io.writers.tables import PointWriter, TruthWriter

_BAG_START = 1000 * SECOND
"""In ROS, a stamp of zero means "no stamp", so the scans of a bag start at this time."""


def run(args: Namespace) -> int:
    if args.scene not in SCENES:
        raise InputError(f"unknown scene {args.scene!r}; the scenes are {', '.join(SCENES)}")
    scene = SCENES[args.scene]()
    output: Path = args.output or Path(f"{args.scene}.csv")
    if is_stream(output) or not output.name:
        raise InputError(
            f"cannot write {output}: name a .csv file, an .mcap file or a bag's folder"
        )
    name = output.stem if output.suffix.lower() in (".csv", ".mcap") else output.name
    truth_path: Path = args.truth or output.with_name(f"{name}.truth.csv")
    if truth_path.resolve().is_relative_to(output.resolve()):
        raise InputError(f"the truth cannot go in {output}, which is for the scans")

    start = 0 if is_table(output) else _BAG_START
    with ExitStack() as stack:
        truth = TruthWriter(stack.enter_context(text_output(truth_path)), len(scene.area))
        write = _open(stack, output, len(scene.area), args.doppler)
        for scan in scene.scans(args.seed):
            stamp = start + round(scan.time * SECOND)
            write(Points(stamp, scan.points, scan.doppler if args.doppler else None))
            truth.write(stamp, scan.truth)

    print(f"Wrote {len(scene.times)} scans to {output} and their truth to {truth_path}. Next:")
    for command in _next_steps(args.scene, scene, output, truth_path):
        print(f"  {shlex.join(command)}")
    return 0


def _open(stack: ExitStack, path: Path, dimensions: int, doppler: bool) -> Callable[[Points], None]:
    if is_table(path):
        return PointWriter(stack.enter_context(text_output(path)), dimensions, doppler).write
    from rmvb_ros.io.writers.bag import bag_output

    return stack.enter_context(bag_output(path)).write_points


def _next_steps(name: str, scene: Scene, output: Path, truth: Path) -> list[list[str]]:
    options = [
        word for key, value in scene.parameters.items() for word in ("--set", f"{key}={value:g}")
    ]
    if name == "paper":
        options = ["--preset", "paper"]
    size = scene.parameters.get("objects.typical_size", Objects.typical_size)
    return [
        ["rmvb", "track", str(output), "-o", "tracks.csv", "--plot", "tracks.png", *options],
        ["rmvb", "score", "tracks.csv", str(truth), "--cutoff", f"{size * 2 / 3:.2g}"],
    ]
