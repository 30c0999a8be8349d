"""Zones and lines, on tracks that go exactly where they are told."""

from dataclasses import fields

import numpy as np
import pytest
from matplotlib.path import Path

from rmvb_ros import ConfigError, Tracks, load_config
from rmvb_ros.core.geometry import Polygons
from rmvb_ros.postprocess.counting import Census
from rmvb_ros.postprocess.counting.counts import Total
from rmvb_ros.postprocess.counting.speeds import SettledSpeed

GATE = {"lines.gate.points": [0, 2, 0, -2]}
"""Forward is along +x."""
ROOM = {"zones.room.polygon": [0, -2, 4, -2, 4, 2, 0, 2]}


def tracks_at(time, places, kind="pedestrian", unseen=0.0, speed=0.0, age=0.0):
    """`places` has each id's x, or its x and y."""
    count, values = len(places), dict.fromkeys(each.name for each in fields(Tracks))
    position = [np.pad(np.atleast_1d(p), (0, 3 - np.size(p))) for p in places.values()]
    values |= {"time": time, "ids": np.array(list(places), int), "kind": np.full(count, kind)}
    values |= {"position": np.reshape(position, (-1, 3)) * 1.0, "size": np.full((count, 3), 0.5)}
    values |= {"velocity": np.tile((speed, 0, 0), (count, 1)), "age": np.full(count, age)}
    values["velocity_covariance"] = np.tile(np.eye(3), (count, 1, 1))
    return Tracks(**values | {"time_unseen": np.full(count, unseen)})


class Counter:
    def __init__(self, settings):
        self.census, self.config, self.time = Census(), load_config(overrides=settings), 0.0

    def see(self, places, **state):
        self.time += 0.1
        tracks = tracks_at(self.time, places, **state)
        return self.census.update(tracks, self.config)

    def walk(self, *places, track=1, **state):
        """What happens as one track goes by these places. At None, it is not shown."""
        scans = ({} if place is None else {track: place} for place in places)
        return [event.event for scan in scans for event in self.see(scan, **state)]

    @property
    def totals(self):
        return list(self.census.counts.in_words())


@pytest.mark.parametrize(
    ("path", "events"),
    [
        ([-1, 1], ["forward"]),
        ([1, 0, -1], ["backward"]),
        ([-1, 1, -1, 1], ["forward", "backward", "forward"]),
        ([-1, *[0.4, -0.4] * 9, 1], ["forward"]),
        ([-1, *[0.4, -0.4] * 9, -1], []),
        ([-1, *[0.4, -0.4] * 9, None], []),
        ([-1, 0.2, None], ["forward"]),
        ([-1, None, None, 1], ["forward"]),
        ([(-1, 3), (1, 3)], []),
        ([(-0.1, 1.9), (0.1, 1.9), (0.1, 2.1), (-0.1, 2.1), (-1, 2.1)], []),
        ([(-1, 3), (1, 3), (1, 0), (-1, 0)], ["backward"]),
    ],
)
def test_crossings(path, events):
    assert Counter(GATE).walk(*path) == events


def test_the_margin_can_be_set():
    assert Counter(GATE | {"counting.margin": 0.1}).walk(-1, 0.2, -0.2) == ["forward", "backward"]


def test_a_track_that_only_coasts_over_has_not_crossed():
    counter = Counter(GATE)
    assert counter.walk(-1) + counter.walk(0, 1, None, unseen=0.5) == []


def test_a_track_that_was_followed_across_before_it_was_shown_has_crossed():
    assert Counter(GATE).walk(*[None] * 9, 0.6, speed=1.0, age=0.8) == ["forward"]
    assert Counter(GATE).walk(*[None] * 9, 0.6, speed=1.0, age=0.4) == []
    assert Counter(GATE).walk(0.6, speed=1.0, age=0.8) == []  # It crossed before the count began.


@pytest.mark.parametrize("lost_at", [-0.2, 0.1])
def test_a_change_of_id_at_the_line_counts_once(lost_at):
    counter = Counter(GATE)
    events = counter.walk(-1, lost_at, None, None, None)
    assert events + counter.walk(0.4, 1, track=2, speed=1.0, age=0.8) == ["forward"]


def crossing_with(speeds, unseen=()):
    """The event of a track that passes the gate between its third scan and its fourth."""
    counter, events = Counter(GATE), []
    for scan, speed in enumerate(speeds):
        place = scan - 2.25, 0.4 * scan - 2
        events += counter.see({1: place}, speed=speed, unseen=0.1 * (scan in unseen))
    (event,) = events
    return event


def test_a_crossing_is_measured_from_the_scan_before_it_to_half_a_second_after():
    event = crossing_with([99, 99, 9, 10, 10, 99, 10, 10, 11, 99], unseen=[5])
    assert event.is_complete
    assert event.measures == pytest.approx((0, -1.1, 10, 0.5))
    assert not crossing_with([10] * 8).is_complete


def test_a_crossing_has_no_speed_if_the_velocity_has_not_settled():
    assert np.isnan(crossing_with([1, 1, 1, 2, 4, 8, 14, 10, 10]).crossing.speed)


def test_a_speed_settles_once_it_has_been_steady_for_half_a_second():
    settled, speeds = SettledSpeed(), [2, 18, 10, 10.5, 10, 10, 10, 10.2, 48, 10]
    found = [settled.update(scan / 10, speed) for scan, speed in enumerate(speeds)]
    assert found == [*[None] * 7, 10, None, None]


@pytest.mark.parametrize(
    ("before", "left", "events"),
    [
        ([], 2, ["inside", "entered"]),
        ([], 3, ["entered", "entered"]),  # The zone was empty when the node stopped.
        ([{1: -1, 2: -1}], 2, ["entered", "entered"]),  # These were seen to come in.
        ([{}] * 60, 2, ["entered", "entered"]),
    ],
)
def test_an_object_that_an_earlier_run_left_in_a_zone_does_not_enter_again(before, left, events):
    counter = Counter(ROOM)
    counter.census.configure(counter.config)
    totals = [Total("room", 1, "entered", "car", 4), Total("room", 2, "entered", "car", 3)]
    counter.census.restore([*totals, Total("room", 2, "left", "car", left)], counter.census.places)
    for scan in before:
        counter.see(scan)
    assert [event.event for event in counter.see({1: 1, 2: 2})] == events
    assert counter.census.counts.zones["room"]["entered"].total() == 7 + events.count("entered")


def test_a_reset_of_the_totals_loses_no_crossing_that_is_under_way():
    counter = Counter(GATE)
    counter.walk(1, -1, 0.2)
    counter.census.reset_totals()
    assert counter.walk(1) == ["forward"]
    assert counter.totals == ["line gate: 1 forward (1 pedestrian); 0 backward"]


def test_someone_who_dithers_at_a_zones_edge_enters_once():
    assert Counter(ROOM).walk(-1, *[0.3, -0.3] * 9, 2, 4.3, 5) == ["entered", "left"]


def test_occupancy_is_by_the_present_kinds_and_ends_with_the_tracks():
    counter = Counter(ROOM | {"zones.belt": {"polygon": [0, -1, 9, -1, 9, 1], "exclude": True}})
    counter.see({1: 1, 2: 3, 3: 7}, kind="unknown")
    assert counter.see({1: 1, 3: 7}, kind="car") == [(2, "unknown", "room", "left", None)]
    assert counter.totals == ["zone room: 2 entered (2 unknown); 1 inside (1 car)"]
    events = counter.census.end_tracks() + counter.see({4: 1})
    assert [event.event for event in events] == ["left", "entered"]


def test_only_a_place_that_is_changed_counts_from_zero():
    counter = Counter(GATE | ROOM)
    counter.walk(-1, 1)
    counter.config = load_config(
        overrides=ROOM | {"zones.a.polygon": [7, 0, 8, 0, 8, 1], "lines.gate.points": [2, 2, 2, -2]}
    )
    assert counter.walk(1.1) == []
    assert counter.totals == [
        "zone a: 0 entered; 0 inside",
        "zone room: 1 entered (1 pedestrian); 1 inside (1 pedestrian)",
        "line gate: 0 forward; 0 backward",
    ]


def test_polygons_hold_what_matplotlibs_hold():
    random, stars = np.random.default_rng(0), []
    for corners in random.integers(3, 30, 40):
        star = random.uniform(1, 6, corners) * np.exp(2j * np.pi * np.arange(corners) / corners)
        star = star[:: random.choice([1, -1])]
        stars.append(np.array([star.real, star.imag]) + random.uniform(-9, 9, (2, 1)))
    points, far = random.uniform(-15, 15, (2, 5000)), np.array([[5e5], [6e6]])
    expected = np.transpose([Path(star.T).contains_points(points.T) for star in stars])
    polygons = Polygons([star + far for star in stars])
    assert np.array_equal(polygons.holding(points + far), expected.nonzero())
    assert np.array_equal(polygons.cover(points + far), expected.any(1))


def circle(corners):
    return np.exp(2j * np.pi * np.arange(corners) / corners).view(float).tolist()


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"zones.a.polygon": [0, 0, 1, 1, 1, 0, 0, 1]}, r"crosses .* \(0, 0\) and \(1, 0\)"),
        ({"zones.a.polygon": [0, 0, 1, 0, 2, 0]}, "touches itself"),
        ({"zones.a.polygon": [0, 0, 2, 0, 2, 2, 1, 0, 0, 2]}, "touches itself"),
        ({"zones.a.polygon": [0, 0, 1, 0, 1]}, "an x and a y for each corner, but has 5"),
        ({"zones.a.polygon": [0, 0, 1, 0, 0, 0]}, "3 to 256 different corners, but has 2"),
        ({"zones.a.polygon": circle(257)}, "3 to 256"),
        ({"zones.a.polygon": [0, 0, 1, 0, 1, "nan"]}, "finite numbers"),
        ({"zones.a.exclude": True}, "needs zones.a.polygon"),
        ({"zones.front door.polygon": circle(3)}, "cannot be a name"),
        ({"zones.a.polygn": circle(3)}, "nearest is zones.a.polygon"),
        ({f"zones.z{n}.polygon": circle(3) for n in range(257)}, "limit is 256"),
        ({f"zones.z{n}.polygon": circle(100) for n in range(41)}, "limit is 4096"),
        ({"lines.a.points": [0, 0, 1]}, "four numbers"),
        ({"lines.a.points": [1, 1, 1, 1]}, "two different ends"),
        ({"lines.=a.points": [0, 0, 1, 1]}, "cannot be a name"),
    ],
)
def test_a_bad_place_is_refused(settings, cause):
    with pytest.raises(ConfigError, match=cause):
        load_config(overrides=settings)


def test_a_polygon_may_repeat_its_first_corner_and_have_straight_ones():
    polygon = {"zones.room.polygon": "[0, -2, 2, -2, 4, -2, 4, 2, 0, 2, 0, -2]"}
    assert Counter(polygon).walk(-1, 1) == ["entered"]
