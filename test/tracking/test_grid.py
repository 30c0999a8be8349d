import numpy as np
import pytest

from rmvb_ros.tracking.scene.grid import FadingGrid


@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_grid_gives_points_a_scan_per_unit_volume_for_ever_and_forgets(dimensions):
    grid, here = FadingGrid(dimensions, 2.0), np.full((dimensions, 1), -3.0)
    for _ in range(500):  # Long enough to rescale several times.
        grid.add_scan(here.repeat(4, axis=1), np.full(4, 0.5), memory=5)
    assert grid.densities_around(here).max() == pytest.approx(2 / 2**dimensions, rel=1e-4)
    assert grid.densities_around(here + 1.5).max() == grid.densities_around(here).max()
    assert grid.densities_around(here + 3).max() == 0
    for _ in range(50):
        grid.add_scan(here + 100, np.ones(1), memory=5)
    assert grid.densities_around(here).max() < 1e-4
