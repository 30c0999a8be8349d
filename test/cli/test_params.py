"""`rmvb params` prints a parameter file that loads back to the same values."""

import re
from pathlib import Path

import pytest

from rmvb_ros import load_config
from rmvb_ros.config import PARAMETERS, for_sensor, kinds_in_play, preset_names


def loaded(text):
    Path("elsewhere").mkdir(exist_ok=True)
    (path := Path("elsewhere", "printed.yaml")).write_text(text, encoding="utf-8")
    return load_config(params_file=path)


def sources(text):
    return dict(re.findall(r"^    ([\w.]+): .*?  # ([-\w]+): ", text, re.MULTILINE))


@pytest.mark.parametrize("preset", ["", "auto", *preset_names()])
def test_every_value_is_printed_and_loads_back(rmvb, preset):
    done, expected = rmvb("params", "--preset", preset), load_config(preset)
    assert sources(done.out).keys() == PARAMETERS.keys()
    assert ("give an INPUT" in done.err) == (preset == "auto")
    config = loaded(done.out)
    assert (config, config.origin) == (expected, expected.origin)


def test_each_value_is_marked_with_its_source(rmvb):
    Path("mine.yaml").write_text("sensor.max_range: 9\ngating.threshold: 4")
    frame = 'no: "é🚗" # x'
    options = "--set", "sensor.max_range=8", "--set", f"fixed_frame={frame}"
    text = rmvb("params", "--preset", "lidar_2d", "--params", "mine.yaml", *options).out
    expected = {
        "scheme": "default",
        "objects.moving_only": "preset",
        "gating.threshold": "--params",
        "sensor.max_range": "--set",
    }
    assert expected.items() <= sources(text).items()
    config = loaded(text)
    assert (config.sensor.max_range, config.gating.threshold, config.fixed_frame) == (8, 4, frame)


def test_an_edited_value_and_a_relative_path_keep_their_meaning(rmvb):
    text = rmvb("params", "--set", "map.file=hall.yaml").out
    config = loaded(text.replace('scheme: "marginal"', "scheme: dbscan"))
    assert (config.scheme, config.map.file) == ("dbscan", str(Path("hall.yaml").absolute()))


def test_the_comments_give_the_values_of_sensors_and_kinds(rmvb):
    text = rmvb("params", "--preset", "lidar_2d", "--set", "sensors.top.preset=lidar_3d").out
    config = loaded(text)
    uncommented = loaded(re.sub(r"# (?=sensors\.|kinds\.)", "", text))
    assert dict(uncommented.sensors)["top.sensor.remove_ground"] is True
    assert dict(uncommented.kinds)["car.length"] > 3
    assert for_sensor(uncommented, "top").sensor == for_sensor(config, "top").sensor
    assert kinds_in_play(uncommented) == kinds_in_play(config)


def test_with_an_input_it_shows_what_auto_chose_and_gives_the_same_tracks(rmvb):
    robots = pytest.importorskip("robots", reason="bags need rmvb_ros[offline]")
    log = robots.radar_and_lidar(robots.car((60, 0), (-8, 0)), robots.walker((9, 3), (1, 0)))
    given = (
        log.save(Path("bag")),
        "--topic",
        "/lidar/points",
        "--topic",
        "/radar/points",
        "--end",
        1.5,
    )
    text = rmvb("params", *given, "--preset", "auto").out
    config = loaded(text)
    assert config.origin.preset == "lidar_3d"
    assert for_sensor(config, "/radar/points (radar)").origin.preset == "automotive_radar"
    assert sources(text)["sensors.sensor_1.preset"] == "auto"
    chosen = rmvb("track", *given, "--preset", "auto", "-o", "-").out
    assert len(chosen.splitlines()) > 5
    assert rmvb("track", *given, "--params", "elsewhere/printed.yaml", "-o", "-").out == chosen
