"""The time and memory that a store of a year's events takes: to report, and to start the node on.

The traffic is random. Each object crosses two lines, and stays in the zone between them.
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np

from rmvb_ros import load_config
from rmvb_ros.config import places_of
from rmvb_ros.postprocess.events import store
from rmvb_ros.postprocess.events.journal import Entry

PLACES = {
    "zones.middle.polygon": [-9.0, -9.0, 9.0, -9.0, 9.0, 9.0, -9.0, 9.0],
    "lines.east.points": [20.0, 9.0, 20.0, -9.0],
    "lines.west.points": [-20.0, 9.0, -20.0, -9.0],
}
ZONE, EAST, WEST = 1, 2, 3
"""As the store numbers them."""
SPEEDS = {"car": 13.0, "large_vehicle": 11.0, "two_wheeler": 6.0, "pedestrian": 1.4}
START, DAY = 1_767_225_600, 86400
"""s: the year 2026."""
BIN = Path(sys.executable).parent


def traffic(objects, days):
    """Rows of the table of events, with more traffic by day than by night."""
    random = np.random.default_rng(0)
    hours = random.normal(random.choice([8, 12, 17], objects), 2.5) % 24
    starts = np.sort(START + random.integers(days, size=objects) * DAY + hours * 3600)
    kinds = random.choice(list(SPEEDS), objects, p=[0.7, 0.1, 0.1, 0.1]).tolist()
    for track, (time, kind) in enumerate(zip(starts.tolist(), kinds, strict=True)):
        speed = SPEEDS[kind] * random.lognormal(0, 0.15)
        way, first, last = ("forward", WEST, EAST) if track % 3 else ("backward", EAST, WEST)
        yield time, first, track, kind, way, speed
        yield time + 11 / speed, ZONE, track, kind, "entered", None
        yield time + 29 / speed, ZONE, track, kind, "left", None
        yield time + 40 / speed, last, track, kind, way, speed


def fill(path, events, days):
    places = places_of(load_config(overrides=PLACES))
    with store.connect(path, writable=True) as database, database:
        ends = (Entry(0, "", time, 0, places, []) for time in (START, START + days * DAY + 60))
        store.write(database, 1, ends)
        rows = traffic(events // 4, days)
        database.executemany(
            "INSERT INTO events VALUES (?, 1, ?, ?, ?, ?, 20.1, 2.1, ?, 4.5)", rows
        )


def measure(*command, until=None):
    """Cells of wall time, processor time and peak memory: to its end, or to a line of its log."""
    began = perf_counter()
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    process, log = subprocess.Popen(list(map(str, command)), **pipes), ""
    for line in process.stdout:
        log += line
        if until and until in line:
            process.terminate()
            break
    seconds = perf_counter() - began
    _, status, usage = os.wait4(process.pid, 0)
    if status or "ERROR" in log:
        raise SystemExit(log)
    processor = usage.ru_utime + usage.ru_stime
    return f"{seconds:.1f} | {processor:.1f} | {usage.ru_maxrss * 1024 / 1e6:.0f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=5_000_000)
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--no-node", action="store_true", help="for a machine without ROS")
    parser.add_argument("--fill", type=Path, metavar="FILE", help="only write the store")
    arguments = parser.parse_args()
    if arguments.fill:
        fill(
            arguments.fill,
            arguments.events,
            arguments.days,
        )
        return
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    print("| Task | Wall time, s | Processor time, s | Memory, MB |\n|---|--:|--:|--:|")
    with TemporaryDirectory() as folder:
        path = Path(folder, "year.sqlite")
        # In a process of its own, since a child's peak memory starts from its parent's.
        subprocess.run([sys.executable, *sys.argv, "--fill", path], check=True)
        for name, every in ("report.csv", "15min"), ("report.pdf", "1d"):
            options = "-o", path.with_name(name), "--every", every, "--timezone", "Europe/Berlin"
            figures = measure(BIN / "rmvb", "report", path, *options)
            print(f"| `-o {name} --every {every}` | {figures} |", flush=True)
        if not arguments.no_node:
            settings = PLACES | {"counting.database": path}
            words = [
                word for name, value in settings.items() for word in ("-p", f"{name}:={value}")
            ]
            figures = measure(BIN / "tracker_node", "--ros-args", *words, until="Listening on")
            print(f"| Starting the node | {figures} |")
        print(f"\nThe store holds {path.stat().st_size / 1e6:.0f} MB.")


if __name__ == "__main__":
    main()
