"""A lidar sees near faces, walls and parked cars."""

import numpy as np
import pytest
from lidar import Box, cast, still, street, watch

from rmvb_ros import Tracker, load_config
from rmvb_ros.evaluation.paths import Leg, drive, line

HERE = still(0, 0)
ROOM = [still(0, side * 20, (80, 1)) for side in (-1, 1)] + [still(40, 0, (1, 40))]


def ids_used(frames):
    return {int(i) for tracks in frames for i in tracks.ids}


@pytest.mark.parametrize("speed", [0, 7, 15])
def test_walls_posts_and_parked_cars_give_no_tracks(speed):
    background, _ = street()
    assert not ids_used(watch(background, Box(line((0, -2), (speed, 0))), 6))


@pytest.fixture(scope="module")
def street_rows():
    """For each track in each scan: its id, the nearest moving object, and the gap to that."""
    background, movers = street()
    rows = []
    for k, tracks in enumerate(watch(background + movers, Box(line((0, -2), (7, 0))), 10)):
        centres = np.array([mover.pose(k / 10)[0] for mover in movers])
        for track_id, position in zip(tracks.ids, tracks.position[:, :2], strict=True):
            outside = np.hypot(*(centres - position).T) - [mover.size[0] / 2 for mover in movers]
            rows.append((track_id, outside.argmin(), outside.min()))
    return np.array(rows).T


def test_every_mover_in_a_street_has_a_track(street_rows):
    ids, nearest, gaps = street_rows
    assert len(set(nearest[gaps < 1.0])) == len(street()[1])
    assert len(set(ids)) <= len(street()[1]) + 2
    assert np.mean(gaps >= 1.0) < 0.02


def test_every_track_in_a_street_is_on_a_mover(street_rows):
    assert street_rows[2].max() < 1.0


@pytest.mark.parametrize("size", [(4.5, 1.8), (10, 2.5)])
@pytest.mark.parametrize("background", [ROOM, []], ids=["walled", "open"])
def test_the_centre_and_size_hold_as_a_vehicle_passes(size, background):
    vehicle = Box(line((-30, 6), (8, 0)), size)
    frames = watch([*background, vehicle], HERE, 7.5)
    assert ids_used(frames) == {1}
    for k in range(35, 75):
        assert frames[k].position[0, :2] == pytest.approx(vehicle.pose(k / 10)[0], abs=0.5)
        assert frames[k].size[0, :2] == pytest.approx(size, abs=0.7)
        assert frames[k].velocity[0, :2] == pytest.approx([8, 0], abs=1.0)


def test_a_car_seen_only_from_behind_is_given_a_length():
    frames = watch([Box(line((12, 0), (10, 0)))], Box(line((0, 0), (10, 0))), 4)
    assert frames[-1].position[0, :2] == pytest.approx([51, 0], abs=0.5)
    assert frames[-1].size[0, :2] == pytest.approx([4.5, 1.8], abs=0.8)


def test_a_car_that_stops_keeps_its_track_and_id():
    car = Box(drive((-20, 6), 0, 8, Leg(2), Leg(2, speed=0), Leg(12), Leg(3, speed=5)))
    frames = watch([*ROOM, car], HERE, 19)
    assert all(tracks.ids.tolist() == [1] for tracks in frames[12:])
    assert np.abs(frames[150].velocity).max() < 0.3


def test_a_parked_car_that_drives_off_gets_one_track():
    car = Box(drive((5, 6), 0, 0, Leg(6), Leg(3, speed=6)))
    frames = watch([*ROOM, car], HERE, 11)
    assert not ids_used(frames[:60])
    for scan in range(75, 110):
        distances = np.hypot(*(frames[scan].position[:, :2] - car.pose(scan / 10)[0]).T)
        assert 0 < len(distances) == np.count_nonzero(distances < 2.6)
    assert all(tracks.ids.tolist() == [1] for tracks in frames[85:])
    assert frames[-1].position[0, :2] == pytest.approx(car.pose(10.9)[0], abs=0.6)


def test_a_fast_rider_who_is_seen_from_the_front_gets_one_track():
    rider = Box(line((30, 1), (-9, 0)), (1.8, 0.6))
    frames = watch([*ROOM, rider], HERE, 3)
    assert all(tracks.ids.tolist() == [1] for tracks in frames[8:])
    assert frames[-1].velocity[0, :2] == pytest.approx([-9, 0], abs=0.7)


@pytest.mark.parametrize("distance", [6, 12, 20])
def test_without_moving_only_compact_still_objects_are_tracked_but_not_walls(distance):
    things = [still(0, -distance, (80, 1)), still(10, 5), still(-8, 6)]
    frames = watch(things, HERE, 6, **{"objects.moving_only": False})
    assert ids_used(frames) == {1, 2}
    centres = frames[-1].position[:, :2]
    assert centres[centres[:, 0].argsort()] == pytest.approx(np.array([[-8, 6], [10, 5]]), abs=0.5)


def test_a_walker_keeps_an_id_behind_a_pillar():
    walker = Box(line((-6, 12), (1.4, 0)), (0.5, 0.45))
    frames = watch([*ROOM, still(0, 8, (1.4, 1.4)), walker], HERE, 9)
    assert ids_used(frames) == {1}
    assert len(frames[-1]) == 1


@pytest.mark.parametrize(("coast_time", "ids"), [(0.0, {1, 2}), (6.0, {1})])
def test_a_walker_keeps_an_id_through_a_long_occlusion_only_on_request(coast_time, ids):
    walker = Box(line((-7, 12), (1.4, 0)), (0.5, 0.45))
    scene = [*ROOM, still(0, 8, (3.4, 0.4)), walker]
    assert ids_used(watch(scene, HERE, 9, **{"objects.max_coast_time": coast_time})) == ids


@pytest.mark.parametrize(("preset", "distance"), [("lidar_2d", 2), ("lidar_3d", 9)])
def test_a_stroller_gets_a_track(preset, distance):
    stroller = Box(line((-2, distance), (0.6, 0)), (0.4, 0.4))
    frames = watch([still(0, 2 * distance, (40, 0.2)), stroller], HERE, 6, preset=preset)
    assert all(tracks.ids.tolist() == [1] for tracks in frames[30:])


@pytest.mark.parametrize("gap", [0.2, 0.25, 0.3])
def test_a_walker_who_is_beside_a_wall_from_the_first_scan_keeps_one_id(gap):
    corridor = [still(0, side * 2, (30, 0.2)) for side in (-1, 1)]
    walker = Box(line((2, 1.9 - gap - 0.22), (1, 0)), (0.3, 0.44))
    frames = watch([*corridor, walker], Box(line((0, 0), (1, 0))), 3, preset="lidar_2d")
    assert frames[-1].ids.tolist() == [1]
    for k in range(15, 30):
        assert frames[k].ids[0] == 1
        assert frames[k].position[0, :2] == pytest.approx(walker.pose(k / 10)[0], abs=0.3)


def test_two_legs_are_one_walker():
    def leg(side):
        def path(times):
            swing = side * 0.25 * np.sin(2 * np.pi * times)
            return np.column_stack([1.2 * times - 4 + swing, 2 + side * 0.1 + 0 * times])

        return Box(path, (0.12, 0.12))

    hall = [still(0, 4, (20, 0.2))]
    frames = watch([*hall, leg(1), leg(-1)], HERE, 6, preset="lidar_2d")
    assert all(tracks.ids.tolist() == [1] for tracks in frames[15:])
    assert frames[-1].velocity[0, :2] == pytest.approx([1.2, 0], abs=0.5)


def test_cars_that_follow_each_other_out_of_a_queue_keep_their_ids():
    queue = [Box(drive((-7 * n, 8), 0, 0, Leg(3 + 0.3 * n), Leg(2.5, speed=6))) for n in range(3)]
    frames = watch([*ROOM, *queue], HERE, 8)[55:]
    assert len(frames[0]) == 3
    assert all(tracks.ids.tolist() == frames[0].ids.tolist() for tracks in frames)


def test_a_stopped_car_that_is_hidden_does_not_hand_its_id_to_a_parked_neighbour():
    car, parked = Box(drive((-12, 14), 0, 6, Leg(1), Leg(2, speed=0))), still(1.5, 11.3, (1.8, 0.6))
    screen = Box(line((-36, 12.6), (5, 0)), (14, 0.3))
    for tracks in watch([*ROOM, car, parked, screen], HERE, 10)[20:]:
        assert not any(np.hypot(*(tracks.position[:, :2] - (1.5, 11.3)).T) < 0.7)


def test_a_person_who_stands_keeps_a_track_while_occluded():
    stander = Box(drive((-3, 6), 0, 1, Leg(2.5), Leg(1, speed=0)), (0.4, 0.4))
    screen = Box(
        drive((-9, 4), 0, 1, Leg(8.5), Leg(1, speed=0), Leg(3), Leg(1, speed=1)), (0.5, 0.5)
    )
    frames = watch([still(0, 9, (30, 0.2)), stander, screen], HERE, 15, preset="lidar_2d")[30:]
    behind = [tracks.position[:, 1] > 5.5 for tracks in frames]
    assert len({tuple(tracks.ids[far]) for tracks, far in zip(frames, behind, strict=True)}) == 1
    assert max(t.time_unseen[far].item() for t, far in zip(frames, behind, strict=True)) > 2.5


def test_the_thresholds_of_existence_decide_when_a_track_is_shown():
    def first_and_last(**overrides):
        walker = Box(line((-4, 6), (1.2, 0)), (0.5, 0.45))
        frames = watch([*ROOM, walker, still(5, 3, (9, 0.2))], HERE, 6, **overrides)
        shown = np.flatnonzero([len(tracks) for tracks in frames])
        return shown[0], shown[-1]

    first, last = first_and_last()
    assert first_and_last(**{"existence.confirm": 0.6})[0] < first
    assert first_and_last(**{"existence.confirm": 0.999})[0] > first
    assert first_and_last(**{"existence.show": 0.05})[1] > last


def test_a_walker_seen_over_a_hedge_gets_a_track():
    hedge, wall = still(0, 6, (40, 0.3)), still(0, 14, (60, 0.3))
    walker = Box(line((-4, 10), (1.4, 0)), (0.5, 0.5))
    tracker, random = Tracker(load_config("lidar_3d")), np.random.default_rng(0)
    for time in np.arange(0, 4, 0.1):
        layers = [
            cast(boxes, time, np.zeros(2), 0, random, 50) for boxes in ([hedge], [walker, wall])
        ]
        tracks = tracker.step(time, np.vstack(layers)[::2])
    assert tracks.position[:, :2] == pytest.approx(walker.pose(time)[0][None], abs=0.4)
