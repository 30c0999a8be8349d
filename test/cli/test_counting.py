"""`rmvb track` as a counter. One car passes x = 10 to 26 at y = 5, and one x = 40 to 28 at -9."""

import csv
import sqlite3
from pathlib import Path

import numpy as np
import pytest

PLACES = """
lines:
  east.points: [20, 20, 20, -20]
  west.points: [33, 20, 33, -20]
zones:
  bay.polygon: [17, 0, 22, 0, 22, 10, 17, 10]
"""
TOTALS = [
    "  zone bay: 1 entered (1 car); 0 inside",
    "  line east: 1 forward (1 car); 0 backward",
    "  line west: 0 forward; 1 backward (1 car)",
]


@pytest.fixture
def places(tmp_path):
    (tmp_path / "places.yaml").write_text(PLACES)
    return "--params", "places.yaml"


def rows(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


@pytest.mark.parametrize("options", [(), ("--smooth",)])
def test_events_and_totals(rmvb, table, places, options):
    done = rmvb("track", table, *places, "--events", "events.csv", "-o", "tracks.csv", *options)
    assert done.out.splitlines()[1:] == TOTALS
    events = {(row["name"], row["event"]): row for row in rows("events.csv")}
    measures = "x", "y", "speed", "length"
    assert list(events["bay", "left"]) == ["time", "id", "kind", "name", "event", *measures]
    for key, true in (
        (("east", "forward"), (20, 5, 8, 4.5)),
        (("west", "backward"), (33, -9, 6, 4.5)),
    ):
        assert [float(events[key][name]) for name in measures] == pytest.approx(true, rel=0.08)
    xs = {(row["time"], row["id"]): float(row["x"]) for row in rows("tracks.csv")}
    assert {key: xs[row["time"], row["id"]] for key, row in events.items()} == pytest.approx(
        {
            ("bay", "entered"): 17.4,
            ("east", "forward"): 21.3,
            ("west", "backward"): 31.8,
            ("bay", "left"): 23.3,
        },
        abs=0.6,
    )


def test_a_store_gets_what_the_table_gets_even_from_the_last_scans(rmvb, table, places):
    for name in "events.csv", "a?b#%41.sqlite", "a?b#%41.sqlite":  # The second run replaces it.
        done = rmvb("track", table, *places, "--end", 1.55, "--events", name)
        assert TOTALS[1] in done.out
    database = sqlite3.connect("a?b#%41.sqlite")
    columns = "time, id, kind, name, event, x, y, speed, length"
    stored = database.execute(f"SELECT {columns} FROM events JOIN places USING (place)").fetchall()
    assert ("east", "forward") in [row[3:5] for row in stored]
    for row, written in zip(stored, rows("events.csv"), strict=True):
        cells = [float(c) if c[-1:].isdigit() else c or None for c in written.values()]
        assert list(row) == pytest.approx(cells, abs=1e-3)
    spans = database.execute("SELECT last_time - first_time FROM coverage").fetchall()
    assert np.ravel(spans) == pytest.approx([1.5] * 3)


def test_the_summary_has_no_speed_for_a_track_that_never_settled(rmvb, table):
    assert rmvb("track", table, "--end", 0.45, "--summary", "objects.csv").status == 0
    assert [(row["mean_speed"], row["max_speed"]) for row in rows("objects.csv")] == [("", "")] * 2


def test_the_summary_quotes_no_overshoot(rmvb):
    rmvb("simulate", "road", "-o", "road.csv")
    assert rmvb("track", "road.csv", "--end", 9, "--summary", "objects.csv").status == 0
    lorries = [row for row in rows("objects.csv") if row["kind"] == "large_vehicle"]
    assert [float(row["max_speed"]) for row in lorries] == pytest.approx([12, 13], rel=0.15)


def test_many_inputs_are_each_counted_and_summed(rmvb, table, bag, places):
    done = rmvb("track", table, bag, *places, "--events", "events.csv", "-o", "out")
    assert done.out.count(TOTALS[1]) == 2
    assert "  line east: 2 forward (2 car); 0 backward" in done.out
    assert [len(rows(path)) for path in Path("out").glob("*.events.csv")] == [4, 4]


@pytest.mark.parametrize("options", [(), ("--smooth",)])
@pytest.mark.parametrize("by", ["zone", "map"])
def test_an_excluded_place_is_silent(rmvb, table, options, by):
    Path("south.pgm").write_text("P2 25 8 255" + " 0" * 200)
    Path("south.yaml").write_text("{image: south.pgm, resolution: 2, origin: [0, -20, 0]}")
    zone = "zones.south: {polygon: [0, -2, 50, -2, 50, -20, 0, -20], exclude: true}"
    Path("p.yaml").write_text(zone if by == "zone" else "map.file: south.yaml")
    assert rmvb("track", table, "--params", "p.yaml", "-o", "t.csv", *options).status == 0
    assert {round(float(row["y"])) for row in rows("t.csv")} == {5}


def test_a_bag_gets_the_counts_and_the_mounting(rmvb, table, places):
    bags = pytest.importorskip("rmvb_ros.io.recordings.bags")
    mounting = "--set", "sensor.mounting=[0, 1, 2, 0, 0, 0]"
    assert rmvb("track", table, *places, *mounting, "-o", "out").status == 0
    last = {m.topic: m.content for m in bags.Bag("out").messages(["/counts", "/places"])}
    east, west = last["/counts"].lines
    assert (east.name, east.forward.total, west.backward.kinds) == ("east", 1, ["car"])
    assert "bay\n0_inside" in [marker.text for marker in last["/places"].markers]
    # The bag's own transform now places its points.
    (link,) = next(bags.Bag("out").messages(["/tf_static"])).content.transforms
    assert (link.header.frame_id, link.child_frame_id) == ("base_link", "sensor")
    assert link.transform.translation.z == 2
    assert next(bags.Bag("out").messages(["/points"])).content.header.frame_id == "sensor"


@pytest.mark.parametrize("name", ["plot.png", "plot.gif"])
def test_pictures_show_the_lines(rmvb, table, places, name):
    image = pytest.importorskip("PIL.Image")
    assert rmvb("track", table, *places, "--end", 0.2, "--plot", name).status == 0
    pixels = np.asarray(image.open(name).convert("RGB"), int)
    is_orange = np.abs(pixels - (206, 130, 22)).max(axis=2) < 35
    assert is_orange.sum(axis=0).max() > 0.7 * len(pixels)


def test_what_cannot_be_counted_is_refused(refused, table, bag, places):
    assert "needs something to count" in refused("track", table, "--events", "e.csv")
    assert "cannot both go" in refused("track", table, *places, "--events", "e.csv", "-o", "e.csv")
    assert "would overwrite" in refused("track", table, *places, "--events", table)
    assert "no OccupancyGrid on map" in refused("track", bag, "--set", "map.topic=map")
