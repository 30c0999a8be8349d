"""No track starts in an excluded place, and one that comes from outside goes on."""

import numpy as np
import pytest
from lidar import Box, still, watch
from scenarios import ids_used, on_road, run

from rmvb_ros import Tracker, load_config
from rmvb_ros.evaluation.paths import line
from rmvb_ros.evaluation.simulation import Target

BELT = {"zones.belt.polygon": [-20, -4, 20, -4, 20, 4, -20, 4], "zones.belt.exclude": True}


@pytest.mark.parametrize("model", ["filled", "radar"])
def test_only_what_comes_from_outside_has_a_track_in_the_zone(model):
    inside, crossing = Target(line((-15, 0), (4, 0))), Target(line((-12, -20), (0, 8)))
    scene = on_road(inside, crossing, duration=5)
    assert len(ids_used(run(scene, doppler=True, sensor__model=model))) == 2
    frames = run(scene, doppler=True, sensor__model=model, **BELT)
    assert ids_used(frames) == {1}
    for truth, tracks in frames[10:]:
        assert tracks.position[0, :2] == pytest.approx(truth.position[1], abs=1.5)


def test_what_stands_in_the_zone_does_not_capture_a_passer_by():
    row = [Target(line((x, 3), (0, 0)), rate=30) for x in range(-15, 16, 6)]
    frames = run(on_road(Target(line((-30, 5.5), (10, 0))), *row, duration=6), **BELT)
    assert ids_used(frames) == {1}
    for truth, tracks in frames[10:]:
        assert tracks.position[0, :2] == pytest.approx(truth.position[0], abs=1)


def test_what_leaves_the_zone_gets_a_track():
    frames = run(on_road(Target(line((0, 0), (10, 0))), duration=4), **BELT)
    assert 20 < min(tracks.position[0, 0] for _, tracks in frames if tracks) < 28


def test_a_lidar_starts_no_track_there():
    room = [still(0, side * 20, (80, 1)) for side in (-1, 1)]
    walkers = [Box(line((5, y), (1.3, 0)), (0.5, 0.45)) for y in (2, -8)]
    frames = watch(room + walkers, still(0, 0), 3, **BELT)
    assert {int(i) for tracks in frames for i in tracks.ids} == {1}
    assert frames[-1].position[0, 1] == pytest.approx(-8, abs=0.3)


def test_a_zone_can_be_excluded_while_tracking():
    random, tracker = np.random.default_rng(0), Tracker()
    for scan in range(20):
        if scan == 10:
            tracker.reconfigure(load_config(overrides=BELT))
        centres = [(-10, 0), (10, 0), (10, 15)][: 1 if scan < 10 else 3]
        tracks = tracker.step(scan / 10, random.normal(np.repeat(centres, 12, 0), (1, 0.4)))
    assert tracks.position[:, :2] == pytest.approx(np.array([(-10, 0), (10, 15)]), abs=1)
    tracker.reconfigure(load_config())
    assert tracker.config.zones == ()
