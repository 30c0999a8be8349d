import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rmvb_ros import Viewpoint, load_config
from rmvb_ros.frontend.preprocessing.selection import select_points


def select(points, doppler=None, viewpoint=None, **sensor):
    config = load_config(overrides={f"sensor.{name}": value for name, value in sensor.items()})
    return select_points(np.array(points, float), doppler, viewpoint or Viewpoint(), 0.0, config)


def test_range_height_and_body_limits_follow_the_sensor():
    points = [[0.2, 0, 0], [0.9, 0.3, 0], [5, 0, 0], [30, 0, 0], [5, 1, 3], [5, 2, -3], [-1, 1, 1]]
    pose = Viewpoint("", np.array([100.0, 0, 2]), Rotation.from_euler("z", np.pi / 2).as_matrix())
    limits = {"min_range": 0.5, "max_range": 20, "min_height": -1, "max_height": 2}
    scan = select(points, np.arange(7.0), pose, body_box=[0.5, 1, -0.4, 0.4], **limits)
    assert scan.points == pytest.approx(np.array([[100, 5, 2], [99, -1, 3]]))
    assert scan.doppler.tolist() == [2, 6]


def test_slow_points_can_be_dropped():
    config = load_config(overrides={"doppler.min_speed": 0.5})
    scan = select_points(np.eye(3), np.array([0.1, -0.6, 2.0]), Viewpoint(), 0.0, config)
    assert scan.doppler.tolist() == [-0.6, 2.0]


@pytest.mark.parametrize("spacing", [1, 1000], ids=["compact", "too wide for a grid"])
def test_thinning_keeps_one_point_a_column_from_all_heights(spacing):
    z, x = np.meshgrid(np.linspace(2, 0, 20), spacing * np.arange(200) + 0.5, indexing="ij")
    points = select(np.column_stack([x.ravel(), x.ravel(), z.ravel()]), voxel_size=1).points
    assert sorted(points[:, 0]) == list(x[0])
    assert points[:, 2].mean() == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize(
    "ground",
    [
        lambda x, y: 0 * x,
        lambda x, y: 0.2 * x - 0.1 * y,
        lambda x, y: 0.12 * np.clip(x, 0, 15),
        lambda x, y: 0.8 * np.sin(x / 8) * np.cos(y / 10),
    ],
    ids=["flat", "slope", "ramp", "hills"],
)
def test_the_ground_goes_and_what_stands_on_it_stays(ground):
    random = np.random.default_rng(0)
    x, y = random.uniform(-30, 30, (2, 40_000))
    height = random.normal(0, 0.02, len(x))
    car = (np.abs(x - 8) < 2.3) & (np.abs(y - 5) < 1)
    height[car] = random.uniform(0.5, 1.5, car.sum())
    height[
        (np.abs(x + 9) < 1) & (np.abs(y) < 1) & (random.random(len(x)) < 0.3)
    ] = -2  # Reflections.
    points = np.column_stack([x, y, ground(x, y) + height - 1.8])
    kept = select(points, np.arange(len(x), dtype=float), remove_ground=True).doppler.astype(int)
    assert car[kept].sum() > 0.97 * car.sum()
    assert (~car[kept]).sum() < 0.002 * len(x)


@pytest.mark.parametrize("points", [np.empty((0, 3)), [[1, 1, 1]] * 5, [[1e30, 0, 0], [2, 0, 0]]])
def test_degenerate_clouds_are_all_ground(points):
    assert not len(select(points, remove_ground=True, voxel_size=0.2).points)


def test_a_roof_that_is_seen_over_others_is_not_ground():
    x, y = np.meshgrid(np.arange(-20, 20, 0.3), np.arange(-20, 4, 0.3))
    ground = np.column_stack([x.ravel(), y.ravel(), np.full(x.size, -1.8)])
    roof = np.column_stack([np.arange(0, 4, 0.1), np.full(40, 8.5), np.full(40, -0.3)])
    assert select(np.vstack([ground, roof]), remove_ground=True).points == pytest.approx(roof)
