"""Checks that the values of a `Config` are valid and consistent with each other."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator

from rmvb_ros.config.active_classes import kinds_in_play
from rmvb_ros.config.places import places_of
from rmvb_ros.config.schema import Config
from rmvb_ros.config.sensors import for_sensor, sensor_model, sensor_topics
from rmvb_ros.config.values import find, flatten, members
from rmvb_ros.core.errors import ConfigError

MAX_SENSORS = 128
"""The most names that may be defined under `sensors`."""


def validate(config: Config) -> None:
    """Raises ConfigError if a value is not allowed, or conflicts with another value."""
    try:
        values = flatten(config)
    except (AttributeError, TypeError, ValueError):
        raise ConfigError(f"expected a Config, as load_config makes, not {config!r:.80}") from None
    for name, value in values.items():
        parameter = find(name)
        converted = parameter.convert(value)
        pairs = zip(value, converted, strict=False) if parameter.is_list else [(value, converted)]
        # The values of a Config that was constructed directly are not converted, so reject the text
        # "0.1" in place of the number 0.1.
        if any(isinstance(given, str) and given != meant for given, meant in pairs):
            raise parameter.refusal(value)
    if len(members(config.sensors)) > MAX_SENSORS:
        raise ConfigError(f"more than {MAX_SENSORS} sensors are named")
    kinds_in_play(config)
    places_of(config)
    for conflict in _conflicts(config):
        raise ConfigError(conflict)
    for sensor in members(config.sensors):
        for conflict in _conflicts(for_sensor(config, sensor)):
            raise ConfigError(f"sensors.{sensor}: {conflict}")
    owners: dict[str, str] = {}
    for sensor, topic in sensor_topics(config).items():
        if owners.setdefault(topic, sensor) != sensor:
            raise ConfigError(
                f"sensors {owners[topic]} and {sensor} both have the topic {topic}; "
                f'distinguish them by writing "{topic} (FRAME)"'
            )


def _conflicts(config: Config) -> Iterator[str]:
    sensor = config.sensor
    box = config.sensor.body_box
    if 0 < sensor.max_range <= sensor.min_range:
        yield (
            f"sensor.min_range ({sensor.min_range:g}) must be less than "
            f"sensor.max_range ({sensor.max_range:g})"
        )
    if sensor.max_height <= sensor.min_height:
        yield (
            f"sensor.min_height ({sensor.min_height:g}) must be less than "
            f"sensor.max_height ({sensor.max_height:g})"
        )
    if len(box) and not (len(box) == 4 and box[0] < box[1] and box[2] < box[3]):
        yield f"sensor.body_box must be [min x, max x, min y, max y], not {list(box)}"
    if (count := len(sensor.mounting)) not in (0, 6):
        yield f"sensor.mounting needs six numbers, [x, y, z, roll, pitch, yaw], but has {count}"
    elif any(abs(angle) > math.tau + 0.01 for angle in sensor.mounting[3:]):
        yield f"sensor.mounting takes its angles in radians, not {list(sensor.mounting[3:])}"
    if any(abs(offset) > 1e9 for offset in sensor.mounting):
        yield "sensor.mounting must lie within 1e9 m of the origin"
    if len(sensor.mounting) and sensor.frame:
        yield "sensor.mounting is for clouds in the sensor's own frame; leave out sensor.frame"
    if config.map.file and config.map.topic:
        yield "set map.file or map.topic, not both"
    if sensor.model == "lidar" and config.dimensions == 3:
        yield "sensor.model: lidar needs dimensions: 2; set it to filled to track ellipsoids"
    if sensor_model(config) == "lidar" and config.dimensions == 3:
        yield "sensor.sees_surfaces needs dimensions: 2; set it to false to track ellipsoids"
    for rule in sensor.invalid_flags:
        if not re.fullmatch(r"\w+=-?\d{1,9}(\|-?\d{1,9})*", rule):
            yield f"sensor.invalid_flags must hold rules such as state=1|2, not {rule!r}"
    count = len(config.known_targets.states)
    each = 2 * config.dimensions
    if count % each:
        yield f"known_targets.states needs {each} numbers for each target, but has {count}"
    names = config.doppler.field.split(",")
    if config.doppler.field and (len(names) > 3 or not all(map(str.strip, names))):
        yield f"doppler.field must be one name, or two or three for a vector, not {names}"
