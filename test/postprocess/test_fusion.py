"""What is made of two passes that disagree."""

import numpy as np
import pytest

from rmvb_ros import Tracks, load_config
from rmvb_ros.core.range_image import RangeImage
from rmvb_ros.core.scan import Scan, Sweep
from rmvb_ros.postprocess.smoothing.fusion import fused
from rmvb_ros.postprocess.smoothing.rows import Rows
from rmvb_ros.postprocess.smoothing.store import Scans

SCANS = 60


def walker(scans, y=0.0, speed=1.0, kind="pedestrian", length=0.5):
    return {scan: (speed * scan / 10, y, speed, length, kind) for scan in scans}


def rows(*tracks):
    """Of tracks that are each a mapping from a scan to x, y, speed along x, length and kind."""
    frames = []
    for scan in range(SCANS):
        ids = np.flatnonzero([scan in track for track in tracks])
        x, y, speed, length = np.reshape([tracks[i][scan][:4] for i in ids], (-1, 4)).T
        one, unit = np.ones(len(ids)), np.tile(np.eye(3), (len(ids), 1, 1))
        motion = np.c_[x, y, 0 * x], np.outer(speed, (1, 0, 0)), 0.002 * unit, 0.02 * unit
        shape = unit / 16, np.c_[length, one / 2, one / 2], np.outer(one, (0, 0, 0, 1))
        rest = 0 * one, one, 0 * one, one, 20 * one, one, one, 0 * one
        kind = np.array([tracks[i][scan][4] for i in ids], str)
        frames.append(Tracks(scan / 10, ids + 1, *motion, *shape, *rest, kind, 0.6 * one))
    return Rows.detected(frames)


def fuse(forward, backward, wall=None):
    """The lidar is at y = -5 m. With `wall`, it sees a wall at that y, and otherwise no return."""
    origin, x = np.array([0.0, -5, 0]), np.arange(-10, 10, 0.01) if wall else np.zeros(0)
    image = RangeImage(np.array([x, 0 * x + (wall or 0) + 5]), origin)
    scan = Scan(0, np.zeros((0, 2)), None, Sweep("", origin, image=image, columns=None))
    sensors, models = np.tile(origin, (SCANS, 1)), np.full(SCANS, "lidar")
    scans = Scans(np.arange(SCANS) / 10, sensors, models, lambda number: scan)
    return fused(rows(*forward), rows(*backward), scans, load_config("lidar_2d"))


def spans(result):
    """Each object's first and last scan, and its y."""
    found = result.scan[result.first], result.scan[result.last], result.position[result.last, 1]
    return sorted(np.transpose(found).round(1).tolist())


def test_what_only_one_pass_saw_is_dropped_unless_it_was_live_and_moved():
    forward = walker(range(20), 0, 0.2), walker(range(20), 5), walker(range(5, 20), 10)
    backward = walker(range(15), 10), walker(range(50), 20)
    assert spans(fuse(forward, backward)) == [[0, 19, 5], [0, 19, 10]]


def test_a_second_track_on_an_object_is_dropped():
    forward = walker(range(50)), walker(range(10, 50, 2), 0.2)
    assert spans(fuse(forward, [walker(range(50))])) == [[0, 49, 0]]


def both_passes(first, second, is_one_track, *others, wall=None):
    tracks = [first | second, *others] if is_one_track else [first, second, *others]
    return fuse(tracks, tracks, wall)


either_gap = pytest.mark.parametrize("is_one_track", [True, False], ids=["inside", "between"])
BEFORE, AFTER = range(20), range(40, 60)


@either_gap
def test_a_gap_behind_a_wall_is_bridged_and_existence_falls_in_it(is_one_track):
    result = both_passes(walker(BEFORE), walker(AFTER), is_one_track, wall=-2)
    assert spans(result) == [[0, 59, 0]]
    assert result.existence[[19, 24, 29, 35, 40]] == pytest.approx(
        np.exp(-np.array([0, 0.5, 1, 0.5, 0]) / 2)
    )


@either_gap
def test_a_gap_that_the_lidar_saw_to_be_empty_is_not_bridged(is_one_track):
    result = both_passes(walker(BEFORE), walker(AFTER), is_one_track, wall=3)
    assert spans(result) == [[0, 19, 0], [40, 59, 0]]


@either_gap
def test_a_gap_that_needs_a_slide_sideways_is_not_bridged(is_one_track):
    result = both_passes(walker(BEFORE), walker(AFTER, 4), is_one_track)
    assert spans(result) == [[0, 19, 0], [40, 59, 4]]


@either_gap
def test_a_gap_is_not_bridged_through_another_track(is_one_track):
    standing = dict.fromkeys(range(SCANS), (3, 0, 0, 2, "car"))
    result = both_passes(walker(BEFORE), walker(AFTER), is_one_track, standing)
    assert spans(result) == [[0, 19, 0], [0, 59, 0], [40, 59, 0]]


def test_a_track_with_two_possible_continuations_is_joined_to_neither():
    left, right = walker(AFTER, 0.3), walker(AFTER, -0.3)
    assert len(spans(both_passes(walker(BEFORE), left, False))) == 1
    assert len(spans(both_passes(walker(BEFORE), left, False, right))) == 3


def test_two_that_one_pass_mixed_up_stay_two():
    forward = walker(range(SCANS), 0), walker(range(SCANS), 1)
    backward = walker(range(30), 0) | walker(range(30, 60), 1)
    result = fuse(forward, [backward])
    assert spans(result) == [[0, 59, 0], [0, 59, 1]]
    assert np.ptp(result.position[result.track == 0, 1]) < 0.2


def test_a_first_guess_of_the_kind_is_put_right():
    forward = walker(range(10), kind="small_robot") | walker(range(10, 60))
    result = fuse([forward], [walker(range(50), kind="unknown")])
    assert set(result.kind) == {"pedestrian"}
    assert 0.55 < result.kind_probability[0] < 0.6
