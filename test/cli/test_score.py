import json
import math
import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

TRUTH = "time,id,x,y,length,width,yaw\n0,car,0,0,4,2,0\n1,car,1,0,4,2,0\n2,,,,,,\n"
TRACKS = "time,id,x,y,length,width,yaw\n0.0002,1,0,1,4,2,0\n1,2,1,0,2,4,1.570796\n2,2,2,0,4,2,0\n"


@pytest.fixture
def scored(rmvb):
    def run(tracks, truth, *options):
        Path("tracks.csv").write_text(tracks)
        Path("truth.csv").write_text(truth)
        done = rmvb("score", "tracks.csv", "truth.csv", "--json", *options)
        return json.loads(done.out) if done.status == 0 else done.err

    return run


def test_the_json_and_the_table_give_figures_worked_by_hand(rmvb, scored):
    assert scored(TRACKS, TRUTH) == pytest.approx(
        {
            "gospa": 2.5 / 3,
            "gospa_localisation": 1 / 3,
            "gospa_missed": 0,
            "gospa_false": 0.5,
            "gwd": 0.5,
            "position_rmse": math.sqrt(0.5),
            "extent_rmse": 0,
            # The matches have similarities of 2/3 and just under 1: 13 and 19 thresholds of 19.
            "hota": (13 * math.sqrt(2 / 3 * 5 / 12) + 6 * math.sqrt(1 / 4 * 1 / 3)) / 19,
            "hota_detection": (13 * 2 / 3 + 6 / 4) / 19,
            "hota_association": (13 * 5 / 12 + 6 / 3) / 19,
            "idf1": 0.4,
            "id_switches": 1,
            "id_transfers": 0,
            "scans": 3,
            "cutoff": 3,
            "dimensions": 2,
        },
        abs=1e-5,
    )
    table = " ".join(rmvb("score", "tracks.csv", "truth.csv").out.split())
    assert "GOSPA 0.833 m" in table
    assert table.endswith("IDF1 0.400 Identity transfers 0 Identity switches 1")


def test_each_kind_is_scored_apart_under_the_trackers_names(rmvb, scored):
    truth = "time,id,x,y,class\n0,a,0,0,Truck\n0,b,20,0,person\n1,a,0,0,Truck\n1,b,20,0,person\n"
    tracks = (
        "time,id,x,y,kind\n0,1,0,1,car\n1,1,0,1,large_vehicle\n1,2,20,0,unknown\n1,3,50,0,car\n"
    )
    keys = "objects", "recall", "kind_accuracy", "idf1", "position_rmse"
    kinds = scored(tracks, truth)["kinds"]
    assert {kind: [figures[key] for key in keys] for kind, figures in kinds.items()} == {
        "car": [0, None, None, 0, None],
        "large_vehicle": [2, 1, 0.5, 1, 1],
        "pedestrian": [2, 0.5, 0, 2 / 3, 0],
    }
    table = " ".join(rmvb("score", "tracks.csv", "truth.csv").out.split())
    assert table.endswith("pedestrian 2 0.500 0.000 0.500 0.667 0.000")


def test_a_track_that_passes_to_another_object_is_a_transfer_and_no_switch(scored):
    truth = "time,id,x,y\n0,a,0,0\n1,b,9,0\n2,a,0,0\n"
    figures = scored("time,id,x,y\n0,1,0,0\n1,1,9,0\n2,1,0,0\n", truth)
    assert (figures["id_transfers"], figures["id_switches"]) == (2, 0)


@pytest.mark.parametrize(("x", "y", "outside"), [(0, 4, 0), (1.5, 0, 0.5), (1.3, 5.4, 0.5)])
def test_a_margin_is_measured_from_the_rotated_true_box(scored, x, y, outside):
    truth = f"time,id,x,y,length,width,yaw\n0,a,0,0,10,2,{math.pi / 2}\n"
    tracks = f"time,id,x,y\n0,1,{x},{y}\n"
    assert scored(tracks, truth, "--margin", 0.6)["gospa"] == pytest.approx(outside, abs=1e-6)
    assert scored(tracks, truth, "--margin", 0.4)["idf1"] == (outside == 0)


def test_a_track_on_an_object_that_is_not_counted_is_neither_right_nor_false(scored):
    truth = "time,id,x,y,counted\n0,a,0,0,1\n0,b,20,0,0\n0,c,40,0,0\n"
    tracks = "time,id,x,y\n0,1,0,0\n0,2,20,0\n"
    assert scored(tracks, truth)["idf1"] == 0.8
    assert scored(tracks, truth, "--counted")["idf1"] == 1
    assert scored(tracks + "0,3,60,0\n", truth, "--counted")["idf1"] == pytest.approx(2 / 3)
    assert "line 3: counted must be" in scored(
        tracks, truth.replace("20,0,0", "20,0,"), "--counted"
    )
    assert "no column named counted" in scored(tracks, tracks, "--counted")
    assert "leave no object" in scored(tracks, truth.replace(",1\n", ",0\n"), "--counted")


def test_a_range_without_the_sensors_poses_is_refused(scored):
    assert "need the sensor's poses" in scored(TRACKS, TRUTH, "--max-range", 10)


def test_a_spreadsheets_truth_scores_the_same(scored):
    saved = "Labels\n" + TRUTH.upper().replace(",", ";").replace(";4;", ";4,0;")
    figures = scored(TRACKS, saved)
    assert figures == scored(TRACKS, TRUTH)
    assert figures["idf1"] == 0.4


def test_no_tracks_is_a_score_and_not_an_error(scored):
    figures = scored("time,id,x,y,length,width,yaw\n", TRUTH)
    assert (figures["gospa_missed"], figures["idf1"], figures["gwd"]) == (1.0, 0.0, None)


def test_truth_without_sizes_compares_positions(scored):
    figures = scored(TRACKS, TRUTH.replace("4,2,0", "nan,nan,nan"))
    assert (figures["gwd"], figures["extent_rmse"]) == (0.5, None)


def test_times_that_were_not_labelled_can_be_left_out(scored):
    sparse = TRUTH.replace("2,,,,,,\n", "")
    assert scored(TRACKS, sparse)["gospa_false"] == 0.5
    assert scored(TRACKS, sparse, "--labelled-only")["gospa_false"] == 0.0


def test_of_two_rows_for_one_track_and_time_the_later_counts(scored):
    assert scored(TRACKS + "0.0002,1,0,0,4,2,0\n", TRUTH)["position_rmse"] == 0.0


def test_ellipsoids_are_turned_by_their_quaternions(scored):
    upright = "time,id,x,y,z,length,width,height\n0,1,0,0,5,2,2,6\n"
    pitched = "time,id,x,y,z,length,width,height,qx,qy,qz,qw\n0,1,0,0,6,6,2,2,0,1,0,1\n"
    figures = scored(pitched, upright)
    assert (figures["dimensions"], figures["gwd"]) == (3, pytest.approx(1.0))


@pytest.mark.parametrize(
    ("truth", "message"),
    [
        ("time,id,x,y\n1000,1,0,0\n", "no time in common"),
        (TRUTH.replace("1,car,1", "1,car,"), "truth.csv: line 3: x is missing"),
        (TRUTH.replace("0,0,4", "0,0,-4"), "truth.csv: line 2: a size is negative"),
        (TRUTH.replace("yaw", "yaw (deg)"), "yaw is in deg"),
        (TRUTH.replace("id", "name"), "no column named id"),
    ],
)
def test_bad_truth_is_refused(scored, truth, message):
    assert message in scored(TRACKS, truth)


@pytest.mark.parametrize(("scene", "output"), [("paper", "paper.csv"), ("swarm", "my swarm")])
def test_the_commands_that_simulate_suggests_track_its_scene_well(rmvb, scene, output):
    _, track, score = rmvb("simulate", scene, "-o", output, "--seed", 1).out.splitlines()
    assert rmvb(*shlex.split(track)[1:]).status == 0
    figures = json.loads(rmvb(*shlex.split(score)[1:], "--json").out)
    assert figures["dimensions"] == (3 if scene == "swarm" else 2)
    assert figures["idf1"] > 0.9


def test_moving_leaves_out_parked_objects_and_the_tracks_on_them(rmvb, scored):
    def table(*objects):
        lines = (f"{t / 10},{i},{v * t / 10},{y}\n" for t in range(20) for i, v, y in objects)
        return "time,id,x,y\n" + "".join(lines)

    truth = table(("a", 5, 0), ("b", 0, 10), ("c", 0.2, 20))
    assert scored(table((1, 5, 0)), truth)["idf1"] == 0.5
    assert "67% of the truth stands still" in rmvb("score", "tracks.csv", "truth.csv").err
    assert scored(table((1, 5, 0), (2, 0, 10)), truth, "--moving")["idf1"] == 1
    assert scored(table((1, 5, 0), (2, 0, 50)), truth, "--moving")["idf1"] == pytest.approx(2 / 3)
    assert scored(table((1, 5, 0)), truth, "--min-speed", 0.1)["idf1"] == pytest.approx(2 / 3)
    assert "moves at 9 m/s" in scored(table((1, 5, 0)), truth, "--min-speed", 9)


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("vehicle", "car"),
        ("TYPE_VEHICLE", "car"),
        ("vehicle.bus.rigid", "large_vehicle"),
        ("human.pedestrian.adult", "pedestrian"),
        ("Medium-sized Truck", "large_vehicle"),
        ("B\u0130CYCLE", "two_wheeler"),
        ("pede\u0301strian", "pedestrian"),
        ("Ba\u0302ti Neuf", "b\u00e2ti neuf"),
        ("static_object.bicycle_rack", "static_object.bicycle_rack"),
    ],
)
def test_data_sets_names_count_as_our_kinds(scored, name, kind):
    figures = scored("time,id,x,y\n0,1,0,0\n", f"time,id,x,y,class\n0,a,0,0,{name}\n")
    assert list(figures["kinds"]) == [kind]


def test_a_name_is_printed_in_a_locale_that_lacks_its_letters(tmp_path):
    (path := tmp_path / "a.csv").write_text("time,id,x,y,class\n0,a,0,0,\u8eca\n", "utf-8")
    command = [sys.executable, "-m", "rmvb_ros.cli.main", "score", path, path]
    printed = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert b"\\u8eca" in printed
