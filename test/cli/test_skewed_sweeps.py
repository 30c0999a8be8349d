"""A robot weaves on the spot while its lidar turns, so each ray starts from another pose."""

import re

import numpy as np
import pytest

pytest.importorskip("rosbags", reason="bags need rmvb_ros[offline]")

from robots import HALL, Log, fan, lidar, pose

from rmvb_ros import load_config, track_recording

RAYS, PERIOD = fan(360), 0.2
SHARE = np.arange(360) / 360


def yaw(time):
    return 40 * np.sin(1.5 * time)


def weaving(taken, told):
    """Each ray is `taken` so many s after the stamp, and its field says `told`."""
    log = Log()
    for time in np.arange(0, 9, PERIOD / 5):
        log.link(time, "odom", "lidar", pose(z=0.3, turn=(0, 0, yaw(time))))
    for time in np.arange(0.4, 8.5, PERIOD):
        bearing = np.arctan2(RAYS[:, 1], RAYS[:, 0]) + np.radians(yaw(time + taken))
        ways = np.column_stack([np.cos(bearing), np.sin(bearing), 0 * bearing])
        ranges = np.linalg.norm(lidar(HALL[:4], time, pose(z=0.3), ways), axis=1)
        log.cloud(time, RAYS * ranges[:, None], "lidar", **told)
    log.entries.sort(key=lambda entry: entry.time)
    return log


def wall_error(path, **overrides):
    """m by which the last sweeps' points lie off the hall's walls."""
    scans = list(track_recording(path, load_config("lidar_2d", overrides=overrides)))[-12:]
    x, y, _ = np.abs(np.vstack([scan.points for scan in scans])).T
    return np.percentile(np.minimum(np.abs(x - 8.9), np.abs(y - 4.9)), 95)


@pytest.mark.parametrize(
    ("taken", "told", "warning"),
    [
        (SHARE, {"t": 1e9 * PERIOD * SHARE}, ""),
        (SHARE - 1, {"time": PERIOD * (SHARE - 1)}, ""),
        (1 - SHARE, {"time": PERIOD * SHARE}, "run backwards"),
        (0 * SHARE, {"time": PERIOD * SHARE}, "de-skewed already"),
    ],
    ids=["ns after", "s before", "backwards", "done already"],
)
def test_the_walls_come_out_straight(tmp_path, caplog, taken, told, warning):
    assert wall_error(weaving(PERIOD * taken, told).save(tmp_path / "bag")) < 0.05
    assert (warning in caplog.text) if warning else not caplog.text


def test_de_skewing_can_be_turned_off(tmp_path):
    path = weaving(PERIOD * SHARE, {"time": PERIOD * SHARE}).save(tmp_path / "bag")
    assert wall_error(path, **{"sensor.deskew": False}) > 0.2


@pytest.mark.parametrize(
    ("taken", "told", "finding"),
    [
        (SHARE - 1, SHARE, "stamps are 0.[12]\\d s late"),
        ((0.5 - SHARE) % 1, SHARE, "run backwards from half a turn over 0.(19|20)"),
        (SHARE, SHARE / 20, "run forwards over 0.(19|20)"),
    ],
    ids=["stamped at the end", "backwards from the middle", "increment too small"],
)
def test_a_drivers_timing_is_estimated(tmp_path, caplog, taken, told, finding):
    caplog.set_level("INFO")
    bag = weaving(PERIOD * taken, {"time": PERIOD * told}).save(tmp_path / "bag")
    scans = list(track_recording(bag, load_config("lidar_2d")))
    assert not scans[-1].tracks
    assert wall_error(bag) < 0.1
    assert re.search(finding, caplog.text)
    assert "de-skewed already" not in caplog.text
    assert not any(scan.tracks for scan in scans)
