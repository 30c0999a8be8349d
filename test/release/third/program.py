"""A user's program, written against the third release: it uses what the second lacked.

It must run unchanged under that release and every later one, so fix the product and not this.
Run it in an empty folder.
"""

import csv
import io
import json
from contextlib import redirect_stdout
from dataclasses import replace
from importlib.metadata import entry_points
from pathlib import Path
from shutil import copy

import numpy as np

import rmvb_ros
from rmvb_ros import TrackedScan, load_config, track_recording

PLACES = """
lines:
  gate.points: [10, 9, 10, 0]
zones:
  bay.polygon: [4, 0, 14, 0, 14, 9, 4, 9]
  window:
    polygon: [-30, -30, 50, -30, 50, -10, -30, -10]
    exclude: true
counting.margin: 1.0
"""


def write_inputs() -> None:
    """Two cars pass x = 0 at 0.5 s, at 10 m/s. The second is in the excluded zone."""
    random = np.random.default_rng(0)
    rows = (
        f"{n / 10},{x},{y}\n"
        for n in range(25)
        for lane in (5, -20)
        for x, y in random.normal((n - 5, lane), (1, 0.45), (20, 2))
    )
    Path("cars.csv").write_text("time,x,y\n" + "".join(rows))
    Path("places.yaml").write_text(PLACES)


def track() -> None:
    config = load_config(params_file="places.yaml")
    assert dict(config.zones)["window.exclude"] and config.counting.margin == 1
    assert list(dict(config.lines)["gate.points"]) == [10, 9, 10, 0]

    scans = list(track_recording("cars.csv", config, topics=(), start=0.45, end=2.05, rate=None))
    last = scans[-1]
    assert isinstance(last, TrackedScan) and (len(scans), last.time) == (16, 2)
    assert replace(last, topic=last.topic, frame=last.frame).points.shape == (40, 3)
    assert last.tracks.ids.tolist() == [1] and set(last.track_ids) == {0, 1}
    assert set(last.fates[last.track_ids == 1]) == {"track"}
    assert set(last.fates) <= {"cropped", "ground", "scenery", "track"}
    (explained,) = (each for each in last.explanation if each["shown"])
    assert explained.keys() >= {"id", "position", "waiting_for", "cause", "source"}


def rmvb(words: str) -> str:
    """What the command prints."""
    (script,) = {each.value: each for each in entry_points(name="rmvb")}.values()
    with redirect_stdout(io.StringIO()) as printed:
        assert script.load()(words.split()) == 0, words
    return printed.getvalue()


def table(text: str, *columns: str) -> list[tuple[str, ...]]:
    return [tuple(row[name] for name in columns) for row in csv.DictReader(io.StringIO(text))]


def command() -> None:
    count = "track cars.csv --params places.yaml"
    assert "line gate: 1 forward" in rmvb(f"{count} -o tracks.csv --summary objects.csv")
    assert table(Path("objects.csv").read_text(), "id", "kind") == [("1", "car")]
    expected = [("1", "bay", "entered"), ("1", "gate", "forward"), ("1", "bay", "left")]
    for option in ("", "--smooth"):
        assert table(rmvb(f"{count} {option} --events -"), "id", "name", "event") == expected
    rmvb(f"{count} --start 1 --end 2 -o part.mcap")
    assert "/counts" in rmvb("inspect part.mcap")

    copy("tracks.csv", "truth.csv")
    for option in ("--moving", "--min-speed 2"):
        assert json.loads(rmvb(f"score tracks.csv truth.csv {option} --json"))["idf1"] == 1


if __name__ == "__main__":
    write_inputs()
    track()
    command()
    print("ran with", rmvb_ros.__file__)
