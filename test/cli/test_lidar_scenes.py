"""What lidars meet in the field, tracked under `auto` from a bag."""

import numpy as np
import pytest

pytest.importorskip("rosbags", reason="bags need rmvb_ros[offline]")

from robots import (
    HALL,
    START,
    STREET,
    WALKER,
    Box,
    Log,
    assert_follows,
    car,
    fan,
    lidar,
    pose,
    times,
    walker,
)

PLANAR, RINGS = fan(720), fan(400, 180, 24, 25, 10)
YARD = [Box((0, y), (60, 0.2, 3)) for y in (-9, 9)] + [Box((x, 0), (0.2, 18, 3)) for x in (-30, 30)]


def record(boxes, rays, height, seconds=2.5, speed=0.0, spoil=None, error=lambda time: 0.0):
    """A lidar drives along x. `spoil` changes its points, and `error` shifts its odometry."""
    log = Log()
    log.link(None, "base_link", "lidar", pose(z=height))
    for time in times(seconds):
        log.link(time, "odom", "base_link", pose(speed * time + error(time), error(time)))
        points = lidar(boxes, time, pose(speed * time, 0, height), rays)
        log.cloud(time, spoil(points) if spoil else points, "lidar")
    return log


def assert_only(run, *boxes, within=0.5):
    assert_follows(run, *boxes, within=within)
    assert len({row["id"] for row in run.rows}) == len(boxes)


@pytest.fixture
def auto(track):
    return lambda log, *options: track(log, "--preset", "auto", *options)


def test_a_walker_is_found_behind_parked_cars_from_a_moving_car(auto):
    parked, person = [car((x, 4), (0, 0)) for x in range(-10, 40, 5)], walker((14, 7), (-1.3, 0))
    log = record([*STREET, *parked, person], fan(600, 180, 32, 12, 2), 2.0, 2, speed=6)
    assert_only(auto(log), person)


def test_a_walker_who_keeps_close_to_a_wall_has_one_track(auto):
    person = walker((2, 4.47), (1, 0))
    assert_only(auto(record([*HALL[:4], person], PLANAR, 0.3, speed=0.8)), person)


@pytest.mark.parametrize("scheme", ["marginal", "dbscan"])
def test_people_in_a_group_under_a_pole_have_a_track_each(auto, scheme):
    group = [walker((x, y), (1.1, 0)) for x in (-2, -1) for y in (6, 6.85)]
    log = record([*YARD, *group], fan(720, 180, 24, 25, -5), 3.0)
    rows = auto(log, "--set", f"scheme={scheme}").rows
    states = np.array(
        [[float(row[n]) for n in ("id", "time", "x", "y", "vx", "vy")] for row in rows]
    )
    assert set(states[:, 0]) == {1, 2, 3, 4}
    followed = set()
    for track in (states[states[:, 0] == number] for number in range(1, 5)):
        paths = np.array([[each.centre(t - START)[:2] for t in track[:, 1]] for each in group])
        errors = np.abs(track[:, 2:4] - paths).max((1, 2))
        followed.add(errors.argmin())
        assert errors.min() < 0.3
        assert len(track) >= 18
        # One scan's velocity jumps when another side of an occluded person comes into view.
        assert track[:, 4:].mean(0) == pytest.approx([1.1, 0], abs=0.15)
    assert len(followed) == 4


def test_the_scheme_changes_a_lidars_tracks(auto):
    log = record([*HALL, WALKER], PLANAR, 0.3, 2)
    marginal, clustered = (auto(log, "--set", f"scheme={name}") for name in ("marginal", "dbscan"))
    assert_only(clustered, WALKER)
    assert clustered.rows != marginal.rows


@pytest.mark.parametrize(
    ("mover", "rays", "height"),
    [
        (Box((-3, 1.5), (2.8, 1.2, 2.1), (2, 0)), PLANAR, 0.2),
        (Box((3.5, 1.5), (0.6, 0.45, 0.2), (-0.8, 0)), RINGS, 0.6),
    ],
    ids=["forklift", "low robot"],
)
def test_no_indoor_preset_hides_a_mover(auto, mover, rays, height):
    assert_only(auto(record([*HALL[:4], mover], rays, height)), mover, within=1.0)


def test_a_tram_has_one_track(auto):
    tram = Box((-26, 5), (32, 2.5, 3.4), (8, 0))
    rows = auto(record([*STREET, tram], RINGS, 1.8, 4)).rows
    assert len(rows) >= 35
    assert {(row["id"], row["kind"]) for row in rows[5:]} == {("1", "large_vehicle")}
    for row in rows:
        x, y, _ = tram.centre(float(row["time"]) - START)
        # A coarse lidar does not show the tram's whole length, so the box is a part of the tram.
        assert float(row["length"]) > 8
        assert abs(float(row["x"]) - x) + float(row["length"]) / 2 < 16 + 1.5
        assert abs(float(row["y"]) - y) < 1.25


def test_a_walker_on_a_dock_has_a_track(auto):
    person = Box((-2, 6), (0.35, 0.45, 1.7), (1.2, 0), base=1.1)
    assert_only(auto(record([*YARD, Box((0, 7), (30, 4, 1.1)), person], RINGS, 2.2)), person)


def test_a_walker_high_on_a_flight_of_stairs_has_a_track(auto):
    steps = [Box((9 + 0.15 * n, 0), (8 - 0.3 * n, 4, 0.18 * (n + 1))) for n in range(14)]
    person = Box((8.9, -1.4), (0.3, 0.45, 1.7), (0, 1), base=0.18 * 13)
    run = auto(record([*YARD, *steps, person], fan(600, 180, 48, 30, 30), 0.7))
    assert_only(run, person)
    assert run.rows[-1]["kind"] == "pedestrian"


def test_snow_gets_no_track(auto):
    random, person = np.random.default_rng(0), walker((12, -4), (-1.3, 0))

    def snowing(points):
        ranges = np.linalg.norm(points, axis=1)
        flakes = np.where(
            random.random(len(points)) < 0.04, 0.5 + random.gamma(2, 2, len(points)), np.inf
        )
        return points * np.minimum(flakes / ranges, 1)[:, None]

    assert_only(
        auto(record([*STREET, person], fan(800, 180, 24, 20, 8), 1.8, speed=4, spoil=snowing)),
        person,
    )


def test_a_leap_of_the_pose_gives_no_track(auto):
    log = record(HALL, PLANAR, 0.3, 4, speed=0.5, error=lambda time: 0.25 * (time > 2))
    assert not auto(log).rows


def test_a_sweep_may_come_in_sectors(auto):
    log, sector = Log(), np.arange(len(RINGS)) % 400 // 100
    for time in np.arange(100) / 40:
        rays = RINGS[sector == round(40 * time) % 4]
        log.cloud(time, lidar([*HALL, WALKER], time, pose(z=0.6), rays), "lidar")
    assert_only(auto(log), WALKER)


def test_the_robots_own_posts_are_learned_and_a_walker_close_by_is_kept(auto):
    posts = [Box((x, y), (0.03, 0.03, 1), (0.8, 0)) for x in (-0.2, 0.2) for y in (-0.18, 0.18)]
    person = walker((1.2, 0), (0.8, 0))
    assert_follows(auto(record([*HALL, *posts, person], PLANAR, 0.3, speed=0.8)), person)


def test_a_cars_own_bonnet_is_learned_and_a_walker_beside_it_is_kept(auto):
    bonnet, person = Box((1.2, 0), (2.4, 1.8, 1.1), (2, 0)), walker((2, -2), (1.3, 0))
    assert_follows(auto(record([*STREET, bonnet, person], RINGS, 1.8, speed=2)), person)


@pytest.mark.parametrize("ahead", [2.3, -1.5])
def test_a_person_who_keeps_pace_is_no_part_of_the_robot(auto, ahead):
    person = walker((ahead, 0), (1.2, 0))
    run = auto(record([*STREET, person], RINGS, 1.8, speed=1.2))
    assert_only(run, person)
    assert float(run.rows[-1]["time"]) == pytest.approx(START + 2.4)


def test_the_removal_of_own_parts_is_logged_and_can_be_turned_off(track):
    log = record([*HALL, Box((0.3, 0), (0.05, 0.05, 1), (0.8, 0))], PLANAR, 0.3, 1, speed=0.8)
    assert "as parts of the robot, at x 0.2" in track(log, "--preset", "lidar_2d").log
    kept = track(log, "--preset", "lidar_2d", "--set", "sensor.remove_own_parts=false")
    assert "parts of the robot" not in kept.log


def test_a_lorry_is_as_high_as_it_is(auto):
    lorry = Box((-10, 7), (10, 2.5, 3.6), (8, 0))
    run = auto(record([*STREET, lorry], fan(400, 180, 32, 20, 20), 1.8))
    assert float(run.rows[-1]["height"]) == pytest.approx(3.6, abs=0.3)
    assert float(run.rows[-1]["z"]) == pytest.approx(1.8, abs=0.2)


def test_still_things_are_steady_and_a_post_is_no_pedestrian(track):
    things = [walker((16, 0.5), (0, 0)), car((22, 4), (0, 0))]
    log = record([*things, Box((14, -4), (0.4, 0.4, 6))], fan(800, 180, 32, 16, 15), 1.8, speed=3)
    run = track(log, "--preset", "lidar_3d", "--set", "objects.moving_only=false")
    assert "pedestrian" not in {row["kind"] for row in run.rows if float(row["y"]) < -3}
    run.rows = [row for row in run.rows if float(row["y"]) > -3]
    assert_only(run, *things, within=0.7)
    assert {row["kind"] for row in run.rows[-2:]} == {"pedestrian", "car"}
    assert not any(float(row["vx"]) or float(row["vy"]) for row in run.rows)
