"""Tests QoS, silent topics and overload with the real node."""

import signal
from array import array

import numpy as np
import pytest
from rcl_interfaces.srv import GetParameters
from rclpy.qos import ReliabilityPolicy, qos_profile_sensor_data
from ros_harness import EPOCH, PERIOD, car_cloud, car_points, centre, cloud, nanoseconds, transform
from sensor_msgs.msg import LaserScan, PointCloud2


def stamps(tracker):
    return [(nanoseconds(array.header) - EPOCH) // PERIOD for array in tracker.tracks]


def reliability(robot):
    """The reliability of the only subscription to /points."""
    (found,) = robot.wait_until(lambda: robot.node.get_subscriptions_info_by_topic("/points"))
    return found.qos_profile.reliability


def test_best_effort_and_reliable_publishers_are_each_heard_once(robot):
    tracker = robot.start_tracker()
    careless = robot.publisher(PointCloud2, "/points", qos_profile_sensor_data)
    # The node subscribed because it had found this publisher, so the first cloud is not lost.
    tracker.track([car_cloud(0), car_cloud(1)], careless)

    robot.wait_until(lambda: tracker.points.get_subscription_count() == 2)
    for scan in range(2, 8):
        tracker.track([car_cloud(scan)], careless if scan % 2 else tracker.points)
    status = tracker.wait_for_status(lambda status: status["scans_tracked"] >= 8)
    assert stamps(tracker) == list(range(8))
    assert (status["scans_received"], status["tracks"]) == (8, 1)
    assert (status["level"], status["message"]) == ("OK", "Tracking")
    assert min(status["input_rate_hz"], status["latency_ms"], status["step_time_ms"]) > 0
    assert "incompatible" not in tracker.process.log


def test_no_large_cloud_is_lost(robot):
    tracker = robot.start_tracker()
    for scan in range(30):
        message = car_cloud(scan)
        padded = np.zeros((30, 70_000), np.uint8)
        padded[:, :12] = np.reshape(message.data, (30, 12))
        message.point_step, message.row_step = padded.shape[1], padded.size
        message.data = array("B", padded.tobytes())
        assert len(message.data) > 2e6
        tracker.points.publish(message)
        robot.wait_until(lambda: len(tracker.tracks) > scan - 5)  # noqa: B023
    tracker.next_tracks(29)
    assert stamps(tracker) == list(range(30))


def test_the_user_may_choose_the_qos(robot):
    depth = "qos_overrides./points.subscription.depth"
    robot.node.create_publisher(PointCloud2, "/points", qos_profile_sensor_data)
    tracker = robot.start_tracker("-p", f"{depth}:=7", input__reliability="reliable")
    assert "No input on /points" in tracker.wait_for_log("publisher is best effort")
    assert reliability(robot) == ReliabilityPolicy.RELIABLE
    # Discovery does not carry the depth. rclpy declares this parameter when it applies it.
    values = robot.call(GetParameters, f"{tracker.name}/get_parameters", names=[depth]).values
    assert [value.integer_value for value in values] == [7]


def test_a_standard_qos_override_is_obeyed(robot):
    robot.start_tracker("-p", "qos_overrides./points.subscription.reliability:=best_effort")
    assert reliability(robot) == ReliabilityPolicy.BEST_EFFORT


def test_silence_is_reported_with_the_available_topics(robot):
    robot.node.create_publisher(PointCloud2, "/velodyne_points", 1)
    robot.node.create_publisher(LaserScan, "/scan", 1)
    tracker = robot.start_tracker()
    # The first warning may come before discovery has finished, but it is repeated.
    line = tracker.wait_for_log("/scan, /velodyne_points")
    assert "No input on /points" in line
    assert line.endswith(
        "Nothing publishes it. Available cloud and scan topics: /scan, /velodyne_points"
    )
    assert tracker.wait_for_status()["level"] == "ERROR"
    tracker.track([car_cloud(0)])
    tracker.wait_for_status(lambda status: status["level"] == "OK")
    # A driver that exits is a fault, whereas a bag player that exits is not.
    robot.node.destroy_publisher(tracker.points)
    assert tracker.wait_for_status(lambda status: status["level"] != "OK")["level"] == "ERROR"


def test_a_backlog_is_cut_to_the_newest_scans_and_counted(robot):
    tracker = robot.start_tracker(input__queue_size=3, fixed_frame="odom")
    transforms = robot.transform_publisher("/tf")
    tracker.track([car_cloud(0)])

    tracker.process.popen.send_signal(signal.SIGSTOP)
    for scan in range(1, 51):
        transforms.publish(transform("odom", "base", EPOCH + scan * PERIOD))
        tracker.points.publish(car_cloud(scan, "base"))
    tracker.process.popen.send_signal(signal.SIGCONT)

    status = tracker.wait_for_status(lambda s: s["scans_tracked"] + s["dropped_overload"] == 51)
    assert status["dropped_overload"] >= 25
    assert (status["level"], status["message"]) == ("WARN", "Some scans are dropped: overload")
    tracker.next_tracks(int(status["scans_tracked"]) - 1)
    assert stamps(tracker)[-3:] == [48, 49, 50]
    tracker.wait_for_log("faster than they can be tracked")


def laser_scan(scan):
    """A small round object, 6 m ahead of the sensor."""
    message = LaserScan(angle_min=-0.1, angle_increment=0.01, range_max=30.0)
    message.header = car_cloud(scan).header
    message.ranges = (6.0 - np.cos(np.linspace(-1.5, 1.5, 21)) / 2).tolist()
    return message


def test_laser_scans_and_clouds_give_one_set_of_tracks(robot):
    tracker = robot.start_tracker("-r", "points:=/scan", input__extra_topics="[/radar, /scan]")
    laser, radar = robot.publisher(LaserScan, "/scan"), robot.publisher(PointCloud2, "/radar")
    for scan in range(20):
        tracker.track([laser_scan(scan)], laser)
        tracker.track([cloud(car_points(scan), EPOCH + scan * PERIOD + PERIOD // 2)], radar)
    places = sorted(tuple(centre(track)[:2]) for track in tracker.tracks[39].tracks)
    assert np.array(places) == pytest.approx(np.array([(5.7, 0.0), (19.5, 5.0)]), abs=1.0)

    def only_the_laser_is_heard():
        laser.publish(laser_scan(20))
        return tracker.wait_for_status()["message"] == "No input on /radar"

    robot.wait_until(only_the_laser_is_heard)
