"""The public API, and what it does with awkward input."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scenarios import ids_used, on_road, run

import rmvb_ros
from rmvb_ros import Config, ConfigError, ScanError, Tracker, Viewpoint, load_config
from rmvb_ros.evaluation import scenes
from rmvb_ros.evaluation.paths import line
from rmvb_ros.evaluation.simulation import Target

SCANS = list(replace(scenes.road(), duration=3).scans(0))
MODES = {
    "default": {},
    "3d": {"overrides": {"dimensions": 3}},
    "dbscan": {"overrides": {"scheme": "dbscan"}},
    "known": {"overrides": {"known_targets.states": [0, 0, 1, 0, 5, 5, 0, 0]}},
    "radar": {"preset": "automotive_radar"},
    "lidar": {"preset": "lidar_2d"},
    "lidar with still objects": {"preset": "lidar_3d", "overrides": {"objects.moving_only": False}},
}


def same(first, second):
    return all(
        np.array_equal(a, b)
        for a, b in zip(vars(first).values(), vars(second).values(), strict=True)
    )


def fed(tracker, scans):
    return [tracker.step(scan.time, scan.points) for scan in scans][-1]


def test_the_public_names_are_these():
    assert sorted(rmvb_ros.__all__) == [
        *("Config", "ConfigError", "InputError", "Paths", "ScanError", "Smoother"),
        *("TrackedScan", "Tracker", "Tracks", "Viewpoint", "load_config", "predict_paths"),
        "track_recording",
    ]
    assert all(getattr(rmvb_ros, name) for name in rmvb_ros.__all__)


def test_the_same_input_gives_the_same_output_and_is_left_alone():
    before = [scan.points.copy() for scan in SCANS]
    assert same(fed(Tracker(), SCANS), fed(Tracker(), SCANS))
    assert all(np.array_equal(a, scan.points) for a, scan in zip(before, SCANS, strict=True))


def test_tracks_are_the_callers_own():
    tracker, untouched = Tracker(), Tracker()
    for scan in SCANS:
        tracks = tracker.step(scan.time, scan.points)
        assert same(tracks, untouched.step(scan.time, scan.points))
        for field in list(vars(tracks).values())[1:]:
            field[...] = 7


def test_utm_coordinates_and_epoch_times_give_the_same_tracks():
    shift, tracker = np.array([691_234.5, 5_334_567.8]), Tracker()
    far = [tracker.step(scan.time + 1.7e9, scan.points + shift) for scan in SCANS][-1]
    near = fed(Tracker(), SCANS)
    assert far.ids.tolist() == near.ids.tolist()
    assert far.position[:, :2] - shift == pytest.approx(near.position[:, :2], abs=1e-3)


def test_tracks_start_coast_and_end_and_ids_are_never_reused():
    cars = [Target(line((-40, 0), (8, 0)), start=start, end=start + 2) for start in (0, 8)]
    frames = run(on_road(*cars, clutter_rate=0))
    assert [frames[k][1].ids.tolist() for k in (0, 5, 20, 25, 85)] == [[], [1], [1], [], [2]]
    coasting = frames[20][1]
    assert coasting.time_unseen == pytest.approx([0.1])
    assert coasting.age == pytest.approx([1.9])  # Its first scan has only two stray points.
    assert 0.5 < coasting.existence[0] < 0.9


def test_a_reset_forgets_everything_but_the_ids():
    tracker = Tracker()
    first = fed(tracker, SCANS)
    tracker.reset()
    second = fed(tracker, SCANS)
    assert np.array_equal(first.position, second.position)
    assert second.ids.min() > first.ids.max()


def test_uneven_intervals_are_followed():
    scans = list(on_road(Target(line((-60, 0), (10, 0))), period=0.02).scans(0))
    chosen = np.sort(np.random.default_rng(0).choice(len(scans), 60, replace=False))
    tracks = fed(Tracker(), [scans[k] for k in chosen])
    assert tracks.ids.tolist() == [1]
    assert tracks.velocity[0] == pytest.approx([10, 0, 0], abs=0.7)


def test_planar_tracks_take_z_and_height_from_their_points():
    random, tracker = np.random.default_rng(0), Tracker()
    for scan in range(20):
        tracks = tracker.step(scan / 10, random.uniform((0, 0, 1), (4, 2, 2.6), (40, 3)))
    assert (tracks.position[0, 2], tracks.size[0, 2]) == pytest.approx((1.8, 1.6), abs=0.12)


def test_known_targets_are_neither_born_nor_lost():
    tracker = Tracker(load_config("paper"))
    for scan in scenes.paper().scans(0):
        stranger = np.random.default_rng(0).normal((300, 250), 5, (20, 2))
        points = [] if 20 <= scan.time < 30 else np.vstack([scan.points, stranger])
        tracks = tracker.step(scan.time, points)
        assert tracks.ids.tolist() == [1, 2]
    assert tracks.position[:, :2] == pytest.approx(scan.truth.position, abs=8)
    assert tracks.size[:, :2] == pytest.approx(scan.truth.size, rel=0.15)


def test_a_wall_is_no_object_but_a_large_thing_that_moves_is():
    wall, train = (
        Target(line((0, 0), (0, 0)), (60, 1), 150),
        Target(line((-50, 20), (9, 0)), (60, 4), 150),
    )
    frames = run(on_road(wall, train))
    assert frames[-1][1].position[:, 1] == pytest.approx([20], abs=1)


@pytest.mark.parametrize("scheme", ["marginal", "dbscan"])
def test_each_practical_scheme_tracks_a_road(scheme):
    frames = run(replace(scenes.road(), duration=3), scheme=scheme)
    assert len(frames[-1][1]) == len(frames[-1][0].ids) == len(ids_used(frames))


def test_tracks_survive_a_live_change_and_a_refused_one_changes_nothing():
    tracker = Tracker()
    before = fed(tracker, SCANS[:-1])
    with pytest.raises(ConfigError, match="dimensions cannot change"):
        tracker.reconfigure(load_config(overrides={"dimensions": 3, "gating.threshold": 5}))
    assert tracker.config == Config()
    tracker.reconfigure(load_config(overrides={"scheme": "dbscan", "noise.measurement_std": 0.2}))
    assert fed(tracker, SCANS[-1:]).ids.tolist() == before.ids.tolist()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"time": 0.0}, "older than the last"),
        ({"time": np.nan}, "finite number of seconds"),
        ({"time": "soon"}, "finite number of seconds"),
        ({"points": np.zeros((2, 5))}, r"shape \(n, 2\) or \(n, 3\), not \(2, 5\)"),
        ({"points": [1.0, 2.0]}, "shape"),
        ({"points": None}, "shape"),
        ({"points": [["a", "b"]]}, "array of numbers"),
        ({"doppler": [1.0, 2.0]}, "there are 1 points"),
        ({"viewpoint": Viewpoint(position=np.full(3, np.nan))}, "not finite"),
        ({"viewpoint": Viewpoint(position=np.zeros(2))}, r"shape \(3,\)"),
    ],
)
def test_a_bad_scan_is_refused_by_name_and_changes_nothing(arguments, message):
    tracker = Tracker()
    fed(tracker, SCANS[:10])
    with pytest.raises(ScanError, match=message):
        tracker.step(**{"time": 9.0, "points": [[0.0, 0.0]], **arguments})
    assert same(fed(tracker, SCANS[10:]), fed(Tracker(), SCANS))


def test_a_scan_too_large_for_exact_changes_nothing():
    tracker = Tracker()
    fed(tracker, SCANS[:10])
    tracker.reconfigure(load_config(overrides={"scheme": "exact"}))
    with pytest.raises(ScanError, match="joint events"):
        fed(tracker, SCANS[10:11])
    tracker.reconfigure(Config())
    assert same(fed(tracker, SCANS[10:]), fed(Tracker(), SCANS))


def test_surfaces_in_three_dimensions_are_refused():
    with pytest.raises(ConfigError, match="sees_surfaces"):
        load_config("lidar_3d", overrides={"dimensions": 3})


def awkward_points(random, centre):
    count = int(random.choice([0, 1, 2, 10, 60]))
    spread = random.choice([0.0, 0.0, 0.01, 1.0, 30.0], 3)
    points = centre + spread * random.normal(size=(count, 1 if random.random() < 0.3 else 3))
    points[random.random(count) < 0.03] = random.choice([np.nan, np.inf, 1e30, 1e8, 0.0])
    return points


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("mode", MODES)
def test_outputs_stay_finite_and_positive_definite(mode, seed):
    random, tracker = np.random.default_rng(seed), Tracker(load_config(**MODES[mode]))
    d, time, reported = tracker.config.dimensions, 0.0, 0
    size = tracker.config.objects.typical_size
    for _ in range(70):
        time += random.choice([0.0, 1e-6, 0.1, 2.0, 1e6], p=[0.05, 0.05, 0.86, 0.03, 0.01])
        steady = random.normal((size * (time % 100 - 4), size, 0), 0.1 * size, (15, 3))
        wall = np.linspace((-9 * size, 3 * size, 0), (9 * size, 3 * size, 0), 150)
        points = np.vstack([steady, wall, *(awkward_points(random, c) for c in (0, (5, 5, 5)))])
        points = points[: 0 if random.random() < 0.05 else None]
        doppler = random.choice([0.0, 0.0, 0.0, 3.0, np.nan, 1e30], len(points))
        viewpoint = Viewpoint(random.choice(["left", "right"]))
        tracks = tracker.step(
            time, points, doppler=doppler if seed % 2 else None, viewpoint=viewpoint
        )
        assert all(np.isfinite(v).all() for name, v in vars(tracks).items() if name != "kind")
        for matrix in (tracks.extent, tracks.position_covariance, tracks.velocity_covariance):
            assert np.allclose(matrix, matrix.swapaxes(1, 2))
            assert (np.linalg.eigvalsh(matrix[:, :d, :d]) > 0).all()
        assert (np.diff(tracks.ids) > 0).all()
        reported += len(tracks)
    assert reported or tracker.config.objects.moving_only


CAPPED = """
import resource
import numpy as np
from rmvb_ros import ScanError, Tracker, load_config

resource.setrlimit(resource.RLIMIT_AS, (3 * 2**30,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (60,) * 2)
tracker = Tracker(load_config(overrides={overrides}))
try:
    tracker.step(0.0, {points})
except ScanError as error:
    print(error)
tracker.step(0.0, [[0.0, 0.0]])
"""


@pytest.mark.parametrize(
    ("overrides", "points", "message"),
    [
        ({}, "np.zeros((5_000_001, 2))", "limit of 5,000,000"),
        ({"known_targets.states": [0.0] * 4000}, "np.zeros((1_000_000, 2))", "limit of 10,000,000"),
        ({}, "(np.indices((350, 350)).reshape(2, -1).T * 99.0).repeat(6, 0)", "limit of 100,000"),
    ],
    ids=["points", "pairs", "tracks"],
)
def test_past_a_limit_the_scan_is_refused_under_a_cap_on_memory_and_time(
    overrides, points, message, monkeypatch
):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")  # Each thread reserves address space.
    command = [sys.executable, "-c", CAPPED.format(overrides=overrides, points=points)]
    assert message in subprocess.run(command, capture_output=True, text=True, check=True).stdout
