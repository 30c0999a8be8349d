"""Warnings about aliased Doppler and late stamps, and the choice of a scanning radar's preset."""

import numpy as np
import pytest

from rmvb_ros import Tracker, Viewpoint, load_config
from rmvb_ros.core.scan import Scan
from rmvb_ros.frontend.checks.lag_check import LagCheck
from rmvb_ros.frontend.decoding.stamps import SECOND
from rmvb_ros.frontend.pipeline import Pipeline


def tracked(preset, scans):
    """The results and the log for scans, each given as a time, points and Doppler."""
    said = []
    pipeline = Pipeline(load_config(preset), lambda _, text: said.append(text))
    table = [(round(time * SECOND), points, doppler) for time, points, doppler in scans]
    return list(pipeline.track_table(table)), "\n".join(said)


def walker(seconds):
    """Scans of a pedestrian who walks away at 0.8 m/s from a radar that is 2 m high."""
    random = np.random.default_rng(0)
    for time in np.arange(0, seconds, 0.1):
        points = random.normal((1.5 + 0.8 * time, 0.5, -1.1), (0.15, 0.15, 0.3), (8, 3))
        speeds = 0.8 * points[:, 0] / np.linalg.norm(points, axis=1)
        yield time, points, random.normal(speeds, 0.1)


@pytest.mark.parametrize("limit", [0.32, 5.0])
def test_doppler_that_wraps_below_a_walkers_speed_is_given_up(limit):
    scans = [(time, points, (v + limit) % (2 * limit) - limit) for time, points, v in walker(6)]
    results, said = tracked("people_radar", scans)
    assert ("seems to wrap" in said) == (limit < 1)
    assert [len(result.tracks) for result in results[40:]] == [1] * 20


def test_a_radar_that_turns_in_a_street_gets_its_preset():
    random = np.random.default_rng(0)
    houses = np.array([(x, y) for x in np.linspace(-60, 60, 200) for y in (-12, 12)])
    scans = [(k / 4, random.normal(houses, 0.2), None) for k in range(10)]
    results, said = tracked("auto", scans)
    assert "the preset scanning_radar" in said
    assert not any(len(result.tracks) for result in results)


@pytest.mark.parametrize("late", [0.0, 0.3, -0.2])
def test_a_sensor_whose_stamps_lag_is_named_with_the_offset(late):
    random, tracker, check, found = np.random.default_rng(0), Tracker(), LagCheck(), []
    for number, time in enumerate(np.arange(0, 3, 0.05)):
        name, seen_at = ("b", time - late) if number % 2 else ("a", time)
        points = random.uniform((-2.2, -0.9), (2.2, 0.9), (12, 2))
        points[:, 0] += 20 + 10 * seen_at
        scan = Scan(time, points, None, Viewpoint(name))
        if lag := check.add(scan, tracker.step(time, points, viewpoint=scan.viewpoint)):
            found.append(lag)
    expected = [("b" if late > 0 else "a", pytest.approx(abs(late), abs=0.05))] if late else []
    assert [(lag.late, lag.seconds) for lag in found] == expected
