"""The node and the player as clients of a Fast DDS discovery server on the same machine."""

import os
import shutil
import socket

import pytest
from rclpy.serialization import serialize_message
from ros_harness import EPOCH, PERIOD, car_cloud, executable, transform

SCANS = 10


@pytest.fixture
def server(robot, monkeypatch):
    """Processes that start after this fixture find each other only through the server."""
    program = executable("fast-discovery-server") or shutil.which("fast-discovery-server")
    if not (program or os.environ.get("CI")):
        pytest.skip("fast-discovery-server is not installed")
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    process = robot.run(program, "-i", 0, "-l", "127.0.0.1", "-p", port)
    robot.wait_until(lambda: "Server is running" in process.log)
    monkeypatch.setenv("ROS_DISCOVERY_SERVER", f"127.0.0.1:{port}")
    # The server always uses the first data port of domain 0, so ports conflict only in that domain.
    monkeypatch.setenv("ROS_DOMAIN_ID", "0")


def test_transforms_in_a_robots_namespace_arrive(robot, server, tmp_path):
    rosbag2, typesys = map(pytest.importorskip, ("rosbags.rosbag2", "rosbags.typesys"))
    store = typesys.get_typestore(typesys.Stores.ROS2_JAZZY)
    with rosbag2.Writer(tmp_path / "bag", version=8) as writer:
        poses = writer.add_connection("/turtle/tf", "tf2_msgs/msg/TFMessage", typestore=store)
        points = writer.add_connection(
            "/turtle/scan", "sensor_msgs/msg/PointCloud2", typestore=store
        )
        for scan in range(SCANS):
            stamp = EPOCH + scan * PERIOD
            writer.write(poses, stamp, serialize_message(transform("odom", "base", stamp)))
            writer.write(points, stamp + 1, serialize_message(car_cloud(scan, "base")))
    # The first process after the server is the one whose port clashes.
    tracker = robot.run_tracker("-r", "points:=/turtle/scan", use_sim_time=True, fixed_frame="odom")
    robot.wait_until(lambda: "Listening" in tracker.log)
    robot.run(executable("rmvb"), "replay", tmp_path / "bag", "--rate", 4)
    robot.wait_until(lambda: "The bag has ended" in tracker.log)
    assert f"{SCANS} scans tracked, 0 dropped" in tracker.log
