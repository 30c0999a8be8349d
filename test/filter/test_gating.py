import numpy as np
import pytest

from rmvb_ros.filter.gating import gate


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("seed", range(10))
def test_the_index_finds_just_the_pairs_that_a_full_table_would(seed, dimensions):
    random = np.random.default_rng(seed)
    scale = 10.0 ** random.integers(-2, 5)
    points, centres = (random.uniform(-scale, scale, (dimensions, n)) for n in (300, 20))
    roots = random.normal(size=(20, dimensions, dimensions)) * random.lognormal(-2, 1, (20, 1, 1))
    covariance = scale**2 * (roots @ roots.swapaxes(1, 2) + 1e-4 * np.eye(dimensions))
    thresholds = random.choice([0.0, 2.0, 4.0], 20)

    gated = gate(points, centres, covariance.T, thresholds)

    offset = points.T - centres.T[:, None]
    distance = np.einsum("tpi,tij,tpj->tp", offset, np.linalg.inv(covariance), offset)
    expected = np.argwhere(distance < thresholds[:, None] ** 2)
    assert len(expected)
    assert sorted(zip(gated.pairs.target, gated.pairs.point, strict=True)) == list(
        map(tuple, expected)
    )
    assert pytest.approx(offset[gated.pairs.target, gated.pairs.point]) == gated.offset.T
