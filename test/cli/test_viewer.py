"""Saved runs, read back with Rerun's own reader."""

import os
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest

from rmvb_ros import load_config, track_recording

if not os.environ.get("CI"):
    pytest.importorskip("rerun", reason="the viewer needs `make viewer`")

from rerun.chunk import RrdReader

from rmvb_ros.io.writers.viewer import columns

CROP = {"sensor.max_range": 30.0}


def read_back(path):
    """For each entity and field, its value at each time (s)."""
    found = defaultdict(dict)
    for chunk in RrdReader(path).stream():
        if chunk.is_static:
            continue
        batch = chunk.to_record_batch()
        times = (batch["time"].to_numpy(zero_copy_only=False) / np.timedelta64(1, "s")).round(4)
        for name in batch.column_names:
            if ":" in name:
                values = dict(zip(times.tolist(), batch[name].to_pylist(), strict=True))
                found[chunk.entity_path, name.rpartition(":")[2]] |= values
    return found


def at(found, entity, field, time):
    """What the viewer shows then: the latest row, of each entity under this one."""
    shown = []
    for (path, name), rows in sorted(found.items()):
        if f"{path}/".startswith(f"{entity}/") and name == field:
            shown += rows.get(max((each for each in rows if each <= time), default=None), [])
    return shown


@pytest.mark.parametrize("rows_held", [7, 2000])
def test_it_holds_each_scan_as_python_gives_it(rmvb, bag, monkeypatch, rows_held):
    monkeypatch.setattr(columns, "_MAX_ROWS", rows_held)
    assert rmvb("track", bag, "--set", "sensor.max_range=30", "-o", "run.rrd").status == 0
    found, seen = read_back("run.rrd"), set()
    for number, scan in enumerate(track_recording(bag, load_config(overrides=CROP))):
        time, tracks = number / 10, scan.tracks
        for fate in ("cropped", "ground", "scenery", "track"):
            drawn = at(found, f"/points/{fate}", "positions", time)
            assert drawn == scan.points[scan.fates == fate].tolist()
        for entity, field, values in (
            ("/tracks/extents", "centers", tracks.position),
            ("/tracks/extents", "half_sizes", tracks.size / 2),
            ("/tracks/velocities", "vectors", tracks.velocity),
            ("/tracks/trails", "positions", tracks.position),
        ):
            drawn = np.reshape(at(found, entity, field, time), (-1, 3))
            np.testing.assert_allclose(drawn, values, atol=1e-4)
        waits = [", ".join(each["waiting_for"]) for each in scan.explanation if not each["shown"]]
        assert sorted(at(found, "/unpublished", "labels", time)) == sorted(waits)
        seen |= {*scan.fates, *waits}
    assert seen >= {"cropped", "scenery", "track"}
    assert any(text.startswith("exists") for text in seen)
    speed = np.linalg.norm(tracks.velocity[0])
    assert at(found, "/tracks/extents", "labels", time)[0] == f"1 car {speed:.1f} m/s"
    assert at(found, "/sensors", "origins", time) == [[0, 0, 0]]
    assert len(RrdReader("run.rrd").blueprints()) == 1


def test_a_warning_is_logged_at_its_time(rmvb, table):
    rmvb("track", table, "--set", "sensors.left.topic=/left", "-o", "run.rrd")
    found = read_back("run.rrd")
    assert "No scan has matched sensors.left" in found["/log", "text"][1.9][0]
    assert found["/log", "level"][1.9] == ["WARN"]


def test_true_boxes_are_drawn_at_their_times_alone(rmvb, table):
    header = "time,id,x,y,length,width,yaw,class\n"
    Path("truth.csv").write_text(f"{header}1700000001,a,18,5,4,2,{np.pi},Van\n")
    assert rmvb("track", table, "--truth", "truth.csv", "-o", "run.rrd").err == ""
    found = read_back("run.rrd")
    drawn = [at(found, "/truth", name, 1.0) for name in ("centers", "half_sizes", "quaternions")]
    assert np.hstack(drawn)[0] == pytest.approx([18, 5, 0, 2, 1, 0, 0, 0, 1, 0], abs=1e-6)
    assert [at(found, "/truth", "labels", time) for time in (0.9, 1.0, 1.1)] == [[], ["Van"], []]

    Path("truth.csv").write_text(f"{header}1,a,18,5,4,2,0,Van\n")
    assert (
        "no object at the time" in rmvb("track", table, "--truth", "truth.csv", "-o", "a.rrd").err
    )


def test_smooth_tracks_come_with_their_points(rmvb, bag, scans):
    assert rmvb("track", bag, "--smooth", "--start", "0.5", "-o", "run.rrd").status == 0
    found = read_back("run.rrd")
    assert len(at(found, "/tracks/extents", "centers", 0.5)) == 2
    assert len(at(found, "/points", "positions", 0.5)) == len(scans[5].points)
    assert at(found, "/points", "positions", 0.4) == []


def test_map_coordinates_keep_their_precision(rmvb):
    Path("map.csv").write_text("time,x,y\n0,500001.23,5400004.56\n")
    rmvb("track", "map.csv", "-o", "run.rrd")
    found = read_back("run.rrd")
    assert at(found, "/points", "positions", 0) == [pytest.approx([1.23, 4.56, 0])]
    assert "drawn from (500000, 5400000, 0)" in at(found, "/log", "text", 0)[0]


def test_a_failed_run_leaves_the_old_file(refused, bag):
    Path("run.rrd").write_text("old")
    assert "no scan could" in refused("track", bag, "--set", "fixed_frame=map", "-o", "run.rrd")
    assert Path("run.rrd").read_text() == "old"
    assert sorted(Path().iterdir()) == [Path("cars"), Path("run.rrd")]


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere there is always a display")
def test_without_a_display_it_says_how_to_save_the_run(refused, table, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    assert "rmvb track INPUT -o run.rrd" in refused("view", table)
    Path("run.rrd").touch()
    assert "takes no options" in refused("view", "run.rrd", "--preset", "auto")


def test_lines_are_labelled_with_their_counts(rmvb, bag):
    assert rmvb("track", bag, "--set", "lines.gate.points=20,9,20,0", "-o", "run.rrd").status == 0
    labels = [at(read_back("run.rrd"), "/places", "labels", time) for time in (0.5, 1.9)]
    assert labels == [["gate: 0 forward, 0 backward"], ["gate: 1 forward, 0 backward"]]


def test_rerun_turned_off_is_named_as_the_cause(refused, bag, monkeypatch):
    monkeypatch.setenv("RERUN", "off")
    assert "RERUN turns Rerun off" in refused("track", bag, "-o", "run.rrd")
    assert not Path("run.rrd").exists()
