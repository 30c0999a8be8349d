import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml

from rmvb_ros import Config, ConfigError, Tracker, load_config
from rmvb_ros.config import (
    PARAMETERS,
    flatten,
    parse_assignments,
    reference,
    with_changes,
    with_live_changes,
)
from rmvb_ros.config.schema import Noise
from rmvb_ros.config.values import dotted

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("name", "given", "expected"),
    [
        ("objects.max_speed", 50, 50.0),
        ("objects.max_speed", np.float32(2.5), 2.5),
        ("clutter.density", "1e-3", 0.001),
        ("filter.max_iterations", 5.0, 5),
        ("objects.moving_only", "True", True),
        ("filter.turning", "off", False),
        ("scheme", "DBSCAN", "dbscan"),
        ("doppler.sign", "-1", -1),
        ("fixed_frame", "No", "No"),
        ("sensor.body_box", [-1, 1, -0.5, 0.5], (-1.0, 1.0, -0.5, 0.5)),
        ("sensor.body_box", "[-1, 1,-2,2]", (-1.0, 1.0, -2.0, 2.0)),
        ("sensor.body_box", "", ()),
        ("input.extra_topics", "['/a', \"/b\"]", ("/a", "/b")),
        ("input.extra_topics", "/a", ("/a",)),
        ("input.extra_topics", [""], ()),
    ],
)
def test_a_value_takes_its_parameters_type(name, given, expected):
    assert repr(flatten(with_changes(Config(), {name: given}))[name]) == repr(expected)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"noise.measurment_std": 1}, "the nearest is noise.measurement_std"),
        ({"max_speed": 1}, "the nearest is objects.max_speed"),
        ({"objects.min_range": 1}, "the nearest is sensor.min_range"),
        ({"gating.threshold": -1}, "a number from 1 to 100 sigma, not -1"),
        ({"gating.threshold": float("nan")}, "from 1 to 100"),
        ({"gating.threshold": True}, "not True"),
        ({"gating.threshold": None}, "not None"),
        ({"gating.threshold": "3,5"}, "not '3,5'"),
        ({"filter.max_iterations": 2.5}, "a whole number from 1 to 100"),
        ({"scheme": "jpda"}, "one of marginal, dbscan, exact"),
        ({"filter.turning": 2}, "true or false"),
        ({"fixed_frame": ["odom"]}, "must be text"),
        ({"sensor.body_box": 3}, "a list of finite numbers"),
        ({"sensor.body_box": [0, 1, 0, float("inf")]}, "a list of finite numbers"),
        ({"sensor.body_box": [0, 1, 0]}, "[min x, max x, min y, max y]"),
        ({"sensor.body_box": [0, 1, 1, 0]}, "[min x, max x, min y, max y]"),
        ({"sensor": {"min_range": 5, "max_range": 2}}, "min_range (5) must be less than"),
        ({"sensor": {"min_height": 2, "max_height": 2}}, "min_height (2) must be less than"),
        ({"known_targets.states": [1, 2, 3, 4], "dimensions": 3}, "needs 6 numbers"),
        ({"doppler.field": "vx,"}, "two or three for a vector"),
    ],
)
def test_a_refusal_says_what_is_allowed(changes, message):
    with pytest.raises(ConfigError, match=re.escape(message)):
        with_changes(Config(), changes)


@pytest.mark.parametrize(
    "config",
    [Config(noise=Noise(measurement_std=-1)), Config(noise=Noise("0.1")), Config("EXACT"), {}],
)
def test_the_tracker_refuses_a_bad_config_built_by_hand(config):
    with pytest.raises(ConfigError):
        Tracker(config)


def test_only_live_parameters_change_while_running():
    live = {"scheme": "dbscan", "noise.doppler_std": 1, "clutter.density": 2, "gating.threshold": 4}
    changed = with_live_changes(Config(), {**live, "dimensions": 2})
    assert flatten(changed) == flatten(Config()) | live
    with pytest.raises(ConfigError, match="dimensions cannot change while running"):
        with_live_changes(Config(), {**live, "dimensions": 3})


def test_assignments_keep_their_text():
    words = ["fixed_frame='a=b'", "doppler.field = vx,vy", "gating.threshold:=4"]
    config = load_config(overrides=parse_assignments(words))
    assert (config.fixed_frame, config.doppler.field) == ("a=b", "vx,vy")
    assert config.gating == replace(config.gating, threshold=4.0)
    with pytest.raises(ConfigError, match="expected name=value, not 'scheme'"):
        parse_assignments(["scheme"])


@pytest.mark.parametrize("path", reference.render())
def test_generated_files_are_in_step_with_the_code(path):
    remedy = "run python -m rmvb_ros.config.reference"
    assert (ROOT / path).read_text(encoding="utf-8") == reference.render()[path], remedy


def test_any_yaml_reader_finds_each_default_in_the_shipped_file():
    path = ROOT / "config" / "tracker.yaml"
    listed = dotted(yaml.safe_load(path.read_text())["/**"]["ros__parameters"])
    defaults = {name: each.default for name, each in PARAMETERS.items() if each.default != ()}
    del defaults["objects.typical_size"], defaults["objects.max_speed"]  # They would mean one kind.
    assert repr(listed) == repr(defaults)
    assert load_config(params_file=path) == Config()
