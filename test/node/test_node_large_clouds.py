"""A 128-beam lidar's clouds together with /tf. The test is a driver with default Fast DDS."""

import os
import re
import signal
import subprocess
import sys
from array import array
from itertools import count
from pathlib import Path

import numpy as np
import pytest
from rclpy.qos import qos_profile_sensor_data
from rclpy.serialization import serialize_message
from rclpy.time import Time
from ros_harness import EPOCH, PERIOD, car_cloud, executable, nanoseconds, transform
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import PointCloud2
from tf2_msgs.msg import TFMessage

from rmvb_ros.node import dds

SCANS = 15
SHIPPED = Path(__file__).parents[2] / "config/large_clouds.xml"
VARIABLE, NEW_VARIABLE = "FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"


def large_cloud(scan, size=128 * 1024 * 48):
    """The car's points, padded to the size of a whole sweep, so that tracking stays fast."""
    message = car_cloud(scan, "base")
    padded = np.zeros((30, size // 30), np.uint8)
    padded[:, :12] = np.reshape(message.data, (30, 12))
    message.point_step, message.row_step = padded.shape[1], padded.size
    message.data = array("B", padded.tobytes())
    return message


def pose(scan):
    return transform("odom", "base", EPOCH + scan * PERIOD)


@pytest.fixture
def start_plain_tracker(robot, tmp_path, monkeypatch):
    """Starts a tracker with an empty Fast DDS profile from the user."""
    path = tmp_path / "plain.xml"
    path.write_text('<profiles><participant profile_name="p"><rtps/></participant></profiles>')

    def start(**parameters):
        with monkeypatch.context() as patch:
            patch.setenv(VARIABLE, str(path))
            return robot.start_tracker(**parameters)

    return start


def keep_in_step(player, tracker, clock):
    """Pauses the player whenever it is three scans ahead of the tracker, until the player ends.

    The player's segment holds five clouds, so a busy machine could otherwise make it overflow. A
    paused player resends nothing, so a transform that was lost still fails the test.
    """

    def lead():
        if not (clock and tracker.tracks):
            return 0
        played = min(Time.from_msg(clock[-1].clock).nanoseconds, EPOCH + SCANS * PERIOD)
        return (played - nanoseconds(tracker.tracks[-1].header)) // PERIOD

    while not player.has_ended:
        tracker.robot.wait_until(lambda: lead() > 3 or player.has_ended)
        player.popen.send_signal(signal.SIGSTOP)
        try:
            tracker.robot.wait_until(lambda: lead() < 3)
        finally:
            player.popen.send_signal(signal.SIGCONT)


@pytest.mark.parametrize("profile", [None, SHIPPED], ids=["as it is", "with the shipped profile"])
def test_the_player_holds_up_no_transform(
    robot, start_plain_tracker, tmp_path, monkeypatch, profile
):
    rosbag2, typesys = map(pytest.importorskip, ("rosbags.rosbag2", "rosbags.typesys"))
    store = typesys.get_typestore(typesys.Stores.ROS2_JAZZY)
    with rosbag2.Writer(tmp_path / "bag", version=8) as writer:
        poses = writer.add_connection("/tf", "tf2_msgs/msg/TFMessage", typestore=store)
        points = writer.add_connection("/points", "sensor_msgs/msg/PointCloud2", typestore=store)
        for scan in range(SCANS):
            writer.write(poses, EPOCH + scan * PERIOD, serialize_message(pose(scan)))
            writer.write(points, EPOCH + scan * PERIOD + 1, serialize_message(large_cloud(scan)))
    if profile:
        monkeypatch.setenv(VARIABLE, str(profile))
    player = robot.run(executable("rmvb"), "replay", tmp_path / "bag")
    robot.wait_until(lambda: "Waiting for a subscriber" in player.log)
    # A small segment does not always delay /tf, so the segment's size is checked too.
    maps = Path(f"/proc/{player.popen.pid}/maps").read_text()
    segments = re.findall(r"/dev/shm/fast(?:rtps|dds)_[0-9a-f]+$", maps, re.MULTILINE)
    assert max(Path(each).stat().st_size for each in segments) > 12e6
    clock = robot.listen(Clock, "/clock", 1)
    tracker = start_plain_tracker(
        use_sim_time=True, fixed_frame="odom", input__transform_timeout=0.5
    )
    keep_in_step(player, tracker, clock)
    assert tracker.wait_for_log("The bag has ended").endswith(f" {SCANS} scans tracked, 0 dropped")


@pytest.mark.skipif(os.environ.get("ROS_DISTRO") in ("humble", "iron"), reason="needs Jazzy")
def test_a_drivers_clouds_hold_up_no_transform_and_the_nodes_own_all_arrive(robot):
    # Use best effort, so that a cloud that overflows the node's segment is not sent again.
    static = robot.listen(PointCloud2, "/static_points", qos_profile_sensor_data)
    # All points are cropped, so all points are static.
    tracker = robot.start_tracker(
        "-r", "points:=/one/points", fixed_frame="odom", sensor__max_range=1
    )
    poses, points = (
        robot.publisher(TFMessage, "/one/tf"),
        robot.publisher(PointCloud2, "/one/points"),
    )
    for scan in range(SCANS):
        # Each cloud is too new for the previous pose, so it needs its own transform.
        message = large_cloud(10 * scan)
        poses.publish(pose(10 * scan))
        tracker.track([message], points)
        robot.wait_until(lambda: len(static) > scan)  # noqa: B023
    assert all(len(each.data) > 6e6 for each in static)
    assert "Dropped" not in tracker.process.log


def test_lost_clouds_are_counted_and_the_remedy_is_named(robot, start_plain_tracker):
    tracker = start_plain_tracker(fixed_frame="base")
    points = robot.publisher(PointCloud2, "/points", qos_profile_sensor_data)
    tracker.track([car_cloud(0, "base")], points)
    # While the reader is stopped, the cloud's later fragments overwrite the earlier ones.
    tracker.process.popen.send_signal(signal.SIGSTOP)
    for scan in (1, 2):
        points.publish(large_cloud(scan))
    tracker.process.popen.send_signal(signal.SIGCONT)
    tracker.track([car_cloud(3, "base")], points)
    assert tracker.wait_for_status(lambda status: status["dropped_lost"])["dropped_lost"] == 2
    assert SHIPPED.name in tracker.wait_for_log("(lost: ")


def test_transforms_that_arrive_in_bursts_beside_large_clouds_are_explained(
    robot, start_plain_tracker
):
    tracker = start_plain_tracker(fixed_frame="base", input__transform_timeout=0)
    scans = count(step=2)

    def is_explained():
        scan = next(scans)
        tracker.points.publish(car_cloud(scan, "unplaced"))
        tracker.track([large_cloud(scan + 1, size=600_000)])
        return "arrive in bursts" in tracker.process.log

    robot.wait_until(is_explained)
    assert "reach 0.6 MB" in tracker.wait_for_log(SHIPPED.name)


@pytest.mark.parametrize(
    "choice",
    [
        {VARIABLE: "mine.xml"},
        {NEW_VARIABLE: "mine.xml"},
        {"FASTDDS_BUILTIN_TRANSPORTS": "LARGE_DATA"},
        {"RMW_IMPLEMENTATION": "rmw_cyclonedds_cpp"},
        {},
    ],
)
def test_a_users_own_set_up_is_left_alone(tmp_path, monkeypatch, choice):
    monkeypatch.chdir(tmp_path)
    with dds.room_for_large_clouds([]):
        ours = Path(os.environ.get(VARIABLE) or os.environ[NEW_VARIABLE])
        assert "segment_size" in ours.read_text()
    assert VARIABLE not in os.environ and not ours.exists()

    for name, value in choice.items():
        monkeypatch.setenv(name, value)
    if not choice:
        (tmp_path / "DEFAULT_FASTRTPS_PROFILES.xml").touch()
    before = dict(os.environ)
    with dds.room_for_large_clouds([]):
        assert os.environ == before


@pytest.mark.parametrize(
    ("library", "expected"),
    [
        ("libfastrtps.so.2.6.10", {VARIABLE}),
        ("libfastdds.so.3.2.2.0", {NEW_VARIABLE}),
        ("libother.so", {VARIABLE, NEW_VARIABLE}),
    ],
)
def test_the_profile_is_named_as_the_installed_version_expects(
    tmp_path, monkeypatch, library, expected
):
    (tmp_path / library).touch()
    monkeypatch.setenv("LD_LIBRARY_PATH", str(tmp_path))
    with dds.room_for_large_clouds():
        assert os.environ.keys() & {VARIABLE, NEW_VARIABLE} == expected


def test_a_wrapped_command_gets_a_segment_that_fits_a_small_dev_shm(ros):
    namespace = ["unshare", "--map-root-user", "--mount", "--net"]
    if subprocess.run([*namespace, "true"], check=False).returncode and not os.environ.get("CI"):
        pytest.skip("this user cannot create a mount namespace")
    prepare = 'ip link set lo up && mount -t tmpfs -o size=12m tmpfs /dev/shm && exec "$@"'
    driver = (
        "import pathlib, rclpy; rclpy.init(); node = rclpy.create_node('driver'); "
        "print(max(each.stat().st_size for each in pathlib.Path('/dev/shm').iterdir()))"
    )
    command = [executable("with_large_clouds"), sys.executable, "-c", driver]
    largest = int(subprocess.check_output([*namespace, "sh", "-c", prepare, "sh", *command]))
    assert largest == pytest.approx(3 * 2**20, rel=0.2)


def test_the_wrapper_names_a_command_that_it_cannot_run(monkeypatch):
    monkeypatch.setattr(sys, "argv", ["with_large_clouds", "no such driver"])
    assert "cannot run no such driver: No such file" in dds.run_with_large_clouds()
