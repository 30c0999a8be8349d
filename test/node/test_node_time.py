"""Sends scans with unusual stamps to the real node."""

import time

import pytest
from ros_harness import EPOCH, car_centre, car_cloud, car_points, centre, cloud, nanoseconds
from rosgraph_msgs.msg import Clock
from visualization_msgs.msg import Marker


def follow(tracker, scans, start=EPOCH):
    """The car's one track after those scans."""
    (track,) = tracker.track(car_cloud(scan, start=start) for scan in scans)[-1].tracks
    assert centre(track) == pytest.approx(car_centre(scans[-1]), abs=0.6)
    return track


def jump(tracker, start):
    """The tracks after twelve scans from a new start time. The second scan confirms the jump."""
    first, second, *rest = (car_cloud(scan, start=start) for scan in range(12))
    before = len(tracker.tracks)
    tracker.points.publish(first)
    tracker.points.publish(second)
    tracker.next_tracks(before + 1)
    return tracker.track(rest)[-1].tracks


def test_zero_stamps_become_the_time_of_arrival(tracker):
    before = time.time_ns()
    answers = tracker.track(cloud(car_points(0), stamp=0) for _ in range(5))
    stamps = [before, *(nanoseconds(answer.header) for answer in answers), time.time_ns()]
    assert stamps == sorted(set(stamps))
    assert tracker.process.log.count("stamps of zero") == 1


def test_repeated_stamps_are_tracked(tracker):
    assert follow(tracker, range(12)).id == follow(tracker, [11, 11, 12]).id


def test_stamps_may_count_from_the_sensors_start(tracker):
    follow(tracker, range(12), start=3 * 10**9)


def test_a_negative_stamp_survives_a_reset(tracker):
    message = car_cloud(0)
    message.header.stamp.sec = -5
    assert tracker.track([message])[0].header.stamp.sec == -5
    tracker.reset()
    follow(tracker, range(12))


def test_tracking_resumes_after_a_long_gap(tracker):
    before = follow(tracker, range(12))
    (after,) = jump(tracker, EPOCH + 3600 * 10**9)
    assert after.id != before.id


def test_a_late_scan_is_dropped_and_resets_nothing(tracker):
    before = follow(tracker, range(12))
    tracker.points.publish(car_cloud(9))
    assert follow(tracker, [12]).id == before.id
    assert tracker.wait_for_status()["dropped_late"] == 1


def test_a_jump_back_restarts_tracking(tracker):
    before = follow(tracker, range(40))
    (after,) = jump(tracker, EPOCH)
    assert after.id > before.id
    assert all(track.id > before.id for array in tracker.tracks[40:] for track in array.tracks)

    (first, *_) = tracker.robot.wait_until(lambda: tracker.markers[40:])
    assert nanoseconds(first.markers[0].header) == EPOCH
    assert first.markers[0].action == Marker.DELETEALL
    assert str(before.id) not in [marker.text.partition("\n")[0] for marker in first.markers]


def test_simulated_time_is_followed_and_missed(robot):
    tracker = robot.start_tracker("-r", "__ns:=/sim", name="/sim/tracker_node", use_sim_time=True)
    tracker.track([car_cloud(0)])
    tracker.wait_for_log("nothing publishes /clock")

    tracker.reset()
    clock = Clock()
    clock.clock.sec = 42
    # ROS subscribes to /clock as best effort, so any one tick may be lost.
    publisher = robot.publisher(Clock, "/clock")
    robot.node.create_timer(0.05, lambda: publisher.publish(clock))
    tracker.wait_for_status(lambda status: status["stamp"] > 0)
    (answer,) = tracker.track([cloud(car_points(0), stamp=0)])
    assert nanoseconds(answer.header) == 42 * 10**9
