"""A robot with a planar lidar and poor odometry, or none, tracked from a bag."""

import numpy as np
import pytest

pytest.importorskip("rosbags", reason="bags need rmvb_ros[offline]")

from robots import HALL, START, WALKER, Box, Log, car, fan, lidar, pose, times, walker

from rmvb_ros import load_config, track_recording
from rmvb_ros.frontend.pipeline import Pipeline
from rmvb_ros.io.recordings.sources import BagRecording, no_progress

CORRIDOR = [Box((0, y), (400, 0.2, 3)) for y in (-1.6, 1.6)]


def true_pose(time):
    return pose(0.8 * time - 3, 0, 0.3, (0, 0, 25 * time))


def slipping(time):
    """It turns a quarter too little, and goes a fifth too far."""
    return pose(0.96 * time - 3, 0, 0.3, (0, 0, 19 * time))


def record(boxes, truth, odometry, seconds=4, reach=60.0):
    log = Log()
    for time in times(seconds):
        if odometry:
            log.link(time, "odom", "laser", odometry(time))
        log.cloud(time, lidar(boxes, time, truth(time), fan(720), reach), "laser")
    return log


@pytest.fixture
def follow(tmp_path):
    def run(log, **overrides):
        bag = tmp_path / "bag" if (tmp_path / "bag").exists() else log.save(tmp_path / "bag")
        return list(track_recording(bag, load_config("lidar_2d", overrides=overrides)))

    return run


def ids_of(scans):
    return {each for scan in scans for each in scan.tracks.ids.tolist()}


@pytest.mark.parametrize("odometry", [slipping, None], ids=["slipping", "none"])
def test_only_the_walker_is_tracked_and_the_track_lines_up_with_the_scan(follow, caplog, odometry):
    scans = follow(record([*HALL, WALKER], true_pose, odometry))
    last, time = scans[-1], scans[-1].time - START
    as_placed = (odometry(time) if odometry else np.eye(4)) @ np.linalg.inv(true_pose(time))
    assert len(ids_of(scans)) == 1
    assert last.frame == ("odom" if odometry else "laser")
    place, velocity = as_placed @ [*WALKER.centre(time), 1], as_placed @ [*WALKER.velocity, 0, 0]
    assert last.tracks.position[0, :2] == pytest.approx(place[:2], abs=0.3)
    assert last.tracks.velocity[0, :2] == pytest.approx(velocity[:2], abs=0.2)
    assert last.points[last.track_ids > 0, :2].mean(0) == pytest.approx(place[:2], abs=0.3)
    assert ("scan matching is used instead" in caplog.text) == (odometry is None)


@pytest.mark.parametrize(("speed", "turn_rate"), [(1.5, 0), (0.5, 70)], ids=["driving", "turning"])
def test_the_scene_stays_in_place_when_the_odometry_stalls_and_then_jumps(
    tmp_path, speed, turn_rate
):
    def truth(time):
        return pose(speed * time - 3, 0, 0.3, (0, 0, turn_rate * time))

    def stalling(time):
        return truth(1.0 if 1.0 < time < 1.95 else time)

    bag = record(HALL, truth, stalling, seconds=3).save(tmp_path / "bag")
    assert_matched(bag, truth)


def test_a_sudden_turn_is_followed_without_odometry(tmp_path):
    def truth(time):
        return pose(0.5 * time - 3, 0, 0.3, (0, 0, 20 * (time > 1.55)))

    assert_matched(record(HALL, truth, None, seconds=3).save(tmp_path / "bag"), truth)


def assert_matched(bag, truth):
    """After the first second, the matched poses follow the `truth`."""
    pipeline = Pipeline(load_config("lidar_2d"))
    results = list(BagRecording(bag, (), print).feed(pipeline, None, no_progress))[10:]
    errors = [
        each.tracker_input.correction.matrix() @ each.pose @ np.linalg.inv(truth(each.scan.time))
        for each in results
    ]
    assert np.ptp(errors, axis=0).max() < 0.05


def test_smoothed_tracks_line_up_with_the_scan_too(track):
    run = track(record([*HALL, WALKER], true_pose, None), "--preset", "lidar_2d", "--smooth")
    assert len(run.rows) > 30
    for row in run.rows:
        time = float(row["time"]) - START
        place = np.linalg.inv(true_pose(time)) @ [*WALKER.centre(time), 1]
        assert [float(row["x"]), float(row["y"])] == pytest.approx(place[:2], abs=0.3)


def test_an_excluded_zone_stays_in_the_published_frame(follow):
    def follower(time):
        return pose(time - 6, 0, 0.3)

    leader = walker((-4, 0), (1, 0))
    log = record([*HALL, leader], follower, None)
    zone = {"zones.ahead.polygon": [1, -1, 3, -1, 3, 1, 1, 1], "zones.ahead.exclude": True}
    assert len(ids_of(follow(log))) == 1
    assert not ids_of(follow(log, **zone))


@pytest.mark.parametrize("people", [1, 8], ids=["a bare corridor", "a crowd that keeps pace"])
def test_the_robot_is_neither_stopped_nor_dragged_in_a_corridor(follow, people):
    def driving(time):
        return pose(time, 0, 0.3)

    places = [(2, 0.8), (-2, -0.8), (-2, 0.8), (2, -0.8), (3.5, 0), (-3.5, 0), (0.6, 1), (0.6, -1)]
    crowd = [walker(place, (1, 0)) for place in places[:people]]
    tracks = follow(record([*CORRIDOR, *crowd], driving, driving, reach=12))[-1].tracks
    assert tracks.velocity[:, 0] == pytest.approx(np.ones(people), abs=0.1)


@pytest.mark.parametrize("scenery", [HALL, []], ids=["in a hall", "in the open"])
def test_a_lidar_at_rest_stays_exactly_at_rest_while_a_vehicle_fills_its_view(follow, scenery):
    log = record([*scenery, car((-7, 1.8), (2, 0))], lambda time: pose(z=0.3), None)
    matched, plain = follow(log), follow(log, **{"sensor.scan_matching": False})
    assert ids_of(matched)
    for one, other in zip(matched, plain, strict=True):
        assert np.array_equal(one.tracks.velocity, other.tracks.velocity)


def test_a_walker_beside_a_lone_post_does_not_move_a_lidar_at_rest(tmp_path):
    def truth(time):
        return pose(z=0.3)

    scene = [Box((2, 2.5), (0.2, 0.2, 2)), Box((3, -1.5), (0.5, 0.5, 1.7), (0, 1))]
    assert_matched(record(scene, truth, None, seconds=3).save(tmp_path / "bag"), truth)
