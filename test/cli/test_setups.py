"""Ordinary robots, tracked as a newcomer would: `rmvb inspect`, then the command that it prints."""

import numpy as np
import pytest

pytest.importorskip("rosbags", reason="bags need rmvb_ros[offline]")

import robots
from robots import (
    CARS,
    HALL,
    POLES,
    STREET,
    WALKER,
    Log,
    assert_follows,
    fan,
    lidar,
    on_tf,
    pose,
    times,
)

FAR_CAR = robots.car((70, 3), (-10, 0))


class TestFrames:
    @pytest.mark.parametrize("name", ["odom", "camera_init", "robot_7/odom_combined", "ground"])
    def test_the_fixed_frame_is_found_whatever_its_name(self, track, name):
        run = track(robots.robot_in_a_hall(on_tf(name)))
        assert_follows(run, WALKER)
        assert f"Tracking in the frame `{name}`" in run.log
        assert not run.warnings

    def test_a_frame_that_jumps_is_passed_over(self, track):
        def localised(log, time, base):
            log.link(time, "world", "drifting", pose(3 * (time > 1)))
            log.link(time, "drifting", "base_link", base)

        assert_follows(track(robots.robot_in_a_hall(localised), "--preset", "auto"), WALKER)

    def test_odometry_may_be_on_a_topic_and_a_satellites_fix_is_not_taken(self, track):
        def topics(log, time, base):
            log.odometry(time, pose(5 * (time > 1)) @ base, "/gps/odom")
            log.odometry(time, base, "/wheels/odometry")

        run = track(robots.robot_in_a_hall(topics))
        assert_follows(run, WALKER)
        assert "odometry on /wheels/odometry" in run.log

    def test_a_missing_mounting_is_named(self, track):
        run = track(robots.robot_in_a_hall(on_tf(), mounted=False))
        assert "publish base_link -> laser on /tf_static" in run.warnings[0]

    def test_each_robot_has_its_own_tree(self, track):
        run = track(robots.two_robots())
        assert_follows(run, WALKER)
        assert not run.warnings

    @pytest.mark.parametrize(
        ("turn", "frame", "rays"),
        [
            ((0, 25, 0), "lidar", None),
            ((180, 15, 0), "lidar", None),
            ((-110, 0, -90), "camera_optical_frame", fan(160, 40, 30, 25, 25)[:, [1, 2, 0]]),
        ],
        ids=["tilted", "inverted", "optical"],
    )
    def test_a_mounting_is_honoured_without_odometry(self, track, turn, frame, rays):
        run = track(robots.hung_lidar(turn, frame, rays))
        assert_follows(run, WALKER)
        assert not run.warnings

    @pytest.mark.parametrize(
        ("turn", "rays", "fault"),
        [
            ((0, 25, 0), None, "the ground slopes by 2"),
            ((-90, 0, -90), fan(160, 40, 30, 25, 25)[:, [1, 2, 0]], "as if z were depth"),
        ],
    )
    def test_a_mounting_that_nobody_gave_is_missed(self, track, turn, rays, fault):
        log = robots.hung_lidar(turn, rays=rays)
        del log.entries[0]
        assert fault in track(log, "--preset", "lidar_3d_robot").warnings[0]

    @pytest.mark.parametrize("turn", [(0, 0, 180), (180, 0, 0)])
    def test_a_mounting_that_is_wrong_is_noticed(self, track, turn):
        def misled(log, time, base):
            log.link(time, "odom", "base_link", base @ pose(turn=turn))

        (warning,) = track(robots.robot_in_a_hall(misled), "--preset", "lidar_2d").warnings
        assert "the static background moves in the frame `odom`" in warning

    @pytest.mark.parametrize("topic", ["/tf", "/tf_static"])
    def test_a_recordings_transforms_may_come_seconds_late(self, track, topic):
        log = robots.robot_in_a_hall(on_tf())
        for entry in log.entries:
            entry.time += 2 * 10**9 * (entry.topic == topic)
        log.entries.sort(key=lambda entry: entry.time)
        run = track(log)
        assert_follows(run, WALKER)
        assert not run.warnings

    def test_ranges_count_from_the_sensor_when_clouds_come_in_the_fixed_frame(self, track):
        ahead = robots.car((214, 3), (8, 0))
        run = track(robots.registered_clouds(ahead))
        assert_follows(run, ahead, within=2.5)
        assert "assuming that its sensor is at body" in run.log


class TestNoOdometry:
    @pytest.fixture
    def log(self):
        return robots.robot_in_a_hall(lambda *_: None)

    def test_a_lidar_that_moves_is_noticed_and_told_what_to_run(self, track, log):
        run = track(log, "--preset", "lidar_2d", "--set", "sensor.scan_matching=false")
        (warning,) = run.warnings
        assert "seems to move" in warning
        assert "rmvb track --estimate-odometry" in warning

    @pytest.mark.parametrize("name", ["doppler", "rcs"])
    def test_so_is_a_radar_with_doppler_or_without(self, track, name):
        log = robots.radar_on_a_road(lambda raw, _: {name: raw}, 5.0, has_odometry=False)
        warnings = track(log, "--preset", "automotive_radar").warnings
        assert ["seems to move" in each for each in warnings] == [True]

    def test_traffic_that_fills_a_still_sensors_view_is_not_its_own_motion(self, track):
        file = [robots.car((x, y), (8, 0)) for x in range(10, 80, 12) for y in (-2, 2)]
        log = robots.radar_on_a_road(lambda raw, _: {"doppler": raw}, 0.0, file, has_odometry=False)
        run = track(log, "--preset", "automotive_radar")
        assert not run.warnings
        assert np.median([float(row["vx"]) for row in run.rows]) == pytest.approx(8, abs=0.5)

    def test_inspect_offers_to_estimate_the_motion_and_that_clears_the_furniture(self, track):
        pytest.importorskip("kiss_icp")
        log, mount = Log(), pose(0.2, 0, 0.6, (0, 10, 0))
        log.link(None, "base_link", "lidar", mount)
        for time in times(3):
            sensor = pose(0.8 * time - 3, 0, 0, (0, 0, 6 * time)) @ mount
            log.cloud(
                time, lidar([*HALL, WALKER], time, sensor, fan(360, 180, 16, 15, 20)), "lidar"
            )
        run = track(log)
        assert "--estimate-odometry" in run.command
        assert_follows(run, WALKER, offset=(-3, 0))
        assert ["odometry is estimated" in each for each in run.warnings] == [True]

    def test_odometry_is_not_estimated_over_the_robots_own(self, refused, tmp_path, table):
        pytest.importorskip("kiss_icp")
        bag = robots.robot_in_a_hall(on_tf(), seconds=0.3).save(tmp_path / "bag")
        assert "TF already gives its pose in odom" in refused("track", bag, "--estimate-odometry")
        assert "is a table" in refused("track", table, "--estimate-odometry")


def wrapped(values, limit):
    return (values + limit) % (2 * limit) - limit


class TestDoppler:
    @pytest.mark.parametrize("speed", [0.0, 6.0])
    def test_a_healthy_field_is_named_and_not_doubted(self, track, speed):
        run = track(robots.radar_on_a_road(lambda raw, _: {"velocity": raw}, speed))
        assert_follows(run, *CARS, within=2)
        assert "using Doppler from velocity" in run.log
        assert not run.warnings

    @pytest.mark.parametrize(
        ("speed", "fields", "remedy"),
        [
            (0, lambda raw, _: {"doppler": -raw}, "doppler.sign to -1"),
            (6, lambda raw, _: {"doppler": -raw}, "doppler.sign to -1"),
            (6, lambda _, ground: {"doppler": ground}, "doppler.ego_motion to removed"),
            (6, lambda raw, _: {"vr_compensated": raw}, "doppler.ego_motion to included"),
            (0, lambda raw, _: {"speed": 3.6 * raw}, "doppler.scale to 0.2778"),
            (6, lambda raw, _: {"v": -100 * raw}, "doppler.sign to -1 and doppler.scale to 0.01"),
        ],
    )
    def test_what_is_plain_is_corrected(self, track, speed, fields, remedy):
        run = track(robots.radar_on_a_road(fields, speed), "--preset", "automotive_radar")
        assert_follows(run, *CARS, within=2)
        (warning,) = run.warnings
        assert warning.endswith(f"Correcting that, and restarting all tracks. Set {remedy}")

    @pytest.mark.parametrize(
        ("speed", "values", "fault"),
        [
            (0, lambda raw: wrapped(raw, 8.5), "seems to wrap"),
            (6, lambda raw: wrapped(raw, 2.0), "seems to wrap"),
            (0, lambda raw: np.sign(raw.round()), "holds only -1, 0 and 1"),
            (0, lambda raw: 100 * raw % 38 - 19, "does not fit"),
            (0, np.abs, "is never negative"),
            (0, lambda raw: 0 * raw + 5, "is never negative"),
        ],
    )
    def test_what_is_not_is_tracked_by_position(self, track, speed, values, fault):
        log = robots.radar_on_a_road(lambda raw, _: {"v": values(raw)}, speed)
        run = track(log, "--preset", "automotive_radar")
        assert_follows(run, *CARS, within=2)
        (warning,) = run.warnings
        assert fault in warning
        assert "Tracking by position" in warning

    @pytest.mark.parametrize("speed", [1.25, 1.3, 1.35])
    def test_a_walker_just_past_the_wrap_is_not_taken_for_a_flipped_sign(self, track, speed):
        walker = robots.walker((2, 0.5), (speed, 0))
        log = robots.radar_on_a_road(
            lambda raw, _: {"v": wrapped(raw, 1.0)}, boxes=[walker], seconds=5
        )
        (warning,) = track(log, "--preset", "people_radar").warnings
        assert "seems to wrap" in warning

    def test_what_the_user_has_set_stands(self, track):
        log = robots.radar_on_a_road(lambda raw, _: {"doppler": -raw})
        run = track(log, "--preset", "automotive_radar", "--set", "doppler.sign=1")
        assert "Using it as it is, since doppler.sign has been set" in run.warnings[0]
        right = track(log, "--preset", "automotive_radar", "--set", "doppler.sign=-1")
        assert_follows(right, *CARS, within=2)
        assert not right.warnings
        with pytest.raises(AssertionError):  # The wrong sign is really used.
            assert_follows(run, *CARS, within=2)

    def test_a_slow_long_object_is_not_taken_for_the_still_world(self, track):
        lorry = [robots.Box((20 + 2 * n, 0), (2, 2.5, 3), (3, 0)) for n in range(9)]
        log = robots.radar_on_a_road(lambda raw, _: {"doppler": raw}, 0.0, lorry)
        run = track(log, "--preset", "automotive_radar")
        assert not run.warnings
        assert np.median([float(row["vx"]) for row in run.rows]) == pytest.approx(3, abs=0.3)

    def test_inspect_tells_of_it(self, track):
        report = track(robots.radar_on_a_road(lambda raw, _: {"doppler": -raw})).report
        assert "is positive for approaching" in report


def lidar_at_rest(boxes, height, rays):
    log = Log()
    for time in times(1.2):
        log.cloud(time, lidar(boxes, time, pose(z=height), rays, reach=80), "lidar")
    return log


def radar_at_rest(boxes, name):
    return robots.radar_on_a_road(lambda raw, _: {name: raw}, 0.0, boxes, seconds=1.5)


class TestPresets:
    @pytest.mark.parametrize(
        ("preset", "make"),
        [
            ("lidar_2d", lambda: lidar_at_rest(HALL, 0.3, fan())),
            ("lidar_2d_road", lambda: lidar_at_rest(STREET, 0.5, fan(1440))),
            ("lidar_3d_robot", lambda: lidar_at_rest(HALL, 0.5, fan(200, 180, 12, 7, 15))),
            ("lidar_3d_robot_road", lambda: lidar_at_rest(STREET, 0.6, fan(200, 180, 12, 15, 15))),
            ("lidar_3d", lambda: lidar_at_rest(STREET, 1.8, fan(200, 180, 12, 20, 5))),
            ("automotive_radar", lambda: radar_at_rest([*POLES, *CARS], "doppler")),
            ("automotive_radar", lambda: radar_at_rest([*POLES, *CARS], "rcs")),
            ("people_radar", lambda: radar_at_rest([*HALL[4:], WALKER], "doppler")),
        ],
    )
    def test_inspect_and_auto_choose_alike(self, track, preset, make):
        log = make()
        assert track(log).command.endswith(f"--preset {preset}")
        assert f"Chose the preset {preset} for" in track(log, "--preset", "auto").log

    def test_a_raw_sensor_without_one_is_warned_of(self, track):
        (warning,) = track(lidar_at_rest(HALL, 0.3, fan()), "--topic", "/points").warnings
        assert "Set the preset to lidar_2d, or to auto" in warning

    def test_auto_loses_no_scan_and_gives_the_presets_own_tracks(self, track):
        log = robots.robot_in_a_hall(on_tf())
        assert track(log, "--preset", "auto").rows == track(log, "--preset", "lidar_2d").rows != []

    def test_limits_that_crop_most_of_a_cloud_are_named(self, track):
        log = lidar_at_rest(HALL, 0.3, fan(200, 180, 12, 30, 0))
        warning = track(log, "--preset", "lidar_3d", "--set", "sensor.min_range=3").warnings[0]
        assert "crop away" in warning
        assert "sensor.min_range 3.0" in warning

    def test_a_sensor_that_sees_nothing_at_all_is_warned_of(self, track):
        log = Log()
        for time in times(5):
            log.scan(time, np.zeros((360, 3)), "laser")
        assert "has had a valid point" in track(log, "--preset", "auto").warnings[0]

    def test_of_two_copies_of_a_scan_the_one_whose_stamps_are_in_order_is_preferred(self, track):
        log = Log()
        for time in times(1.5):
            points = lidar(HALL, time, pose(z=0.3), fan())
            log.cloud(time, points, "laser", "/raw")
            log.cloud(time, points, "laser", "/filtered")
        log.cloud(1.35, points, "laser", "/filtered")
        log.entries[-1].time += 10**8
        assert "--topic /raw" in track(log).command

    def test_a_scan_is_preferred_to_its_projection(self, track):
        log = Log()
        for time in times(1):
            points = lidar(HALL, time, pose(z=0.3), fan())
            log.link(time, "odom", "laser", pose(z=0.3))
            log.cloud(time, points, "odom", "/a_projection")
            log.scan(time, points, "laser")
        assert track(log).command == "--topic /scan --preset lidar_2d"

    def test_a_radar_and_a_lidar_each_get_their_own_and_feed_one_set_of_tracks(self, track):
        near = robots.walker((-6, 5), (1.2, 0))
        log = robots.radar_and_lidar(FAR_CAR, near)
        topics = "--topic", "/lidar/points", "--topic", "/radar/points"
        for run in (track(log), track(log, *topics, "--preset", "auto")):
            assert_follows(run, FAR_CAR, near, within=2.5)
            walker = min(run.rows[-2:], key=lambda row: float(row["x"]))
            place = near.centre(run.sent.last_scan_time)[:2]
            assert [float(walker["x"]), float(walker["y"])] == pytest.approx(place, abs=0.5)
            assert not run.warnings
