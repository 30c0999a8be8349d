"""Lays a preset, a parameter file and single values over the defaults."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from rmvb_ros.config import Config
from rmvb_ros.errors import ConfigError
from rmvb_ros.parameters.files import PRESET, read_parameter_file
from rmvb_ros.parameters.values import dotted, is_ros_parameter, nearest, with_changes

_PRESETS = Path(__file__).parents[1] / "presets"


def load_config(
    preset: str | None = None,
    params_file: str | PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    node: str = "",
) -> Config:
    """The defaults, changed by the preset, then by the file, then by the overrides.

    Args:
        preset: a preset's name. Without one, the key `preset` of the overrides or file is used.
        params_file: a ROS 2 parameter file, or plain YAML with the same names.
        overrides: values, which may be text, by dotted name or in nested mappings.
        node: a node's full name, to choose in a file that has sections for several trackers.

    Raises:
        ConfigError: naming the cause and, in a file, the line.
    """
    values = read_parameter_file(Path(params_file), node) if params_file else {}
    for name, value in dotted(overrides or {}).items():
        if not is_ros_parameter(name) and (name != PRESET or value):
            values[name] = value
    named = values.pop(PRESET, "")
    if chosen := preset or named:
        values = _read_preset(str(chosen)) | values
    return with_changes(Config(), values)


def preset_names() -> list[str]:
    return sorted(path.stem for path in _PRESETS.glob("*.yaml"))


def _read_preset(name: str) -> dict[str, Any]:
    known = preset_names()
    if name not in known:
        raise ConfigError(
            f"unknown preset {name!r}; the nearest is {nearest(name, known)}, of {', '.join(known)}"
        )
    return read_parameter_file(_PRESETS / f"{name}.yaml")


def parse_assignments(assignments: Iterable[str]) -> dict[str, str]:
    """Overrides from words such as `name=value`, or `name:=value` as ROS writes them."""
    overrides = {}
    for assignment in assignments:
        name, equals, value = (part.strip() for part in assignment.partition("="))
        if not (name and equals):
            raise ConfigError(f"expected name=value, not {assignment!r}")
        quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "'\""
        overrides[name.removesuffix(":")] = value[1:-1] if quoted else value
    return overrides
