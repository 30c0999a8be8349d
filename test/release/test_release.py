"""Programs written against a release keep working, and what it stored opens whole.

The data files beside this one came from the first release, and must never be written anew. They are
of the first three scans of `rmvb simulate paper`. `message.json` is the last message on /tracks in
its bag, with the definition that the bag held. Those in `second/` came from the second release, and
are of a car and a walker. Those in `third/` came from the third, and are of `rmvb simulate road`.
"""

import ast
import csv
import io
import json
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest
import yaml

from rmvb_ros import load_config
from rmvb_ros.cli.main import main
from rmvb_ros.config import flatten, for_sensor, kinds_in_play, sensor_model
from rmvb_ros.core.classes import Kind
from rmvb_ros.messages.topics import TOPICS

pytest.importorskip("distributed", reason="the program needs rmvb_ros[dask]")

from mcap.writer import Writer

from rmvb_ros.io.recordings.bags import Bag
from rmvb_ros.io.recordings.bags.types import typestore

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
SECOND, THIRD = HERE / "second", HERE / "third"
ENTRY_POINT = "rmvb_ros.offline.cli:main"
MESSAGE = json.loads((HERE / "message.json").read_text())
CDR = bytes.fromhex("".join(MESSAGE["cdr"]))


def run_program(package, folder, source=HERE):
    environment = os.environ | {"PYTHONPATH": str(package)}
    command = [sys.executable, source / "program.py"]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert f"ran with {package}" in done.stdout


def test_the_program_runs(tmp_path):
    run_program(ROOT, tmp_path)


def unpack(commit, tmp_path, entry_point=ENTRY_POINT):
    archive = subprocess.run(["git", "archive", commit, "rmvb_ros"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"this clone's history lacks {commit}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        for member in filter(tarfile.TarInfo.isfile, files):
            (path := tmp_path / "release" / member.name).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(files.extractfile(member).read())
    # As pip would record it. The installed entry point is today's.
    (metadata := tmp_path / "release" / "rmvb_ros-0.1.0.dist-info").mkdir()
    (metadata / "METADATA").write_text("Name: rmvb_ros\n")
    (metadata / "entry_points.txt").write_text(f"[console_scripts]\nrmvb = {entry_point}\n")
    return tmp_path / "release"


def test_the_program_ran_under_the_release_whose_outputs_may_be_replaced(tmp_path, capsys):
    run_program(unpack("33b7155", tmp_path), tmp_path)

    assert main(["track", str(tmp_path / "x"), "-o", str(tmp_path / "x.mcap")]) == 0
    assert main(["score", str(tmp_path / "tracks.csv"), str(tmp_path / "truth.csv")]) == 0
    assert "x: 3 scans" in capsys.readouterr().out


@pytest.mark.parametrize("commit", [None, "beca408"], ids=["today", "in its release"])
def test_the_second_program_runs(tmp_path, commit):
    pytest.importorskip("kiss_icp", reason="the program needs rmvb_ros[odometry]")
    run_program(unpack(commit, tmp_path) if commit else ROOT, tmp_path, SECOND)


@pytest.mark.parametrize("commit", [None, "051da94"], ids=["today", "in its release"])
def test_the_third_program_runs(tmp_path, commit):
    package = unpack(commit, tmp_path, "rmvb_ros.command.cli:main") if commit else ROOT
    run_program(package, tmp_path, THIRD)


@pytest.mark.parametrize("release", [HERE, SECOND, THIRD], ids=["first", "second", "third"])
def test_its_parameter_file_keeps_every_value(release):
    stored = yaml.safe_load((release / "tracker.yaml").read_text())["/**"]["ros__parameters"]
    expected = {name: value for name, value in stored.items() if not isinstance(value, dict)}
    for group in stored.keys() - expected.keys():
        expected |= {f"{group}.{name}": value for name, value in stored[group].items()}
    found = flatten(load_config("lidar_3d", release / "tracker.yaml"))
    assert {name: found[name] for name in expected} == expected
    commented_out = "sensor.body_box sensor.invalid_flags known_targets.states input.extra_topics"
    assert found.keys() >= set(commented_out.split())


def test_its_tracks_score_as_they_did(capsys):
    files = [str(HERE / name) for name in ("tracks.csv", "truth.csv")]
    assert main(["score", *files, "--cutoff", "30", "--json"]) == 0
    found, expected = map(json.loads, (capsys.readouterr().out, (HERE / "score.json").read_text()))
    assert {name: found[name] for name in expected} == pytest.approx(expected)


def test_kinds_and_sensors_keep_their_meaning():
    config = load_config(params_file=SECOND / "fleet.yaml")
    kinds = {kind.name: kind for kind in kinds_in_play(config)}
    assert kinds.keys() == {"pedestrian", "car", "forklift"}
    assert kinds["forklift"] == Kind("forklift", 2.5, 1.2, 5, usual_speed=2, size_spread=0.1)
    walker = kinds["pedestrian"]
    assert (walker.max_speed, walker.acceleration_std, walker.share) == (2, 0.4, 3)
    radar, lidar = (for_sensor(config, name) for name in ("/radar/points", "/lidar/points (roof)"))
    assert (sensor_model(radar), radar.doppler.sign) == ("radar", -1)
    assert (sensor_model(lidar), lidar.doppler.sign, lidar.sensor.max_range) == ("lidar", 1, 30)
    assert config.output.topics == ("detections",)


def test_a_table_with_kinds_is_scored_by_kind(capsys):
    assert main(["score", *[str(SECOND / "tracks.csv")] * 2, "--json"]) == 0
    kinds = json.loads(capsys.readouterr().out)["kinds"]
    assert [kinds[name]["kind_accuracy"] for name in ("car", "pedestrian")] == [1, 1]


@pytest.mark.parametrize("reader", ["rosbags", "rclpy"])
def test_a_bag_with_kinds_holds_what_its_table_does(reader, capsys):
    messages = list(Bag(SECOND / "tracks.mcap").messages(["/track_kinds"]))
    arrays = [message.content for message in messages]
    if reader == "rclpy":
        serialization = pytest.importorskip("rclpy.serialization")
        from rmvb_msgs.msg import TrackKindArray

        arrays = [serialization.deserialize_message(m.data, TrackKindArray) for m in messages]
    rows = csv.DictReader((SECOND / "tracks.csv").read_text().split())
    found = [(str(k.id), k.kind, f"{k.probability:.6f}") for each in arrays for k in each.kinds]
    assert found == [(row["id"], row["kind"], row["kind_probability"]) for row in rows]
    assert main(["track", str(SECOND / "tracks.mcap")]) == 0
    assert "6 scans, 2 tracks" in capsys.readouterr().out


@pytest.mark.parametrize("release", [HERE, SECOND], ids=["first", "second"])
def test_its_columns_come_first(tmp_path, capsys, release):
    (tmp_path / "points.csv").write_text("time,x,y\n0,1,2\n")
    main(["track", str(tmp_path / "points.csv"), "-o", "-"])
    header = capsys.readouterr().out.split()[0]
    assert f"{header},".startswith((release / "tracks.csv").read_text().split()[0] + ",")


def test_its_events_give_the_totals_that_it_printed(capsys):
    assert main(["report", str(THIRD / "events.csv"), "-o", "-", "--every", "1d"]) == 0
    rows = [r for r in csv.DictReader(capsys.readouterr().out.split()) if r["kind"] == "all"]
    assert [(row["name"], row["direction"], row["count"], row["mean_speed"]) for row in rows] == [
        ("east", "forward", "5", ""),
        ("east", "backward", "3", ""),
        ("west", "forward", "4", ""),
        ("west", "backward", "3", ""),
        ("middle", "", "8", ""),
    ]


@pytest.mark.parametrize(("flag", "name"), [("--events", "events"), ("--summary", "objects")])
def test_the_columns_of_its_events_and_objects_come_first(tmp_path, capsys, flag, name):
    (points := tmp_path / "points.csv").write_text("time,x,y\n0,1,2\n")
    assert main(["track", str(points), "--params", str(THIRD / "counter.yaml"), flag, "-"]) == 0
    header = capsys.readouterr().out.split()[0]
    assert f"{header},".startswith((THIRD / f"{name}.csv").read_text().split()[0] + ",")


def check_tracks(array):
    """The message holds the last two rows of the table."""
    rows = list(csv.DictReader((HERE / "tracks.csv").read_text().split()))[-2:]
    assert (array.header.stamp.sec, array.header.frame_id) == (2, "sensor")
    for track, row in zip(array.tracks, rows, strict=True):
        found = {name: getattr(track, name) for name in row if hasattr(track, name)}
        found |= {"x": track.pose.pose.position.x, "vy": track.velocity.twist.linear.y}
        found |= {"qw": track.pose.pose.orientation.w, "existence": track.existence_probability}
        assert len(found) == 12
        assert found == pytest.approx({name: float(row[name]) for name in found}, abs=1e-6)


def test_a_bag_of_its_tracks_opens_with_todays_definitions(tmp_path, capsys):
    with (tmp_path / "old.mcap").open("wb") as file:
        writer = Writer(file)
        writer.start("ros2")
        definition = "\n".join(MESSAGE["definition"]).encode()
        schema = writer.register_schema(MESSAGE["type"], "ros2msg", definition)
        channel = writer.register_channel(MESSAGE["topic"], "cdr", schema)
        writer.add_message(channel, MESSAGE["time"], CDR, MESSAGE["time"])
        writer.finish()
    assert main(["inspect", str(tmp_path / "old.mcap")]) == 0
    assert "/tracks  rmvb_msgs/TrackArray" in capsys.readouterr().out
    array = typestore().deserialize_cdr(CDR, MESSAGE["type"])
    check_tracks(array)
    assert bytes(typestore().serialize_cdr(array, MESSAGE["type"])) == CDR


def test_ros_reads_its_tracks_with_todays_messages():
    serialization = pytest.importorskip("rclpy.serialization")
    from rmvb_msgs.msg import TrackArray

    check_tracks(serialization.deserialize_message(CDR, TrackArray))


def test_the_topics_keep_their_types():
    expected = {
        "tracks": "rmvb_msgs/msg/TrackArray",
        "track_kinds": "rmvb_msgs/msg/TrackKindArray",
        "detections": "vision_msgs/msg/Detection3DArray",
        "tracked_objects": "autoware_perception_msgs/msg/TrackedObjects",
        "static_scan": "sensor_msgs/msg/LaserScan",
        **dict.fromkeys(("moving_points", "static_points"), "sensor_msgs/msg/PointCloud2"),
        **dict.fromkeys(("markers", "predicted_paths"), "visualization_msgs/msg/MarkerArray"),
    }
    assert TOPICS.items() >= expected.items()


def test_its_launch_arguments_keep_their_defaults():
    body = ast.parse((ROOT / "launch" / "tracker.launch.py").read_text()).body
    (table,) = (each.value for each in body if ast.unparse(each).startswith("ARGUMENTS ="))
    pairs = zip(table.keys, table.values, strict=True)
    found = {name.value: pair.elts[0].value for name, pair in pairs}
    texts = "points", "preset", "params_file", "scheme", "fixed_frame", "namespace", "bag"
    texts += ("tf_namespace",)
    expected = dict.fromkeys(texts, "") | dict.fromkeys(("use_sim_time", "rviz", "demo"), "false")
    assert found.items() >= expected.items()
