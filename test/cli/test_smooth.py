"""`rmvb track --smooth`, with each output."""

import json
import resource
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from rmvb_ros import Smoother


def read(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def test_the_table_holds_what_python_gives(rmvb, table, scans):
    done = rmvb("track", table, "--smooth", "-o", "tracks.csv")
    smoother = Smoother()
    for step, scan in enumerate(scans):
        smoother.step(step / 10, scan.points)
    expected = np.vstack([tracks.position for tracks in smoother.finish()])
    found = read("tracks.csv")
    assert "20 scans, 2 tracks" in done.out
    assert found["id"].tolist() == [1, 2] * 20
    assert found["time"][::2] == pytest.approx([scan.stamp / 1e9 for scan in scans], rel=0)
    np.testing.assert_allclose(np.c_[found["x"], found["y"]], expected[:, :2], atol=2e-6)


def test_labels_and_pictures_have_the_objects_from_the_first_scan(rmvb, bag):
    assert rmvb("track", bag, "--smooth", "-o", "labels.json", "--plot", "top.png").status == 0
    frames = json.loads(Path("labels.json").read_text())["openlabel"]["frames"]
    assert [len(frame["objects"]) for frame in frames.values()] == [2] * 20
    assert Path("top.png").stat().st_size > 10_000


def test_a_bag_has_each_scan_and_then_its_smoothed_tracks_and_points(rmvb, bag, scans):
    from rosbags.highlevel import AnyReader

    options = "--smooth", "--set", "output.topics=[moving_points]"
    done = rmvb("track", bag, *options, "-o", "out")
    assert done.err.count("Tracking in") == 1
    rmvb("track", bag, *options, "-o", "tracks.csv")
    found = {}
    with AnyReader([Path("out")]) as reader:
        for connection, _, data in reader.messages():
            message = reader.deserialize(data, connection.msgtype)
            found.setdefault(connection.topic, []).append(message)
    assert [cloud.width for cloud in found["/points"]] == [len(scan.points) for scan in scans]
    lengths = [track.length for array in found["/tracks"] for track in array.tracks]
    assert lengths == pytest.approx(read("tracks.csv")["length"], abs=2e-6)
    assert found["/moving_points"][0].width > 0.7 * len(scans[0].points)


def test_many_recordings_are_each_smoothed(rmvb, table, bag):
    assert rmvb("track", table, bag, "--smooth", "-o", "out/").status == 0
    assert [len(read(path)) for path in Path("out").glob("*.csv")] == [40, 40]


def test_each_side_of_a_jump_in_time_has_ids_of_its_own(rmvb, scans):
    writer = pytest.importorskip("rmvb_ros.io.writers.bag")
    with writer.bag_output(Path("twice")) as output:
        for number, scan in enumerate(scans * 2):
            data = writer.encode_cloud(scan._replace(stamp=scan.stamp - number // 20 * 10**11), "a")
            output._write("/points", writer.POINT_CLOUD, scans[0].stamp + number * 10**8, data)
    rmvb("track", "twice", "--smooth", "-o", "tracks.csv")
    ids = read("tracks.csv")["id"].tolist()
    assert ids[:40] == [1, 2] * 20
    assert set(ids[40:]) == {3, 4}


def test_no_room_for_the_scans_is_explained_and_keeps_the_old_output(table, tmp_path):
    output = tmp_path / "tracks.csv"
    output.write_text("old")
    done = subprocess.run(
        [sys.executable, "-Bm", "rmvb_ros.cli.main", "track", table, "--smooth", "-o", output],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000)),
        capture_output=True,
        text=True,
    )
    assert (done.returncode, output.read_text()) == (1, "old")
    assert "Set TMPDIR" in done.stderr
