import csv
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from rmvb_ros import Tracker
from rmvb_ros.evaluation.scenes import SCENES

COMMAND = [sys.executable, "-m", "rmvb_ros.cli.main"]
HEADER = (
    "time,id,x,y,length,width,yaw,vx,vy,z,height,vz,qx,qy,qz,qw,yaw_rate,"
    "x_std,y_std,z_std,vx_std,vy_std,vz_std,measurement_rate,existence,age,time_unseen,"
    "kind,kind_probability"
)


def rows(path):
    with Path(path).open() as file:
        return [
            {key: text if key == "kind" else float(text) for key, text in row.items()}
            for row in csv.DictReader(file)
        ]


def without(packages, *words):
    """Runs the command where some packages cannot be imported."""
    code = (
        f"import sys; sys.modules.update(dict.fromkeys({packages.split()})); "
        "from rmvb_ros.cli.main import main; sys.exit(main())"
    )
    command = [sys.executable, "-c", code, *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True)


def test_the_stored_columns_hold_what_the_tracker_reports(rmvb, table, scans):
    done = rmvb("track", table.name, "-o", "tracks.csv")
    tracker = Tracker()
    steps = [tracker.step(step / 10, scan.points) for step, scan in enumerate(scans)]
    assert done.status == 0
    assert done.out.startswith("cars.csv: 20 scans, ")
    assert done.out.count("\n") == 1
    lines = Path("tracks.csv").read_text().splitlines()
    assert lines[0] == HEADER
    assert len(lines) - 1 == sum(map(len, steps))
    assert lines[-1].startswith("1700000001.900000,")
    last = steps[-1]
    (x, y, z), (vx, vy, vz), (length, width, height) = (
        last.position[-1],
        last.velocity[-1],
        last.size[-1],
    )
    expected = [last.ids[-1], x, y, length, width, last.yaw[-1], vx, vy, z, height, vz]
    expected += [*last.orientation[-1], last.yaw_rate[-1]]
    expected += [*np.diag(last.position_covariance[-1]) ** 0.5]
    expected += [*np.diag(last.velocity_covariance[-1]) ** 0.5]
    expected += [last.measurement_rate[-1], last.existence[-1], last.age[-1], last.time_unseen[-1]]
    expected += [str(last.kind[-1]), last.kind_probability[-1]]
    assert list(rows("tracks.csv")[-1].values())[1:] == pytest.approx(expected, abs=2e-6)


def test_a_bag_and_a_table_give_the_same_tracks(rmvb, table, bag):
    from_table, from_bag = (rmvb("track", source, "-o", "-").out for source in (table, bag))
    assert from_bag == from_table
    assert from_bag.count("\n") > 30


def test_set_overrides_the_parameter_file(rmvb, table):
    Path("near.yaml").write_text("sensor: {max_range: 1.0}")
    options = ["track", table, "-o", "tracks.csv", "--params", "near.yaml"]
    rmvb(*options)
    assert rows("tracks.csv") == []
    rmvb(*options, "--set", "sensor.max_range=0")
    assert len(rows("tracks.csv")) > 30


def test_finding_nothing_that_moves_is_explained(rmvb):
    Path("still.csv").write_text("time,x,y\n0,1,2\n")
    assert "moving_only=false" in rmvb("track", "still.csv", "--preset", "lidar_2d").err


def test_a_row_with_only_a_time_is_a_scan(rmvb, table):
    with table.open("a") as file:
        file.write("1700000002,,\n")
    assert "21 scans" in rmvb("track", table).out


def test_frame_numbers_are_timed_by_the_given_rate(rmvb, refused, scans):
    lines = [f"{frame},{x},{y}" for frame, scan in enumerate(scans) for x, y in scan.points]
    Path("frames.csv").write_text("\n".join(["frame,x,y", *lines]))
    assert "--rate HZ" in refused("track", "frames.csv")
    assert rmvb("track", "frames.csv", "--rate", "20", "-o", "tracks.csv").status == 0
    assert max(row["vx"] for row in rows("tracks.csv")[-2:]) == pytest.approx(16, rel=0.1)


def test_a_run_that_drops_most_scans_fails_and_keeps_the_old_output(refused, table):
    Path("tracks.csv").write_text("old")
    error = refused("track", table, "-o", "tracks.csv", "--set", "scheme=exact")
    assert re.search(r"only \d of 20 scans could be tracked \(1\d refused\)", error)
    assert Path("tracks.csv").read_text() == "old"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("track missing.csv", "missing.csv does not exist"),
        ("track cars.csv --preset lidar", "unknown preset"),
        ("track cars.csv --set noise.measurment_std=1", "nearest is noise.measurement_std"),
        ("track cars.csv --params missing.yaml", "missing.yaml"),
        ("track cars.csv -o tracks.xlsx", "name a .csv file"),
        ("track cars.csv -o cars/metadata.yaml/tracks.csv", "cannot write"),
        ("track cars.csv --plot tracks.jpg", ".png"),
        ("track cars.csv -o out --plot out/a.png", "cannot go inside"),
        ("track cars.csv --jobs 0", "whole number"),
        ("track cars --topic /radar", "no scans on /radar, only on /points"),
        ("track cars --set fixed_frame=map -o tracks.csv", "no scan could be tracked (20 no_trans"),
        ("track cars cars.csv -o tracks.csv", "must name a folder"),
        ("inspect missing.csv", "does not exist"),
        ("track cars --start 5 -o a.csv", "no scan from 5 s to its end. These times count from"),
        ("track cars.csv --start 0.01 --end 0.02", "it lasts 1.9 s"),
        ("track cars.csv --start 1 --end 1", "before the end"),
        ("track cars.csv --start -1", "0 or more"),
        ("track cars.csv --region 0 1 0 1", "add --plot"),
        ("track cars.csv --region 0 1 1 0 --plot a.png", "XMIN XMAX YMIN YMAX"),
        ("track cars.csv --truth cars.csv -o a.csv", "-o NAME.rrd"),
        ("track cars.csv --summary cars.csv", "would overwrite the input"),
        ("track cars.csv -o a.csv --summary a.csv", "cannot both"),
        ("track cars.csv -o - --summary -", "cannot both"),
        ("track cars.csv -o out --summary out/a.csv", "cannot go inside"),
        ("track cars.csv --summary a.xlsx", "must end in .csv"),
        ("replay missing.bag", "does not exist"),
        ("simulate motorway", "the scenes are junction"),
        ("simulate road -o road.csv --truth road.csv", "the truth cannot go in"),
        ("", "required"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(refused, table, bag, words, message):
    assert message in refused(*words.split())
    assert sorted(Path().iterdir()) == [Path("cars"), Path("cars.csv")]


def test_a_full_disk_gets_one_line(refused, table):
    assert "No space left" in refused("track", table, "-o", "/dev/full")


def test_a_closed_pipe_ends_it_quietly(table):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, "track", table, "-o", "-"], stdout=writer, stderr=-1)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_keeps_the_old_output(rmvb, ending):
    rmvb("simulate", "storm", "-o", "storm")
    Path("tracks.csv").write_text("old")
    command = [*COMMAND, "track", "storm", "-o", "tracks.csv", "--plot", "tracks.gif"]

    def heed_ctrl_c():  # A shell's background jobs inherit an ignored SIGINT.
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    options = {"stderr": subprocess.PIPE, "text": True, "preexec_fn": heed_ctrl_c}
    with subprocess.Popen(command, **options) as process:
        assert "Tracking in" in next(line for line in process.stderr if line.startswith("rmvb"))
        process.send_signal(ending)
        rest = process.stderr.read()
    assert (process.returncode, rest.splitlines()[-1]) == (130, "rmvb: error: interrupted")
    assert "Traceback" not in rest
    assert Path("tracks.csv").read_text() == "old"
    assert sorted(map(str, Path().iterdir())) == ["storm", "storm.truth.csv", "tracks.csv"]


def test_a_terminal_shows_a_progress_bar(rmvb, bag, monkeypatch):
    assert "%|" not in rmvb("track", bag).err
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "0/20" in rmvb("track", bag).err


def test_help_needs_no_heavy_library():
    heavy = "numpy scipy sklearn yaml rosbags mcap matplotlib tqdm joblib"
    assert "inspect" in without(heavy, "--help").stdout
    assert "lidar_3d" in without(heavy, "track", "--help").stdout
    assert ", ".join(SCENES) in " ".join(without(heavy, "simulate", "--help").stdout.split())


def test_without_the_extras_tables_work_and_the_rest_says_what_to_install(table, bag, tmp_path):
    extras = "rosbags mcap lz4 zstandard matplotlib PIL tqdm joblib distributed"
    assert without(extras, "track", table, "-o", tmp_path / "tracks.csv").returncode == 0
    for packages, words, advice in [
        (extras, ["track", bag], "pip install '.[offline]'"),
        (extras, ["track", table, "--plot", tmp_path / "a.png"], "rmvb_ros[offline]"),
        (extras, ["track", table, "--dask", "inproc://none"], "rmvb_ros[dask]"),
        ("rclpy", ["replay", bag], "needs ROS 2"),
    ]:
        done = without(packages, *words)
        assert done.returncode == 1
        assert [advice in line for line in done.stderr.splitlines()] == [True]
