"""The presets' scores on real recordings, held a little below those in docs/benchmarks.md."""

import json
from collections import Counter

import numpy as np
import pytest
from labelled import KINDS, score
from recordings import inside, kind_scores, labelled_scans, point_scores, track

from rmvb_ros.cli.main import main

LORRY = 2
"""RadarScenes' label."""


@pytest.mark.parametrize(
    ("kind", "gospa", "idf1", "gwd"),
    [
        ("nuscenes", 3.6, 0.66, 1.7),
        ("aimotive", 1.5, 0.8, 2.9),
        ("kitti", 0.2, 0.92, 0.55),
        ("lyft", 0.4, 0.9, 0.9),
        ("datmo", 0.04, 0.88, 0.2),
        ("autoferry", 11.5, 0.93, None),
    ],
)
def test_scores(recordings, kind, gospa, idf1, gwd):
    scores = kind_scores(recordings, kind)
    assert scores[0] < gospa
    assert scores[1] > idf1
    assert gwd is None or scores[2] < gwd


def test_the_command_gives_the_benchmarks_score(recordings, tmp_path, capsys):
    bag, labels = recordings / "more/aimotive_rear", tmp_path / "tracks.json"
    truth, rules = bag.with_suffix(".truth.csv"), KINDS["aimotive"]._replace(reach=100)
    expected = score(track(bag, rules.preset), truth, rules)
    main(["track", str(bag), "--preset", rules.preset, "-o", str(labels)])
    capsys.readouterr()
    options = "--counted", "--margin", rules.margin, "--max-range", rules.reach, "--json"
    main(["score", *map(str, (labels, truth, *options))])
    found = json.loads(capsys.readouterr().out)
    assert [found[key] for key in ("gospa", "idf1", "gwd")] == pytest.approx(expected[:3], abs=1e-4)


@pytest.fixture(scope="module")
def four_radars(recordings):
    return list(labelled_scans(recordings / "radarscenes_108"))


@pytest.fixture(scope="module")
def three_walkers(recordings):
    return track(recordings / "leg_fixed_demo", "lidar_2d")


TWO_TRACKS = pytest.mark.xfail(strict=True, reason="the lorry has two tracks")


@pytest.mark.parametrize("span", [(9.5, 11.7), pytest.param((41, 45), marks=TWO_TRACKS)])
def test_lorries_keep_their_tracks_from_one_radar_to_the_next(four_radars, span):
    start, end = span
    points = Counter()
    for result, labels in four_radars:
        if start < result.scan.time < end:
            held = inside(result)[labels == LORRY].sum(0)
            points.update(
                {(i, result.topic): n for i, n in zip(result.tracks.ids, held, strict=True)}
            )
    by_track = Counter()
    for (track_id, _), count in points.items():
        by_track[track_id] += count
    lorries = [i for i, count in by_track.items() if count > 100]
    assert len(lorries) == (2 if start < 20 else 1)
    for lorry in lorries:
        assert sum(i == lorry and count > 10 for (i, _), count in points.items()) >= 2


def test_four_radars_find_the_moving_points(four_radars):
    f1, _, verdicts = point_scores(four_radars)
    assert f1 > 0.75
    assert verdicts[:, 1].mean() > 0.75


def test_three_walkers_never_have_a_fourth_track(three_walkers):
    assert len({i for result in three_walkers for i in result.tracks.ids}) == 3


def test_three_walkers_have_three_tracks_and_the_walls_none(three_walkers):
    walking = [result.tracks for result in three_walkers if 10 < result.scan.time < 112]
    assert np.mean([len(tracks) == 3 for tracks in walking]) > 0.92
    rows = Counter(i for tracks in walking for i in tracks.ids)
    assert sum(count > 2 for count in rows.values()) == 3
    x, y, _ = np.vstack([tracks.position[tracks.time_unseen == 0] for tracks in walking]).T
    assert x.max() < 4.0  # The nearest wall.
    assert np.abs(y).max() < 3.9


def test_two_walkers_pass_each_other_before_a_radar(recordings):
    results = track(recordings / "mmwave_people_mot", "people_radar")
    before, after = (min(results, key=lambda r: abs(r.scan.time - t)).tracks for t in (3.5, 7))
    assert len(before) == 2
    assert before.ids.tolist() == after.ids.tolist()
    assert before.position[:, 1] == pytest.approx([8.3, 3.8], abs=0.6)
    assert after.position[:, 1] == pytest.approx([3.5, 7.9], abs=0.6)


def test_ids_seldom_leap_between_still_things_that_come_into_view(recordings):
    results = track(recordings / "kitti_0000", "lidar_3d", overrides={"objects.moving_only": False})
    last, leaps = {}, 0
    for result in results:
        for i, position in zip(result.tracks.ids, result.tracks.position, strict=True):
            leaps += np.linalg.norm(position - last.get(i, position)) > 6
            last[i] = position
    assert leaps < 0.1 * len(last)
