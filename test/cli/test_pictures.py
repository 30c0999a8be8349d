from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from PIL import Image

from rmvb_ros import Tracker, Viewpoint
from rmvb_ros.core.scan import Scan
from rmvb_ros.io.writers.pictures import canvas, history, overview


def coloured(image):
    """The columns of the pixels that are not grey, which only tracks have."""
    pixels = np.asarray(image.convert("RGB")).astype(int)
    return np.nonzero(np.ptp(pixels, axis=2) > 100)[1] / image.width


def test_an_overview_shows_both_trails_from_end_to_end(rmvb, table):
    rmvb("track", table, "--plot", "cars.png")
    with Image.open("cars.png") as image:
        assert np.ptp(coloured(image)) > 0.5


def test_an_animation_shows_the_cars_closing_at_the_speed_of_life(rmvb, table):
    rmvb("track", table, "--plot", "cars.gif")
    with Image.open("cars.gif") as image:
        assert (image.n_frames, image.info["duration"]) == (20, 100)
        image.seek(5)
        early = coloured(image).std()
        image.seek(19)
        assert coloured(image).std() < 0.7 * early


@pytest.mark.parametrize("name", ["empty.png", "empty.gif", "empty.pdf"])
@pytest.mark.parametrize("row", ["0,,", "0,500000,5400000"])
def test_a_run_with_next_to_nothing_is_still_drawn(rmvb, tmp_path, name, row):
    (tmp_path / "empty.csv").write_text(f"time,x,y\n{row}\n")
    assert rmvb("track", "empty.csv", "--plot", name).status == 0
    assert (tmp_path / name).stat().st_size > 1000


def test_labels_in_a_huddle_are_all_shown_and_none_hides_another():
    figure, (view,) = canvas.new_figure(np.array([(-50, -30, 0), (50, 30, 1)]), 2, dpi=100)
    ids = np.arange(1, 13)
    texts = np.array([f"{each} pedestrian 90%" for each in ids[1:]] + [r"1 $\bad{ $"])
    position = np.random.default_rng(0).normal(0, 2, (12, 3))
    _, *labels = view.labels(ids, texts, position, np.tile(np.eye(3) / 9, (12, 1, 1)), True)
    figure.draw()
    boxes = [label.get_window_extent() for label in labels]
    assert len(boxes) == 12
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))


def test_a_long_run_is_thinned_evenly_and_time_runs_on_after_a_reset(monkeypatch):
    monkeypatch.setattr(history, "MAX_TRAIL_ROWS", 10_000)
    scan = Scan(0.0, np.zeros((2 * history.MAX_POINTS, 2)))
    tracks, run = Tracker().step(0.0, np.empty((0, 2))), history.History()
    for step in range(3000):
        run.add(replace(scan, time=float(step % 2000)), tracks)
    assert history.MAX_FRAMES / 2 <= len(run.frames) <= history.MAX_FRAMES
    assert len(run.frames) < len(run.steps) <= 1000
    assert {len(frame.points) for frame in run.frames} == {history.MAX_POINTS}
    assert set(np.diff([frame.time for frame in run.frames])) == {7, 8}


@pytest.mark.parametrize("name", ["part.png", "part.gif"])
def test_a_region_shows_only_what_is_in_it(rmvb, table, name):
    rmvb("track", table, "--plot", name, "--region", 60, 90, -20, 20)
    with Image.open(name) as image:
        image.seek(getattr(image, "n_frames", 1) - 1)
        assert len(coloured(image)) == 0
    rmvb("track", table, "--plot", name, "--region", 5, 105, 0, 30)
    with Image.open(name) as image:
        image.seek(getattr(image, "n_frames", 1) - 1)
        assert 0.05 < coloured(image).mean() < 0.35


def test_far_clutter_does_not_set_the_frame(random_tracks):
    run = history.History()
    clutter = np.random.default_rng(0).uniform(-200, 200, (500, 2))
    run.add(Scan(0.0, clutter), random_tracks(range(1, 21)))
    assert np.abs(canvas.bounds(run.frames)).max() < 20


def test_a_crowd_is_labelled_by_ids_that_cover_no_object():
    figure, (view,) = canvas.new_figure(np.array([(-50, -30, 0), (50, 30, 1)]), 2, dpi=100)
    ids, position = np.arange(1, 41), np.random.default_rng(0).normal(0, 5, (40, 3))
    texts = np.char.add(ids.astype(str), " car 90%")
    _, *labels = view.labels(ids, texts, position, np.tile(np.eye(3), (40, 1, 1)), True)
    figure.draw()
    assert 10 < len(labels) < 40
    for label in labels:
        assert np.linalg.norm(label.get_position() - position[int(label.get_text()) - 1, :2]) < 4
        centres = view.axes.transData.transform(position[:, :2])
        assert not label.get_window_extent().count_contains(centres)


def test_fixed_sensors_get_no_path(random_tracks):
    run = history.History()
    for step in range(6):
        viewpoint = Viewpoint(f"radar {step % 3}", np.array([step % 3, 0.0, 0.0]))
        run.add(Scan(step / 10, np.zeros((1, 2)), None, viewpoint), random_tracks([1]))
    paths = [path.tolist() for path in overview._sensor_paths(run.steps)]
    assert paths == [[[0, 0, 0]], [[1, 0, 0]], [[2, 0, 0]]]
