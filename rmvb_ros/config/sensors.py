"""Resolves the parameters of each individual sensor."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from rmvb_ros.config.preset_layers import DEFAULTS, chosen_values, read_preset
from rmvb_ros.config.schema import Config, Origin
from rmvb_ros.config.values import is_sensor_side, members, with_values


def for_sensor(config: Config, name: str) -> Config:
    """The parameters of one sensor. Its `origin.preset` is its own preset, or else the common one.

    For the groups `noise`, `sensor`, `doppler` and `clutter`, the order of priority is: a value
    that the user set for this sensor, a value that the user set for all sensors, and the value in
    the sensor's preset.

    Args:
        name: a `Viewpoint`'s name: a name under `sensors`, a topic, or "topic (frame)".
    """
    entry = members(config.sensors).get(sensor_entry(config, name))
    if not entry:
        return config
    preset = entry.get("preset") or config.origin.preset
    inherited = dict(config.origin.inherited)
    if entry.get("preset"):
        inherited |= _sensor_side({**DEFAULTS, **read_preset(preset)})
    own = chosen_values(config) | _sensor_side(entry)
    origin = Origin(preset, tuple(inherited.items()), tuple(sorted(own)))
    return replace(with_values(config, inherited | own), origin=origin)


def _sensor_side(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if is_sensor_side(name)}


def sensor_model(config: Config) -> str:
    """Returns `sensor.model` with `auto` resolved: `filled`, `radar` or `lidar`."""
    if config.sensor.model != "auto":
        return config.sensor.model
    if config.sensor.sees_surfaces:
        return "lidar"
    return "radar" if config.objects.moving_only else "filled"


def sensor_entry(config: Config, name: str) -> str:
    """The name under `sensors` that fits a `Viewpoint`'s name best, or "" if none does."""
    entries = members(config.sensors)
    if name in entries:
        return name
    fits = {entry: _fit(name, entry, values.get("topic", "")) for entry, values in entries.items()}
    return max((entry for entry in fits if fits[entry]), key=fits.__getitem__, default="")


def sensor_topics(config: Config) -> dict[str, str]:
    """The `topic` of each sensor that has one. It may include a frame, which `topic_of` removes."""
    entries = members(config.sensors)
    return {entry: values["topic"] for entry, values in entries.items() if values.get("topic")}


def topic_of(name: str) -> str:
    """The topic in "topic (frame)"."""
    return _split(name)[0]


def _fit(name: str, entry: str, wanted: str) -> int:
    """Scores how well an entry matches a sensor: 0 for no match, higher for a more specific one."""
    (topic, frame), (wanted_topic, wanted_frame) = _split(name), _split(wanted)
    if not wanted:
        return int(entry in (*topic.split("/"), frame))
    # Only the node knows the namespace of a relative topic, so compare the end of the name.
    same = f"/{topic.lstrip('/')}" == wanted_topic or f"/{topic}".endswith(f"/{wanted_topic}")
    return 1 + len(wanted) if same and wanted_frame in ("", frame) else 0


def _split(name: str) -> tuple[str, str]:
    topic, _, frame = name.partition(" (")
    return topic, frame.removesuffix(")")
