import csv
import json
from dataclasses import replace
from io import StringIO
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from rmvb_ros import load_config
from rmvb_ros.io.writers.openlabel import LabelWriter

CONFIG = load_config()


def written(scans):
    file = StringIO()
    writer = LabelWriter(file)
    for step, tracks in enumerate(scans):
        scan = {"frame": 'my "odom"', "cloud_frame": "lidar", "pose": np.eye(4)}
        writer.write(SimpleNamespace(stamp=step * 10**8, tracks=tracks, config=CONFIG, **scan))
    writer.finish()
    return json.loads(file.getvalue())


@pytest.fixture
def gappy(random_tracks):
    """Track 1 is of unknown kind for longest, and is missing from the fourth scan."""
    kinds = [["unknown"], ["unknown", "叉车"], ["unknown", "叉车"], [], ['a "car"']]
    return written(
        replace(random_tracks(range(1, len(kind) + 1)), kind=np.array(kind, str)) for kind in kinds
    )


def test_labels_hold_the_boxes_of_the_table(rmvb, bag):
    for output in ("tracks.csv", "labels.json"):
        assert rmvb("track", bag, "-o", output).status == 0
    labels = json.loads(Path("labels.json").read_text())["openlabel"]
    boxes = [
        [float(frame["frame_properties"]["timestamp"]), int(track), *box["val"]]
        for frame in labels["frames"].values()
        for track, each in frame["objects"].items()
        for box in each["object_data"]["cuboid"]
    ]
    columns = "time id x y z qx qy qz qw length width height".split()  # noqa: SIM905
    with Path("tracks.csv").open() as file:
        rows = list(csv.DictReader(file))
    for row in rows:  # The points have no z, so the boxes get a height and stand on z = 0.
        height = {"car": 1.8, "unknown": float(row["width"])}[row["kind"]]
        row.update(z=height / 2, height=height)
    expected = [[float(row[name]) for name in columns] for row in rows]
    np.testing.assert_allclose(boxes, expected, rtol=0, atol=1e-6)
    assert len(boxes) > 30
    assert labels["frame_intervals"] == [{"frame_start": 0, "frame_end": 19}]
    assert list(labels["coordinate_systems"]) == ["radar"]


def test_an_object_has_one_known_kind_and_the_frames_that_it_is_in(gappy):
    first, second = gappy["openlabel"]["objects"].values()
    assert (first["type"], second["type"]) == ('a "car"', "叉车")
    assert [tuple(each.values()) for each in first["frame_intervals"]] == [(0, 2), (4, 4)]


def test_boxes_without_points_are_flagged_and_the_sensor_is_declared(random_tracks):
    labels = written([replace(random_tracks([1, 2]), time_unseen=np.array([0, 0.1]))])["openlabel"]
    cuboids = [
        each["object_data"]["cuboid"][0] for each in labels["frames"]["0"]["objects"].values()
    ]
    assert [each["attributes"]["boolean"] for each in cuboids] == [
        [{"name": "interpolated", "val": flag}] for flag in (False, True)
    ]
    assert labels["coordinate_systems"] == {
        'my "odom"': {"type": "scene_cs", "parent": "", "children": ["lidar"]},
        "lidar": {"type": "sensor_cs", "parent": 'my "odom"', "children": []},
    }


def test_labels_follow_the_published_schema(gappy):
    schema = pytest.importorskip("vcd.schema").openlabel_schema
    validator = pytest.importorskip("jsonschema").Draft7Validator(schema)
    assert schema["$id"].startswith("https://openlabel.asam.net/V1-0-0/")
    validator.validate(gappy)
    validator.validate(written([]))
    gappy["openlabel"]["frames"]["0"]["objects"]["1"]["object_data"]["cuboid"][0]["val"] += [0]
    assert not validator.is_valid(gappy)
