"""A user's program, written against the second release: it uses all that the first lacked.

It must run unchanged under that release and every later one, so mend the product and not this.
Run it in an empty folder.
"""

import csv
import io
import json
from contextlib import redirect_stdout
from dataclasses import replace
from importlib.metadata import entry_points
from pathlib import Path

import numpy as np

import rmvb_ros
from rmvb_ros import Config, Paths, Smoother, Tracker, Viewpoint, load_config, predict_paths

PRESETS = "auto lidar_2d_road lidar_3d_robot lidar_3d_robot_road"
GROUPS = "objects noise clutter gating sensor doppler filter known_targets input markers output"
TOPICS = "moving_points,static_points,static_scan,detections,tracked_objects,predicted_paths"


def scans(count=15):
    """A car that passes x = 0 at time 0, at 10 m/s."""
    random = np.random.default_rng(0)
    return [(n / 10, random.normal((n, 5), (1, 0.45), (20, 2))) for n in range(count)]


def configure():
    for preset in PRESETS.split():
        assert not Tracker(load_config(preset)).step(0, np.zeros((0, 2)))
    kinds = {"van": {"length": 4.5, "width": 1.8, "max_speed": 30}}
    sensors = {"front": {"topic": "/radar", "noise.measurement_std": 0.1}}
    config = load_config(overrides={"objects.kinds": ["van"], "kinds": kinds, "sensors": sensors})
    parts = [getattr(config, name) for name in GROUPS.split()]
    assert config == Config("marginal", 2, "", *parts, config.kinds, config.sensors, config.origin)
    assert dict(config.kinds)["van.length"] == 4.5
    assert dict(config.sensors)["front.topic"] == "/radar"
    return config


def track(config):
    tracker, smoother = Tracker(), Smoother(config=config)
    tracker.reset(config=config)
    front = Viewpoint("front")
    for time, points in scans():
        tracks = tracker.step(time, points, viewpoint=front)
        live = smoother.step(time=time, points=points, doppler=None, viewpoint=front)
    assert tracks.kind.tolist() == live.kind.tolist() == ["van"]
    assert 0.5 < tracks.kind_probability[0] <= 1
    assert replace(tracks, kind=tracks.kind, kind_probability=tracks.kind_probability)
    (explained,) = (each for each in tracker.explain() if each["shown"])
    assert explained.keys() >= {"id", "position", "waiting_for", "log_odds", "evidence"}
    assert [each.ids.tolist() for each in smoother.finish()] == [[1]] * 15

    paths = predict_paths(tracks=tracks, ahead=[1.0, 2.0], config=tracker.config)
    np.testing.assert_allclose(paths.position, [[(24, 5, 0), (34, 5, 0)]], atol=2)
    again = Paths(paths.ids, paths.ahead, paths.position, paths.position_covariance)
    assert again.position_covariance.shape == (1, 2, 3, 3)
    assert predict_paths(tracks, 1.0).ids.tolist() == [1]


def rmvb(words):
    """What the command prints."""
    (script,) = {each.value: each for each in entry_points(name="rmvb")}.values()
    with redirect_stdout(io.StringIO()) as printed:
        assert script.load()(words.split()) == 0, words
    return printed.getvalue()


def command():
    rows = (f"{n},{x},{y}\n" for n, (_, points) in enumerate(scans()) for x, y in points)
    Path("car.csv").write_text("frame,x,y\n" + "".join(rows))
    *_, last = csv.DictReader(io.StringIO(rmvb("track car.csv --rate 10 --smooth -o -")))
    assert (float(last["time"]), last["kind"]) == (1.4, "car") and float(last["kind_probability"])
    rmvb("track car.csv --rate 10 --preset auto -o car.json")
    rmvb("track car.csv --rate 10 -o labels --format openlabel")
    for name in ("car.json", "labels/car.tracks.json"):
        assert len(json.loads(Path(name).read_text())["openlabel"]["frames"]) == 15
    rmvb(f"track car.csv --rate 10 -o car.mcap --set output.topics={TOPICS}")
    report = rmvb("inspect car.mcap")
    assert all(f"/{name}" in report for name in ("track_kinds", "moving_points", "detections"))

    Path("sweeps").mkdir()
    room = np.random.default_rng(0).uniform(-9, 9, (1500, 3))
    room[range(1500), np.arange(1500) % 3] = -9
    header = "FIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nCOUNT 1 1 1\nWIDTH 1500\nHEIGHT 1\nPOINTS 1500"
    for n in range(3):
        seen = room - (n / 10, 0, 0)
        np.savetxt(f"sweeps/{n}.pcd", seen, "%.3f", header=f"{header}\nDATA ascii", comments="")
    assert "rmvb track sweeps" in rmvb("inspect sweeps --rate 5")
    assert "3 scans" in rmvb("track sweeps --rate 5 --preset lidar_3d --estimate-odometry")


if __name__ == "__main__":
    track(configure())
    command()
    print("ran with", rmvb_ros.__file__)
