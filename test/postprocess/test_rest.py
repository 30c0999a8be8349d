"""When a track counts as stopped."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from rmvb_ros import load_config
from rmvb_ros.frontend.preprocessing.planar import Motion
from rmvb_ros.postprocess.resting import Rest


@pytest.fixture
def watch(random_tracks):
    """Returns the times at which each id is at rest. `places` maps a time to {id: x}."""

    def run(places, seconds=10, resets=(), **overrides):
        config, rest, times = load_config("lidar_2d", overrides=overrides), Rest(), {}
        for time in np.arange(0, seconds, 0.5):
            listed = places(time)
            position = np.reshape([(x, 0, time % 1) for x in listed.values()], (-1, 3))
            tracks = replace(
                random_tracks(list(listed)),
                time=time,
                position=position,
                size=np.full((len(listed), 3), 0.5),
            )
            result = SimpleNamespace(tracks=tracks, config=config, was_reset=time in resets)
            result.tracker_input = SimpleNamespace(correction=Motion())
            for each in tracks.ids[rest.update(result)]:
                times.setdefault(each, []).append(time)
        return times

    return run


def test_it_rests_from_some_seconds_after_it_stops_until_it_leaves(watch):
    def places(time):
        return {1: 0.3 * time, 2: min(time, 2) + max(time - 7, 0) + 0.1 * (time % 1)}

    assert watch(places) == {2: [5, 5.5, 6, 6.5, 7]}
    assert watch(places, **{"output.rest_time": 4.5}) == {2: [6.5, 7]}
    assert watch(places, **{"output.rest_time": 0}) == {}


def test_a_track_that_was_hidden_rests_at_once_but_not_after_a_reset(watch):
    def places(time):
        return {} if 1 < time < 4 else {7: 2.0}

    assert watch(places, seconds=5) == {7: [4, 4.5]}
    assert watch(places, seconds=8, resets=[4]) == {7: [7, 7.5]}
