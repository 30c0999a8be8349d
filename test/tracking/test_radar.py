"""Doppler, noise that grows with range, sparse returns and several sensors."""

import numpy as np
import pytest
from lidar import turned
from scenarios import ids_used, on_road, run

from rmvb_ros import Tracker, Viewpoint, load_config
from rmvb_ros.evaluation.paths import Leg, drive, line
from rmvb_ros.evaluation.simulation import Target

POSTS = np.array([(x, y) for x in range(-60, 61, 4) for y in (-9, 9)], float)


def with_posts(scene, seed=0, preset="automotive_radar", doppler=True, **overrides):
    """Run a preset on the scene, lined with posts that each show in most scans."""
    random, frames = np.random.default_rng(seed), []
    tracker = Tracker(load_config(preset, overrides=overrides))
    for scan in scene.scans(seed):
        posts = POSTS[random.random(len(POSTS)) < 0.7]
        points = np.vstack([scan.points, random.normal(posts, 0.15)])
        speeds = np.append(scan.doppler, random.normal(0, 0.1, len(posts))) if doppler else None
        frames.append((scan.truth, tracker.step(scan.time, points, doppler=speeds)))
    return frames


@pytest.mark.parametrize("doppler", [True, False])
def test_posts_and_parked_cars_are_background(doppler):
    parked = Target(line((20, 5), (0, 0)), rate=4)
    frames = with_posts(on_road(parked, clutter_rate=10), doppler=doppler)
    # Without Doppler, evenly spaced posts can pass for a fast object until the map has them.
    assert not ids_used(frames[0 if doppler else 20 :])


def test_without_moving_only_a_parked_car_is_tracked():
    tracks = run(on_road(Target(line((20, 5), (0, 0))), duration=3), doppler=True)[-1][1]
    assert tracks.position[:, :2] == pytest.approx(np.array([[20, 5]]), abs=0.5)


@pytest.mark.parametrize("rate", [0.8, 2, 4])
def test_an_object_with_few_returns_gets_a_track(rate):
    frames = with_posts(on_road(Target(line((70, 3), (-6, 0)), rate=rate), clutter_rate=10))
    assert ids_used(frames) == {1}
    assert np.mean([len(tracks) for _, tracks in frames[25:]]) > 0.9


@pytest.mark.parametrize("doppler", [True, False])
def test_a_car_that_stops_keeps_its_id_and_one_that_starts_gets_a_track(doppler):
    stops = Target(drive((60, 3), np.pi, 10, Leg(2), Leg(3, speed=0)), rate=4)
    starts = Target(drive((15, -4), 0, 0, Leg(8), Leg(3, speed=8)), rate=4)
    frames = with_posts(on_road(stops, starts, clutter_rate=10, duration=13), doppler=doppler)
    (stopped,) = ids_used(frames[20:80])
    truth, tracks = frames[-1]
    assert tracks.ids[0] == stopped
    assert tracks.position[:, :2] == pytest.approx(truth.position, abs=1.2)


def test_doppler_gives_a_new_track_its_speed():
    scene = on_road(*(Target(line((60, y), (-20, 0))) for y in (-12, 0, 12)), duration=0.2)

    def error(doppler):
        truth, tracks = run(scene, doppler=doppler)[1]
        return np.abs(tracks.velocity[:, 0] - truth.velocity[:, 0]).mean()

    assert error(True) < 1.0 < error(False)


def test_doppler_separates_neighbours_that_position_cannot():
    scene = on_road(*(Target(line((50, 0.3 * v), (v, 0))) for v in (-1.5, 1.5)), duration=0.6)
    assert len(run(scene)[-1][1]) == 1
    speeds = run(scene, doppler=True)[-1][1].velocity[:, 0]
    assert sorted(speeds) == pytest.approx([-1.5, 1.5], abs=0.3)


def test_a_lorry_whose_two_sides_both_show_is_not_split_between_them():
    random, tracker = np.random.default_rng(0), Tracker(load_config("automotive_radar"))
    for time in np.arange(0, 6, 0.07):
        # The far side shows only once the lorry has a track.
        sides = random.choice([-1.2, 1.2], 20) if time > 2 else random.uniform(-1.2, 1.2, 20)
        points = np.column_stack([10 + 5 * time + random.uniform(-6, 6, 20), 4 + sides])
        doppler = 5 * points[:, 0] / np.hypot(*points.T)
        tracks = tracker.step(time, random.normal(points, 0.1), doppler=doppler)
        assert time < 2 or tracks.ids.tolist() == [1]


def test_bearing_noise_is_not_taken_for_size():
    def final_width(bearing_std):
        random = np.random.default_rng(0)
        # With the built-in kinds, a blob that is twice as wide as a car would be split.
        values = {"noise.bearing_std": bearing_std, "objects.typical_size": 6.0}
        tracker = Tracker(load_config(overrides=values))
        for scan in range(200):
            body = np.add((100, 0), random.normal(0, (1.125, 0.45), (20, 2)))
            tracks = tracker.step(scan / 10, body + random.normal(0, (0.15, 1.0), (20, 2)))
        return 2 * np.sqrt(tracks.extent[0, 1, 1])

    assert final_width(0.01) == pytest.approx(1.8, abs=0.7)
    assert final_width(0.0) > 4


@pytest.mark.parametrize("field_of_view", [0.0, 1.9], ids=["learned", "given"])
def test_a_scan_that_cannot_see_an_object_is_no_evidence_against_it(field_of_view):
    headings = {"front": 0.0, "left": 1.7, "rear": np.pi}
    tracker = Tracker(load_config(overrides={"sensor.field_of_view": field_of_view}))
    scene = on_road(Target(line((60, 15), (-12, 0))), clutter_rate=150, period=0.03)
    frames = []
    for k, scan in enumerate(scene.scans(0)):
        name, heading = list(headings.items())[k % 3]
        x, y, _ = turned(-heading)[:, :2] @ scan.points.T
        seen = scan.points[np.abs(np.arctan2(y, x)) < 0.95]
        frames.append(
            tracker.step(scan.time, seen, viewpoint=Viewpoint(name, rotation=turned(heading)))
        )
    assert all(tracks.ids.tolist() == [1] for tracks in frames[15:])
    assert np.median([tracks.existence[0] for tracks in frames[15:]]) > 0.98
    assert frames[-1].measurement_rate[0] == pytest.approx(10, rel=0.3)


def test_without_doppler_a_shore_gets_no_track_and_a_long_ship_is_followed():
    random, tracker = np.random.default_rng(0), Tracker(load_config("marine_radar"))
    for time in np.arange(0, 50, 2.5):
        x = random.uniform(-500, 500, 500)
        shore = np.column_stack([x, 700 + 40 * np.sin(x / 50)])
        ship = random.uniform((-60, -4), (60, 4), (60, 2)) + np.array([5 * time - 200, 300])
        tracks = tracker.step(time, random.normal(np.vstack([shore, ship]), 3))
        assert np.all(tracks.position[:, 1] < 400)
        assert time < 25 or len(tracks)
