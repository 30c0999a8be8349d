"""Finds, reads and replaces the parameters of a `Config` by their dotted names."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from difflib import get_close_matches
from operator import attrgetter
from typing import Any

from rmvb_ros.config.parameter import Parameter
from rmvb_ros.config.schema import Config, Settings
from rmvb_ros.core.classes import Kind
from rmvb_ros.core.errors import ConfigError

_TYPES = {"bool": bool, "int": int, "float": float, "str": str}
_ROS_PARAMETERS = ("use_sim_time", "qos_overrides", "start_type_description_service")


def _leaves(group: Any, prefix: str = "") -> Iterator[Parameter]:
    for field in fields(group):
        default = getattr(group, field.name)
        if is_dataclass(default):
            yield from _leaves(default, f"{prefix}{field.name}.")
        elif parameter := field.metadata.get("parameter"):
            kind = _TYPES[str(field.type).removeprefix("tuple[").removesuffix(", ...]")]
            yield replace(parameter, name=prefix + field.name, kind=kind)


PARAMETERS: Mapping[str, Parameter] = {leaf.name: leaf for leaf in _leaves(Config())}
"""Every parameter by dotted name, in the order of `Config`."""

PRESET = Parameter("", "Values for a kind of sensor.", name="preset", kind=str)
CHOSEN = Parameter(
    (), "The parameters that the user set. It lets a dump be reloaded.", name="chosen", kind=str
)
SENSOR_GROUPS = ("noise", "sensor", "doppler", "clutter")
"""The groups whose values can be set for each sensor separately."""


def is_sensor_side(name: str) -> bool:
    return name.partition(".")[0] in SENSOR_GROUPS


FAMILIES: Mapping[str, Mapping[str, Parameter]] = {
    "kinds": {
        "length": Parameter(None, "Full length, along the direction of travel.", "m", 0.01, 1e4),
        "width": Parameter(None, "Full width.", "m", 0.01, 1e4),
        "height": Parameter(
            Kind.height, "Typical height, as a 3D lidar measures it. 0: any.", "m", 0.0, 1e4
        ),
        "max_speed": Parameter(None, "Top speed.", "m/s", 0.01, 1e4),
        "usual_speed": Parameter(
            Kind.usual_speed, "Typical speed when moving. 0: 40% of max_speed.", "m/s", 0.0, 1e4
        ),
        "size_spread": Parameter(
            Kind.size_spread, "Relative standard deviation of the length.", "", 0.01, 2.0
        ),
        "acceleration_std": Parameter(
            Kind.acceleration_std,
            "Random acceleration, averaged over 1 s. 0: derive it from the length and speed.",
            "m/s^2",
            0.0,
            1e4,
        ),
        "share": Parameter(Kind.share, "Prior weight, relative to the other kinds.", "", 1e-3, 1e3),
    },
    "sensors": {
        "topic": Parameter("", 'The topic, or "topic (frame)" if sensors share it.', kind=str),
        "preset": PRESET,
        **{name: each for name, each in PARAMETERS.items() if is_sensor_side(name)},
    },
    "zones": {
        "polygon": Parameter(
            (), "x, y of each corner in order, in the fixed frame. Empty: off.", "m", live=True
        ),
        "exclude": Parameter(
            False, "Start no tracks in the zone, and count none.", live=True, kind=bool
        ),
    },
    "lines": {
        "points": Parameter(
            (),
            "x, y of each end. Seen from the first end, forward is right to left. Empty: off.",
            "m",
            live=True,
        )
    },
}
"""The parameters that are called FAMILY.NAME.FIELD, where the user picks NAME."""


def is_ros_parameter(name: str) -> bool:
    """Whether ROS gives this parameter to every node."""
    return name.partition(".")[0] in _ROS_PARAMETERS


def nearest(name: str, known: Iterable[str]) -> str:
    """The known name that `name` most resembles, with or without its group."""
    spellings = {spelling: full for full in known for spelling in (full.split(".")[-1], full)}
    word = name.lower()[:120]
    exact = spellings.get(word.split(".")[-1])
    return exact or spellings[get_close_matches(word, spellings, n=1, cutoff=0.0)[0]]


def find(name: str) -> Parameter:
    """Returns the named parameter, or raises a ConfigError that suggests the most similar name."""
    if name in PARAMETERS:
        return PARAMETERS[name]
    family, member, field = _three_parts(name)
    if field not in FAMILIES.get(family, ()):
        offer = nearest(name, names_like(name))
        raise ConfigError(f"unknown parameter {name!r:.120}; the nearest is {offer}")
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,39}", member):
        raise ConfigError(
            f"{member!r:.60} cannot be a name under {family}: "
            "write a letter, then up to 39 letters, digits and underscores"
        )
    return replace(FAMILIES[family][field], name=name)


def _three_parts(name: str) -> Sequence[str]:
    """The FAMILY, NAME and FIELD of a dotted name. A missing part is empty."""
    return (*name.split(".", 2), "", "")[:3]


def names_like(name: str) -> list[str]:
    """Returns the candidates for correcting a misspelt `name`."""
    family, member, field = _three_parts(name)
    if field and family in FAMILIES:
        return [f"{family}.{member}.{each}" for each in FAMILIES[family]]
    if field:
        return [*PARAMETERS, *(n for each in FAMILIES for n in names_like(f"{each}.{member}.?"))]
    return list(PARAMETERS)


def flatten(config: Config) -> dict[str, Any]:
    """Every value by dotted name."""
    values = {name: attrgetter(name)(config) for name in PARAMETERS}
    for family in FAMILIES:
        values |= {f"{family}.{name}": value for name, value in getattr(config, family)}
    return values


def dotted(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Flattens nested mappings into one mapping with dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in values.items():
        name = f"{prefix}{key}"
        # `dataclasses.asdict` gives a family as a tuple of pairs.
        if name in FAMILIES and isinstance(value, tuple):
            value = dict(value)
        flat |= dotted(value, f"{name}.") if isinstance(value, Mapping) else {name: value}
    return flat


def with_values(config: Config, values: Mapping[str, Any]) -> Config:
    """Returns a copy of `config` with `values`, given by dotted name, without validation."""
    families = {family: dict(getattr(config, family)) for family in FAMILIES}
    for name, value in values.items():
        head, _, rest = name.partition(".")
        if head in families:
            families[head][rest] = value
        else:
            config = _replace(config, name, value)
    for family, settings in families.items():
        config = _replace(config, family, tuple(sorted(settings.items())))
    return config


def _replace(group: Any, name: str, value: Any) -> Any:
    head, _, rest = name.partition(".")
    return replace(group, **{head: _replace(getattr(group, head), rest, value) if rest else value})


def members(settings: Settings) -> dict[str, dict[str, Any]]:
    """Groups the values of a family, such as `Config.kinds`, by member name."""
    found: dict[str, dict[str, Any]] = {}
    for key, value in settings:
        member, _, name = key.partition(".")
        found.setdefault(member, {})[name] = value
    return found
