"""`rmvb report`, on events whose figures are known."""

import csv
import re
import sqlite3
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

from rmvb_ros import load_config
from rmvb_ros.config import places_of
from rmvb_ros.postprocess.counting import Event
from rmvb_ros.postprocess.counting.speeds import Crossing
from rmvb_ros.postprocess.events import store
from rmvb_ros.postprocess.events.journal import Entry

NOON, HOUR = 1_750_075_200, 3600
"""s: 12:00 UTC on 16 June 2025."""
SETTINGS = {"lines.a.points": [0, 0, 0, 1], "lines.b.points": [5, 0, 5, 1]}
PLACES = places_of(load_config(overrides=SETTINGS | {"zones.a.polygon": [0, 0, 1, 0, 1, 1]}))
EVENTS = """time,id,kind,name,event,x,y,speed,length
1750075210.100000,1,car,NA,forward,0.000,1.000,10.250,4.500
1750075212.200000,1,car,yard,entered,,,,
1750075215.700000,1,car,yard,left,,,,
1750082410.300000,2,car,NA,backward,0.000,1.000,,4.500
"""


def add_run(run, spans, *events):
    """Times count from `NOON`. Each event is a time, id, name, event, and perhaps a speed."""
    with store.connect(Path("s.sqlite"), writable=True) as database, database:
        for span, (start, end) in enumerate(spans):
            entries = [Entry(0, "", NOON + time, span, PLACES, []) for time in (start, end)]
            for time, track, name, event, *speed in events:
                crossing = Crossing(0, 0, 0, [np.array([*speed, 1])]) if speed else None
                found = [Event(track, "car" if track % 2 else "bus", name, event, crossing)]
                if start <= time <= end:
                    entries.append(Entry(0, "", NOON + time, span, PLACES, found))
            store.write(database, run, entries)


@pytest.fixture
def report(rmvb):
    def run(*options, source="s.sqlite", **wanted):
        done = rmvb("report", source, "-o", "-", "--timezone", "UTC", *options)
        assert done.status == 0, done.err
        rows = csv.DictReader(done.out.splitlines())
        return [row for row in rows if row.items() >= wanted.items()]

    return run


def cells(rows, *names):
    return [" ".join(row[name] or "-" for name in names) for row in rows]


def test_counts_and_speeds_equal_numpys(report):
    random = np.random.default_rng(0)
    times, speeds = random.uniform(0, HOUR, 300), random.uniform(1, 30, 300)
    speeds[::7] = np.nan
    events = [(times[n], n, "a", "forward", speeds[n]) for n in range(300)]
    add_run(1, [(0, HOUR - 0.1)], *events)
    for kind, is_kind in ("all", True), ("car", np.arange(300) % 2 == 1):
        rows = report("--every", "15min", name="a", direction="forward", kind=kind)
        assert len(rows) == 4
        for quarter, row in enumerate(rows):
            kmh = 3.6 * speeds[(times // 900 == quarter) & is_kind]
            expected = len(kmh), np.isfinite(kmh).sum(), np.nanmean(kmh), np.nanpercentile(kmh, 85)
            found = [float(row[n]) for n in ("count", "speed_samples", "mean_speed", "p85_speed")]
            assert found == pytest.approx(expected, abs=0.006)


def test_an_outage_is_marked_and_a_quiet_hour_is_zero(report):
    add_run(1, [(0, 2.5 * HOUR), (4 * HOUR, 5 * HOUR - 0.1)], (9, 1, "a", "forward", 4.4704))
    rows = report("--speed-unit", "mph", name="a", direction="forward", kind="all")
    assert cells(rows, "status", "coverage", "count", "mean_speed") == [
        "complete 1.0000 1 10.00",
        "complete 1.0000 0 -",
        "partial 0.5000 0 -",
        "no_data 0.0000 - -",
        "complete 1.0000 0 -",
    ]
    rows = report("--every", "1d", "--from", "2025-06-17", "--to", "2025-06-18")
    assert set(cells(rows, "status", "count")) == {"no_data -"}


def test_entries_occupancy_and_dwell(report):
    first = [(10, 1, "entered"), (20, 2, "entered"), (30, 1, "left"), (30, 3, "entered")]
    # Object 2 stays for two hours, and enters anew at a reset. The node dies with 4 inside.
    first += [(40, 3, "left"), (2 * HOUR + 5, 2, "entered"), (2 * HOUR + 9, 2, "left")]
    first += [(2 * HOUR + 50, 4, "entered")]
    second = [(3 * HOUR + 1, 1, "inside"), (3 * HOUR + 9, 1, "left"), (4 * HOUR + 9, 4, "left")]
    for run, span, events in (1, (0, 2.5 * HOUR), first), (2, (3 * HOUR, 4.5 * HOUR), second):
        add_run(run, [span], *((time, track, "a", event) for time, track, event in events))
    rows = report(type="zone", kind="all")
    assert cells(rows, "count", "peak_occupancy", "dwell_samples", "mean_dwell", "p85_dwell") == [
        "3 2 2 15.00 18.50",
        "0 1 0 - -",
        "1 1 0 - -",
        "0 1 0 - -",
        "0 0 0 - -",
    ]


def test_a_route_joins_an_objects_first_and_last_line_within_one_run(report):
    crossings = (1, 1, "a"), (2, 1, "b"), (3, 3, "b"), (4, 3, "a"), (5, 3, "b"), (6, 2, "a")
    add_run(1, [(0, 9)], *((*each, "forward", 1) for each in crossings))
    add_run(2, [(20, 29)], (21, 2, "b", "forward", 1))
    routes = cells(report(type="route"), "name", "to", "kind", "count")
    assert routes == ["a - bus 1", "a b car 1", "b - bus 1", "b b car 1"]


@pytest.mark.parametrize(
    ("zone", "day", "every", "hours"),
    [
        ("Europe/Berlin", "2025-03-30", "1h", [1] * 23),
        ("Europe/Berlin", "2025-10-26", "15min", [0.25] * 100),
        ("Europe/Berlin", "2025-03-30", "2h", [2, 1, *[2] * 10]),
        ("Europe/Berlin", "2025-10-26", "2h", [2, 3, *[2] * 10]),
        ("America/New_York", "2025-11-02", "1d", [25]),
        ("America/Santiago", "2025-09-07", "1d", [23]),  # This day has no midnight.
        ("Asia/Kathmandu", "2025-06-16", "1h", [1] * 24),
    ],
)
def test_intervals_follow_the_local_clock(report, zone, day, every, hours):
    start = datetime.fromisoformat(f"{day}T00:00:30+00:00").timestamp() - 24 * HOUR
    rows = (f"{start + 300 * n},{n},car,a,forward\n" for n in range(12 * 72))
    Path("e.csv").write_text("time,id,kind,name,event\n" + "".join(rows))
    options = "--timezone", zone, "--every", every, "--from", day, "--to", day
    rows = report(*options, source="e.csv", direction="forward", kind="all")
    assert [int(row["count"]) / 12 for row in rows] == hours
    assert {row["start"][:10] for row in rows} == {day}
    assert {int(row["start"][14:16]) % 15 for row in rows} == {0}


def test_a_table_does_not_pass_off_silence_as_no_traffic(report):
    Path("e.csv").write_text(EVENTS)
    rows = report(source="e.csv", name="NA", direction="forward", kind="all")
    assert cells(rows, "status", "count") == ["unknown 1", "no_data -", "unknown 0"]


@pytest.mark.parametrize(
    "save",
    [
        lambda text: "\ufeff" + text.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
        lambda text: re.sub(r"\.?0+(?=,|\n)", "", text),
        lambda text: "\n".join([text.split()[0], *text.split()[:0:-1], ",,,,,,,,"]),
    ],
)
def test_a_table_that_a_spreadsheet_saved_gives_the_same_report(report, save):
    Path("e.csv").write_text(EVENTS)
    Path("saved.csv").write_text(save(EVENTS), "utf-8")
    assert report(source="saved.csv") == report(source="e.csv")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (r"17500\S{12}", "1.75E+09", "error: e.csv: line 2: time 1.75E+09 has lost digits"),
        (r"17500\S{12}", "2025-06-16 12:00", "error: e.csv: time is a date with no time zone"),
        (r"17500\S{12}", "00:10.1", "error: e.csv: time is minutes and seconds"),
        ("backward", "back", "error: e.csv: line 5: event must be one of"),
        ("10.250", "10. Dez", "error: e.csv: line 2: speed '10. Dez' is not a number"),
        (",2,car", ",,car", "error: e.csv: line 5: id is missing"),
        (r"\n.+", "", "error: e.csv holds no events"),
        (r"\.\d{6}", "", "warning: Times are whole seconds"),
        (",2,car", ",2,Car", "warning: The kinds 'Car' and 'car' are counted separately"),
        ("17500", "", "warning: The times begin before 2001"),
    ],
)
def test_what_is_wrong_with_a_table_is_named(rmvb, old, new, message):
    Path("e.csv").write_text(re.sub(old, new, EVENTS))
    done = rmvb("report", "e.csv", "-o", "r.csv")
    assert message in done.err
    assert Path("r.csv").exists() == (done.status == 0) == message.startswith("warning")


def test_time_that_was_recorded_twice_is_warned_of(rmvb):
    add_run(1, [(0, 60)])
    assert "warning" not in rmvb("report", "s.sqlite", "-o", "r.csv").err
    add_run(2, [(20, 90)])
    assert "40 s were recorded more than once" in rmvb("report", "s.sqlite", "-o", "r.csv").err


def test_bad_requests_are_refused(refused):
    add_run(1, [(0, 60)])
    Path("e.csv").write_text(EVENTS)
    for words, cause in {
        "s.sqlite -o r.csv --every 7min": "minutes that divide an hour",
        "s.sqlite -o r.csv --timezone Europe": "unknown time zone",
        "s.sqlite -o r.csv --from 2026-01-01": "holds no interval",
        "s.sqlite -o r.csv --from 1900-01-01": "over 600,000 intervals",
        "s.sqlite -o r.xlsx": "name a .pdf or a .csv",
        "none.sqlite -o r.csv": "No such file",
        "e.csv -o e.csv": "would overwrite",
    }.items():
        assert cause in refused("report", *words.split())
    sqlite3.connect("s.sqlite").execute("PRAGMA user_version = 2")
    assert "schema version 2" in refused("report", "s.sqlite", "-o", "r.csv")


def test_the_pdf_has_the_figures_and_names_stay_text(rmvb, report, monkeypatch):
    from matplotlib.backends.backend_pdf import RendererPdf

    drawn, draw = [], RendererPdf.draw_text
    monkeypatch.setattr(
        RendererPdf, "draw_text", lambda *a, **k: drawn.append(a[4]) or draw(*a, **k)
    )
    name = r"=$\x$"
    Path("e.csv").write_text(EVENTS.replace("NA", name))
    assert rmvb("report", "e.csv", "-o", "r.pdf", "--title", "$5 or $6").status == 0
    assert {"$5 or $6", f"Line: {name}", "Zone: yard", "36.9", "3.5", "No data"} <= set(drawn)
    assert b"/Count 3" in Path("r.pdf").read_bytes()
    assert report(source="e.csv", type="line")[0]["name"] == f"'{name}"
