import numpy as np
import pytest
from pytest import approx

from rmvb_ros.frontend.intake import MAX_WAITING
from rmvb_ros.frontend.transforms import buffer, poses

OPTICAL = (-0.5, 0.5, -0.5, 0.5)
TENTHS = 100 + np.arange(20) / 10


@pytest.fixture
def in_odom(make_rig):
    return make_rig({"fixed_frame": "odom"})


def point(rig, index=-1):
    return rig.results[index].scan.points[0]


def test_the_pose_is_interpolated_at_the_stamp_the_short_way_round(in_odom):
    in_odom.transform(None, (1, 0, 2), frames="base radar")
    in_odom.transform(100.0, (0, 0, 0), np.pi - 0.1, "odom base")
    in_odom.transform(100.4, (4, 8, 0), -np.pi + 0.3, "odom base")
    in_odom.scan(100.1, [(5, 0, 0)], arrival=100.4)
    assert point(in_odom) == approx([1 - 6, 2, 2])


def test_the_fixed_frame_may_lie_on_another_branch(make_rig):
    rig = make_rig({"fixed_frame": "dock"})
    rig.transform(None, (10, 0, 0), np.pi / 2, "map dock")
    rig.transform(None, (0, 3, 0), frames="map radar")
    rig.scan(100, [(5, 0, 0)])
    assert point(rig) == approx([3, 5, 0])


def test_a_late_transform_takes_its_place_in_the_history(in_odom):
    in_odom.transform(100.0)
    in_odom.transform(100.4)
    in_odom.transform(100.2, (2, 0, 0), arrival=100.45)
    in_odom.scan(100.1, arrival=100.5)
    assert point(in_odom) == approx([6, 1, 0])


def test_a_frame_keeps_its_history_when_it_changes_parent(in_odom):
    in_odom.transform(None, (30, 0, 0), frames="odom lift")
    for time, parent in ((100.0, "odom"), (100.2, "odom"), (100.4, "lift"), (100.6, "lift")):
        in_odom.transform(time, (time - 100, 0, 0), frames=f"{parent} radar")
    for time in (100.1, 100.5):
        in_odom.scan(time, arrival=100.6)
    assert [point(in_odom, 0)[0], point(in_odom, 1)[0]] == approx([5.1, 35.5])


def test_a_cloud_waits_for_its_transform(in_odom):
    in_odom.transform(99.9)
    in_odom.transform(100.0)
    in_odom.scan(100.1)
    assert not in_odom.results
    in_odom.transform(100.2, (2, 0, 0))
    assert point(in_odom) == approx([6, 1, 0])


def test_a_transform_that_never_comes_is_explained_sparingly(in_odom):
    in_odom.transform(None, frames="map base")
    for step in range(300):
        in_odom.scan(100 + step / 10)
    assert in_odom.drops == {"no_transform": 295}
    assert len(in_odom.notices) == 3
    assert "from radar to odom" in in_odom.notices[0]
    assert "Known frames: base, map" in in_odom.notices[0]


def test_stale_transforms_are_not_used(in_odom):
    in_odom.transform(99.9)
    in_odom.transform(100.0)
    for time in range(101, 120):
        in_odom.scan(time)
    assert not in_odom.finish()
    assert in_odom.said("radar is known from 99.900 to 100.000 s, and the scan is stamped 101.000")


def test_scans_just_outside_the_transforms_continue_the_motion(in_odom):
    in_odom.scan(99.95)
    in_odom.transform(100.0)
    in_odom.transform(100.1, (1, 0, 0))
    in_odom.scan(100.15)
    in_odom.finish()
    assert [point(in_odom, 0)[0], point(in_odom, 1)[0]] == approx([4.5, 6.5])


@pytest.mark.parametrize("step", [0.1, 0.0], ids=["stamps advance", "nothing advances"])
def test_the_queue_is_bounded_when_the_clock_stands_still(in_odom, step):
    for count in range(MAX_WAITING + 50):
        in_odom.scan(100 + count * step, arrival=0)
    assert in_odom.drops["no_transform"] >= (MAX_WAITING if step else 50)


def test_a_sensor_without_transforms_does_not_hold_up_another(in_odom):
    in_odom.transform(None)
    for time in TENTHS:
        in_odom.scan(time - 0.05, frame="nowhere", topic="/lost")
        in_odom.scan(time)
    assert len(in_odom.results) >= 19


def test_leading_slashes_are_ignored(make_rig):
    rig = make_rig({"fixed_frame": "/odom"})
    rig.transform(None, (1, 0, 0), frames="/odom /base")
    rig.transform(None, (1, 0, 0), frames="base radar")
    rig.scan(100, frame="/radar")
    assert (rig.results[0].frame, point(rig)[0]) == ("odom", 7)


@pytest.mark.parametrize(("fixed", "expected"), [("", "sensor"), ("map", "map")])
def test_an_empty_frame_id_is_tracked_at_once(make_rig, fixed, expected):
    rig = make_rig({"fixed_frame": fixed})
    for time in TENTHS[:3]:
        rig.scan(time, frame="")
    assert [result.frame for result in rig.results] == 3 * [expected]
    assert len(rig.said("no frame_id")) == 1


def test_a_late_static_transform_loses_nothing(in_odom):
    for time in TENTHS[:4]:
        in_odom.transform(time, frames="odom base")
        in_odom.scan(time)
    in_odom.transform(None, frames="base radar")
    in_odom.wait_until(100.4)
    assert in_odom.stamps == approx(TENTHS[:4])


def test_utm_coordinates_give_the_same_tracks(make_rig):
    origins = np.array([(0, 0, 0), (612_345.678, 5_432_109.876, 0)])
    found = []
    for origin in origins:
        rig = make_rig()
        for time in TENTHS:
            rig.transform(time, origin + np.array([time - 100, 0, 0]), 0.3)
            rig.scan(time, rig.car(time - 100))
        found.append(rig.results[-1].tracks.position - origin)
    assert len(found[0]) == 1
    assert found[1] == approx(found[0], abs=1e-5)


def test_scans_on_their_own_clock_find_transforms_by_arrival(in_odom):
    for time in TENTHS:
        in_odom.transform(1e6 + time, (time, 0, 0))
        in_odom.scan(time, arrival=1e6 + time + 0.05)
    assert len(in_odom.results) == 19
    assert point(in_odom)[0] == approx(5 + TENTHS[-2] + 0.05)
    assert len(in_odom.said("different clocks")) == 1


@pytest.mark.parametrize("wild", [2e9, 1.0])
def test_one_wild_transform_misplaces_no_scan(in_odom, wild):
    for step, time in enumerate(TENTHS):
        if step == 10:
            in_odom.transform(wild, (-999, 0, 0), arrival=time - 0.05)
        in_odom.scan(time - 0.05, arrival=time)
        in_odom.transform(time, (time, 0, 0))
    assert [result.scan.points[0, 0] for result in in_odom.finish()] == approx(TENTHS + 4.95)


@pytest.mark.parametrize(
    "fault", [{"position": (np.nan, 0, 0)}, {"turn": (0, 0, 0, 0)}, {"frames": "radar radar"}]
)
def test_an_invalid_transform_is_ignored(in_odom, fault):
    in_odom.transform(None, (1, 0, 0))
    in_odom.transform(None, **fault)
    in_odom.scan(100)
    assert point(in_odom) == approx([6, 1, 0])
    assert in_odom.said("invalid transforms")


def test_a_loop_of_frames_does_not_hang(in_odom):
    in_odom.transform(None, frames="base radar")
    in_odom.transform(None, frames="radar base")
    in_odom.scan(100)
    in_odom.finish()
    assert in_odom.drops == {"no_transform": 1}


def test_frames_are_bounded(in_odom):
    for index in range(buffer.MAX_FRAMES):
        in_odom.transform(None, frames=f"odom tag_{index}")
    in_odom.transform(None)
    in_odom.scan(100)
    assert not in_odom.finish()
    assert in_odom.said("frames beyond")
    assert max(map(len, in_odom.notices)) < 500


@pytest.mark.parametrize(("step", "kept"), [(10**8, 103), (1, poses.MAX_SAMPLES)])
def test_history_is_bounded_in_time_and_in_count(step, kept):
    history = poses.PoseHistory(duration=10**10)
    for index in range(poses.MAX_SAMPLES + 100):
        history.add(index * step, 0, poses.Sample("odom", (0, 0, 0, 0, 0, 0, 1)))
    assert len(history.stamps) == kept


class TestUnsetFixedFrame:
    def test_scans_that_come_before_the_transforms_are_tracked_in_odom(self, make_rig):
        rig = make_rig()
        for time in TENTHS[:3]:
            rig.scan(time)
        for time in TENTHS[:3]:
            rig.transform(time, arrival=100.3)
        assert [result.frame for result in rig.results] == 3 * ["odom"]
        assert len(rig.said("Tracking in the frame `odom`")) == 1

    def test_without_transforms_a_fast_sensor_waits_once_and_loses_nothing(self, make_rig):
        rig = make_rig()
        for step in range(60):
            rig.scan(100 + step / 100)
        assert [result.frame for result in rig.results] == 60 * ["radar"]
        assert len(rig.said("Tracking in the frame `radar`")) == 1

    def test_odom_is_taken_when_it_comes_at_last(self, make_rig):
        rig = make_rig()
        for time in TENTHS:
            rig.scan(time, rig.car(time - 100))
        rig.transform(None, (50, 0, 0))
        rig.scan(102)
        assert rig.resets == [20]
        assert (rig.results[-1].frame, len(rig.results[-1].tracks)) == ("odom", 0)

    def test_another_recording_may_bring_another_frame(self, make_rig):
        rig = make_rig()
        for time in TENTHS:
            rig.scan(time)
        rig.pipeline.reset()
        rig.scan(200, frame="lidar")
        assert rig.finish()[-1].frame == "lidar"


@pytest.mark.parametrize(
    ("parent", "expected"), [(None, "camera_frame"), ("mount", "mount"), ("odom", "odom")]
)
def test_an_optical_frame_keeps_its_depth(make_rig, parent, expected):
    rig = make_rig({"sensor.body_box": [-1, 1, -3, 3]})
    if parent:
        rig.transform(None, turn=OPTICAL, frames=f"{parent} camera_optical_frame")
    rig.scan(100, [(0.5, 2, 9), (2, 9, 0.5)], frame="camera_optical_frame")
    (result,) = rig.finish()
    assert result.frame == expected
    assert result.scan.points == approx(np.array([[9, -0.5, -2]]))
    assert result.scan.viewpoint.rotation == approx(np.eye(3))
