import math
from datetime import datetime, timedelta
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.linalg import sqrtm

from rmvb_ros.evaluation.metrics import score
from rmvb_ros.evaluation.objects import wasserstein


def objects(ids, positions, extents=None):
    position = np.reshape(positions, (-1, 2)).astype(float)
    extent = np.zeros((len(ids), 2, 2)) if extents is None else np.array(extents, float)
    return SimpleNamespace(ids=np.array(ids, int), position=position, extent=extent)


def muddled_run(seed):
    """Points that wander close together, and tracks that miss, swap and invent them."""
    random = np.random.default_rng(seed)
    position, labels = random.uniform(0, 10, (6, 2)), np.arange(6)
    for _ in range(25):
        position = position + random.normal(0, 0.5, position.shape)
        if random.random() < 0.2:
            labels = np.where(random.random(6) < 0.3, labels + 6, np.roll(labels, 1))
        here, seen = np.flatnonzero(random.random(6) < 0.9), random.random(6) < 0.8
        false = random.uniform(0, 10, (random.poisson(1), 2))
        found = np.vstack([position[seen] + random.normal(0, 0.8, (seen.sum(), 2)), false])
        ids, first = np.unique([*labels[seen], *range(900, 900 + len(false))], return_index=True)
        yield objects(here, position[here]), objects(ids, found[first])


def random_extent(random, dimensions):
    root = random.normal(size=(dimensions, dimensions))
    return root @ root.T


@pytest.mark.parametrize("dimensions", [2, 3])
def test_wasserstein_follows_its_definition(dimensions):
    random = np.random.default_rng(dimensions)
    for _ in range(20):
        x, y = random.normal(size=(2, dimensions))
        a, b = random_extent(random, dimensions), random_extent(random, dimensions)
        shape = np.trace(a + b - 2 * sqrtm(sqrtm(a) @ b @ sqrtm(a))).real
        assert wasserstein(x, a, y, b) == pytest.approx(math.sqrt(sum((x - y) ** 2) + shape))


def test_figures_of_a_run_worked_by_hand():
    circle = np.eye(2)
    truth = objects([1, 2], [(0, 0), (50, 0)], [circle, circle])
    # Off by 1 m, with both semi-axes 1 m too long: a distance of sqrt(3). Object 2 is missed.
    first = objects([7], [(1, 0)], [4 * circle])
    second = objects([8, 9, 10], [(0, 0), (50, 0), (99, 9)], [circle] * 3)
    result = score([(truth, first), (truth, second)], cutoff=4.0)
    assert result.gospa_localisation == pytest.approx(math.sqrt(3) / 2)
    assert (result.gospa_missed, result.gospa_false) == (1.0, 1.0)
    assert result.gospa == pytest.approx(2 + math.sqrt(3) / 2)
    assert result.gwd == pytest.approx(math.sqrt(3) / 3)
    assert result.position_rmse == pytest.approx(math.sqrt(1 / 3))
    assert result.extent_rmse == pytest.approx(math.sqrt(36 / 3))
    assert (result.idf1, result.id_switches, result.scans) == (0.5, 1, 2)


def test_with_no_tracks_all_is_missed():
    result = score([(objects([1], [(0, 0)]), objects([], []))], cutoff=2.0)
    assert (result.gospa, result.gospa_missed, result.idf1) == (1.0, 1.0, 0.0)
    assert math.isnan(result.gwd)


@pytest.mark.parametrize("seed", range(3))
def test_gospa_and_its_parts_are_stone_soups(seed):
    metrics = pytest.importorskip("stonesoup.metricgenerator.ospametric")
    from stonesoup.types.state import State

    reference, expected = metrics.GOSPAMetric(c=2.0, p=1), []
    run = [scan for scan in muddled_run(seed) if len(scan[0].ids) and len(scan[1].ids)]
    for step, (truth, tracks) in enumerate(run):
        time = datetime(2024, 1, 1) + timedelta(seconds=step)
        found, true = ([State(p, time) for p in each.position] for each in (tracks, truth))
        value = reference.compute_gospa_metric(found, true)[0].value
        expected.append([value[key] for key in ("distance", "localisation", "missed", "false")])
    result = score(run, cutoff=2.0)
    ours = [result.gospa, result.gospa_localisation, result.gospa_missed, result.gospa_false]
    assert ours == pytest.approx(np.mean(expected, axis=0))


@pytest.mark.parametrize("seed", range(10))
def test_hota_and_its_factors_are_trackevals(seed):
    reference = pytest.importorskip("trackeval.metrics").HOTA()
    nothing, one = objects([], []), objects([0], [(0, 0)])
    run = [(nothing, one), *muddled_run(seed), (one, nothing)]
    offsets = [truth.position[:, None] - tracks.position for truth, tracks in run]
    data = {
        "similarity_scores": [(1 - np.linalg.norm(each, axis=2) / 2).clip(0) for each in offsets]
    }
    for side, scans in zip(("gt", "tracker"), zip(*run, strict=True), strict=True):
        every = np.concatenate([scan.ids for scan in scans])
        data[f"{side}_ids"] = [np.unique(every).searchsorted(scan.ids) for scan in scans]
        data[f"num_{side}_ids"], data[f"num_{side}_dets"] = len(set(every)), len(every)
    expected, result = reference.eval_sequence(data), score(run, cutoff=2.0)
    ours = [result.hota, result.hota_detection, result.hota_association]
    assert ours == pytest.approx([expected[name].mean() for name in ("HOTA", "DetA", "AssA")])


@pytest.mark.parametrize("seed", range(10))
def test_idf1_and_switches_are_motmetrics(seed):
    motmetrics = pytest.importorskip("motmetrics")
    accumulator = motmetrics.MOTAccumulator(auto_id=True)
    for truth, tracks in muddled_run(seed):
        distance = np.linalg.norm(truth.position[:, None] - tracks.position, axis=2)
        accumulator.update(truth.ids, tracks.ids, np.where(distance < 2.0, distance, np.nan))
    names = ["idf1", "num_switches"]
    expected = motmetrics.metrics.create().compute(accumulator, metrics=names).iloc[0]
    result = score(muddled_run(seed), cutoff=2.0)
    assert result.id_switches == expected["num_switches"] > 0
    assert result.idf1 == pytest.approx(expected["idf1"])
