"""Reads the presets. The user's own values override a preset's values."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from rmvb_ros.config.files import read_parameter_file
from rmvb_ros.config.schema import Config, Origin
from rmvb_ros.config.values import PARAMETERS, flatten, nearest, with_values
from rmvb_ros.core.errors import ConfigError

AUTO = "auto"
"""This preset sets no values. It makes the pipeline choose a preset from the first scans."""

_FOLDER = Path(__file__).parent / "presets"
DEFAULTS = {name: each.default for name, each in PARAMETERS.items()}


def preset_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.yaml"))


@cache
def read_preset(name: str) -> Mapping[str, Any]:
    """A preset's values, by dotted name."""
    if name in ("", AUTO):
        return {}
    known = [*preset_names(), AUTO]
    if name not in known:
        raise ConfigError(
            f"unknown preset {name!r}; the nearest is {nearest(name, known)}, of {', '.join(known)}"
        )
    return read_parameter_file(_FOLDER / f"{name}.yaml")


def layered(preset: str, own: Mapping[str, Any]) -> Config:
    """Applies the presets and then the user's `own` values to the defaults, without validation."""
    inherited = dict(read_preset(preset))
    # All sensors update the same tracks, so the `objects.*` values of their presets are merged.
    for name in sorted(name for name in own if name.endswith(".preset")):
        objects = {n: v for n, v in read_preset(own[name]).items() if n.startswith("objects.")}
        kinds = (*inherited.get("objects.kinds", ()), *objects.get("objects.kinds", ()))
        inherited = objects | inherited | {"objects.kinds": tuple(dict.fromkeys(kinds))}
    origin = Origin(preset, tuple(inherited.items()), tuple(sorted(own)))
    return replace(with_values(Config(), {**inherited, **own}), origin=origin)


def chosen_values(config: Config) -> dict[str, Any]:
    """Returns the values that the user set by name, or that differ from the default or preset."""
    given = DEFAULTS | dict(config.origin.inherited)
    return {
        name: value
        for name, value in flatten(config).items()
        if name in config.origin.chosen
        or name not in given
        or given[name] != (tuple(value) if isinstance(given[name], tuple) else value)
    }


def is_chosen(config: Config, name: str) -> bool:
    """Whether the user set this parameter, so that nothing may override it."""
    return name in chosen_values(config)
