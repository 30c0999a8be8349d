"""`rmvb replay` into the real node gives what `rmvb track` gives."""

import csv
import signal

import numpy as np
import pytest
from nav_msgs.msg import Odometry
from rclpy.serialization import serialize_message
from ros_harness import (
    EPOCH,
    PERIOD,
    car_centre,
    car_points,
    centre,
    cloud,
    executable,
    nanoseconds,
    transform,
)
from rosgraph_msgs.msg import Clock

pytest.importorskip("rosbags", reason="replay needs rmvb_ros[offline]")

from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore

from rmvb_ros.cli.main import main as rmvb
from rmvb_ros.io.recordings.bags import Bag
from rmvb_ros.node.replay import ros_name

SCANS = 30


@pytest.fixture
def bag(tmp_path):
    """The car, from a sensor that is 1 m ahead of a base that drives at 20 m/s."""
    path, store = tmp_path / "my drive", get_typestore(Stores.ROS2_JAZZY)
    with Writer(path, version=8) as writer:
        static, moving, points = (
            writer.add_connection(topic, kind, typestore=store)
            for topic, kind in [
                ("/tf_static", "tf2_msgs/msg/TFMessage"),
                ("/tf", "tf2_msgs/msg/TFMessage"),
                ("/radar", "sensor_msgs/msg/PointCloud2"),
            ]
        )
        writer.write(static, EPOCH, serialize_message(transform("base", "radar", 0, x=1)))
        for scan in range(SCANS):
            stamp = EPOCH + scan * PERIOD
            seen = cloud(car_points(scan) - (2 * scan + 1, 0, 0), stamp, "radar")
            writer.write(points, stamp, serialize_message(seen))
            writer.write(
                moving, stamp + 1, serialize_message(transform("odom", "base", stamp, 2 * scan))
            )
    return path


def replay(robot, path, topic, *options, **parameters):
    """The tracker and the player. The queue is long, so that a busy machine drops nothing."""
    tracker = robot.start_tracker("-r", f"points:={topic}", input__queue_size=1000, **parameters)
    return tracker, robot.run(executable("rmvb"), "replay", path, *options)


def assert_same_as_offline(arrays, tmp_path, *arguments):
    output = tmp_path / "tracks.csv"
    assert rmvb(["track", *map(str, arguments), "-o", str(output)]) == 0
    with output.open() as file:
        columns = ("time", "id", "x", "y", "length", "width", "yaw", "vx")
        offline = [[float(row[name]) for name in columns] for row in csv.DictReader(file)]
    live = [
        [
            *(nanoseconds(array.header) / 1e9, track.id, *centre(track)[:2]),
            *(track.length, track.width, track.yaw, track.velocity.twist.linear.x),
        ]
        for array in arrays
        for track in array.tracks
    ]
    assert offline, "there are no tracks to compare"
    np.testing.assert_allclose(live, offline, rtol=0, atol=2e-6)


def test_clouds_transforms_and_clock_are_played(robot, bag, tmp_path):
    clock = robot.listen(Clock, "/clock")
    (earlier := tmp_path / "live.csv").write_text("an earlier run")
    tracker, player = replay(
        robot, bag, "/radar", "--rate", "2", use_sim_time=True, output__file=earlier
    )
    robot.wait_until(lambda: player.has_ended)
    assert player.popen.returncode == 0
    (track,) = tracker.next_tracks(SCANS - 1).tracks
    assert centre(track) == pytest.approx(car_centre(SCANS - 1), abs=0.5)
    assert_same_as_offline(tracker.tracks, tmp_path, bag)

    def ticks():
        return [each.clock.sec * 10**9 + each.clock.nanosec for each in clock]

    # The player may exit before this process has received its last /clock messages.
    robot.wait_until(lambda: clock and ticks()[-1] > EPOCH + SCANS * PERIOD)
    assert ticks() == sorted(ticks())
    assert ticks()[0] >= EPOCH

    status = tracker.wait_for_status(lambda status: "ended" in status["message"])
    assert status["message"] == f"The bag has ended: {SCANS} scans tracked, 0 dropped"
    assert status["level"] == "OK"
    assert tracker.process.log.count(status["message"]) == 1

    assert tracker.wait_for_log("The bag had").endswith(" 1 track")
    assert tracker.process.log.count(f"First track: id {track.id} at x 1") == 1
    assert (
        "Publishing /tracks. Published only when subscribed to: /track_kinds" in tracker.process.log
    )
    assert earlier.read_text() == "an earlier run"
    assert (tmp_path / "live_2.csv").read_text() == (tmp_path / "tracks.csv").read_text()


def test_a_looping_bag_is_tracked_from_the_start_each_time(robot, bag):
    tracker, player = replay(robot, bag, "/radar", "--rate", "2", "--loop", use_sim_time=True)
    (second,) = tracker.next_tracks(2 * SCANS - 1).tracks
    (first,) = tracker.tracks[SCANS - 1].tracks
    assert second.id > first.id
    assert centre(second) == pytest.approx(centre(first))
    player.popen.send_signal(signal.SIGINT)
    assert player.popen.wait(5.0) == 0


def test_each_robots_poses_keep_their_own_topics(robot, tmp_path):
    path, store = tmp_path / "fleet", get_typestore(Stores.ROS2_JAZZY)
    messages = {
        "/left/tf": ("tf2_msgs/msg/TFMessage", transform("odom", "base", EPOCH, 1)),
        "/right/tf": ("tf2_msgs/msg/TFMessage", transform("odom", "base", EPOCH, 2)),
        "/left/odom": ("nav_msgs/msg/Odometry", Odometry(child_frame_id="base")),
        "/left/points": ("sensor_msgs/msg/PointCloud2", cloud(car_points(0), EPOCH)),
    }
    with Writer(path, version=8) as writer:
        for topic, (kind, message) in messages.items():
            connection = writer.add_connection(topic, kind, typestore=store)
            writer.write(connection, EPOCH, serialize_message(message))
    heard = {topic: robot.listen(type(each), topic) for topic, (_, each) in messages.items()}
    robot.run(executable("rmvb"), "replay", path, "--loop")
    robot.wait_until(lambda: all(heard.values()))
    assert all(heard[topic][0] == message for topic, (_, message) in messages.items())


def test_nothing_is_played_until_somebody_listens(robot, bag):
    player = robot.run(executable("rmvb"), "replay", bag, "--rate", "100")
    robot.wait_until(lambda: "Waiting for a subscriber to /radar" in player.log)
    tracker = robot.start_tracker("-r", "points:=/radar", input__queue_size=1000)
    robot.wait_until(lambda: player.has_ended)
    tracker.wait_for_status(lambda status: status["scans_tracked"] == SCANS)


@pytest.mark.parametrize(
    ("recorded", "played"),
    [("scan", "/scan"), ("/a_b/c", "/a_b/c"), ("/3d//cloud-1/", "/_3d/cloud_1")],
)
def test_ros_1_topic_names_are_made_valid(recorded, played):
    assert ros_name(recorded) == played


@pytest.mark.parametrize(
    ("name", "topic", "preset", "rate"),
    [
        ("mmwave_people_mot", "/points", "people_radar", 4),
        ("drivers/ars548", "/PointCloudDetection", "automotive_radar", 8),
        ("drivers/ouster.mcap", "/os1_cloud_node/points", "lidar_3d", 1),
        ("drivers/sick_radar_and_lidar.bag", "/cloud_radar_rawtarget", "automotive_radar", 1),
        ("drivers/ti_mmwave.bag", "/ti_mmwave/radar_scan_pcl", "people_radar", 15),
    ],
)
def test_real_recordings_lose_nothing(robot, recordings, tmp_path, name, topic, preset, rate):
    path = recordings / name
    count = sum(count for each, count in Bag(path).counts.items() if each.name == topic)
    # These two bags give no moving tracks, so their static tracks are compared.
    moving = "ouster" not in name and "sick" not in name
    tracker, _ = replay(
        robot, path, topic, "--rate", rate, preset=preset, objects__moving_only=moving
    )
    for index in range(count):
        tracker.next_tracks(index)
    assert len(tracker.tracks) == count
    if "ti_mmwave" not in name:  # That bag's stamps are zero, so arrival times are used.
        options = "--topic", topic, "--preset", preset, "--set", f"objects.moving_only={moving}"
        assert_same_as_offline(tracker.tracks, tmp_path, path, *options)


def test_a_long_recording_played_too_fast_is_accounted_for(robot, recordings):
    tracker = robot.start_tracker("-r", "points:=/scan", preset="lidar_2d")
    robot.run(executable("rmvb"), "replay", recordings / "drivers/laser_scan.bag", "--rate", 25)
    tracker.wait_for_status(lambda status: status["scans_received"] > 600)
    tracker.wait_for_status(lambda s: s["scans_tracked"] + s["dropped_overload"] == 1265)
    assert any(array.tracks for array in tracker.tracks)
