"""A fault that begins during operation is reported, and is cleared when it ends."""

import numpy as np
import pytest

pytest.importorskip("rosbags", reason="the scenes need rmvb_ros[offline]")

from robots import HALL, POLES, fan, lidar, pose, radar

LIDAR = {"objects.moving_only": True, "sensor.sees_surfaces": True, "noise.measurement_std": 0.05}
TIMES = np.arange(0, 46, 0.2)


def is_faulty(time):
    return 33 <= time < 38


def assert_named_and_cleared(rig, lasting, words, is_fatal):
    """`lasting` holds the pipeline's faults after each scan."""
    during = [time for time, faults in zip(TIMES, lasting, strict=True) if faults]
    assert 33 < during[0] < 37
    assert 38 <= during[-1] < 45
    assert {(words in each.text, each.is_fatal) for f in lasting for each in f} == {
        (True, is_fatal)
    }
    assert len(rig.said(words)) == len(rig.said("has ended")) == 1


@pytest.mark.parametrize("sensor", ["lidar", "radar"])
@pytest.mark.parametrize(
    ("spoil", "words", "is_fatal"),
    [
        (lambda points, last: np.nan * points, "blind", True),
        (lambda points, last: points[: len(points) // 10], "mostly covered", False),
        (lambda points, last: last, "frozen", True),
    ],
    ids=["blind", "covered", "frozen"],
)
def test_a_fault_of_the_sensor(make_rig, sensor, spoil, words, is_fatal):
    settings = LIDAR if sensor == "lidar" else {"objects.moving_only": True}
    rig, lasting, points = make_rig({"fixed_frame": "radar", **settings}), [], None
    for time in TIMES:
        if sensor == "lidar":
            fresh = lidar(HALL, time, pose(z=0.3), fan(120))
        else:
            fresh = radar(POLES * 3, time)[0]
        points = spoil(fresh, points) if is_faulty(time) else fresh
        rig.scan(time, points)
        lasting.append(rig.pipeline.faults)
    assert_named_and_cleared(rig, lasting, words, is_fatal)


@pytest.mark.parametrize("is_matched", [True, False])
def test_odometry_that_sticks(make_rig, is_matched):
    rig, lasting = make_rig({**LIDAR, "sensor.scan_matching": is_matched}), []
    for time in TIMES:
        x = 0.7 * np.clip(time - 30, 0, 12) - 4
        rig.transform(time, (x - 0.7 * np.clip(time - 33, 0, 5), 0, 0.3))
        rig.scan(time, lidar(HALL, time, pose(x, 0, 0.3), fan(360)))
        lasting.append(rig.pipeline.faults)
    assert_named_and_cleared(rig, lasting, "Check the odometry", False)


def test_a_radar_that_shows_only_motion_is_not_blind_when_everybody_leaves(make_rig):
    rig = make_rig({"fixed_frame": "radar", "objects.moving_only": True})
    for time in TIMES[:75]:
        points = np.tile(rig.car(time / 5), (4, 1))[: 60 * (time < 8)]
        rig.scan(time, points, doppler=np.full(len(points), 0.9))
        assert not rig.pipeline.faults
