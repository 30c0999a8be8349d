import numpy as np
import pytest
from pytest import approx

TENTHS = np.arange(20) / 10


def drive(rig, start=100.0, arrival=None, times=TENTHS, **kwargs):
    for time in times:
        came = (start if arrival is None else arrival) + time
        rig.scan(start + time, rig.car(time), arrival=came, **kwargs)


def ids(rig):
    return rig.results[-1].tracks.ids.tolist()


def assert_undisturbed(rig, make_rig):
    calm = make_rig({"fixed_frame": "radar"})
    drive(calm, times=np.append(TENTHS, 2 + TENTHS))
    assert rig.stamps == calm.stamps
    assert ids(rig) == ids(calm) != []
    assert np.array_equal(rig.results[-1].tracks.position, calm.results[-1].tracks.position)


def test_a_single_sensor_is_never_delayed(rig):
    for count, stamp in enumerate(100 + TENTHS, start=1):
        rig.scan(stamp)
        assert len(rig.results) == count


def test_zero_stamps_use_the_arrival_with_one_warning(rig):
    for time in TENTHS:
        rig.scan(0, rig.car(time), arrival=500 + time)
    assert rig.stamps == approx(500 + TENTHS)
    assert rig.results[-1].tracks.velocity[0, 0] == approx(5, abs=0.7)
    assert len(rig.said("stamps of zero")) == 1


def test_repeated_stamps_are_all_tracked(rig):
    drive(rig, times=np.repeat(TENTHS, 2))
    assert rig.times == approx(np.repeat(TENTHS, 2))
    assert len(ids(rig)) == 1
    assert not rig.drops


def test_a_stamp_that_never_advances_gives_way_to_the_arrival(rig):
    for step in range(60):
        rig.scan(7, arrival=100 + step / 10)
    assert np.diff(rig.times)[-30:] == approx(0.1)
    assert set(rig.stamps) == {7}
    assert len(rig.said("does not advance")) == 1


def test_the_sensors_own_clock_is_kept_and_arrival_jitter_ignored(rig):
    for time in TENTHS:
        rig.scan(12 + time, arrival=1.7e9 + time + 0.04 * np.sin(50 * time))
    assert rig.times == approx(TENTHS)
    assert rig.stamps == approx(12 + TENTHS)


@pytest.mark.parametrize("arrival", [1e5, 102.0], ids=["in silence", "in the stamps alone"])
def test_a_long_gap_loses_no_scan(rig, arrival):
    drive(rig)
    first = ids(rig)
    drive(rig, start=1e5, arrival=arrival)
    assert len(rig.results) == 40
    assert not rig.resets
    assert len(ids(rig)) == 1
    assert ids(rig) != first


def test_a_lone_scan_after_a_gap_is_not_held_for_ever(rig):
    drive(rig)
    rig.scan(900, arrival=102)
    rig.wait_until(102.6)
    assert rig.stamps[-1] == 900


def test_a_slow_sensor_replayed_fast_loses_nothing(rig):
    for step in range(10):
        rig.scan(100 + 2.5 * step, arrival=step / 100)
    assert rig.times == approx(2.5 * np.arange(10))


@pytest.mark.parametrize("late", [[101.85], [101.6, 101.7], [101.0], [100.0]])
def test_a_late_scan_is_counted_and_resets_nothing(rig, make_rig, late):
    drive(rig)
    for stamp in late:
        rig.scan(stamp, arrival=101.95)
    drive(rig, times=2 + TENTHS)
    assert rig.drops == {"late": len(late)}
    assert not rig.resets
    assert_undisturbed(rig, make_rig)


def test_two_late_scans_of_a_slow_sensor_reset_nothing(rig):
    for arrival, stamp in enumerate([0, 1, 2, 5, 3, 4, 6]):
        rig.scan(100 + 2 * stamp, arrival=2 * arrival)
    assert rig.drops == {"late": 2}
    assert not rig.resets


@pytest.mark.parametrize(
    ("stamp", "cause"), [(2e9, "wild_stamp"), (104, "wild_stamp"), (1, "wild_stamp"), (98, "late")]
)
def test_one_wild_stamp_costs_one_scan(rig, make_rig, stamp, cause):
    drive(rig)
    rig.scan(stamp, arrival=101.95)
    drive(rig, times=2 + TENTHS)
    assert rig.drops == {cause: 1}
    assert_undisturbed(rig, make_rig)


def test_a_wild_first_stamp_is_left_behind(rig):
    rig.scan(2e9, arrival=99.9)
    drive(rig)
    assert rig.times[1:] == approx(TENTHS)


@pytest.mark.parametrize("arrival", [102.0, 100.0], ids=["wall clock", "simulated clock"])
def test_a_loop_restarts_tracking_and_repeats_itself(rig, arrival):
    drive(rig)
    drive(rig, arrival=arrival)
    assert rig.resets == [20]
    assert len(rig.said("jumped back 1.9 s")) == 1
    first, second = rig.results[19].tracks, rig.results[39].tracks
    assert len(first) == 1
    assert second.position == approx(first.position)
    assert second.ids[0] > first.ids[0]


def test_a_loop_of_a_very_short_bag_is_noticed(rig):
    for lap in range(3):
        drive(rig, arrival=lap * 0.4, times=TENTHS[:4])
    assert rig.resets == [4, 8]


@pytest.mark.parametrize("transforms_first", [True, False])
def test_a_jump_back_clears_moving_transforms_and_keeps_static_ones(make_rig, transforms_first):
    rig = make_rig()
    rig.transform(None, (1, 0, 0), frames="base radar")
    for lap, y in enumerate((0, 50)):
        for time in TENTHS:
            arrival = 2 * lap + time
            lead = 0.2 if transforms_first else -0.2
            if lead > 0 and time == 0:
                for early in (0.0, 0.1):
                    rig.transform(100 + early, (0, y, 0), frames="odom base", arrival=arrival)
            rig.scan(100 + time, arrival=arrival)
            if time + lead > -0.01:
                rig.transform(100 + time + lead, (0, y, 0), frames="odom base", arrival=arrival)
    second = rig.finish()[rig.resets[0] :]
    assert len(second) == 20
    assert np.array([result.scan.points[0] for result in second]) == approx(
        np.tile((6, 51, 0), (20, 1))
    )


def test_reset_clears_tracks_and_transforms(make_rig):
    rig = make_rig()
    for time in (100, 103):
        rig.transform(time)
    drive(rig)
    assert len(ids(rig)) == 1
    rig.pipeline.reset()
    rig.scan(102)
    assert len(rig.results) == 20
    for time in (102, 102.1):
        rig.transform(time)
    assert rig.resets == [20]
    assert ids(rig) == []


def test_epoch_stamps_are_exact_and_give_the_same_tracks(make_rig):
    epoch = 1_700_000_000_123_456_789
    small, large = (make_rig({"fixed_frame": "radar"}, epoch=each) for each in (0, epoch))
    drive(small)
    drive(large)
    assert large.results[1].stamp == epoch + 100_100_000_000
    assert len(ids(large)) == 1
    assert np.array_equal(small.results[-1].tracks.position, large.results[-1].tracks.position)


class TestSeveralSensors:
    def test_a_slower_sensors_scans_are_put_in_order(self, rig):
        for time in 100 + TENTHS:
            rig.scan(time + 0.02, topic="/fast")
            rig.scan(time, arrival=time + 0.05, topic="/slow")
        rig.finish()
        assert rig.drops == {"late": 1}, "only its first scan, which nothing had announced"
        assert rig.stamps == sorted(rig.stamps)

    def test_the_wait_for_a_silent_sensor_is_bounded(self, make_rig):
        rig = make_rig({"fixed_frame": "radar", "input.reorder_delay": 0.05})
        rig.scan(100, topic="/silent")
        rig.scan(100.1)
        rig.wait_until(100.14)
        assert rig.stamps == [100]
        rig.wait_until(100.16)
        assert rig.stamps == [100, 100.1]
        rig.scan(110)
        assert rig.stamps[-1] == 110

    def test_a_sensor_that_is_always_late_is_told_the_remedy(self, make_rig):
        rig = make_rig({"fixed_frame": "radar", "input.reorder_delay": 0.05})
        for time in 100 + TENTHS:
            rig.scan(time)
            rig.scan(time - 0.3, arrival=time, topic="/slow")
        assert rig.drops["late"] == 20
        assert len(rig.said("raise input.reorder_delay")) == 1

    def test_each_topic_and_frame_is_a_viewpoint(self, rig):
        rig.transform(None, (0, 2, 0), np.pi / 2, "radar side")
        rig.scan(100)
        rig.scan(100.1, frame="side")
        rig.scan(100.2, topic="/other")
        views = [result.scan.viewpoint for result in rig.finish()]
        assert len({view.name for view in views}) == 3
        assert views[1].position == approx([0, 2, 0])
        assert views[1].rotation[:, 0] == approx([0, 1, 0])

    def test_different_clocks_give_one_track_although_they_drift(self, rig):
        for step in range(200):
            time = step / 10
            rig.scan(1e6 + time, rig.car(time))
            time += 0.05
            rig.scan(7 + time * 1.0005, rig.car(time), arrival=1e6 + time, topic="/own")
        rig.finish()
        assert np.diff(rig.times) == approx(0.05, abs=0.001)
        assert ids(rig) == [1]
        assert len(rig.said("another clock")) == 1

    def test_one_sensors_reboot_resets_nothing(self, rig):
        for step, time in enumerate(TENTHS):
            rig.scan(1e6 + time)
            rig.scan((500 if step < 10 else 3) + time, arrival=1e6 + time + 0.01, topic="/own")
        assert len(rig.finish()) + rig.drops.total() == 40
        assert rig.drops.total() <= 1
        assert not rig.resets

    def test_a_loop_resets_once(self, rig):
        for lap in range(2):
            for time in np.arange(80) / 10:
                rig.scan(100 + time, arrival=8 * lap + time)
                rig.scan(100.05 + time, arrival=8 * lap + time + 0.05, topic="/other")
        assert len(rig.finish()) == 320
        assert rig.resets == [160]

    def test_a_paused_bag_is_not_another_clock(self, rig):
        for time in TENTHS:
            arrival = time + 60 * (time > 1)
            rig.scan(100 + time, arrival=arrival)
            rig.scan(100.05 + time, arrival=arrival + 0.05, topic="/other")
        rig.finish()
        assert np.diff(rig.times) == approx(0.05)
        assert rig.notices == rig.said("no Doppler field")
