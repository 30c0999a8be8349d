"""Typical robots, live. The node gets only their topics and `preset:=auto`."""

import numpy as np
import pytest
from nav_msgs.msg import Odometry
from rclpy.duration import Duration
from ros_harness import PATIENCE, centre, nanoseconds
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import PointCloud2
from tf2_msgs.msg import TFMessage

from rmvb_ros.node.topics import TRANSFORM_QOS

robots = pytest.importorskip("robots", reason="its messages need rmvb_ros[offline]")

TYPES = {"PointCloud2": PointCloud2, "TFMessage": TFMessage, "Odometry": Odometry}
AUTO = {"preset": "auto", "input__queue_size": 100}


def play(tracker, log, unheard=()):
    """Publishes the poses and then the scans, and returns the tracks of the last scan."""
    robot, publishers = tracker.robot, {}
    for topic, kind in {each.topic: each.type.rpartition("/")[2] for each in log.entries}.items():
        qos = TRANSFORM_QOS.get(topic[topic.rindex("/") :], 1000)
        make = robot.node.create_publisher if topic in unheard else robot.publisher
        publishers[topic] = make(TYPES[kind], topic, qos)
    scans = [each for each in log.entries if each.type.endswith("PointCloud2")]
    tracker.wait_for_status()  # After this wait, discovery is complete in both directions.
    for each in log.entries:
        if each not in scans:
            publishers[each.topic].publish(each.data)
    for publisher in publishers.values():
        assert publisher.wait_for_all_acked(Duration(seconds=PATIENCE))
    sensors = len({each.topic for each in scans})
    for count, each in enumerate(scans, start=1):
        publishers[each.topic].publish(each.data)
        # The node waits only for sensors from which it has already received a scan.
        if count == sensors > 1:
            tracker.wait_for_status(lambda status: status["scans_received"] == sensors)
    robot.wait_until(
        lambda: tracker.tracks and nanoseconds(tracker.tracks[-1].header) == scans[-1].time
    )
    for publisher in publishers.values():
        robot.node.destroy_publisher(publisher)
    return tracker.tracks[-1]


def assert_follows(answer, frame, *boxes, within=0.5):
    time = nanoseconds(answer.header) / 1e9 - robots.START
    found = sorted(tuple(centre(track)[:2]) for track in answer.tracks)
    assert answer.header.frame_id == frame
    assert np.array(found) == pytest.approx(
        np.array(sorted(tuple(b.centre(time)[:2]) for b in boxes)), abs=within
    )


def test_a_namespaced_robots_own_tree_is_found(robot):
    tracker = robot.start_tracker("-r", "points:=/one/points", **AUTO)
    answer = play(tracker, robots.two_robots(), unheard=["/two/tf"])
    assert_follows(answer, "odom", robots.WALKER)
    assert "Chose the preset lidar_2d" in tracker.process.log


def test_odometry_may_be_on_a_topic(robot):
    log = robots.robot_in_a_hall(lambda log, time, base: log.odometry(time, base, "/wheels/odom"))
    assert_follows(play(robot.start_tracker(**AUTO), log), "odom", robots.WALKER)


def test_a_mounting_that_is_upside_down_is_honoured(robot):
    answer = play(robot.start_tracker(**AUTO), robots.hung_lidar((180, 15, 0)))
    assert_follows(answer, "base_link", robots.WALKER)


def test_clouds_may_come_in_a_fixed_frame_of_any_name(robot):
    ahead = robots.car((214, 3), (8, 0))
    answer = play(robot.start_tracker(**AUTO), robots.registered_clouds(ahead))
    assert_follows(answer, "camera_init", ahead, within=2.5)


def test_a_missing_mounting_and_the_motion_that_it_hides_are_named(robot):
    tracker = robot.start_tracker(**AUTO)
    play(tracker, robots.robot_in_a_hall(robots.on_tf(), mounted=False))
    assert "WARN" in tracker.wait_for_log("publish base_link -> laser on /tf_static")
    assert "WARN" in tracker.wait_for_log("the sensor seems to move")


def test_flipped_doppler_is_corrected_and_told_of(robot):
    tracker = robot.start_tracker(**AUTO)
    answer = play(tracker, robots.radar_on_a_road(lambda raw, _: {"doppler": -raw}, 6.0))
    assert_follows(answer, "odom", *robots.CARS, within=2)
    assert "WARN" in tracker.wait_for_log("Set doppler.sign to -1")


def test_a_radar_and_a_lidar_with_a_preset_each_feed_one_set_of_tracks(robot):
    tracker = robot.start_tracker(
        input__queue_size=100,
        input__reorder_delay=10,
        sensors__roof__topic="/lidar/points",
        sensors__roof__preset="lidar_3d",
        sensors__front__topic="/radar/points",
        sensors__front__preset="automotive_radar",
    )
    far, near = robots.CARS[1], robots.walker((-6, 5), (1.2, 0))
    assert_follows(play(tracker, robots.radar_and_lidar(far, near)), "lidar", far, near, within=2.5)


def test_latency_is_real_time_whatever_the_simulated_clock_does(robot):
    tracker = robot.start_tracker(
        use_sim_time=True, fixed_frame="odom", input__transform_timeout=60
    )
    clock, log = robot.publisher(Clock, "/clock"), robots.Log()
    log.cloud(0, [(1, 2, 0)], "laser")
    log.link(None, "odom", "laser", robots.pose())
    tracker.points.publish(log.entries[0].data)
    tracker.wait_for_status(lambda status: status["scans_received"])
    tracker.wait_for_status()  # One second passes, while simulated time is paused.
    leap = Clock()
    leap.clock.sec = 50
    clock.publish(leap)
    robot.transform_publisher("/tf_static").publish(log.entries[1].data)
    assert (
        900 < tracker.wait_for_status(lambda status: status["scans_tracked"])["latency_ms"] < 45_000
    )
