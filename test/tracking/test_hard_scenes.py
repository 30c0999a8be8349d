"""Scenes that defeat cluster-and-Kalman trackers, with default parameters."""

from dataclasses import replace

import numpy as np
import pytest
import scenarios
from scenarios import ids_used, on_road, run, scored

from rmvb_ros import Tracker, load_config
from rmvb_ros.evaluation import scenes
from rmvb_ros.evaluation.paths import Leg, drive, line
from rmvb_ros.evaluation.simulation import Target

SEEDS = pytest.mark.parametrize("seed", [0, 1])


def nearest_ids(truth, tracks):
    distance = np.linalg.norm(truth.position[:, None] - tracks.position[:, :2], axis=2)
    return tracks.ids[distance.argmin(1)].tolist()


@SEEDS
@pytest.mark.parametrize(
    "scene",
    [
        scenarios.side_by_side,
        scenarios.overtaking,
        scenarios.crossing,
        scenarios.queue,
        scenarios.emergency_stop,
        scenarios.slalom,
        scenarios.u_turns,
        scenarios.sparse,
        scenarios.dense,
        scenes.abreast,
        scenes.junction,
        scenes.storm,
        scenes.pedestrians,
        scenes.ships,
        scenes.swarm,
    ],
)
def test_every_object_keeps_one_track(scene, seed):
    assert scored(scene(), seed).idf1 > 0.92


@pytest.mark.parametrize(("period", "duration"), [(0.5, 15), (0.02, 5)])
def test_one_setting_suits_any_scan_rate(period, duration):
    assert scored(replace(scenes.road(), period=period, duration=duration)).idf1 > 0.92


@SEEDS
def test_a_group_that_parts_becomes_two_tracks_and_one_keeps_the_id(seed):
    frames = run(scenarios.parting(), seed)
    (group,) = frames[25][1].ids
    assert len(frames[-1][1]) == 2
    assert group in nearest_ids(*frames[-1])
    assert len(set(nearest_ids(*frames[60]))) == 2


@SEEDS
def test_a_lorry_that_is_born_in_pieces_becomes_one_track(seed):
    frames = run(on_road(Target(line((-60, 0), (10, 0)), (18, 2.5), rate=40), duration=4), seed)
    tracks = frames[-1][1]
    assert len(tracks) == 1
    assert tracks.size[0, :2] == pytest.approx([18, 2.5], rel=0.12)


@SEEDS
@pytest.mark.parametrize("clutter_rate", [100, 1500])
def test_an_object_hidden_for_two_seconds_comes_back_with_its_id(clutter_rate, seed):
    frames = run(scenarios.occluded(clutter_rate), seed)
    assert len(frames[55][1]) == 0
    assert nearest_ids(*frames[-1]) == nearest_ids(*frames[35])


def test_an_object_hidden_for_longer_than_the_coast_time_gets_a_new_id():
    scene = on_road(Target(line((-60, 0), (10, 0)), hidden=(3, 5)))
    assert ids_used(run(scene, objects__max_coast_time=1.0)) == {1, 2}


@SEEDS
def test_the_extent_and_a_continuous_yaw_follow_turns(seed):
    frames = run(scenarios.u_turns(), seed)[10:]
    error = np.array([tracks.yaw[0] - truth.yaw[0] for truth, tracks in frames])
    assert frames[-1][1].yaw[0] > 2.5 * np.pi
    assert np.abs(error).max() < 0.5
    assert np.abs(error).mean() < 0.1
    assert frames[-1][1].size[0, :2] == pytest.approx([4.5, 1.8], rel=0.1)
    assert np.mean([t.yaw_rate[0] for _, t in frames[-40:]]) == pytest.approx(np.pi / 4, rel=0.2)


@pytest.mark.parametrize("size", [(4.5, 1.8), (3.0, 3.0)])
@pytest.mark.parametrize("heading", [0.3, 2.0, -2.8])
def test_yaw_points_forward(heading, size):
    scene = on_road(Target(drive((0, 0), heading, 8), size), duration=4)
    assert np.cos(run(scene)[-1][1].yaw[0] - heading) > 0.95


def test_yaw_holds_while_an_object_stands():
    scene = on_road(Target(drive((0, 0), 2.5, 8, Leg(1), Leg(2, speed=0))))
    assert all(abs(tracks.yaw[0] - 2.5) < 0.3 for _, tracks in run(scene)[10:])


@SEEDS
@pytest.mark.parametrize("clutter_rate", [5, 300, 3000])
def test_clutter_alone_gives_no_tracks(clutter_rate, seed):
    assert not ids_used(run(on_road(clutter_rate=clutter_rate, duration=6), seed))


def test_a_patch_of_rain_is_learned():
    random, tracker = np.random.default_rng(0), Tracker()
    counts = []
    for scan in on_road(Target(line((-90, 30), (10, 0))), duration=12).scans(0):
        rain = random.uniform((-25, -30), (25, 10), (random.poisson(300), 2))
        counts.append(len(tracker.step(scan.time, np.vstack([scan.points, rain]))))
    assert np.mean(counts[60:]) == pytest.approx(1, abs=0.1)


def test_a_clutter_density_that_the_user_sets_is_believed():
    scene = on_road(Target(line((-60, 0), (10, 0))), duration=3)
    assert ids_used(run(scene, clutter__density=0.003))
    assert not ids_used(run(scene, clutter__density=50.0))


def test_ellipsoids_have_their_three_axes():
    truth, tracks = run(scenes.swarm())[60]
    nearest = np.linalg.norm(truth.position[:, None] - tracks.position, axis=2).argmin(1)
    assert tracks.size[nearest] == pytest.approx(truth.size, rel=0.15)
    assert tracks.velocity[nearest] == pytest.approx(truth.velocity, abs=1.2)


@pytest.mark.parametrize("turning", [True, False])
@pytest.mark.parametrize(("acceleration", "period"), [(0.7, 0.1), (2.0, 0.1), (0.7, 0.5)])
def test_the_95_percent_regions_hold_the_truth_90_to_98_percent_of_the_time(
    acceleration, period, turning
):
    random, count = np.random.default_rng(0), 40
    config = {"noise.acceleration_std": acceleration, "filter.turning": turning}
    tracker = Tracker(load_config(overrides=config))
    state = np.zeros((count, 2, 2))  # Object, axis, then position and velocity.
    state[:, 0, 0], state[:, 0, 1] = 2000.0 * np.arange(count), 10.0
    noise = acceleration**2 * np.array([[period**3 / 3, period**2 / 2], [period**2 / 2, period]])
    inside = []
    for scan in range(80):
        state[..., 0] += period * state[..., 1]
        state += random.multivariate_normal([0, 0], noise, (count, 2))
        centres = state[..., 0].repeat(random.poisson(10, count), axis=0)
        points = centres + random.normal(0, np.hypot([1.125, 0.45], 0.15), centres.shape)
        tracks = tracker.step(scan * period, points)
        if scan >= 20:
            truth = state[np.round(tracks.position[:, 0] / 2000).astype(int)]
            errors = tracks.position[:, :2] - truth[..., 0], tracks.velocity[:, :2] - truth[..., 1]
            covariances = tracks.position_covariance, tracks.velocity_covariance
            distances = [
                np.einsum("ni,nij,nj->n", error, np.linalg.inv(covariance[:, :2, :2]), error)
                for error, covariance in zip(errors, covariances, strict=True)
            ]
            inside.append(np.array(distances) < 5.991)
    position, velocity = np.concatenate(inside, axis=1).mean(1)
    assert 0.90 <= position <= 0.98
    assert 0.90 <= velocity <= 0.98
