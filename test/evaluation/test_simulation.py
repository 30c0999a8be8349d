from itertools import combinations
from math import pi

import numpy as np
import pytest

from rmvb_ros.evaluation.paths import Leg, drive, line
from rmvb_ros.evaluation.scenes import SCENES, crowd, paper
from rmvb_ros.evaluation.simulation import CLUTTER, Scene, Target

AREA = ((-100, 100), (-100, 100))


def test_the_papers_scene_is_as_tabled():
    scans = list(paper(clutter_rate=5, target_rate=20).scans(seed=1))
    first = scans[0].truth
    assert [scan.time for scan in scans] == list(range(60))
    assert first.position.tolist() == [[0, -300], [0, 300]]
    assert first.velocity == pytest.approx(np.array([[11, 7.7], [11, -7.7]]))
    assert np.linalg.eigvalsh(first.extent) == pytest.approx(np.array([[225, 900], [100, 400]]))
    assert first.yaw == pytest.approx([-pi / 3, -pi / 4])
    assert np.argmin([np.ptp(scan.truth.position[:, 1]) for scan in scans]) == 39
    counts = np.bincount(np.concatenate([scan.sources for scan in scans])) / 60
    assert counts == pytest.approx([5, 19.6, 19.6], rel=0.15)


@pytest.mark.parametrize("size", [(8, 2), (8, 4, 2)])
def test_points_fill_their_source_evenly(size):
    d = len(size)
    target = Target(line([30] * d, [0] * d), size, rate=20_000, yaw=0.5)
    scene = Scene([target], [(-50, 50)] * d, duration=0.1, clutter_rate=500, measurement_std=0.0)
    (scan,) = scene.scans()
    offsets, (extent,) = scan.points[scan.sources == 1] - 30, scan.truth.extent
    assert np.einsum("ni,ij,nj->n", offsets, np.linalg.inv(extent), offsets).max() <= 1
    assert np.cov(offsets.T) == pytest.approx(extent / (d + 2), abs=0.1)
    assert scan.points[scan.sources == CLUTTER].std() == pytest.approx(100 / 12**0.5, rel=0.1)


def test_doppler_is_positive_when_receding():
    targets = [Target(line((50, 0), (7, 0))), Target(line((0, 50), (0, -3)))]
    (scan,) = Scene(targets, AREA, duration=0.1, clutter_rate=9, doppler_std=0.0).scans()
    assert scan.doppler == pytest.approx(np.array([0, 7, -3])[scan.sources], abs=0.02)


def test_targets_start_hide_end_and_leave():
    targets = [
        Target(line((0, 0), (1, 0)), rate=50, start=2, end=7, hidden=(4, 6)),
        Target(line((85, 0), (10, 0)), rate=50),
    ]
    scans = list(Scene(targets, AREA, duration=8, period=1).scans())
    assert [scan.truth.ids.tolist() for scan in scans] == [[2]] * 2 + [[1]] * 5 + [[]]
    assert [scan.time for scan in scans if 1 in scan.sources] == [2, 3, 6]
    assert scans[3].truth.position.tolist() == [[1, 0]]


def test_a_car_turns_a_quarter_circle_stops_and_keeps_its_heading():
    path = drive((0, 0), 0.0, 5 * pi, Leg(1.0, turn=pi / 2), Leg(2.0, speed=0.0))
    assert path(np.array([1.0, 9.0])) == pytest.approx(
        np.array([[10, 10], [10, 10 + 5 * pi]]), 1e-5
    )
    *_, last = Scene([Target(path)], AREA).scans()
    assert last.truth.yaw == pytest.approx([pi / 2])


def test_the_seed_alone_decides_the_points():
    first, again, other = (next(crowd(9).scans(seed)).points for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("name", sorted(SCENES.keys() - {"paper", "crowd"}))
def test_every_target_appears_and_none_collide(name):
    scene, seen = SCENES[name](), set()
    for scan in scene.scans():
        truth = scan.truth
        seen.update(truth.ids.tolist())
        angles = np.linspace(0, 2 * pi, 24)
        rim = truth.semi_axes[:, :, :2] @ [np.cos(angles), np.sin(angles)]
        for a, b in combinations(range(len(truth.ids)), 2):
            offsets = rim[a].T + truth.position[a] - truth.position[b]
            depth = np.einsum("ni,ij,nj->n", offsets, np.linalg.inv(truth.extent[b]), offsets)
            assert depth.min() > 1, f"{truth.ids[[a, b]]} collide at {scan.time:.1f} s"
    assert len(seen) == len(scene.targets)
