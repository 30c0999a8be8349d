import tracemalloc
from dataclasses import fields, replace

import lidar
import numpy as np
import pytest
from scenarios import on_road
from scipy.spatial.transform import Rotation

from rmvb_ros import ScanError, Smoother, Tracker, Tracks, load_config
from rmvb_ros.evaluation import scenes
from rmvb_ros.evaluation.metrics import score
from rmvb_ros.evaluation.paths import Leg, drive, line
from rmvb_ros.evaluation.simulation import Target


def both_ways(scene, config=None, offset=0):
    """The truth, the live tracks and the smoothed tracks of each scan."""
    smoother = Smoother(config or load_config(overrides=scene.parameters))
    scans = list(scene.scans(seed=1))
    live = [smoother.step(scan.time, scan.points + offset) for scan in scans]
    return [scan.truth for scan in scans], live, smoother.finish()


def column(frames, name, track=1):
    return np.concatenate([getattr(each, name)[each.ids == track] for each in frames])


@pytest.fixture(scope="module")
def bend():
    """A car that enters after a second, brakes into a bend and is hidden for a while."""
    path = drive((-30, 0), 0, 12, Leg(2), Leg(3, 1.2, 7))
    return both_ways(on_road(Target(path, start=1, end=8, hidden=(6.5, 7.2)), duration=9))


def test_a_track_lasts_from_the_first_points_to_the_last(bend):
    truth, live, smooth = ([each.ids.tolist() for each in frames] for frames in bend)
    assert smooth == truth != live
    assert column(bend[2], "age")[[0, -1]] == pytest.approx([0, 6.9])
    assert column(bend[2], "time_unseen").max() == pytest.approx(0.7, abs=0.11)


@pytest.mark.parametrize("name", ["position", "velocity"])
def test_motion_is_nearer_the_truth_and_knows_its_error(bend, name):
    def errors(frames):
        pairs = (pair for pair in zip(bend[0], frames, strict=True) if pair[0].ids.size)
        return np.vstack([getattr(b, name)[:1, :2] - getattr(a, name) for a, b in pairs])

    live, smooth = (np.sqrt(np.mean(errors(frames) ** 2)) for frames in bend[1:])
    assert smooth < 0.7 * live
    claimed = np.sqrt(column(bend[2], f"{name}_covariance")[:, [0, 1], [0, 1]].mean())
    assert claimed / 3 < smooth < 2 * claimed


def test_an_object_has_one_size_and_points_the_way_that_it_goes(bend):
    truth, _, smooth = bend
    (size,) = np.unique(column(smooth, "size"), axis=0)
    assert size[:2] == pytest.approx((4.5, 1.8), rel=0.15)
    assert len(set(column(smooth, "kind"))) == 1
    assert column(smooth, "yaw") == pytest.approx(column(truth, "yaw"), abs=0.2)
    assert column(smooth, "yaw_rate")[30:40].mean() == pytest.approx(0.4, abs=0.1)
    axes = Rotation.from_quat(column(smooth, "orientation")).as_matrix() * size / 2
    np.testing.assert_allclose(axes @ axes.swapaxes(1, 2), column(smooth, "extent"), atol=1e-9)
    assert np.arctan2(axes[:, 1, 0], axes[:, 0, 0]) == pytest.approx(column(smooth, "yaw"))


def test_pieces_are_joined_across_a_gap_that_is_too_long_for_the_tracker():
    cars = [Target(line((-50, y), (10, 0)), hidden=(2, 7)) for y in (0, 12)]
    truth, live, smooth = both_ways(on_road(*cars, duration=9, clutter_rate=5))
    assert live[-1].ids.min() > 2
    assert score(zip(truth, smooth, strict=True)).idf1 == 1


def test_one_that_leaves_is_not_joined_to_another_that_comes():
    cars = Target(line((-20, 0), (10, 0)), end=2), Target(line((10, 1), (-10, 0)), start=3)
    *_, smooth = both_ways(on_road(*cars, duration=5, clutter_rate=5))
    assert [smooth[i].ids.tolist() for i in (10, 25, 40)] == [[1], [], [2]]


@pytest.mark.xfail(
    strict=True, reason="the live tracker gives the car's rear and side a track each"
)
def test_a_lidar_has_a_car_from_before_it_pulls_away():
    car = lidar.Box(drive((8, 5), 0, 0.001, Leg(2), Leg(3, speed=5)))
    walls = [lidar.still(10, y, (60, 1)) for y in (-12, 12)]
    smoother, random = Smoother(load_config("lidar_3d")), np.random.default_rng(0)
    for time in np.arange(50) / 10:
        smoother.step(time, lidar.cast([car, *walls], time, np.zeros(2), 0, random, reach=50))
    smooth = smoother.finish()
    assert [each.ids.tolist() for each in smooth] == [[1]] * 50
    assert column(smooth, "position")[:20, :2] == pytest.approx(np.tile((8, 5), (20, 1)), abs=0.4)


def test_the_papers_error_falls_by_a_quarter():
    truth, *both = both_ways(scenes.paper(), load_config("paper"))
    live, smooth = (score(zip(truth, frames, strict=True), cutoff=50).gwd for frames in both)
    assert smooth < 0.75 * live
    assert both[1][0].ids.tolist() == [1, 2]


def test_a_known_target_that_is_never_seen_keeps_its_id():
    scene = scenes.paper(clutter_rate=0)
    scene = replace(scene, targets=scene.targets[1:], duration=5)
    *_, smooth = both_ways(scene, load_config("paper"))
    assert [tracks.ids.tolist() for tracks in smooth] == [[1, 2]] * 5
    assert smooth[0].position[:, 1] == pytest.approx([-300, 300], abs=5)


def test_ellipsoids_are_smoothed_too():
    truth, *both = both_ways(replace(scenes.swarm(), duration=5))
    live, smooth = (score(zip(truth, frames, strict=True)) for frames in both)
    assert smooth.gwd < 0.9 * live.gwd
    assert smooth.idf1 == 1


def test_map_coordinates_lose_nothing():
    scene, far = on_road(Target(line((0, 5), (9, 0))), duration=2, clutter_rate=0), (5e5, 5e6)
    near, moved = (column(both_ways(scene, offset=each)[2], "position") for each in (0, far))
    np.testing.assert_allclose(moved[:, :2] - far, near[:, :2], atol=0.01)


@pytest.mark.parametrize("times", [[], [0], [0, 0.1, 0.2], [0] * 6, [0, 0, 0.1, 0.1, 0.2, 0.2, 9]])
@pytest.mark.parametrize("count", [0, 30])
def test_the_shortest_recordings_give_finite_tracks_for_each_scan(times, count):
    smoother, random = Smoother(), np.random.default_rng(0)
    for time in times:
        smoother.step(time, random.normal((9, 2), (1.1, 0.45), (count, 2)).tolist())
    smooth = smoother.finish()
    assert [tracks.time for tracks in smooth] == times
    numbers = [field.name for field in fields(Tracks) if field.name != "kind"]
    assert all(np.isfinite(getattr(each, name)).all() for each in smooth for name in numbers)


def test_it_steps_as_a_tracker_does_and_may_go_on_after_a_refusal_or_a_finish():
    scans = list(on_road(Target(line((0, 5), (9, 0))), duration=2).scans())
    smoother, undisturbed, tracker = Smoother(), Smoother(), Tracker()
    for number, scan in enumerate(scans):
        undisturbed.step(scan.time, scan.points, doppler=scan.doppler)
        live = smoother.step(scan.time, scan.points, doppler=scan.doppler)
        expected = tracker.step(scan.time, scan.points, doppler=scan.doppler)
        np.testing.assert_array_equal(live.position, expected.position)
        live.position[:] = scan.points[:] = 0
        if number == 10:
            assert len(smoother.finish()) == 11
            with pytest.raises(ScanError):
                smoother.step(-1, scan.points)
    found, expected = (column(each.finish(), "position") for each in (smoother, undisturbed))
    assert len(found) == 20
    np.testing.assert_array_equal(found, expected)


def test_points_are_not_held_in_memory():
    smoother, points = Smoother(), np.full((100_000, 3), np.nan)
    smoother.step(0, points)
    tracemalloc.start()
    for time in range(1, 11):
        smoother.step(time, points.copy())
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < points.nbytes
