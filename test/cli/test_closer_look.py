"""Recordings from Python, parts of recordings, and the table of objects."""

import csv
import io
from pathlib import Path

import numpy as np
import pytest

from rmvb_ros import InputError, load_config, track_recording


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


@pytest.mark.parametrize("source", ["table", "bag"])
def test_python_gets_the_tracks_of_the_command(rmvb, request, scans, source):
    path = request.getfixturevalue(source)
    written = [
        [float(row[name]) for name in ("time", "id", "x", "y")]
        for row in rows(rmvb("track", path, "-o", "-").out)
    ]
    tracked = list(track_recording(str(path)))
    given = [
        [scan.time, track, *position[:2]]
        for scan in tracked
        for track, position in zip(scan.tracks.ids, scan.tracks.position, strict=True)
    ]
    assert len(given) > 30
    np.testing.assert_allclose(given, written, rtol=0, atol=2e-6)
    for scan, recorded in zip(tracked, scans, strict=True):
        np.testing.assert_array_equal(scan.points[:, :2], recorded.points)
        assert sorted(e["id"] for e in scan.explanation if e["shown"]) == scan.tracks.ids.tolist()
    assert set(tracked[-1].track_ids[tracked[-1].fates == "track"]) == {1, 2}


def test_each_point_is_told_what_became_of_it(tmp_path):
    x, y = np.mgrid[-15:15:0.5, -15:15:0.5].reshape(2, -1)
    road = np.c_[x, y, np.full(len(x), -1.7)][np.hypot(x, y) > 4]
    others = {(8, 0, -0.7): "scenery", (8, 0, 3): "cropped", (0.2, 0, 0): "cropped"}
    points = np.vstack([road, *others])
    table = np.c_[np.zeros(len(points)), points]
    np.savetxt(tmp_path / "a.csv", table, "%g", ",", header="time,x,y,z", comments="")
    (scan,) = track_recording(tmp_path / "a.csv", load_config("lidar_3d"))
    fates = dict(zip(map(tuple, scan.points.tolist()), scan.fates, strict=True))
    assert {point: fate for point, fate in fates.items() if fate != "ground"} == others


def test_a_point_that_is_dropped_for_its_doppler_counts_as_cropped(tmp_path):
    (tmp_path / "a.csv").write_text("time,x,y,doppler\n0,5,0,0.05\n0,6,0,1\n")
    (scan,) = track_recording(tmp_path / "a.csv", load_config(overrides={"doppler.min_speed": 0.1}))
    assert scan.fates.tolist() == ["cropped", "scenery"]


def test_python_hears_of_warnings_and_of_a_failed_run(bag, caplog):
    with pytest.raises(InputError, match="no scan could be tracked"):
        list(track_recording(bag, load_config(overrides={"fixed_frame": "map"})))
    assert "Dropped a scan" in caplog.text


@pytest.mark.parametrize("source", ["table", "bag"])
def test_a_span_counts_from_the_beginning_and_holds_both_ends(rmvb, request, source):
    path = request.getfixturevalue(source)
    times = [scan.time - 1_700_000_000 for scan in track_recording(path, start=0.5, end=0.7)]
    assert times == pytest.approx([0.5, 0.6, 0.7], abs=1e-6)
    done = rmvb("track", path, "--start", "0.5", "--end", "1.4")
    assert ": 10 scans, 2 tracks" in done.out
    assert "dropped" not in done.out


def test_a_span_keeps_the_transforms_from_before_it(recordings):
    bag, options = recordings / "nuscenes_0103", {"topics": ["/points"], "end": 1.5}
    whole, part = (list(track_recording(bag, start=start, **options)) for start in (0, 1))
    assert 5 < len(part) < len(whole) / 2
    for early, late in zip(whole[-len(part) :], part, strict=True):
        np.testing.assert_array_equal(early.points, late.points)


def test_the_summary_has_a_row_for_each_object(rmvb, table):
    tracks = rows(rmvb("track", table, "-o", "-", "--summary", "objects.csv").out)
    objects = sorted(rows(Path("objects.csv").read_text()), key=lambda row: float(row["first_x"]))
    for row, speed in zip(objects, (8, 6), strict=True):
        times = [each["time"] for each in tracks if each["id"] == row["id"]]
        assert (row["first_time"], row["last_time"], row["kind"]) == (times[0], times[-1], "car")
        seconds = float(times[-1]) - float(times[0])
        expected = {"duration": seconds, "distance": speed * seconds, "mean_speed": speed}
        assert {name: float(row[name]) for name in expected} == pytest.approx(expected, rel=0.15)
        assert float(row["max_speed"]) > float(row["mean_speed"])
        assert float(row["length"]) == pytest.approx(4.5, rel=0.2)


def test_each_of_several_inputs_gets_a_summary(rmvb, table):
    Path("more.csv").write_bytes(table.read_bytes())
    assert rmvb("track", table, "more.csv", "-o", "out", "--summary", "objects.csv").status == 0
    assert len(rows(Path("out/more.objects.csv").read_text())) == 2
