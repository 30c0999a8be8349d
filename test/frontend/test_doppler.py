import numpy as np
import pytest
from pytest import approx

POINTS = np.array([(3.0, 4.0, 0.0), (0.0, 5.0, 12.0)])
USUAL = "Doppler velocity radial_speed range_rate v_doppler_mps doppler_velocity VR vrad speed v"


def doppler(rig, time=100, **fields):
    rig.scan(time, POINTS, **fields)
    return rig.finish()[-1].scan.doppler


@pytest.mark.parametrize("name", USUAL.split())
def test_usual_names_are_found_and_logged(rig, name):
    assert doppler(rig, rcs=9, **{name: [1, -2]}) == approx([1, -2])
    assert rig.said(f"Doppler from {name.lower()};")


@pytest.mark.parametrize(
    ("fields", "expected"),
    [({"vx": 5, "vy": 13}, [13.4, 5]), ({"vx": 5, "vy": 0, "vz": 13}, [3, 12])],
)
def test_a_vector_is_projected_on_the_ray(rig, fields, expected):
    assert doppler(rig, **fields) == approx(expected)


def test_name_and_sign_can_be_set(make_rig):
    rig = make_rig({"doppler.field": "Closing", "doppler.sign": -1})
    assert doppler(rig, doppler=7, closing=[1, -2]) == approx([-1, 2])


@pytest.mark.parametrize("fields", [{"speed_absolute": 3}, {"vx": 3}])
def test_other_speeds_are_not_mistaken_for_it(rig, fields):
    assert doppler(rig, **fields) is None


def test_it_can_be_switched_off(make_rig):
    rig = make_rig({"doppler.enabled": False})
    assert doppler(rig, doppler=3) is None
    assert not rig.said("Doppler")


def test_points_with_invalid_doppler_are_dropped(rig):
    assert doppler(rig, doppler=[np.inf, 2]) == approx([2])
    assert rig.results[-1].scan.points == approx(POINTS[1:])
    assert doppler(rig, 100.1, doppler=np.nan) is None
    assert len(rig.results[-1].scan.points) == 2


def test_a_missing_field_is_reported_once(make_rig):
    rig = make_rig({"doppler.field": "vel", "sensor.sees_surfaces": True})
    assert [doppler(rig, 100 + step / 10, rcs=1) for step in range(5)] == 5 * [None]
    assert len(rig.said("no Doppler field vel among x, y, z, rcs")) == 1


@pytest.mark.parametrize(
    ("parameters", "fields", "notices"),
    [({}, {"rcs": 1}, 1), ({}, {"ring": 1}, 0), ({"sensor.sees_surfaces": True}, {}, 0)],
)
def test_lidar_users_get_no_doppler_notice(make_rig, parameters, fields, notices):
    rig = make_rig(parameters)
    doppler(rig, **fields)
    assert len(rig.said("Doppler")) == notices


def test_a_field_of_zeros_is_reported_and_tracking_goes_by_position(make_rig):
    rig = make_rig({"doppler.min_speed": 0.1})
    for step in range(30):
        rig.scan(100 + step / 10, rig.car(step / 10), doppler=0)
    assert len(rig.said("always been zero")) == 1
    assert rig.results[-1].tracks.velocity[:, 0] == approx([5], abs=0.7)


def test_a_field_of_zeros_is_used_after_its_first_other_value(rig):
    for step in range(20):
        assert doppler(rig, 100 + step / 10, doppler=0) is None
    assert doppler(rig, 102.0, doppler=[0, 1]) == approx([0, 1])
    assert doppler(rig, 102.1, doppler=0) == approx([0, 0])


def test_zeros_are_not_warned_of_while_nothing_moves(make_rig):
    rig = make_rig({"preset": "people_radar", "fixed_frame": "radar"})
    for step in range(20):
        doppler(rig, 100 + step / 10, doppler=0)
    assert len(rig.results) == 20
    assert not rig.said("always been zero")


def test_a_field_with_values_is_preferred_to_a_field_of_zeros(rig):
    assert doppler(rig, adjusted_doppler=0, doppler=[1, 2]) == approx([1, 2])


RAYS = POINTS / np.linalg.norm(POINTS, axis=1, keepdims=True)
# The vehicle moves at 10 m/s and turns at 0.5 rad/s. The sensor is 4 m ahead of the vehicle's
# origin, and faces left.
OWN = np.array([0.5 * 4, -10, 0])
OVER_GROUND = np.array([1.0, -3.0])
RAW = OVER_GROUND - RAYS @ OWN
FLAT = RAYS[:, :2] / (RAYS[:, :2] ** 2).sum(axis=1, keepdims=True) * OVER_GROUND[:, None]


@pytest.mark.parametrize(
    ("parameters", "fields"),
    [
        ({}, {"doppler": RAW}),
        ({"doppler.sign": -1}, {"doppler": -RAW}),
        ({}, {"vr": 99, "vr_compensated": OVER_GROUND}),
        ({}, {"vx": 99, "vy": 99, "vx_comp": FLAT[:, 0], "vy_comp": FLAT[:, 1]}),
        ({"doppler.field": "vr"}, {"vr": RAW, "vr_compensated": 99}),
        ({"doppler.field": "my_comp"}, {"my_comp": OVER_GROUND}),
        ({"doppler.ego_motion": "removed"}, {"doppler": OVER_GROUND}),
        ({"doppler.ego_motion": "included"}, {"vr": RAW, "vr_compensated": 99}),
        ({"doppler.ego_motion": "included"}, {"adjusted_doppler": RAW}),
    ],
)
def test_the_sensors_own_motion_is_removed_exactly_once(make_rig, parameters, fields):
    rig = make_rig(parameters)
    rig.transform(None, (4, 0, 0), np.pi / 2, "base radar")
    for time in np.arange(50) / 50:
        yaw = 0.5 * time
        rig.transform(100 + time, (20 * np.sin(yaw), 20 - 20 * np.cos(yaw), 0), yaw, "odom base")
    assert doppler(rig, 100.51, **fields) == approx(OVER_GROUND, abs=0.02)


def test_raw_doppler_is_withheld_until_the_sensors_motion_is_known(make_rig):
    rig = make_rig()
    rig.transform(100)
    assert doppler(rig, doppler=3) is None
