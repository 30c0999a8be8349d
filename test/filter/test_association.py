import numpy as np
import pytest

from rmvb_ros import ScanError, Tracker, load_config
from rmvb_ros.filter.association import clustered, exact, marginal
from rmvb_ros.filter.gating import Pairs


def random_scan(seed, points=7, targets=3):
    random = np.random.default_rng(seed)
    target, point = (random.random((targets, points)) < 0.7).nonzero()
    intensity, clutter = random.lognormal(0, 4, len(point)), random.lognormal(0, 2, points)
    return Pairs(target, point, targets, points), intensity, clutter


@pytest.mark.parametrize("seed", range(30))
def test_exact_and_marginal_agree(seed):
    scan = random_scan(seed)
    assert exact(*scan) == pytest.approx(marginal(*scan), abs=1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_exact_and_marginal_give_the_same_tracks(seed):
    random = np.random.default_rng(seed)
    known = {"known_targets.states": [0, 0, 1, 0, 0, 3, 1, 0], "clutter.density": 0.01}
    trackers = [
        Tracker(load_config(overrides={**known, "scheme": s})) for s in ("exact", "marginal")
    ]
    for time in range(8):
        points = random.normal((time, 1.5), 2, (random.integers(0, 9), 2))
        first, second = (tracker.step(time, points) for tracker in trackers)
        for name in ("position", "velocity", "position_covariance", "extent", "measurement_rate"):
            assert getattr(first, name) == pytest.approx(getattr(second, name), abs=1e-9)


def test_clusters_of_one_point_give_the_marginals():
    pairs, intensity, clutter = random_scan(0)
    found = clustered(pairs, [np.arange(7)], intensity, clutter)
    assert found == pytest.approx(marginal(pairs, intensity, clutter))


def test_a_cluster_goes_whole_to_one_target_or_to_clutter():
    # Target 0 gates both points, and target 1 only the first, so it cannot take the pair.
    pairs = Pairs(np.array([0, 0, 1]), np.array([0, 1, 0]), 2, 2)
    intensity, clutter = np.array([2.0, 3.0, 5.0]), np.array([1.0, 2.0])
    together, apart = np.array([0, 0]), np.array([0, 1])
    assert clustered(pairs, [together], intensity, clutter) == pytest.approx([6 / 8, 6 / 8, 0])
    # Apart, the events weigh (1 + 2 + 5)(2 + 3) = 40 in all, against 8 together.
    both = clustered(pairs, [together, apart], intensity, clutter)
    assert both == pytest.approx([(6 + 10) / 48, (6 + 24) / 48, 25 / 48])


def test_exact_refuses_a_large_scan_and_names_the_other_schemes():
    with pytest.raises(ScanError, match=r"1,048,576 joint events.*'marginal' or 'dbscan'"):
        exact(*random_scan(0, points=40))
