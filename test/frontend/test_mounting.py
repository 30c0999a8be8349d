"""`sensor.mounting` gives the pose of a sensor that is not in TF."""

import numpy as np
import pytest
from pytest import approx
from scipy.spatial.transform import Rotation

from rmvb_ros import ConfigError, load_config

DOWN_AND_LEFT = [1, 0, 2, 0, np.pi / 6, np.pi / 2]
SEEN, TRUE = [(4, 0, 0)], [1, 2 * 3**0.5, 0]


def placed(rig):
    return rig.finish()[-1].frame, rig.results[-1].scan.points[0]


@pytest.mark.parametrize(
    ("settings", "frame"),
    [({}, "base_link"), ({"fixed_frame": "hall"}, "hall"), ({"sensor.mounted_on": "pole"}, "pole")],
)
@pytest.mark.parametrize("own", ["radar", ""])
def test_with_no_transforms(make_rig, settings, frame, own):
    rig = make_rig({"sensor.mounting": DOWN_AND_LEFT} | settings)
    rig.scan(100, SEEN, own)
    assert placed(rig) == (frame, approx(TRUE))
    assert rig.results[0].missing_link[:2] == (frame, own or "sensor")


def test_a_level_sensor_is_tracked_in_what_it_is_mounted_on(make_rig):
    rig = make_rig({"sensor.mounting": [1, 2, 3, 0, 0, 0]})
    rig.scan(100, SEEN)
    assert placed(rig) == ("base_link", approx([5, 2, 3]))


def test_a_cameras_angles_are_those_of_its_body(make_rig):
    rig = make_rig({"sensor.mounting": DOWN_AND_LEFT})
    rig.scan(100, [(0, 0, 4)], "camera_optical_frame")
    assert placed(rig)[1] == approx(TRUE)


def test_a_table_is_mounted_too(make_rig):
    rig = make_rig({"sensor.mounting": DOWN_AND_LEFT})
    (result,) = rig.pipeline.track_table([(0, np.array(SEEN), None)])
    assert result.scan.points[0] == approx(TRUE)


@pytest.mark.parametrize("fixed", ["", "odom"])
@pytest.mark.parametrize("body", ["base_link", "base_footprint"])
def test_it_rides_on_a_robot_that_has_odometry(make_rig, body, fixed):
    rig = make_rig({"sensor.mounting": DOWN_AND_LEFT, "fixed_frame": fixed})
    rig.scan(100.1, SEEN)
    for time in (100.0, 100.2):
        rig.transform(time, (10 * (time - 100), 0, 0), frames=f"odom {body}", arrival=100.2)
    assert placed(rig) == ("odom", approx(np.add(TRUE, (1, 0, 0))))


def test_each_sensor_has_its_own_though_their_frames_share_a_name(make_rig):
    mountings = {"a": [1, 0, 0, 0, 0, 0], "b": [9, 0, 0, 0, 0, np.pi]}
    rig = make_rig({f"sensors.{name}.sensor.mounting": m for name, m in mountings.items()})
    for time, name in enumerate("ab"):
        rig.scan(100 + time / 10, SEEN, topic=f"/{name}/points")
    assert [result.scan.points[0] for result in rig.finish()] == [approx([5, 0, 0])] * 2
    assert rig.resets == []


@pytest.mark.parametrize(("x", "warnings"), [(1.01, 0), (1.5, 1)])
def test_a_transform_that_disagrees_is_warned_of(make_rig, x, warnings):
    rig = make_rig({"sensor.mounting": DOWN_AND_LEFT})
    turn = Rotation.from_euler("ZY", [90, 30], degrees=True).as_quat()
    rig.transform(None, (x, 0, 2), turn, "base_link radar")
    rig.scan(100, SEEN)
    assert placed(rig) == ("base_link", approx(TRUE))
    assert len(rig.said("TF puts it")) == len(rig.said("0.50 m and 0 degrees")) == warnings
    assert rig.results[0].missing_link is None


def test_a_sensor_that_tf_has_moving_is_warned_of(make_rig):
    rig = make_rig({"sensor.mounting": DOWN_AND_LEFT})
    for time in (100.0, 100.2):
        rig.transform(time, (time, 0, 0))
    rig.scan(100.1, SEEN)
    assert rig.finish()
    assert rig.said("radar moves in TF")


@pytest.mark.parametrize(
    ("pitch", "is_given", "is_warned_of"),
    [(0.9, False, True), (0.9, True, False), (0, False, False)],
)
def test_a_tilted_radar(make_rig, pitch, is_given, is_warned_of):
    mounting = {"sensor.mounting": [0, 0, 2, 0, pitch, 0] * is_given}
    rig, random = make_rig({"preset": "people_radar"} | mounting), np.random.default_rng(0)
    for time in np.arange(60) / 10:
        rays = random.normal((0.8 + 0.9 * time, 0.5, -1.1), (0.1, 0.1, 0.4), (10, 3))
        speeds = 0.9 * rays[:, 0] / np.linalg.norm(rays, axis=1)
        rig.scan(100 + time, rays @ Rotation.from_euler("y", pitch).as_matrix(), doppler=speeds)
    (position,) = rig.finish()[-1].tracks.position
    assert bool(rig.said("give its true tilt in sensor.mounting")) == is_warned_of
    assert (position[:2] == approx([6.1, 0.5], abs=0.3)) != is_warned_of


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"mounting": [0, 0, 2]}, "six numbers"),
        ({"mounting": [0, 0, 2, 0, 30, 0]}, "radians"),
        ({"mounting": DOWN_AND_LEFT, "frame": "radar"}, "leave out sensor.frame"),
    ],
)
def test_a_bad_mounting_is_refused(settings, cause):
    with pytest.raises(ConfigError, match=cause):
        load_config(overrides={"sensor": settings})
