"""Sends late, missing and unusually named transforms to the real node."""

import numpy as np
import pytest
from rcl_interfaces.srv import ListParameters
from rclpy.duration import Duration
from ros_harness import (
    EPOCH,
    PATIENCE,
    PERIOD,
    car_centre,
    car_cloud,
    car_points,
    centre,
    cloud,
    transform,
)
from tf2_msgs.msg import TFMessage

SCANS = 12


@pytest.fixture(scope="module")
def running(shared_robot):
    """A tracker whose transform timeout is as long as the tests' timeout."""
    tracker = shared_robot.start_tracker(fixed_frame="odom", input__transform_timeout=PATIENCE)
    tracker.tf = shared_robot.transform_publisher("/tf")
    tracker.tf_static = shared_robot.transform_publisher("/tf_static")
    return tracker


@pytest.fixture
def impatient(robot):
    """A tracker with a short transform timeout, and transforms from map to odom to base."""
    remaps = ("-r", "__ns:=/impatient", "-r", "/tf:=tf")
    tracker = robot.start_tracker(*remaps, name="/impatient/tracker_node", fixed_frame="odom")
    tf = robot.publisher(TFMessage, "/impatient/tf")
    tf.publish(transform("map", "odom", EPOCH))
    for stamp in (EPOCH - PERIOD, EPOCH + PERIOD):
        tf.publish(transform("odom", "base", stamp))
    assert tf.wait_for_all_acked(Duration(seconds=PATIENCE))
    tracker.track([car_cloud(0, "base")])
    return tracker


def leave_waiting(tracker, clouds):
    """Publishes the clouds, and returns when the node has received all and tracked none."""
    expected = tracker.wait_for_status()["scans_received"] + len(clouds)
    for message in clouds:
        tracker.points.publish(message)
    tracker.wait_for_status(lambda status: status["scans_received"] == expected)
    assert tracker.tracks == []


def assert_follows_the_car(answer):
    assert answer.header.frame_id == "odom"
    (track,) = answer.tracks
    assert centre(track) == pytest.approx(car_centre(SCANS - 1), abs=0.5)


def test_a_moving_sensor_is_interpolated_whatever_its_slashes(tracker):
    # At 40 m/s, with transforms halfway between the scans, the nearest transform would be 2 m
    # wrong.
    for step in np.arange(-0.5, SCANS):
        tracker.tf.publish(transform("/odom", "/base", EPOCH + int(step * PERIOD), x=4 * step))
    clouds = (
        cloud(car_points(scan) - (4 * scan, 0, 0), EPOCH + scan * PERIOD, "base")
        for scan in range(SCANS)
    )
    assert_follows_the_car(tracker.track(clouds)[-1])


def test_a_cloud_waits_for_its_transform_and_blocks_nothing(tracker):
    tracker.tf.publish(transform("odom", "base", EPOCH - PERIOD))
    leave_waiting(tracker, [car_cloud(0, "base")])
    assert tracker.robot.call(ListParameters, "/tracker_node/list_parameters").result.names
    assert tracker.tracks == []
    tracker.tf.publish(transform("odom", "base", EPOCH + PERIOD))
    assert tracker.next_tracks(0).header.frame_id == "odom"


def test_a_late_static_transform_releases_the_clouds(tracker):
    clouds = [cloud(car_points(k) - (3, 0, 0), EPOCH + k * PERIOD, "mast") for k in range(SCANS)]
    leave_waiting(tracker, clouds[:5])
    tracker.tf_static.publish(transform("odom", "mast", 0, x=3))
    tracker.next_tracks(4)
    assert_follows_the_car(tracker.track(clouds[5:])[-1])


def test_a_missing_transform_is_explained(impatient):
    impatient.points.publish(car_cloud(0, "nowhere"))
    line = impatient.wait_for_log("no_transform")
    assert all(frame in line for frame in ("nowhere", "odom", "map", "base"))
    assert impatient.wait_for_status()["dropped_no_transform"] == 1


def test_an_empty_frame_is_the_fixed_frame(tracker):
    assert_follows_the_car(tracker.track(car_cloud(scan, "") for scan in range(SCANS))[-1])


def test_an_optical_frame_is_turned_upright(tracker):
    message = transform("odom", "camera_optical_frame", 0)
    turn = message.transforms[0].transform.rotation
    turn.x, turn.y, turn.z, turn.w = -0.5, 0.5, -0.5, 0.5
    tracker.tf_static.publish(message)
    clouds = (
        cloud(car_points(k)[:, [1, 2, 0]] * (-1, -1, 1), EPOCH + k * PERIOD, "camera_optical_frame")
        for k in range(SCANS)
    )
    assert_follows_the_car(tracker.track(clouds)[-1])


def test_reset_forgets_moving_transforms(impatient):
    impatient.reset()
    impatient.points.publish(car_cloud(0, "base"))
    impatient.wait_for_log("no_transform")
    assert impatient.tracks == []
