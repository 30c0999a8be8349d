"""Kinds of object: what they are called, and what follows from them."""

import numpy as np
import pytest
from lidar import Box, cast, still, watch
from motorway import drive_among
from scenarios import ids_used, on_road, run

from rmvb_ros import Tracker, Viewpoint, load_config
from rmvb_ros.evaluation.paths import Leg, drive, line
from rmvb_ros.evaluation.simulation import Target

HERE = still(0, 0)
WALLS = [still(0, side * 20, (120, 1)) for side in (-1, 1)]
ROAD_USERS = {
    "pedestrian": ((0.5, 0.5), 1.3),
    "two_wheeler": ((1.9, 0.7), 6),
    "car": ((4.5, 1.8), 10),
    "large_vehicle": ((18, 2.5), 10),
}


@pytest.mark.parametrize("kind", ROAD_USERS)
def test_each_road_user_has_one_track_of_its_kind_and_size(kind):
    size, speed = ROAD_USERS[kind]
    path = line((-3 * speed, 5), (speed, 0))
    filled = [tracks for _, tracks in run(on_road(Target(path, size, 25), duration=5))]
    for frames in (filled, watch([*WALLS, Box(path, size)], HERE, 5)):
        (last,) = frames[-1].ids
        assert all(tracks.ids.tolist() == [last] for tracks in frames[15:])
        assert frames[-1].kind.tolist() == [kind]
        assert frames[-1].kind_probability[0] > 0.7
        assert frames[-1].size[0, :2] == pytest.approx(size, rel=0.15, abs=0.25)


def test_the_kind_is_unknown_until_there_is_evidence():
    frames = run(on_road(Target(line((0, 5), (10, 0))), duration=1))
    first = next(tracks for _, tracks in frames if len(tracks))
    assert (first.kind.tolist(), first.kind_probability.tolist()) == (["unknown"], [0.0])


def test_a_users_own_kind_is_told_from_the_others():
    own = {"kinds__forklift__length": 2.6, "kinds__forklift__width": 1.3}
    targets = Target(line((0, 5), (2, 0)), (2.6, 1.3)), Target(line((-30, -5), (10, 0)))
    tracks = run(on_road(*targets, duration=4), kinds__forklift__max_speed=4, **own)[-1][1]
    assert tracks.kind[tracks.position[:, 1].argsort()].tolist() == ["car", "forklift"]


def test_a_radar_that_sees_a_cars_near_half_gives_its_centre_and_width():
    frames = drive_among([(25, 3.5, 25, 4.5, 4)])[30:]
    errors = [tracks.position[0, :2] - centres[0] for centres, tracks in frames]
    assert np.hypot(*np.mean(errors, axis=0)) < 0.6  # The points' mean is 1.1 m off.
    assert frames[-1][1].size[0, :2] == pytest.approx([4.5, 1.8], rel=0.2)


def test_walkers_who_appear_shoulder_to_shoulder_and_part_get_a_track_each():
    def beside(times):
        return np.column_stack([3.5 - 1.1 * times, 2.5 + np.clip(0.3 * times, 0, 0.6)])

    walkers = [Box(line((3.5, 2), (-1.1, 0)), (0.3, 0.45)), Box(beside, (0.3, 0.45))]
    tracks = watch([still(0, 6, (30, 0.2)), *walkers], HERE, 6, preset="lidar_2d")[-1]
    assert sorted(tracks.position[:, 1]) == pytest.approx([2, 3.1], abs=0.25)


def test_a_parked_car_that_another_half_hides_has_a_track_of_its_own():
    frames = watch([still(9, 4), still(15.5, 4)], HERE, 3, **{"objects.moving_only": False})
    assert all(tracks.ids.tolist() == frames[-1].ids.tolist() for tracks in frames[10:])
    assert sorted(frames[-1].position[:, 0]) == pytest.approx([9, 15.5], abs=1)


def test_boats_that_part_do_not_become_one_large_boat():
    random, tracker = np.random.default_rng(3), Tracker(load_config("marine_radar"))
    for time in np.arange(0, 100, 2.0):
        boats = np.array([(-150 + 3 * time, 250), (-150 + 3 * time, 262 + 0.6 * time)])
        tracks = tracker.step(time, random.normal(boats, 2))
        assert (tracks.size[:, 0] < 35).all()
    assert sorted(tracks.position[:, 1]) == pytest.approx(boats[:, 1], abs=6)


def test_a_radar_and_a_lidar_feed_one_set_of_tracks():
    config = load_config("lidar_3d", overrides={"sensors.radar.preset": "automotive_radar"})
    car, walker = Box(line((80, 4), (-12, 0))), Box(line((-10, -6), (1.3, 0)), (0.5, 0.5))
    random, tracker, ids = np.random.default_rng(0), Tracker(config), set()
    for time in np.arange(0, 8, 0.1):
        points = cast([*WALLS, car, walker], time, np.zeros(2), 0, random, reach=30)
        ids.update(tracker.step(time, points, viewpoint=Viewpoint("lidar")).ids)
        spots = random.normal(car.pose(time + 0.05)[0], (0.8, 0.4), (4, 2))
        spots = spots[spots[:, 0] > 5]
        doppler = -12 * spots[:, 0] / np.hypot(*spots.T)
        tracks = tracker.step(time + 0.05, spots, doppler=doppler, viewpoint=Viewpoint("radar"))
        assert time < 1.5 or sorted(tracks.kind) == ["car", "pedestrian"]
    assert ids == {1, 2}


def test_a_car_that_pulls_away_is_shown_before_it_has_gone_a_metre_and_a_half():
    car = Box(drive((8, 5), 0, 0, Leg(3), Leg(4, speed=8)))
    frames = watch([*WALLS, car], HERE, 6)
    first = next(k for k, tracks in enumerate(frames) if len(tracks))
    assert 0 < car.pose(first / 10)[0][0] - 8 < 1.5


@pytest.mark.parametrize("start", [(-1, 2.5), (-2, 2), (1, 1.5), (-1, 4)])
def test_a_walker_at_a_third_of_a_metre_a_second_gets_a_track(start):
    walker = Box(line(start, (0.3, 0)), (0.35, 0.45))
    frames = watch([still(0, 5, (30, 0.2)), walker], HERE, 5, preset="lidar_2d")
    assert all(tracks.ids.tolist() == [1] for tracks in frames[30:])


def test_an_id_does_not_leap_to_an_object_that_appears_elsewhere():
    first = Target(line((-40, 0), (10, 0)), end=3)
    second = Target(line((10, 13), (10, 0)), start=5)
    frames = run(on_road(first, second, duration=7))
    assert ids_used(frames[:40]) == {1}
    assert ids_used(frames[40:]) == {2}


def test_explain_says_what_a_hidden_track_waits_for():
    random, tracker = np.random.default_rng(0), Tracker(load_config("lidar_3d"))
    boxes = [*WALLS, still(10, -6), Box(line((-15, 5), (8, 0)))]
    for time in np.arange(0, 2, 0.1):  # The parked car has only just come into view at the end.
        shown = boxes if time > 1.65 else boxes[:-2] + boxes[-1:]
        tracker.step(time, cast(shown, time, np.zeros(2), 0, random, reach=15 + 10 * time))
    by_y = {round(each["position"][1]): each for each in tracker.explain()}
    assert (by_y[-6]["shown"], by_y[-6]["waiting_for"]) == (False, ["moves"])
    assert (by_y[5]["shown"], by_y[5]["id"], by_y[5]["waiting_for"]) == (True, 1, [])
    assert by_y[5]["evidence"]["free_space"] > 0 > by_y[-6]["evidence"]["free_space"]
    assert by_y[-6]["thresholds"] == {"moves": pytest.approx(np.log(0.95 / 0.05))}
    assert 0 < by_y[5]["serial"] < by_y[-6]["serial"]
    assert by_y[5]["velocity"] == pytest.approx((8, 0), abs=0.5)
    assert by_y[5]["size"] == pytest.approx((4.5, 1.8), abs=0.5)
    assert by_y[5]["points"] > 100


def test_a_radars_track_keeps_its_velocity_beyond_the_reach_of_a_lidar():
    values = {"sensors.radar.preset": "automotive_radar", "objects.moving_only": False}
    random, tracker = np.random.default_rng(0), Tracker(load_config("lidar_3d", overrides=values))
    for time in np.arange(0, 2, 0.1):
        points = cast([still(10, -6)], time, np.zeros(2), 0, random, reach=30)
        tracker.step(time, points, viewpoint=Viewpoint("lidar"))
        spots = random.normal((45 + 10 * time, 3), (0.8, 0.4), (8, 2))
        doppler = 10 * spots[:, 0] / np.hypot(*spots.T)
        tracks = tracker.step(time + 0.05, spots, doppler=doppler, viewpoint=Viewpoint("radar"))
    assert tracks.velocity[tracks.position[:, 0] > 40, 0] == pytest.approx([10], abs=1)
