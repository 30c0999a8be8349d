import pickle
import re
from dataclasses import asdict, replace
from pathlib import Path

import pytest

from rmvb_ros import Config, ConfigError, load_config
from rmvb_ros.config import (
    flatten,
    for_sensor,
    is_chosen,
    kinds_in_play,
    preset_names,
    sensor_model,
    with_live_changes,
    with_preset,
)
from rmvb_ros.config.schema import Doppler, Objects
from rmvb_ros.core.classes import KINDS, ROAD_USERS, Kind

ROOT = Path(__file__).parents[2]
INDOORS = ("pedestrian", "small_robot", "two_wheeler", "car", "large_vehicle")
FORKLIFT = {"kinds.forklift": {"length": 2.5, "width": 1.2, "max_speed": 5}}
TWO_SENSORS = {
    "sensors.front": {"topic": "/radar/points", "preset": "automotive_radar", "doppler.sign": -1},
    "sensors.roof": {"topic": "lidar/points", "sensor.max_range": 12},
}


def names(config):
    return tuple(kind.name for kind in kinds_in_play(config))


@pytest.mark.parametrize(
    ("preset", "values", "expected"),
    [
        (None, {}, ROAD_USERS),
        ("lidar_2d", {}, INDOORS),
        ("paper", {}, ("object",)),
        ("lidar_2d", {"objects.kinds": "car"}, ("car",)),
        (None, {"objects.typical_size": 4.5}, ("object",)),
        ("lidar_2d", {"objects.max_speed": 3}, ("object",)),
        ("lidar_2d", {"objects.kinds": "car", "objects.max_speed": 7}, ("car", "object")),
        ("lidar_2d", FORKLIFT, (*INDOORS, "forklift")),
        ("lidar_2d", {**FORKLIFT, "objects.kinds": ["forklift"]}, ("forklift",)),
        ("lidar_2d", {"kinds.boat.length": 4}, (*INDOORS, "boat")),
        (None, {"sensors.a.preset": "lidar_2d"}, INDOORS),
        ("people_radar", {"sensors.a.preset": "marine_radar"}, ("pedestrian", "boat", "ship")),
        (None, {"sensors.a.preset": "lidar_2d", "objects.kinds": "car"}, ("car",)),
    ],
)
def test_the_kinds_in_play_survive_a_dump(preset, values, expected):
    config = load_config(preset, overrides=values)
    dump = flatten(config) | {"preset": preset, "chosen": config.origin.chosen}
    loaded = load_config(overrides=dump)
    assert names(config) == names(loaded) == names(for_sensor(config, "a")) == expected
    assert (loaded, loaded.origin) == (config, config.origin)
    assert hash(pickle.loads(pickle.dumps(config))) == hash(config)
    assert load_config(overrides=asdict(config)) == config


def test_a_size_or_speed_means_one_kind_however_it_is_set():
    lidar = load_config("lidar_2d")
    dump = flatten(lidar) | {"preset": "lidar_2d", "chosen": []}
    for config in (
        load_config("lidar_2d", overrides={"objects.typical_size": 0.7}),
        load_config(overrides=dump | {"objects.typical_size": 0.7}),
        replace(lidar, objects=replace(lidar.objects, typical_size=0.7)),
        Config(objects=Objects(0.7, 3.0)),
    ):
        assert kinds_in_play(config) == (Kind("object", 0.7, 0.7, 3.0, size_spread=0.5),)
    assert kinds_in_play(load_config("paper"))[0].width == 16


@pytest.mark.parametrize("name", preset_names())
def test_a_copy_of_a_presets_file_has_its_kinds(name):
    copy = load_config(params_file=ROOT / "rmvb_ros" / "config" / "presets" / f"{name}.yaml")
    assert kinds_in_play(copy) == kinds_in_play(load_config(name))


def test_a_file_defines_and_changes_kinds(tmp_path):
    path = tmp_path / "warehouse.yaml"
    path.write_text(
        "amcl: {ros__parameters: {alpha1: 0.2}}\n"
        "objects:\n  ros__parameters:\n    objects.kinds: [car]\n    kinds:\n"
        "      car: {max_speed: 5}\n      forklift: {length: 2.5, width: 1.2, max_speed: 5}\n"
    )
    slow_car = replace(KINDS["car"], max_speed=5, usual_speed=0)
    assert kinds_in_play(load_config(params_file=path)) == (slow_car, Kind("forklift", 2.5, 1.2, 5))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"objects.kinds": "pedestrain"}, "the nearest is pedestrian"),
        ({"kinds.cart.length": 1}, "needs kinds.cart.width, kinds.cart.max_speed"),
        ({"kinds.car.lenght": 1}, "the nearest is kinds.car.length"),
        ({"kind.car.length": 1}, "the nearest is kinds.car.length"),
        ({"kinds.car.length": 0}, "kinds.car.length must be a number from 0.01"),
        ({"kinds.car.usual_speed": 99}, "must not be above its max_speed"),
        ({"kinds.a,b.length": 1}, "'a,b' cannot be a name under kinds"),
        ({"kinds.unknown": FORKLIFT["kinds.forklift"]}, "no kind can be called unknown"),
        ({"sensors.a.max_range": 1}, "the nearest is sensors.a.sensor.max_range"),
        ({"sensors.a.preset": "lidar2d"}, "the nearest is lidar_2d"),
        ({"sensors.a": {"preset": "lidar_3d", "sensor.max_range": 0.2}}, "sensors.a: sensor.min_"),
        ({"sensors.a.topic": "/x", "sensors.b.topic": "/x"}, "a and b both have the topic /x"),
    ],
)
def test_a_bad_kind_or_sensor_is_refused(values, message):
    with pytest.raises(ConfigError, match=re.escape(message)):
        load_config(overrides=values)


@pytest.mark.parametrize("name", ["front", "/radar/points", "radar/points", "/radar/points (r)"])
def test_a_sensors_preset_lies_under_the_users_values(name):
    config = load_config("lidar_3d", overrides={**TWO_SENSORS, "noise.doppler_std": 0.7})
    radar, preset = for_sensor(config, name), load_config("automotive_radar")
    assert (radar.sensor, radar.noise) == (preset.sensor, replace(preset.noise, doppler_std=0.7))
    assert radar.doppler.sign == -1
    assert is_chosen(radar, "doppler.sign")
    assert not is_chosen(radar, "noise.bearing_std")


def test_other_sensors_keep_the_common_values():
    config = load_config("lidar_3d", overrides={**TWO_SENSORS, "sensors.rear.doppler.sign": -1})
    lidar = for_sensor(config, "/robot/lidar/points (velodyne)")
    assert lidar.sensor == replace(config.sensor, max_range=12)
    assert for_sensor(config, "/rear/points").doppler.sign == -1
    assert (
        for_sensor(config, "/robot/radar/points") == for_sensor(config, "/a_lidar/points") == config
    )


def test_auto_lays_a_preset_later_under_the_users_values():
    own = {"objects.moving_only": False, "sensors.roof": TWO_SENSORS["sensors.roof"]}
    config = load_config("auto", overrides=own)
    assert with_preset(config, "lidar_2d") == load_config("lidar_2d", overrides=own)

    config = with_preset(config, "lidar_2d", "/lidar/points (a)")
    lidar = for_sensor(config, "/lidar/points (a)")
    assert lidar.sensor == replace(load_config("lidar_2d").sensor, max_range=12)
    assert (names(config), config.objects.moving_only) == (INDOORS, False)
    assert for_sensor(config, "/lidar/points (b)").origin.preset == "auto"


def test_a_value_is_chosen_even_if_it_is_the_default():
    assert is_chosen(load_config(overrides={"doppler.sign": 1}), "doppler.sign")
    assert is_chosen(Config(doppler=Doppler(sign=-1)), "doppler.sign")
    assert not is_chosen(load_config("lidar_2d"), "doppler.sign")


def test_a_sensors_noise_changes_while_running_but_its_preset_does_not():
    config = load_config(overrides=TWO_SENSORS)
    changed = with_live_changes(config, flatten(config) | {"sensors.front.noise.doppler_std": 2})
    assert for_sensor(changed, "front").noise.doppler_std == 2
    assert names(changed) == ROAD_USERS
    with pytest.raises(ConfigError, match="cannot change while running"):
        with_live_changes(config, {"sensors.front.preset": "lidar_2d"})


@pytest.mark.parametrize(
    ("preset", "model", "expected"),
    [
        (None, "auto", "filled"),
        ("lidar_2d", "auto", "lidar"),
        ("people_radar", "auto", "radar"),
        ("lidar_2d", "radar", "radar"),
    ],
)
def test_the_sensors_model_follows_from_its_preset_unless_named(preset, model, expected):
    assert sensor_model(load_config(preset, overrides={"sensor.model": model})) == expected


def test_vehicles_are_rarer_indoors_unless_the_user_gives_their_share():
    def car_share(preset, **overrides):
        kinds = kinds_in_play(load_config(preset, overrides=overrides))
        return next(kind.share for kind in kinds if kind.name == "car")

    assert (car_share("lidar_2d_road"), car_share("lidar_2d")) == (1.0, 0.3)
    assert car_share("lidar_2d", **{"kinds.car.share": 2.0}) == 2.0
