"""Small runs of the benchmarks, so that they stay in working order."""

import subprocess
import sys
from pathlib import Path

import pytest

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"


def table(script, *arguments):
    """The cells of the rows that a script prints, below the heading."""
    command = [sys.executable, BENCHMARKS / script, *map(str, arguments)]
    lines = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    rows = [line.split("|")[1:-1] for line in lines.splitlines() if line.startswith("| ")]
    return [[cell.strip() for cell in row] for row in rows[1:]]


def test_the_papers_table_is_beaten_and_the_true_association_nearly_matched():
    rows = table("paper.py", "--runs", 6, "--table-only")
    gwd = {(row[0], row[1]): [float(each) for each in row[2].split(",")] for row in rows}
    assert len(gwd) == 20
    best_printed = 5.129, 3.114  # MEM-LJPDA's at (5, 20), the best of the whole table.
    for (rates, method), figures in gwd.items():
        if method in ("marginal", "dbscan"):
            assert figures[0] < best_printed[0]
            assert figures[1] < best_printed[1]
        if method == "marginal":
            assert sum(figures) < 1.1 * sum(gwd[rates, "true association"])


def test_a_readers_own_recording_is_scored_and_counted(tmp_path):
    from rmvb_ros.evaluation.paths import line
    from rmvb_ros.evaluation.simulation import Scene, Target
    from rmvb_ros.io.recordings.tables.points import Points
    from rmvb_ros.io.writers.bag import bag_output

    cars = [Target(line((-10 * way, 5 * way), (10 * way, 0)), rate=20) for way in (1, -1)]
    rows = ["time,id,x,y,length,width,yaw,counted"]
    with bag_output(tmp_path / "yard_1") as bag:
        for scan in Scene(cars, ((-20, 20), (-20, 20)), duration=2, clutter_rate=3).scans(0):
            bag.write_points(Points(round((1 + scan.time) * 1e9), scan.points, None))
            places = enumerate(scan.truth.position)
            rows += [f"{1 + scan.time},{n},{x},{y},4.5,1.8,0,1" for n, (x, y) in places]
    (tmp_path / "yard_1.truth.csv").write_text("\n".join(rows))
    (row,) = table("recordings.py", tmp_path, "--kind", "yard", "auto", 1, 1, 50)
    assert min(map(float, row[2:4])) > 0.85
    (row,) = table("counting.py", tmp_path / "yard_1")
    assert row[4:7] == ["1 + 1"] * 3


def test_quoted_speeds_on_real_recordings(recordings):
    live, *_ = table("quoted_speeds.py", recordings / "more", "--kinds", "aimotive")
    assert int(live[1].split()[0]) > 15
    assert abs(float(live[3].removesuffix("%"))) < 8
    assert live[5] == "0"


def test_a_long_survey_is_measured():
    rows = table("long_survey.py", "--events", 400, "--days", 2, "--no-node")
    assert [20 < float(row[3]) < 500 for row in rows] == [True, True]


def test_the_soak_tracks_the_four_cars_in_view_as_they_come_and_go():
    *_, last = table("soak.py", "--scans", 300)
    assert float(last[2]) == pytest.approx(4, abs=1)
    assert int(last[3]) >= 18


def test_every_scheme_and_peer_follows_a_lone_car(tmp_path):
    pytest.importorskip("stonesoup")
    quick = "--scenes", "sparse", "--duration", 2, "--seeds", 1, "--rounds", 1
    rows = table("peers.py", *quick, "--images", tmp_path)
    assert len(rows) == 5
    assert all(float(row[4]) > 0.8 for row in rows)
    assert (tmp_path / "peers.png").stat().st_size > 10_000


def test_the_ablation_shows_what_a_rule_earns(recordings):
    whole, without = table("ablation.py", recordings, "--scans", 25, "--only", "term free_space")
    assert (whole[0], without[0]) == ("none", "without the term free_space")
    assert without[1] == ""  # A radar does not use it.
    assert float(without[4]) == -float(whole[4]) < -0.5


def test_smoothing_is_scored_and_timed():
    quick = "--scenes", "paper", "--seeds", 1, "--laps", 1, "--rounds", 1
    paper, _, *timings = table("smoothing.py", *quick)
    live, smooth = map(float, paper[2].split("→"))
    assert smooth < 0.75 * live
    assert [row[:2] for row in timings] == [["road x 1", ".csv"], ["road x 1", ".mcap"]]


def test_smoothing_gains_on_real_recordings(recordings):
    only = "--scenes", "--laps", "--kinds", "autoferry"
    _, (kind, _, idf1, *_), *_ = table("smoothing.py", *only, "--recordings", recordings)
    live, smooth = map(float, idf1.split("→"))
    assert kind == "autoferry"
    assert smooth > live
