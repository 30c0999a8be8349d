import csv
import shlex
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from mcap.reader import make_reader
from rosbags.highlevel import AnyReader
from rosbags.interfaces import QosDurability

from rmvb_ros.frontend.decoding.cloud import decode
from rmvb_ros.io.recordings.bags import POINT_CLOUD, TRANSFORMS, Bag, Message
from rmvb_ros.io.recordings.bags.types import typestore
from rmvb_ros.io.writers.bag import bag_output, encode_cloud
from rmvb_ros.io.writers.staging import text_output
from rmvb_ros.io.writers.tables import TrackWriter
from rmvb_ros.messages.topics import TOPICS


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def offset_by(x, parent, child):
    types = typestore().types
    transform = types["geometry_msgs/msg/TransformStamped"](
        types["std_msgs/msg/Header"](types["builtin_interfaces/msg/Time"](0, 0), parent),
        child,
        types["geometry_msgs/msg/Transform"](
            types["geometry_msgs/msg/Vector3"](x, 0.0, 0.0),
            types["geometry_msgs/msg/Quaternion"](0.0, 0.0, 0.0, 1.0),
        ),
    )
    return bytes(typestore().serialize_cdr(types[TRANSFORMS]([transform]), TRANSFORMS))


@pytest.fixture
def robot(tmp_path, bag):
    """Two sensors that take turns, 100 m from the origin of `odom`."""
    source = Bag(bag)
    with bag_output(tmp_path / "robot") as output:
        mount = offset_by(100.0, "odom", "radar")
        output.copy(Message("/tf_static", TRANSFORMS, source.start, mount, None))
        for step, message in enumerate(source.messages(["/points"])):
            output.copy(message._replace(topic=("/points", "/rear")[step % 2]))
    return tmp_path / "robot"


def read(path):
    """Messages by topic, decoded with nothing but the definitions in the bag."""
    found = {}
    with AnyReader([Path(path)]) as reader:
        for connection, _, data in reader.messages():
            found.setdefault(connection.topic, []).append(
                reader.deserialize(data, connection.msgtype)
            )
        return found, {each.topic: each.ext.offered_qos_profiles for each in reader.connections}


def test_a_bag_holds_tracks_markers_clouds_and_latched_transforms(rmvb, robot):
    assert rmvb("track", robot, "--topic", "points", "-o", "out").status == 0
    found, qos = read("out")
    counts = {topic: len(messages) for topic, messages in found.items()}
    assert counts == {"/tf_static": 1} | dict.fromkeys(
        ["/points", "/tracks", "/track_kinds", "/markers"], 10
    )
    assert qos["/tf_static"][0].durability == QosDurability.TRANSIENT_LOCAL
    last = found["/tracks"][-1]
    assert (last.header.frame_id, last.header.stamp) == ("odom", found["/points"][-1].header.stamp)
    places = sorted(track.pose.pose.position.x for track in last.tracks)
    assert places == pytest.approx([124.4, 129.2], abs=1.0)
    texts = {marker.text.split()[0] for marker in found["/markers"][-1].markers if marker.text}
    assert texts == {str(track.id) for track in last.tracks}


def test_a_bag_holds_the_topics_asked_for_and_says_which_it_cannot(rmvb, robot):
    asked = ",".join(TOPICS.keys() - {"tracks", "track_kinds", "markers", "unpublished_tracks"})
    done = rmvb("track", robot, "--topic", "points", "-o", "out", "--set", f"output.topics={asked}")
    assert "static_scan stays empty" in done.err
    last = {topic[1:]: messages[-1] for topic, messages in read("out")[0].items()}
    assert last.keys() == {"tf_static", "points", *TOPICS} - {"static_scan", "unpublished_tracks"}
    moving, static = last["moving_points"], last["static_points"]
    assert moving.header == static.header == last["points"].header
    assert moving.width + static.width == last["points"].width < 1.3 * moving.width
    ids = {track.id for track in last["tracks"].tracks}
    assert set(decode(moving).field("track_id")) == ids
    assert {int(each.id) for each in last["detections"].detections} == ids
    assert {each.object_id.uuid[0] for each in last["tracked_objects"].objects} == ids


def test_a_tables_points_are_split_too(rmvb, table, scans):
    rmvb("track", table, "-o", "out", "--set", "output.topics=moving_points,static_points")
    found, _ = read("out")
    moving, static = (decode(found[f"/{part}_points"][-1]).points for part in ("moving", "static"))
    assert sorted(np.vstack([moving, static])[:, :2].tolist()) == scans[-1].points.tolist()
    assert len(moving) > 30


def test_a_bag_deserialises_with_the_built_messages(rmvb, table):
    serialization = pytest.importorskip("rclpy.serialization")
    from rmvb_msgs.msg import TrackArray, TrackKindArray
    from sensor_msgs.msg import PointCloud2
    from visualization_msgs.msg import MarkerArray

    rmvb("track", table, "-o", "out.mcap")
    types, last = {"/tracks": TrackArray, "/markers": MarkerArray, "/points": PointCloud2}, {}
    types["/track_kinds"] = TrackKindArray
    with Path("out.mcap").open("rb") as file:
        for _, channel, message in make_reader(file).iter_messages():
            last[channel.topic] = serialization.deserialize_message(
                message.data, types[channel.topic]
            )
    speeds = sorted(track.velocity.twist.linear.x for track in last["/tracks"].tracks)
    assert speeds == pytest.approx([-6, 8], abs=1.5)
    assert {marker.ns for marker in last["/markers"].markers} >= {"extent", "velocity", "id"}
    assert last["/points"].header == last["/tracks"].header


def test_several_topics_are_listed_and_can_be_tracked_together(rmvb, refused, robot):
    assert "--topic: /points, /rear" in refused("track", robot)
    assert (
        "20 scans" in rmvb("track", robot, "--topic", "/points", "--topic", "/rear", "-o", "b").out
    )
    found, _ = read("b")
    assert [len(found[topic]) for topic in ("/points", "/rear", "/tracks")] == [10, 10, 20]


def test_clouds_with_no_stamp_or_frame_are_given_those_of_their_tracks(rmvb, scans, tmp_path):
    with bag_output(tmp_path / "blank") as output:
        for scan in scans:
            cloud = encode_cloud(scan._replace(stamp=0), frame="")
            output.copy(Message("/points", POINT_CLOUD, scan.stamp, cloud, None))
    rmvb("track", "blank", "-o", "out")
    found, _ = read("out")
    assert [each.header for each in found["/points"]] == [each.header for each in found["/tracks"]]
    assert found["/points"][0].header.frame_id == "sensor"


def test_a_kind_of_any_name_stays_one_cell_of_text(random_tracks, tmp_path):
    names = ["car", 'a "tall", one', "two\nlines", "=1+1", "叉车"]
    with text_output(tmp_path / "tracks.csv") as file:
        TrackWriter(file).write(0, replace(random_tracks(range(5)), kind=np.array(names)))
    with (tmp_path / "tracks.csv").open(encoding="utf-8", newline="") as file:
        assert [row["kind"] for row in csv.DictReader(file)] == [*names[:3], "'=1+1", "叉车"]


@pytest.mark.parametrize(
    ("topic", "asked", "expected"),
    [
        ("tracks", [], "/input/tracks"),
        ("detections", [], "/detections"),
        ("detections", ["detections"], "/input/detections"),
    ],
)
def test_an_input_makes_way_for_an_output_of_its_name(bag, tmp_path, topic, asked, expected):
    with bag_output(tmp_path / "out", asked) as output:
        output.copy(next(Bag(bag).messages(["/points"]))._replace(topic=topic))
    assert Bag(tmp_path / "out").scan_topics == [expected]


def test_an_input_is_never_written_over_under_any_name(refused, table, bag):
    Path("soft.csv").symlink_to(table)
    Path("hard.csv").hardlink_to(table)
    Path("alias").symlink_to(bag)
    Path("part.mcap").hardlink_to(bag / "cars.mcap")
    Path("settings.csv").write_text("scheme: dbscan")
    before = contents()
    for words, message in [
        ("cars.csv -o cars.csv", "would overwrite"),
        ("cars.csv -o soft.csv", "would overwrite"),
        ("soft.csv -o hard.csv", "would overwrite"),
        ("cars.csv -o nowhere/../cars.csv", "would overwrite"),
        ("cars.csv --params settings.csv -o settings.csv", "would overwrite"),
        ("cars -o alias", "would overwrite"),
        ("cars -o part.mcap", "would overwrite"),
        ("cars -o alias/new/tracks.csv", "is inside"),
        ("cars/metadata.yaml --plot cars/tracks.png", "is inside"),
        ("cars/cars.mcap -o cars", "holds"),
    ]:
        assert message in refused("track", *words.split())
    assert contents() == before


def test_only_a_bag_of_its_own_is_replaced(rmvb, refused, table):
    for output in ("out", "out", "out.mcap", "out.mcap"):
        assert rmvb("track", table, "-o", output).status == 0
    assert sorted(path.name for path in Path("out").iterdir()) == ["metadata.yaml", "out.mcap"]
    Path("out/notes.txt").write_text("mine")
    shutil.copy(table, "recorded.mcap")
    before = contents()
    for output in ("out", "recorded.mcap"):
        assert "not a bag that rmvb wrote" in refused("track", table, "-o", output)
    assert contents() == before


def test_a_failed_run_keeps_the_old_bag(rmvb, refused, bag):
    assert rmvb("track", bag, "-o", "out").status == 0
    before = contents()
    refused("track", bag, "-o", "out", "--set", "fixed_frame=map")
    assert contents() == before


def test_a_link_is_written_through_and_permissions_are_kept(rmvb, table):
    Path("real.csv").touch(mode=0o600)
    Path("link.csv").symlink_to("real.csv")
    rmvb("track", table, "-o", "link.csv")
    assert Path("link.csv").is_symlink()
    assert Path("real.csv").read_text().startswith("time,id")
    assert Path("real.csv").stat().st_mode & 0o777 == 0o600


def test_inspect_describes_the_bag_and_its_command_runs(rmvb, robot):
    robot = robot.rename("robot's $bag")
    *report, track, launch = rmvb("inspect", robot).out.splitlines()
    text = " ".join(" ".join(report).split())
    assert "/points sensor_msgs/PointCloud2 10 4.7 Hz" in text
    assert "Frame radar -> odom Fields x f32, y f32, z f32" in text
    assert f"bag:={robot}" in shlex.split(launch)
    assert rmvb(*shlex.split(track)[1:]).status == 0
    assert Path("tracks.png").exists()
