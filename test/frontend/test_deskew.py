from types import SimpleNamespace

import numpy as np
import pytest

from rmvb_ros.frontend.decoding.cloud import Cloud
from rmvb_ros.frontend.preprocessing.deskew import delays_of

STAMP, DELAYS = 1_700_000_000, np.array([0.0, 0.04, 0.1])


def delays(name, values):
    cloud = Cloud(np.ones((3, 3)), {name: np.array(values)}, slice(None))
    return delays_of(cloud, None, STAMP * 10**9)


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("time", DELAYS - 0.1, DELAYS - 0.1),
        ("t", 1e9 * DELAYS, DELAYS),
        ("offset_time", 1e6 * DELAYS, DELAYS),
        ("timestamp", STAMP + DELAYS - 0.1, DELAYS - 0.1),
        ("timestamp", 1e9 * (STAMP + DELAYS), DELAYS),
        ("timestamp", 500 + DELAYS, DELAYS),
    ],
    ids=["Velodyne", "Ouster", "microseconds", "RoboSense", "Livox", "another clock"],
)
def test_each_drivers_times_count_from_the_stamp(name, values, expected):
    assert delays(name, values) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("values", [[0, 0, 0], [0, np.nan, 0.1], [0, np.inf, 1], [0, 1e30, 1]])
def test_times_that_make_no_sweep_are_not_used(values):
    assert delays("time", values) is None


def test_a_laser_scans_times_go_by_its_beams():
    message = SimpleNamespace(ranges=[1, np.inf, 1, 1], time_increment=0.01)
    cloud = Cloud(np.ones((3, 3)), {}, np.array([0, 2, 3]))
    assert delays_of(cloud, message, 0) == pytest.approx([0, 0.02, 0.03])
