"""Defines the command-line options. It imports nothing slow, so that `--help` is fast."""

from __future__ import annotations

import math
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any, NoReturn

from rmvb_ros import __version__

SCENE_NAMES = "junction, road, storm, abreast, crowd, pedestrians, ships, swarm, paper"
_PRESETS = Path(__file__).parents[1] / "config" / "presets"
_INPUTS = (
    "a bag, a KITTI raw drive, a folder of .pcd, .bin or .csv sweeps, or a CSV file of time,x,y"
)


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"rmvb: error: {message} (see `{self.prog} --help`)\n")


def build_parser() -> ArgumentParser:
    # Abbreviations are disabled, because a new option could make one ambiguous and break a script.
    parser = _Parser(
        prog="rmvb",
        description="Track objects as ellipses in radar and lidar recordings.",
        epilog="New to a recording? Start with: rmvb inspect BAG",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"rmvb {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary, add_options in (
        ("inspect", "Describe a recording, and suggest how to track it.", _inspect),
        ("track", "Track the objects in bags or CSV files.", _track),
        ("params", "Print the parameters in force, and where each came from.", _params),
        ("view", "Show the points, the tracks and their evidence in Rerun.", _view),
        ("report", "Make a traffic or footfall survey from counted events.", _report),
        ("score", "Compare tracks with the truth.", _score),
        ("simulate", "Write a simulated recording and its truth.", _simulate),
        ("replay", "Publish a bag's scans, transforms and clock. Needs ROS 2.", _replay),
    ):
        add_options(
            commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        )
    return parser


def _inspect(parser: ArgumentParser) -> None:
    parser.add_argument("bag", type=Path, metavar="INPUT", help=_INPUTS)
    _add_rate(parser)


def _track(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", type=Path, nargs="+", metavar="INPUT", help=_INPUTS)
    add(
        "-o",
        "--output",
        metavar="OUT",
        help="NAME.csv, or - for standard output; NAME.mcap or NAME for a ROS 2 bag; "
        "NAME.json for ASAM OpenLABEL; NAME.xml for KITTI tracklets; NAME.zip for CVAT; "
        "NAME.rrd for the viewer; a folder for several inputs",
    )
    add(
        "--plot",
        type=_file(".png", ".pdf", ".svg", ".gif", may_be_stdout=False),
        metavar="FILE",
        help="an overview (.png, .pdf, .svg) or a .gif",
    )
    add(
        "--region",
        type=_finite,
        nargs=4,
        metavar=("XMIN", "XMAX", "YMIN", "YMAX"),
        help="what --plot shows, in metres in the fixed frame",
    )
    add(
        "--summary",
        type=_file(".csv"),
        metavar="FILE",
        help="a .csv file with a row for each object",
    )
    add(
        "--events",
        type=_file(".csv", ".sqlite"),
        metavar="FILE",
        help="a .csv or .sqlite file of the entries to zones, exits, and crossings of lines",
    )
    _add_tracking(parser)

    group = parser.add_argument_group("several inputs")
    group.add_argument(
        "--format",
        choices=("csv", "mcap", "bag", "openlabel", "kitti", "cvat", "rrd"),
        help="the format of each output (default: csv)",
    )
    group.add_argument(
        "--skip-finished", action="store_true", help="skip inputs whose outputs are newer"
    )
    add = group.add_mutually_exclusive_group().add_argument
    add("-j", "--jobs", type=_jobs, metavar="N", help="track N inputs at once; -1: one per core")
    add("--dask", metavar="ADDRESS", help="track on the Dask cluster with this scheduler")


def _params(parser: ArgumentParser) -> None:
    meaning = f"the scans from which --preset auto chooses: {_INPUTS}"
    parser.add_argument("input", type=Path, nargs="?", metavar="INPUT", help=meaning)
    _add_tracking(parser)


def _view(parser: ArgumentParser) -> None:
    _add_tracking(parser)
    parser.set_defaults(defaults=vars(parser.parse_args([])))
    parser.add_argument("input", type=Path, metavar="INPUT", help=f"{_INPUTS}; or a saved .rrd")


def _add_tracking(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--topic", action="append", default=[], help="a topic of scans; repeat for several sensors")
    _add_rate(parser)
    add(
        "--start",
        type=_finite,
        default=0.0,
        metavar="SECONDS",
        help="start this long into the input",
    )
    add(
        "--end",
        type=_positive,
        default=math.inf,
        metavar="SECONDS",
        help="end this long into the input",
    )
    add(
        "--smooth", action="store_true", help="also use later scans, for complete and smooth tracks"
    )
    add(
        "--estimate-odometry",
        action="store_true",
        help="for a moving lidar without odometry: run KISS-ICP on the first topic's scans",
    )
    add(
        "--truth",
        type=Path,
        metavar="FILE",
        help="true boxes to draw in the viewer, as for `score`",
    )

    presets = ", ".join(sorted(path.stem for path in _PRESETS.glob("*.yaml")))
    add = parser.add_argument_group("parameters (later options override earlier ones)").add_argument
    add("--preset", metavar="NAME", help=f"auto, to choose from the first scans, or {presets}")
    add("--params", type=Path, metavar="FILE", help="a parameter file, as for the node")
    add(
        "--set", action="append", default=[], metavar="NAME=VALUE", help="one parameter; repeatable"
    )


def _report(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("events", type=Path, metavar="EVENTS", help="a .sqlite store, or a CSV file of events")
    add("-o", "--output", type=Path, required=True, metavar="OUT", help="NAME.pdf, NAME.csv or -")
    add("--every", default="1h", metavar="INTERVAL", help="such as 15min, 1h or 1d (default: 1h)")
    add("--timezone", metavar="ZONE", help="such as Europe/Berlin (default: local time)")
    add("--from", dest="first", type=_day, metavar="DATE", help="the first day, such as 2026-03-01")
    add("--to", dest="last", type=_day, metavar="DATE", help="the last day")
    add("--speed-unit", choices=("km/h", "mph", "m/s"), default="km/h", help="default: km/h")
    add("--title", default="Traffic survey", help="the heading of a PDF (default: Traffic survey)")


def _score(parser: ArgumentParser) -> None:
    add = parser.add_argument
    labels = "or labels: .json (OpenLABEL), .xml (KITTI tracklets) or .zip (CVAT)"
    add("tracks", type=Path, metavar="TRACKS", help=f"a CSV file of `rmvb track`, {labels}")
    add(
        "truth",
        type=Path,
        metavar="TRUTH",
        help=f"a CSV file of time,id,x,y,length,width,yaw, a KITTI raw drive, {labels}",
    )
    match = parser.add_mutually_exclusive_group().add_argument
    match(
        "--cutoff",
        type=_positive,
        default=3.0,
        metavar="METRES",
        help="largest distance of a match (default: 3)",
    )
    match(
        "--margin",
        type=_positive,
        metavar="METRES",
        help="match a track whose centre is at most this far outside the true box",
    )
    add(
        "--tolerance",
        type=_positive,
        default=0.001,
        metavar="SECONDS",
        help="largest difference between a scan's times in the two files (default: 0.001)",
    )
    add("--labelled-only", action="store_true", help="score only the times that the truth has")
    add(
        "--moving",
        action="store_true",
        help="count only true objects that move, and ignore tracks on static objects",
    )
    add(
        "--min-speed",
        type=_positive,
        metavar="M/S",
        help="lowest speed of a moving object; implies --moving (default: 0.5)",
    )
    add("--counted", action="store_true", help="count only true objects whose `counted` is 1")
    add("--max-range", type=_positive, metavar="METRES", help="score only within this range")
    add(
        "--field-of-view",
        type=_positive,
        metavar="DEGREES",
        help="score only this full angle around the sensor's x axis",
    )
    add(
        "--poses",
        type=Path,
        metavar="FILE",
        help="the sensor's poses, if TRACKS and TRUTH have none: a KITTI raw drive, or labels "
        "that `rmvb track` wrote",
    )
    add("--dimensions", type=int, choices=(2, 3), help="by default 3 if both files are 3D")
    add("--json", action="store_true", help="print JSON instead of a table")


def _simulate(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("scene", metavar="SCENE", help=SCENE_NAMES)
    add(
        "-o",
        "--output",
        type=Path,
        metavar="OUT",
        help="NAME.csv, NAME.mcap or NAME (default: SCENE.csv)",
    )
    add(
        "--truth",
        type=Path,
        metavar="FILE",
        help="the file for the truth (default: NAME.truth.csv)",
    )
    add("--seed", type=_seed, default=0, metavar="N", help="the random seed (default: 0)")
    add("--doppler", action="store_true", help="give each point its radial speed")


def _replay(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("bag", type=Path, metavar="BAG", help="a ROS 1 or ROS 2 bag, or a folder of sweeps")
    add(
        "--topic",
        action="append",
        default=[],
        help="a scan topic to publish; repeatable; by default all",
    )
    add("--rate", type=_positive, default=1.0, help="playback speed (default: 1)")
    add("--loop", action="store_true", help="start again at the end")
    add("--no-wait", action="store_true", help="start without a subscriber")


def _add_rate(parser: ArgumentParser) -> None:
    meaning = "scan rate of a folder of sweeps (default: 10), or of a CSV file with frame numbers"
    parser.add_argument("--rate", type=_rate, metavar="HZ", help=meaning)


def _file(*suffixes: str, may_be_stdout: bool = True) -> Callable[[str], Path]:
    def convert(text: str) -> Path:
        if Path(text).suffix.lower() not in suffixes and not (may_be_stdout and text == "-"):
            stdout = ", or be - for standard output" * may_be_stdout
            raise ArgumentTypeError(f"{text!r} must end in {' or '.join(suffixes)}{stdout}")
        return Path(text)

    return convert


def _checked(
    parse: Callable[[str], Any], accepts: Callable[[Any], bool], expected: str
) -> Callable[[str], Any]:
    def convert(text: str) -> Any:
        with suppress(ValueError):
            if accepts(value := parse(text)):
                return value
        raise ArgumentTypeError(f"expected {expected}, not {text!r}")

    return convert


_day = _checked(date.fromisoformat, bool, "a date such as 2026-03-01")
_finite = _checked(float, math.isfinite, "a number")
_positive = _checked(float, lambda value: 0 < value < math.inf, "a number above 0")
_rate = _checked(float, lambda value: 0.001 <= value <= 10_000, "a rate from 0.001 to 10000 Hz")
_jobs = _checked(int, lambda value: value > 0 or value == -1, "a whole number above 0, or -1")
_seed = _checked(int, lambda value: value >= 0, "a whole number from 0")
