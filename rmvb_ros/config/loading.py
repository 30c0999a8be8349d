"""Applies a preset, a parameter file and single values on top of the defaults."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import count
from os import PathLike
from pathlib import Path
from typing import Any

from rmvb_ros.config.checks import validate
from rmvb_ros.config.files import SOURCES, read_parameter_file
from rmvb_ros.config.preset_layers import chosen_values, layered
from rmvb_ros.config.schema import Config
from rmvb_ros.config.sensors import sensor_entry
from rmvb_ros.config.values import (
    CHOSEN,
    PARAMETERS,
    PRESET,
    dotted,
    find,
    flatten,
    is_ros_parameter,
    members,
)
from rmvb_ros.core.errors import ConfigError


def load_config(
    preset: str | None = None,
    params_file: str | PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    node: str = "",
) -> Config:
    """Returns the defaults, overridden by the preset, then the file, then `overrides`.

    Args:
        preset: a preset's name. If it is None, the key `preset` in the overrides or the file is
            used.
        params_file: a ROS 2 parameter file, or plain YAML with the same names.
        overrides: values, which may be text, by dotted name or in nested mappings.
        node: a node's full name. It selects the section if the file configures several trackers.

    Raises:
        ConfigError: a name or value is invalid. The message gives the cause and, for a file, the
            line.
    """
    layers = (
        read_parameter_file(Path(params_file), node) if params_file else {},
        dotted(overrides or {}),
    )
    named = ""
    own: dict[str, Any] = {}
    for layer in layers:
        named = str(layer.get(PRESET.name) or named)
        own |= _own_values(layer, named)
    return _build(str(preset or named), own)


def _own_values(layer: Mapping[str, Any], preset: str) -> dict[str, Any]:
    """Returns the values that the user set.

    A parameter dump lists every value. In a dump, a value counts as set by the user only if it is
    listed in `chosen`, or differs from the preset's value.
    """
    values = {
        name: value
        for name, value in layer.items()
        if name.partition(".")[0] not in (*SOURCES, "origin") and not is_ros_parameter(name)
    }
    if CHOSEN.name not in layer:
        return values
    values = _converted(values)
    chosen = CHOSEN.convert(layer[CHOSEN.name])
    given = flatten(layered(preset, {n: v for n, v in values.items() if n not in PARAMETERS}))
    return {n: v for n, v in values.items() if n in chosen or n not in PARAMETERS or v != given[n]}


def with_changes(config: Config, changes: Mapping[str, Any]) -> Config:
    """A valid copy of `config` with `changes`, whose keys are dotted or nested.

    Raises:
        ConfigError: if a name is unknown, or a value is not allowed.
    """
    return _build(config.origin.preset, chosen_values(config) | dotted(changes))


def with_live_changes(config: Config, changes: Mapping[str, Any]) -> Config:
    """Like `with_changes`, but rejects changes to parameters that are fixed while tracks exist."""
    before = _converted(flatten(config))
    altered = {n: v for n, v in _converted(dotted(changes)).items() if v != before.get(n)}
    for name in altered:
        if not find(name).live:
            raise ConfigError(f"{name} cannot change while running; set it and start again")
    return with_changes(config, altered)


def with_preset(config: Config, preset: str, sensor: str = "") -> Config:
    """Returns `config` with a preset for one sensor or for all. The user's own values are kept.

    Args:
        sensor: a `Viewpoint`'s name. If the sensor has no entry of its own under `sensors`, one is
            added.
    """
    if not sensor:
        return _build(preset, chosen_values(config))
    entries = members(config.sensors)
    entry = sensor_entry(config, sensor)
    values = entries.get(entry, {})
    if sensor not in (entry, values.get("topic")):
        entry = next(name for n in count(1) if (name := f"sensor_{n}") not in entries)
        values = values | {"topic": sensor}
    return with_changes(config, {"sensors": {entry: values | {PRESET.name: preset}}})


def _build(preset: str, own: Mapping[str, Any]) -> Config:
    config = layered(preset, _converted(own))
    validate(config)
    return config


def _converted(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: find(name).convert(value) for name, value in values.items()}


def parse_assignments(assignments: Iterable[str]) -> dict[str, str]:
    """Parses assignments of the form `name=value`, or `name:=value` as in ROS."""
    overrides = {}
    for assignment in assignments:
        name, equals, value = (part.strip() for part in assignment.partition("="))
        if not (name and equals):
            raise ConfigError(f"expected name=value, not {assignment!r}")
        quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "'\""
        overrides[name.removesuffix(":")] = value[1:-1] if quoted else value
    return overrides
