"""A lidar's returns are claimed by right and wrong tracks. Only the moving ones may be removed."""

from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("rosbags", reason="bags need rmvb_ros[offline]")

from robots import HALL, Box, Log, fan, lidar, pose, times, walker

from rmvb_ros import load_config
from rmvb_ros.frontend.pipeline import Pipeline
from rmvb_ros.io.recordings.sources import BagRecording, no_progress
from rmvb_ros.postprocess.static_returns import StaticReturns


@pytest.fixture
def removed(tmp_path):
    """For each scan, the fraction removed of the returns near `person`, and of the other returns.

    One track claims the person's returns, or all returns. The lidar has a view of 180 degrees.
    """

    def run(scenery, person, *, claims_all=False, turn_rate=0, stop=9.0, seconds=3, **overrides):
        log, fractions = Log(), []
        for time in times(seconds):
            sensor = pose(z=0.3, turn=(0, 0, turn_rate * time))
            log.link(time, "odom", "laser", sensor)
            log.cloud(
                time, lidar([*scenery, person], min(time, stop), sensor, fan(360, 90)), "laser"
            )
        pipeline = Pipeline(load_config("lidar_2d", overrides=overrides))
        recording = BagRecording(log.save(tmp_path / "bag"), (), print)
        results = list(recording.feed(pipeline, None, no_progress))
        static = StaticReturns(results[0])
        for result in results:
            points = result.cloud.points @ result.pose[:2, :3].T
            is_near = np.hypot(*(points - person.centre(min(result.scan.time, stop))[:2]).T) < 0.4
            (rows,) = (is_near | claims_all).nonzero()
            is_removed = np.isin(range(len(points)), static.update(result, rows, 0 * rows + 1)[0])
            fractions.append([is_removed[p].sum() / max(p.sum(), 1) for p in (is_near, ~is_near)])
        return np.transpose(fractions)

    return run


@pytest.mark.parametrize("turn_rate", [0, 60], ids=["from the start", "as they come into view"])
def test_a_false_track_cannot_remove_walls_that_are_not_mapped_yet(removed, turn_rate):
    _, walls = removed(HALL, walker((50, 0), (0, 0)), claims_all=True, turn_rate=turn_rate)
    assert walls.max() == 0


@pytest.mark.parametrize("scenery", [HALL, []], ids=["in a hall", "in the open"])
@pytest.mark.parametrize("velocity", [(1, 0), (-1, 0), (0, 1)], ids=["away", "nearer", "across"])
def test_a_walker_is_removed(removed, scenery, velocity):
    person, _ = removed(scenery, walker((4.5, -1), velocity))
    assert person[10:].mean() > 0.9


def test_a_post_that_shares_a_box_with_a_walker_becomes_static(removed):
    wide = replace(walker((3, -1.5), (0, 1)), size=(0.5, 0.5, 1.7))
    person, post = removed([Box((2, 2.5), (0.2, 0.2, 2))], wide, claims_all=True)
    assert person[15:].mean() > 0.9
    assert post[15:].max() == 0


@pytest.mark.parametrize("rest_time", [0.0, 7.0])
def test_a_walker_who_stops_is_removed_until_the_rest_time(removed, rest_time):
    overrides = {"output.rest_time": rest_time}
    person, _ = removed(HALL, walker((4, -2), (0, 1)), stop=2.0, seconds=8.5, **overrides)
    assert person[20:].min() > 0.9
