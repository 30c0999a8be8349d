"""A radar's ghosts get no tracks, and the real objects that resemble them do."""

import numpy as np
import pytest
from motorway import SPEED, drive_among

from rmvb_ros import Tracker, load_config

SEEDS = pytest.mark.parametrize("seed", [0, 1])


def judged(frames, within):
    """Each object's share of scans with a track, and its ids; and false tracks a scan."""
    ids, false = [[] for _ in frames[0][0]], 0
    for centres, tracks in frames:
        near = np.linalg.norm(centres[:, None] - tracks.position[:, :2], axis=2) < within
        for own, row in zip(ids, near, strict=True):
            own.extend(tracks.ids[row][:1])
        false += len(tracks) - near.any(1).sum()
    return [len(own) / len(frames) for own in ids], [set(own) for own in ids], false / len(frames)


def assert_only_these_are_tracked(frames, within, most_false=0.1):
    cover, ids, false = judged(frames, within)
    assert min(cover) > 0.9
    assert all(len(own) == 1 for own in ids)
    assert false <= most_false


@SEEDS
def test_the_glint_that_slides_along_a_barrier_gets_no_track(seed):
    assert not any(len(tracks) for _, tracks in drive_among([], seed=seed))


@SEEDS
def test_a_lorrys_mirror_images_and_its_bounce_get_no_tracks(seed):
    assert_only_these_are_tracked(drive_among([(20, 3.5, 26, 12, 16)], seed=seed)[15:], 4)


def test_ghost_rejection_can_be_turned_off():
    frames = drive_among([(20, 3.5, 26, 12, 16)], overrides={"sensor.reject_ghosts": False})
    cover, _, false = judged(frames[15:], 4)
    assert cover[0] > 0.9
    assert false > 0.5


@SEEDS
def test_a_vehicle_beyond_the_barrier_keeps_its_track(seed):
    frames = drive_among([(20, 3.5, 26, 4.5, 8), (45, 13, 23, 4.5, 5)], seed=seed)
    cover, ids, _ = judged(frames[30:], 2.5)
    assert min(cover) > 0.9
    assert [len(own) for own in ids] == [1, 1]


@SEEDS
@pytest.mark.parametrize(("length", "rate"), [(4.5, 10), (12, 20)])
def test_a_vehicle_alongside_at_the_same_speed_keeps_its_track(length, rate, seed):
    frames = drive_among([(0, 3.5, SPEED, length, rate)], seed=seed)
    assert_only_these_are_tracked(frames[20:], length / 2)


def in_a_room(paths, duration, seed, wall=3.0, points=15, period=0.1):
    """A radar that shows only what moves, within 60 degrees of y, and its image in a wall."""
    random, tracker, frames = np.random.default_rng(seed), Tracker(load_config("people_radar")), []
    for time in np.arange(0, duration, period):
        rows = [np.zeros((0, 3))]
        for path in paths:
            centre = np.array(path(time))
            velocity = (np.array(path(time + 0.01)) - centre) / 0.01
            image = (2 * wall - centre[0], centre[1]), velocity * (-1, 1), points / 5
            for place, motion, rate in (
                ((centre, velocity, points), image) if velocity.any() else ()
            ):
                spots = random.normal(place, 0.13, (random.poisson(rate), 2))
                speeds = random.normal(spots @ motion / np.hypot(*spots.T), 0.2)
                rows.append(np.column_stack([spots, speeds])[abs(spots[:, 0]) < 1.7 * spots[:, 1]])
        rows = np.vstack(rows)
        tracks = tracker.step(time, rows[:, :2], doppler=rows[:, 2])
        frames.append((np.array([path(time) for path in paths]), tracks))
    return frames


@SEEDS
def test_a_person_who_stands_keeps_an_id_while_the_radar_is_quiet_and_loses_it_on_leaving(seed):
    def path(time):
        times = [0, 3, 3.6, 4.2, 34, 35, 42]
        x, y = [0, 0, 0, 0, 0, -0.4, -7], [7, 4, 3.7, 3.6, 3.6, 3.4, 1.5]
        return np.interp(time, times, x), np.interp(time, times, y)

    frames = in_a_room([path], 44, seed)
    assert_only_these_are_tracked(frames[15:380], 0.5, most_false=0)
    assert frames[330][1].time_unseen[0] > 25
    assert not any(len(tracks) for _, tracks in frames[415:])


@SEEDS
def test_two_people_who_walk_close_together_get_two_tracks(seed):
    paths = [lambda time, x=x: (x, 7 - 0.8 * time) for x in (-0.45, 0.45)]
    assert_only_these_are_tracked(in_a_room(paths, 6, seed)[25:], 0.35, most_false=0)


def walk(x, y, vx, vy):
    return lambda time: (x + vx * time, y + vy * time)


@pytest.mark.parametrize(("points", "period"), [(15, 0.1), (4, 0.1), (4, 0.04)])
def test_three_people_get_a_track_each_however_few_and_frequent_their_points(points, period):
    paths = [walk(-1.5, 2.5, 0.1, 0.7), walk(0.3, 3.5, -0.1, 0.7), walk(1.2, 7, 0, -0.8)]
    frames = in_a_room(paths, 5, seed=0, points=points, period=period)
    assert_only_these_are_tracked(frames[round(2 / period) :], 0.5)


@pytest.mark.parametrize("kept", [1.0, 0.5, 0.25])
def test_thinning_a_drive_neither_hides_the_vehicles_nor_shows_their_images(kept):
    frames = drive_among([(20, 3.5, 26, 12, 16), (45, 0, 23, 4.5, 8)], 4, kept=kept)
    assert_only_these_are_tracked(frames[25:], 4, most_false=0.2)


def test_the_car_ahead_keeps_its_track_in_a_tunnels_clutter():
    frames = drive_among([(25, 0, SPEED, 4.5, 4)], 4, false_points=150)
    assert_only_these_are_tracked(frames[20:], 2.5)


def aside(points, speeds):
    return points @ np.array([[0.974, 0.225], [-0.225, 0.974]]), speeds


@pytest.mark.parametrize(
    ("cause", "image"), [("twin", aside), ("bounce", lambda *echoes: [2 * x for x in echoes])]
)
def test_a_ghost_is_explained_by_its_cause_and_the_track_that_it_comes_from(cause, image):
    random, tracker = np.random.default_rng(0), Tracker(load_config("automotive_radar"))
    posts = np.array([(x, -20.0) for x in range(5, 60, 5)])
    for time in np.arange(0, 3, 0.07):
        points = random.normal((20 + 4 * time, 2), (0.8, 0.4), (8, 2))
        speeds = random.normal(4 * points[:, 0] / np.hypot(*points.T), 0.1)
        images, their_speeds = image(points[:2], speeds[:2])
        doppler = np.r_[speeds, their_speeds, np.zeros(len(posts))]
        tracks = tracker.step(time, np.vstack([points, images, posts]), doppler=doppler)
        assert len(tracks) <= 1
    car, *others = sorted(tracker.explain(), key=lambda track: -track["id"])
    ghost = max(others, key=lambda track: track["log_odds"]["exists"])
    assert (car["shown"], car["cause"], car["source"]) == (True, None, None)
    assert (ghost["waiting_for"], ghost["cause"], ghost["source"]) == (["direct"], cause, car["id"])
    assert ghost["evidence"]["reflection"] < 0


def test_a_fan_gets_no_track():
    random, tracker = np.random.default_rng(0), Tracker(load_config("people_radar"))
    for time in np.arange(0, 10, 0.1):
        blades = random.normal((2, 3), 0.12, (random.poisson(5), 2))
        assert not len(tracker.step(time, blades, doppler=random.uniform(-2, 2, len(blades))))
