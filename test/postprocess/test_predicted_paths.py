from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from rmvb_ros import InputError, Tracker, load_config, predict_paths
from rmvb_ros.evaluation.paths import Leg, drive
from rmvb_ros.evaluation.simulation import Scene, Target
from rmvb_ros.postprocess.predicted_paths import TURN_MEMORY


@pytest.fixture
def car(random_tracks):
    """A car with zero covariance, at the origin, moving at 10 m/s along x."""
    certain = dict.fromkeys(("position_covariance", "velocity_covariance"), np.zeros((1, 3, 3)))
    certain |= dict.fromkeys(("yaw_rate", "yaw_rate_variance"), np.zeros(1))
    motion = {"position": np.zeros((1, 3)), "velocity": np.array([(10.0, 0, 0)])}
    return replace(random_tracks([4]), kind=np.array(["car"]), **certain, **motion)


@pytest.mark.parametrize("turn_rate", [0.0, 0.4, -1.5])
def test_a_path_is_the_integral_of_a_turn_that_dies_away(car, turn_rate):
    def change(_, state):
        *_, heading, rate = state
        return 10 * np.cos(heading), 10 * np.sin(heading), rate, -rate / TURN_MEMORY

    times = [0.0, 0.5, 3.0, 60.0]
    expected = solve_ivp(change, (0, 60), [0, 0, 0, turn_rate], t_eval=times, rtol=1e-9).y[:2].T
    paths = predict_paths(replace(car, yaw_rate=np.array([turn_rate])), times)
    assert paths.position[0, :, :2] == pytest.approx(expected, abs=0.01)


def test_an_uncertain_turn_spreads_a_path_as_sampling_does(car):
    calm = load_config(overrides={"noise.acceleration_std": 1e-6})
    turning = replace(car, yaw_rate=np.array([0.3]), yaw_rate_variance=np.array([0.02**2]))
    left, right = (replace(car, yaw_rate=np.array([rate])) for rate in (0.32, 0.28))
    step = (predict_paths(left, 3).position - predict_paths(right, 3).position).ravel() / 2
    covariance = predict_paths(turning, 3, calm).position_covariance[0, 0]
    assert covariance == pytest.approx(np.outer(step, step), abs=2e-3)


def test_a_turn_that_is_lost_in_its_error_hardly_bends_the_path(car):
    sure = replace(car, yaw_rate=np.array([0.1]))
    unsure = replace(sure, yaw_rate_variance=np.array([0.3**2]))
    aside = [predict_paths(each, 3).position[0, 0, 1] for each in (sure, unsure)]
    assert aside[1] == pytest.approx(aside[0] / 10, rel=0.01)


def test_a_users_kind_spreads_by_its_own_agility(car):
    forklift = {"length": 2.5, "width": 1.2, "max_speed": 4, "acceleration_std": 0.2}
    config = load_config(overrides={f"kinds.forklift.{key}": v for key, v in forklift.items()})
    paths = predict_paths(replace(car, kind=np.array(["forklift"])), [0, 3], config)
    assert paths.position_covariance[0, 0] == pytest.approx(0)
    assert paths.position_covariance[0, 1] == pytest.approx(np.diag([0.36, 0.36, 0]))


def test_a_tracked_car_on_a_bend_stays_within_its_predictions():
    path = drive((10, 0), 0, 8, Leg(12, 0.8))
    scene = Scene([Target(path, rate=30)], ((0, 100), (-10, 50)), duration=5.0, clutter_rate=1)
    tracker = Tracker()
    for scan in scene.scans(seed=1):
        tracks = tracker.step(scan.time, scan.points)
    assert len(tracks) == 1
    paths = predict_paths(tracks, [1, 2, 3])
    error = paths.position[0, :, :2] - path(tracks.time + paths.ahead)
    covariance = paths.position_covariance[0, :, :2, :2]
    assert np.einsum("mi,mij,mj->m", error, np.linalg.inv(covariance), error).max() < 6
    assert np.sqrt(covariance[0].diagonal()).max() < 1.5


def test_no_tracks_give_no_paths_and_bad_times_are_refused(random_tracks):
    assert predict_paths(random_tracks([]), [1, 2]).position_covariance.shape == (0, 2, 3, 3)
    for time in (-1, np.nan, np.inf):
        with pytest.raises(InputError, match="times ahead"):
            predict_paths(random_tracks([1]), time)
