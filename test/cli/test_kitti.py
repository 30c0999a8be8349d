"""A KITTI raw drive as input and as truth, and tracklets as output."""

import json
import math
import re
import shutil
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree
from zipfile import ZipFile

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rmvb_ros import load_config
from rmvb_ros.io.recordings.labels import read_labels
from rmvb_ros.io.recordings.labels.tracklets import Convention
from rmvb_ros.io.writers.tracklets import TrackletWriter

pytest.importorskip("rosbags")

FRAMES, LATITUDE, SIZE = 16, 49.0, (4.5, 1.8, 1.5)
METRES_PER_DEGREE = 6378137 * math.pi / 180
DRIVE = Path("2011_09_26/2011_09_26_drive_0001_sync")


def car_in_lidar(frame):
    """The lidar drives north at 5 m/s. The car drives north at 10 m/s, 4 m to its left."""
    return np.array([10 + 0.5 * frame, 4, -1.0])


def tracklet(centres):
    poses = "".join(
        f"<item><tx>{x}</tx><ty>{y}</ty><tz>{z - SIZE[2] / 2}</tz><rx>0</rx><ry>0</ry><rz>0</rz>"
        "<state>2</state><occlusion>0</occlusion><truncation>0</truncation></item>"
        for x, y, z in centres
    )
    sizes = "<h>{2}</h><w>{1}</w><l>{0}</l>".format(*SIZE)
    head = f"<objectType>Car</objectType>{sizes}<first_frame>0</first_frame>"
    return f"<item>{head}<poses>{poses}</poses></item>"


def write_truth(*paths):
    tracklets = f"<tracklets>{''.join(map(tracklet, paths))}</tracklets>"
    (DRIVE / "tracklet_labels.xml").write_text(
        f"<boost_serialization>{tracklets}</boost_serialization>"
    )


@pytest.fixture
def drive(rmvb):
    """The lidar is 1 m ahead of the IMU, and 0.8 m above it."""
    sweeps, oxts, random = DRIVE / "velodyne_points", DRIVE / "oxts", np.random.default_rng(0)
    for folder in (sweeps, oxts):
        (folder / "data").mkdir(parents=True)
    calibration = "calib_time: 25-May-2012 16:47:16\nR: 1 0 0 0 1 0 0 0 1\nT: -1 0 -0.8\n"
    (DRIVE.parent / "calib_imu_to_velo.txt").write_text(calibration)
    times = (f"2011-09-26 13:04:{30 + frame / 10:012.9f}\n" for frame in range(FRAMES))
    (sweeps / "timestamps.txt").write_text("".join(times))
    for frame in range(FRAMES):
        points = car_in_lidar(frame) + random.uniform(-0.43, 0.43, (60, 3)) * SIZE
        np.c_[points, np.zeros(60)].astype("<f4").tofile(sweeps / f"data/{frame:010}.bin")
        latitude = LATITUDE + 0.5 * frame / METRES_PER_DEGREE
        record = f"{latitude:.12f} 8.4 112 0 0 {math.pi / 2}" + " 0" * 24
        (oxts / f"data/{frame:010}.txt").write_text(record)
    write_truth(map(car_in_lidar, range(FRAMES)))
    return DRIVE


def figures(rmvb, *words):
    done = rmvb("score", *words, "--json")
    assert done.status == 0, done.err
    return json.loads(done.out)


def pose_rows(root, *tags):
    items = root.iterfind("tracklets/item/poses/item")
    return np.array([[float(item.findtext(tag)) for tag in tags] for item in items])


def test_the_drives_boxes_are_placed_east_north_and_up(drive):
    table, poses = read_labels(drive)
    north = 11 + np.arange(FRAMES)
    expected = np.c_[np.full(FRAMES, -4), north, np.full((FRAMES, 2), (-0.2, math.pi / 2))]
    np.testing.assert_allclose(table.stack("x", "y", "z", "yaw")[:FRAMES], expected, atol=1e-4)
    assert min(poses) == 1317042270 * 10**9


@pytest.mark.parametrize("output", ["tracks.csv", "tracks.json", "tracks.xml", "tracks.zip"])
def test_each_output_scores_against_the_drive_and_as_truth(rmvb, drive, output):
    for name in {output, "tracks.csv"}:
        assert rmvb("track", drive, "--smooth", "-o", name).status == 0
    found = figures(rmvb, output, drive, "--moving", "--margin", 0.1, "--max-range", 30)
    assert (found["idf1"], found["scans"]) == (1, FRAMES)
    assert found["gwd"] < 0.4
    assert figures(rmvb, "tracks.csv", output)["gwd"] < 1e-3


def test_range_and_field_of_view_follow_the_sensor(rmvb, drive):
    rmvb("track", drive, "--smooth", "-o", "tracks.json")
    write_truth(map(car_in_lidar, range(FRAMES)), [(-5, 0, 0)] * FRAMES, [(20, -9, 0)] * FRAMES)
    regions = (), ("--max-range", 21), ("--field-of-view", 90), ("--field-of-view", 45)
    found = [figures(rmvb, "tracks.json", drive, *region)["idf1"] for region in regions]
    assert found == pytest.approx([1 / 2, 2 / 3, 2 / 3, 1])


def test_tracklets_are_in_the_lidars_frame_and_keep_the_drives_frame_numbers(rmvb, drive):
    (drive / "velodyne_points/data/0000000009.bin").unlink()
    assert rmvb("track", drive, "--smooth", "--start", 0.25, "-o", "tracks.xml").status == 0
    root = ElementTree.parse("tracks.xml").getroot()
    (item,) = root.iterfind("tracklets/item")
    assert (item.findtext("first_frame"), item.findtext("objectType")) == ("3", "car")
    assert [float(item.findtext(tag)) for tag in "lwh"] == pytest.approx(SIZE, rel=0.2)
    rows, frames = pose_rows(root, "tx", "ty", "tz", "rz", "state"), np.arange(3, FRAMES)
    assert rows[:, 4].tolist() == np.where(frames == 9, 0, 2).tolist()
    expected = np.array([[*car_in_lidar(frame) - (0, 0, SIZE[2] / 2), 0] for frame in frames])
    np.testing.assert_allclose(rows[frames != 9, :4], expected[frames != 9], atol=0.3)


def test_tracklets_of_a_bag_and_a_table_count_the_scans_before_the_start(rmvb, bag, table):
    for source in (bag, table):
        assert rmvb("track", source, "--smooth", "--start", 0.45, "-o", "tracks.xml").status == 0
        assert re.findall(r"<first_frame>(\d+)", Path("tracks.xml").read_text()) == ["5", "5"]


def test_a_tilted_lidars_boxes_are_upright_in_the_fixed_frame(rmvb, drive):
    tilt = Rotation.from_euler("y", 0.5)
    matrix = " ".join(map(str, tilt.as_matrix().ravel()))
    (drive / "calib_imu_to_velo.txt").write_text(f"R: {matrix}\nT: 0 0 0")
    for path in drive.rglob("*.bin"):
        points = np.fromfile(path, "<f4").reshape(-1, 4)
        points[:, :3] = tilt.apply(points[:, :3])
        points.tofile(path)
    for name in ("tracks.json", "tracks.xml"):
        rmvb("track", drive, "--smooth", "-o", name)
    assert figures(rmvb, "tracks.xml", "tracks.json", "--dimensions", 3)["gwd"] < 1e-3


def test_tracklets_that_another_tool_saved_need_the_poses(rmvb, refused, drive):
    rmvb("track", drive, "--smooth", "-o", "tracks.xml")
    ElementTree.parse("tracks.xml").write("edited.xml")
    assert "give --poses" in refused("score", "tracks.xml", "edited.xml")
    for poses in ("tracks.xml", drive):
        assert figures(rmvb, "tracks.xml", "edited.xml", "--poses", poses)["gwd"] < 1e-3


def test_cvats_archive_has_the_centre_and_cvats_order_of_sizes(rmvb, drive):
    rmvb("track", drive, "--smooth", "-o", "tracks.zip")
    root = ElementTree.fromstring(ZipFile("tracks.zip").read("tracklet_labels.xml"))
    sizes = [float(root.findtext(f"tracklets/item/{tag}")) for tag in "whl"]
    assert sizes == pytest.approx(SIZE, rel=0.2)
    assert pose_rows(root, "tx", "ty", "tz")[5] == pytest.approx(car_in_lidar(5), abs=0.3)


def test_a_kinds_name_stays_text(random_tracks):
    name, writer = '<a> & "叉车" <?rmvb-scan 9?>', TrackletWriter({0: 0}, Convention("lwh", 0.5))
    tracks = replace(random_tracks([1]), kind=np.array([name]), orientation=np.eye(4)[3:])
    scan = {"stamp": 0, "arrival": 0, "pose": np.eye(4), "config": load_config()}
    writer.add(SimpleNamespace(tracks=tracks, **scan))
    assert ElementTree.fromstring(writer.text()).findtext("tracklets/item/objectType") == name


def test_datumaro_reads_the_tracklets(rmvb, drive):
    datumaro = pytest.importorskip("datumaro", reason="it is too large for .venv")
    rmvb("track", drive, "--smooth", "-o", "tracks.zip")
    ZipFile("tracks.zip").extractall("labels")
    dataset = datumaro.Dataset.import_from("labels", "kitti_raw")
    names = dataset.categories()[datumaro.AnnotationType.label]
    assert len(dataset) == FRAMES
    for item in dataset:
        (box,) = item.annotations
        assert (names[box.label].name, box.attributes["track_id"]) == ("car", 1)
        assert box.position == pytest.approx(car_in_lidar(item.attributes["frame"]), abs=0.3)


@pytest.mark.parametrize(
    ("path", "content", "message"),
    [
        ("../calib_imu_to_velo.txt", None, "download the calibration"),
        ("../calib_imu_to_velo.txt", "R: 1 0 0\nT: 0 0 0", "expected 9 numbers"),
        ("oxts/data/0000000003.txt", None, "0000000003.txt is missing"),
        ("oxts/data/0000000003.txt", "49 8 nan 0 0 0", "0000000003.txt is damaged"),
    ],
)
def test_an_incomplete_drive_is_refused(refused, drive, path, content, message):
    (drive / path).write_text(content) if content else (drive / path).unlink()
    assert message in refused("track", drive, "-o", "tracks.csv")


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("a.xml", "</poses>", "", "mismatched tag"),
        ("a.xml", "tracklets", "other", "lacks 'tracklets'"),
        ("a.xml", "<tx>", "<tx>x", "could not convert"),
        ("a.xml", "<h>", "<h>-", "negative size"),
        ("a.xml", "<first_frame>", "<first_frame>9", "has frame 90"),
        ("a.json", "0.0, 0.0, 0.0, 1.0]}", "0, 0, 0, NaN]}", "a pose of the sensor"),
        ("a.json", '"timestamp"', '"time"', "lacks 'timestamp'"),
        ("a.json", '"coordinate_system": "odom"', '"coordinate_system": "sensor"', "fixed frame"),
    ],
)
def test_damaged_labels_are_refused(rmvb, refused, drive, name, old, new, message):
    rmvb("track", drive, "--smooth", "-o", name)
    Path(name).write_text(Path(name).read_text().replace(old, new))
    assert message in refused("score", name, drive)


def test_a_file_that_is_no_archive_is_refused(refused, drive):
    shutil.copy(drive / "tracklet_labels.xml", "a.zip")
    assert "not a zip file" in refused("score", "a.zip", drive)
