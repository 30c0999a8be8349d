"""Sends a message that holds a list of points to the real node."""

import numpy as np
import pytest
from rclpy.time import Time
from ros_harness import EPOCH, PERIOD, car_centre, car_points, centre

radar_msgs = pytest.importorskip("radar_msgs.msg")


def radar_scan(scan):
    message = radar_msgs.RadarScan()
    message.header.frame_id = "radar"
    message.header.stamp = Time(nanoseconds=EPOCH + scan * PERIOD).to_msg()
    for x, y, _ in car_points(scan).tolist():
        distance, azimuth = float(np.hypot(x, y)), float(np.arctan2(y, x))
        message.returns.append(
            radar_msgs.RadarReturn(
                range=distance, azimuth=azimuth, doppler_velocity=5 * x / distance
            )
        )
    return message


def test_a_radar_scan_is_tracked_with_its_doppler(robot):
    tracker = robot.start_tracker()
    publisher = robot.publisher(radar_msgs.RadarScan, "/points")
    (track,) = tracker.track(map(radar_scan, range(15)), publisher)[-1].tracks
    assert centre(track) == pytest.approx(car_centre(14), abs=0.5)
    tracker.wait_for_log("doppler_velocity")
