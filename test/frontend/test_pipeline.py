import tracemalloc
from dataclasses import fields, replace
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx

from rmvb_ros import load_config
from rmvb_ros.config import with_live_changes
from rmvb_ros.core.errors import MAX_POINTS
from rmvb_ros.frontend.intake import MAX_SENSORS
from rmvb_ros.frontend.pipeline import Pipeline
from rmvb_ros.io.recordings.bags import TRANSFORMS, Bag


def assert_finite(tracks):
    for field in fields(tracks):
        assert field.name == "kind" or np.isfinite(getattr(tracks, field.name)).all(), field.name


def test_a_malformed_cloud_is_counted_explained_and_changes_nothing(rig):
    for step in range(100):
        rig.scan(100 + step / 10, rig.car(step / 10))
        bad = rig.cloud(1.0)
        rig.send(replace(bad, data=bad.data[:5]), 100.05 + step / 10)
    assert rig.drops == {"malformed": 100}
    assert len(rig.said("too short")) == 2
    assert rig.results[-1].tracks.ids.tolist() == [1]


def test_a_cloud_past_the_limit_is_refused_unread(rig):
    count, cloud = MAX_POINTS + 1, rig.cloud(100)
    cloud = replace(cloud, width=count, data=np.zeros(24 * count, np.uint8))
    tracemalloc.start()
    rig.send(cloud, 100)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1_000_000
    assert rig.drops == {"refused": 1}
    assert rig.said("the limit is 5,000,000")


def test_a_scan_that_the_tracker_refuses_is_counted(make_rig):
    rig = make_rig(
        {"fixed_frame": "radar", "scheme": "exact", "known_targets.states": [10, 5, 0, 0]}
    )
    rig.scan(100, np.tile(rig.car(0), (20, 1)))
    rig.scan(100.1, rig.car(0)[:3])
    assert rig.drops == {"refused": 1}
    assert rig.said("marginal")
    assert rig.stamps == [100.1]


@pytest.mark.parametrize(
    "points",
    [
        np.empty((0, 3)),
        np.full((50, 3), 4.0),
        np.outer(np.arange(50), (0.1, 0.1, 0)),
        np.array([(1e30, 0, 0), (5, 5, 0), (5, 5.5, 0), (5.5, 5, 0)]),
    ],
    ids=["none", "all the same", "in a line", "one of 1e30"],
)
def test_degenerate_points_leave_every_output_finite(rig, points):
    for step in range(30):
        rig.scan(100 + step / 10, points)
    assert len(rig.results) == 30
    for result in rig.results:
        assert_finite(result.tracks)


def test_overload_drops_the_oldest_scans(make_rig):
    rig = make_rig({"fixed_frame": "radar", "input.queue_size": 3}, eager=False)
    for step in range(10):
        rig.scan(100 + step / 10)
    rig.wait_until(101)
    assert rig.stamps == approx([100.7, 100.8, 100.9])
    assert rig.drops == {"overload": 7}


def test_each_topic_adds_to_the_queue(make_rig):
    rig = make_rig({"fixed_frame": "radar", "input.queue_size": 3}, eager=False)
    for step in range(10):
        rig.scan(100 + step / 10, topic=f"/radar_{step % 2}")
    rig.finish()
    assert rig.drops == {"overload": 4}


@pytest.mark.parametrize(
    ("is_recording", "chosen", "drops"),
    [
        (True, {}, set()),
        (False, {}, {"overload", "no_transform"}),
        (
            True,
            {"input.queue_size": 10, "input.transform_timeout": 0.5},
            {"overload", "no_transform"},
        ),
    ],
)
def test_a_played_bags_scans_wait_longer_unless_told(make_rig, is_recording, chosen, drops):
    rig = make_rig(chosen)
    rig.transform(100)
    rig.scan(100)
    rig.pipeline.intake.note_source(is_recording=True)
    rig.pipeline.intake.note_source(is_recording=is_recording)
    rig.eager = False
    for step in range(1, 21):
        rig.scan(100 + step / 10)
    rig.wait_until(103)
    rig.transform(102, arrival=103)
    rig.finish()
    assert set(rig.drops) == drops


def test_catching_up_after_a_wait_is_no_overload_but_lasting_overload_is(make_rig):
    rig = make_rig({"preset": "auto", "fixed_frame": "radar", "input.queue_size": 2})
    stamps = iter(100 + np.arange(1000) / 50)
    for _ in range(40):
        rig.scan(next(stamps))
    assert not rig.results

    rig.eager = False
    for _ in range(30):
        rig.scan(next(stamps))
    rig.wait_until(102)
    assert (len(rig.results), rig.drops) == (70, {})
    for _ in range(500):
        rig.scan(next(stamps))
    assert len(rig.finish()) == 72


def test_results_can_be_taken_one_at_a_time(make_rig):
    rig = make_rig(eager=False)
    for stamp in (101, 102, 103):
        rig.scan(stamp)
    taken = [next(rig.pipeline.process(110 * 10**9), None) for _ in range(4)]
    assert [result and result.stamp // 10**9 for result in taken] == [101, 102, 103, None]


def test_live_changes_keep_the_tracks(rig):
    for step in range(30):
        if step == 20:
            rig.pipeline.reconfigure(with_live_changes(rig.pipeline.config, {"scheme": "dbscan"}))
        rig.scan(100 + step / 10, rig.car(step / 10))
    assert rig.pipeline.config.scheme == "dbscan"
    assert {tuple(result.tracks.ids) for result in rig.results[19:]} == {(1,)}


def test_a_tables_stamps_points_and_doppler_are_taken_as_they_are():
    pipeline = Pipeline(load_config(overrides={"doppler.field": "vr", "doppler.sign": -1}))
    points = np.array([(0, 0), (3, 4), (np.nan, 1)])
    (result,) = pipeline.track_table([(0, points, np.array([1.0, 2.0, 3.0]))])
    assert result.stamp == 0
    assert result.scan.points.tolist() == [[0, 0, 0], [3, 4, 0]]
    assert result.scan.doppler.tolist() == [-1, -2]
    assert not list(pipeline.track_table([(-1, points, None)]))
    assert pipeline.drops == {"late": 1}


def test_a_frame_for_every_scan_does_not_make_a_sensor_of_each(rig):
    for step in range(2 * MAX_SENSORS):
        rig.transform(None, frames=f"radar frame_{step}")
        rig.scan(100 + step / 10, frame=f"frame_{step}")
    assert len({result.scan.viewpoint.name for result in rig.finish()}) == MAX_SENSORS + 1


@pytest.mark.parametrize("seed", range(5))
def test_tracks_do_not_depend_on_how_messages_are_delivered(make_rig, seed):
    """A bag is read in order, but a node receives topics in any order and with delays."""
    random = np.random.default_rng(seed)
    events = [(time, "tf") for time in np.arange(0, 2.2, 0.02)]
    events += [(time, "/a") for time in np.arange(0.01, 2, 0.1)]
    events += [(time, "/b") for time in np.arange(0.25, 2, 0.07)]
    outcomes = []
    for delays in (
        {"tf": 0, "/a": 0, "/b": 0},
        {"tf": random.uniform(0, 0.3), "/a": 0.03, "/b": 0},
    ):
        rig = make_rig(eager=False)
        for time, topic in sorted(events, key=lambda event: event[0] + delays[event[1]]):
            arrival = 100 + time + delays[topic]
            if topic == "tf":
                rig.transform(100 + time, (time**2, 0, 0), arrival=arrival)
            else:
                rig.scan(100 + time, rig.car(time), arrival=arrival, topic=topic, doppler=4.5)
            if not delays["/a"] or random.random() < 0.4:
                rig.wait_until(arrival)
        outcomes.append([(r.stamp, r.tracks.position.tolist()) for r in rig.finish()])
    assert len(outcomes[0]) == 45
    assert outcomes[0][-1][1]
    assert outcomes[0] == outcomes[1]


@pytest.mark.parametrize("seed", range(20))
def test_any_stream_is_accounted_for_and_recovered_from(make_rig, seed):
    random = np.random.default_rng(seed)
    rig = make_rig({"fixed_frame": random.choice(["", "odom"])})
    clock = now = 1000.0
    sent = 0
    for step in range(130):
        now += 0.1
        clock += 0.1
        faults = random.random(7) < (0.06 if step < 80 else 0)
        clock = max(clock + faults[0] * random.choice([-30, -2, 2, 500]), 1)
        rig.transform(clock + faults[1] * random.choice([-0.7, 9, 1e6]), arrival=now)
        for topic in ("/a", "/b")[: 1 + seed % 2]:
            points = rig.car(step / 10)
            points[0] = random.choice([np.nan, np.inf, 1e30, 0]) if faults[2] else points[0]
            stamp = random.choice([0, 3, 2e9, clock - 0.3, clock + 0.3]) if faults[3] else clock
            frame = random.choice(["", "elsewhere"]) if faults[4] else "radar"
            cloud = rig.cloud(stamp, points, frame, doppler=np.nan if faults[5] else 4.5)
            rig.send(replace(cloud, point_step=7) if faults[6] else cloud, now, topic)
            sent += 1
    results = rig.finish()

    assert len(results) + rig.drops.total() == sent
    for before, after in pairwise(results):
        assert after.was_reset or after.scan.time >= before.scan.time
        assert_finite(after.tracks)
    last_second = [result for result in results if result.arrival > (now - 0.95) * 1e9]
    assert len(last_second) == 10 * (1 + seed % 2)
    assert len(results[-1].tracks) == 1


@pytest.mark.parametrize(
    ("name", "frame", "notice"),
    [
        ("ars548", "ARS_548", "Doppler from v;"),
        ("ti_mmwave.bag", "sensor", "stamps of zero"),
        ("sick_radar_and_lidar.bag", "cloud", "Doppler from vrad"),
        ("ouster.mcap", "os1_lidar", "own frame"),
        ("laser_scan.bag", "laser", "own frame"),
    ],
)
def test_real_drivers_lose_no_scan(recordings, name, frame, notice):
    bag, notices, results = Bag(recordings / "drivers" / name), [], []
    config = load_config(overrides={"sensor.voxel_size": 1.0, "sensor.max_range": 30})
    pipeline = Pipeline(config, lambda level, text: notices.append(text))
    sent = 0
    for message in bag.messages(bag.scan_topics + bag.transform_topics):
        if message.type == TRANSFORMS:
            pipeline.add_transforms(message.content, message.time)
        elif sent < 100:
            pipeline.add_scan(message.content, message.topic, message.time)
            sent += 1
        results += pipeline.process(message.time)
    results += pipeline.flush()
    assert len(results) == sent
    assert {result.frame for result in results} == {frame}
    assert any(len(result.scan.points) for result in results)
    assert any(notice in text for text in notices)
