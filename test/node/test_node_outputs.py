"""What the node publishes, and how it starts and ends."""

import os
import re
import signal
import sys
from itertools import count
from pathlib import Path

import numpy as np
import pytest
import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rmvb_msgs.msg import TrackArray, TrackKindArray
from ros_harness import (
    EPOCH,
    PERIOD,
    car_centre,
    car_cloud,
    car_points,
    centre,
    cloud,
    executable,
    nanoseconds,
)
from sensor_msgs.msg import LaserScan, PointCloud2
from std_srvs.srv import Trigger
from visualization_msgs.msg import Marker, MarkerArray

from rmvb_ros import ConfigError
from rmvb_ros.evaluation.scenes import swarm
from rmvb_ros.frontend.decoding.cloud import decode
from rmvb_ros.messages import MarkerPainter
from rmvb_ros.node.tracker_node import TrackerNode


@pytest.fixture(scope="module")
def tracker(shared_robot):
    return shared_robot.start_tracker("-r", "__ns:=/front", name="/front/tracker_node")


@pytest.fixture
def following(tracker):
    """The tracker, once it has followed the car for twenty scans."""
    tracker.reset()
    tracker.track(car_cloud(scan) for scan in range(20))
    tracker.robot.wait_until(lambda: len(tracker.markers) == 20)
    return tracker


def test_each_scan_gives_tracks_and_markers_with_its_stamp(following):
    stamps = [EPOCH + scan * PERIOD for scan in range(20)]
    assert [nanoseconds(array.header) for array in following.tracks] == stamps
    assert [nanoseconds(array.markers[0].header) for array in following.markers] == stamps
    assert {array.header.frame_id for array in following.tracks} == {"odom"}

    (track,) = following.tracks[-1].tracks
    assert centre(track) == pytest.approx(car_centre(19), abs=0.5)
    assert track.velocity.twist.linear.x == pytest.approx(5.0, abs=1.0)
    assert (track.length, track.width) == pytest.approx((4.5, 1.8), rel=0.25)
    assert following.markers[-1].markers[-1].text.split()[0] == str(track.id)


def test_an_ended_track_leaves_no_marker(following):
    following.track(cloud(np.empty((0, 3)), EPOCH + scan * PERIOD) for scan in range(20, 100))
    following.robot.wait_until(lambda: len(following.markers) == 100)
    assert following.tracks[-1].tracks == []
    assert [marker.action for marker in following.markers[-1].markers] == [Marker.DELETEALL]


def test_reset_clears_tracks_and_markers_and_reuses_no_id(following):
    (before,) = following.tracks[-1].tracks
    assert following.robot.call(Trigger, "/front/tracker_node/reset").success
    assert following.next_tracks(20).tracks == []
    (wipe,) = following.robot.wait_until(lambda: following.markers[20:])
    assert [marker.action for marker in wipe.markers] == [Marker.DELETEALL]

    (after,) = following.track(car_cloud(scan) for scan in range(20, 35))[-1].tracks
    assert after.id > before.id
    assert after.age < 1.5


def test_each_further_topic_is_published_with_the_scans_stamp(following):
    robot = following.robot
    kinds = {
        "track_kinds": TrackKindArray,
        "detections": pytest.importorskip("vision_msgs.msg").Detection3DArray,
        "tracked_objects": pytest.importorskip("autoware_perception_msgs.msg").TrackedObjects,
        "moving_points": PointCloud2,
        "static_points": PointCloud2,
        "predicted_paths": MarkerArray,
    }
    heard = {topic: robot.listen(kind, f"/front/{topic}") for topic, kind in kinds.items()}
    robot.listen(LaserScan, "/front/static_scan")
    for scan in count(20):  # Repeat until the node has discovered every subscriber.
        points = np.vstack([car_points(scan), (0, 30, 0)])
        (answer,) = following.track([cloud(points, EPOCH + scan * PERIOD)])
        if all(heard.values()) or scan > 2000:
            break

    def has_all():
        newest = {topic: messages[-1] for topic, messages in heard.items()}
        newest["predicted_paths"] = newest["predicted_paths"].markers[1]
        return all(each.header == answer.header for each in newest.values()) and newest

    last, (track,) = robot.wait_until(has_all), answer.tracks
    assert [each.id for each in last["track_kinds"].kinds] == [track.id]
    assert [each.bbox.center for each in last["detections"].detections] == [track.pose.pose]
    (car,) = last["tracked_objects"].objects
    assert car.kinematics.twist_with_covariance.twist.linear.x == pytest.approx(5.0, abs=1.0)
    assert decode(last["moving_points"]).field("track_id").tolist() == [track.id] * 30
    assert decode(last["static_points"]).points.tolist() == [[0, 30, 0]]
    assert last["predicted_paths"].points[-1].x == pytest.approx(centre(track)[0] + 15, abs=3)
    following.wait_for_log("static_scan stays empty")

    following.reset()
    robot.wait_until(lambda: not heard["tracked_objects"][-1].objects)


def test_unpublished_tracks_are_drawn_with_what_they_wait_for(following):
    robot = following.robot
    heard = robot.listen(MarkerArray, "/front/unpublished_tracks")
    for scan in range(20, 2000):  # Repeat until the node has discovered the subscriber.
        following.track([car_cloud(scan)])
        if heard:
            break
    stamp = EPOCH + (scan + 1) * PERIOD
    newcomer = car_points(scan + 1) + np.array([0, 40, 0])
    (answer,) = following.track([cloud(np.vstack([car_points(scan + 1), newcomer]), stamp)])
    robot.wait_until(lambda: nanoseconds(heard[-1].markers[0].header) == stamp)
    (label,) = (marker for marker in heard[-1].markers if marker.text)
    assert "exists" in label.text.split()
    assert label.pose.position.y == pytest.approx(newcomer[:, 1].mean(), abs=2)
    assert len(answer.tracks) == 1


def test_a_missing_package_is_named_to_whoever_asks_for_its_topic(robot, monkeypatch, capfd):
    monkeypatch.setitem(sys.modules, "vision_msgs.msg", None)
    advice = "apt install ros-$ROS_DISTRO-vision-msgs"
    with pytest.raises(ConfigError, match=re.escape(advice)):
        TrackerNode(
            namespace="strict", cli_args=["--ros-args", "-p", "output.topics:=[detections]"]
        )

    node = TrackerNode(namespace="lenient")
    robot.listen(TrackArray, "/lenient/detections")
    try:
        robot.wait_until(
            lambda: rclpy.spin_once(node, timeout_sec=0) or advice in capfd.readouterr().err
        )
    finally:
        node.destroy_node()


@pytest.mark.parametrize("name", ["detections", "static_points"])
def test_an_input_may_have_an_outputs_name(robot, name):
    remapped = ["--ros-args", "-r", f"points:={name}"]
    with pytest.raises(ConfigError, match=f"/strict/{name} is an input"):
        TrackerNode(namespace="strict", cli_args=[*remapped, "-p", f"output.topics:=[{name}]"])

    node = TrackerNode(namespace=f"fed_{name}", cli_args=remapped)
    topic = f"/fed_{name}/{name}"
    try:
        assert topic in {each.topic_name for each in node.subscriptions}
        assert topic not in {each.topic_name for each in node.publishers}
    finally:
        node.destroy_node()


def test_three_dimensions_give_ellipsoids(robot):
    scene = swarm()
    parameters = {name.replace(".", "__"): value for name, value in scene.parameters.items()}
    tracker = robot.start_tracker(**parameters)
    scans = list(scene.scans())[:20]
    answer = tracker.track(cloud(each.points, EPOCH + round(each.time * 1e9)) for each in scans)[-1]
    robot.wait_until(lambda: len(tracker.markers) == 20)

    heights = sorted(centre(track)[2] for track in answer.tracks)
    assert heights == pytest.approx(sorted(scans[-1].truth.position[:, 2]), abs=1.0)
    solids = [each for each in tracker.markers[-1].markers if each.type == Marker.SPHERE]
    assert [(each.pose, each.scale.z) for each in solids] == [
        (track.pose.pose, track.height) for track in answer.tracks
    ]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("moment", ["loading", "running"])
def test_a_signal_ends_it_quietly(robot, number, moment):
    process = robot.run_tracker()
    if moment == "running":
        robot.wait_until(lambda: "Listening" in process.log)
    else:
        maps = Path(f"/proc/{process.popen.pid}/maps")
        robot.wait_until(lambda: "numpy" in maps.read_text())
    process.popen.send_signal(number)
    assert process.popen.wait(5.0) == 0
    assert all(line.startswith("[INFO]") for line in process.log.splitlines())


@pytest.mark.parametrize("thread", [0, -1], ids=["main thread", "thread of ROS"])
@pytest.mark.parametrize(
    "work", ["while True: pass", "hashlib.pbkdf2_hmac('sha512', b'', b'', 10**9)"], ids=["py", "c"]
)
def test_a_signal_cuts_long_work_short(robot, work, thread):
    script = (
        "import hashlib\n"
        "from rmvb_ros.node.main import ros_session\n"
        "with ros_session([]):\n"
        "    print('working', flush=True)\n"
        f"    {work}"
    )
    process = robot.run(sys.executable, "-c", script)
    robot.wait_until(lambda: "working" in process.log)
    # Linux delivers a process's signal preferably to the thread whose id was given.
    threads = [int(each.name) for each in Path(f"/proc/{process.popen.pid}/task").iterdir()]
    os.kill(threads[thread], signal.SIGTERM)
    assert process.popen.wait(5.0) == 0


def test_the_simulated_sensor_gives_tracks(robot):
    tracker = robot.start_tracker()
    robot.run(executable("simulated_sensor"))
    assert len(tracker.next_tracks(25).tracks) >= 3


def test_markers_are_built_only_for_a_listener_and_a_fault_is_survived(robot, monkeypatch):
    def fail(*_):
        raise ArithmeticError

    monkeypatch.setattr(MarkerPainter, "draw", fail)
    node = TrackerNode(namespace="inside")
    statuses = robot.listen(DiagnosticArray, "/diagnostics")
    answers = robot.listen(TrackArray, "/inside/tracks")
    publisher = robot.publisher(PointCloud2, "/inside/points")

    def levels():
        rclpy.spin_once(node, timeout_sec=0)
        ours = [each.status[0] for each in statuses if each.status[0].name.startswith("/inside")]
        return [status.level for status in ours]

    try:
        robot.wait_until(levels)
        publisher.publish(car_cloud(0))
        robot.wait_until(lambda: levels()[-1] == DiagnosticStatus.OK)
        robot.listen(MarkerArray, "/inside/markers")
        (markers,) = (each for each in node.publishers if each.topic_name == "/inside/markers")
        robot.wait_until(markers.get_subscription_count)
        publisher.publish(car_cloud(1))
        robot.wait_until(lambda: levels()[-1] == DiagnosticStatus.ERROR)
        publisher.publish(car_cloud(2))
        robot.wait_until(lambda: levels() and nanoseconds(answers[-1].header) == EPOCH + 2 * PERIOD)
    finally:
        node.destroy_node()


@pytest.mark.parametrize(
    ("name", "cause"), [("tracks.mcap", "must end in .csv"), ("absent/a.csv", "No such file")]
)
def test_a_track_file_that_cannot_be_written_is_refused(ros, tmp_path, name, cause):
    with pytest.raises(ConfigError, match=cause):
        TrackerNode(
            namespace="refused", cli_args=["--ros-args", "-p", f"output.file:={tmp_path / name}"]
        )
