"""The parameters by dotted name, and the values that each one accepts."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from difflib import get_close_matches
from functools import reduce
from typing import Any

from rmvb_ros.config.schema import Config, Settings, Spec
from rmvb_ros.core.classes import Kind
from rmvb_ros.core.errors import ConfigError

_TRUTH = {
    **dict.fromkeys(("true", "yes", "on", "1"), True),
    **dict.fromkeys(("false", "no", "off", "0"), False),
}
_TYPES = {"bool": bool, "int": int, "float": float, "str": str}
_ROS_PARAMETERS = ("use_sim_time", "qos_overrides", "start_type_description_service")


@dataclass(frozen=True)
class Parameter:
    """One parameter of `Config`."""

    name: str
    default: Any
    spec: Spec
    kind: type
    """bool, int, float or str: the type of the value or, in a list, of each item."""

    @property
    def is_list(self) -> bool:
        return isinstance(self.default, tuple)

    @property
    def allowed(self) -> str:
        """Describes the allowed values, for error messages."""
        if self.spec.choices:
            choices = ", ".join(map(str, self.spec.choices))
            return f"a list from {choices}" if self.is_list else f"one of {choices}"
        if self.is_list:
            return "a list of names" if self.kind is str else "a list of finite numbers"
        if self.kind in (bool, str):
            return "true or false" if self.kind is bool else "text"
        number = "a whole number" if self.kind is int else "a number"
        return f"{number} from {self.spec.low:g} to {self.spec.high:g} {self.spec.unit}".strip()

    def convert(self, value: Any) -> Any:
        """Converts `value`, which may be text, to this parameter's type.

        Raises:
            ConfigError: the value is not allowed. The message says which values are.
        """
        try:
            if self.is_list:
                return tuple(self._convert_item(item) for item in _items(value))
            return self._convert_item(value)
        except (KeyError, TypeError, ValueError, OverflowError):
            raise self.refusal(value) from None

    def refusal(self, value: Any) -> ConfigError:
        if self.is_list and isinstance(value, list) and any(item is None for item in value):
            return ConfigError(f"{self.name} must be {self.allowed}, with no lists inside it")
        return ConfigError(f"{self.name} must be {self.allowed}, not {value!r:.80}")

    def _convert_item(self, value: Any) -> Any:
        if value is None or isinstance(value, list | tuple | Mapping):
            raise TypeError
        text = str(value).strip()
        item: Any
        if self.kind is bool:
            item = _TRUTH[text.lower()]
        elif self.kind is str:
            item = text.lower() if self.spec.choices else text
        else:
            item = self._convert_number(float(text))
        if self.spec.choices and item not in self.spec.choices:
            raise ValueError
        return item

    def _convert_number(self, number: float) -> Any:
        low = -math.inf if self.spec.low is None else self.spec.low
        high = math.inf if self.spec.high is None else self.spec.high
        if not (math.isfinite(number) and low <= number <= high and self.kind(number) == number):
            raise ValueError
        return self.kind(number)


def _items(value: Any) -> list[Any]:
    """Returns the items of a list, or of text such as "[1, 2]".

    ROS has no [], so [""] means empty.
    """
    if isinstance(value, str):
        value = [word.strip("'\"") for word in value.strip(" []()").replace(",", " ").split()]
    return [item for item in value if str(item)]


def _leaves(group: Any, prefix: str = "") -> Iterator[Parameter]:
    for field in fields(group):
        default = getattr(group, field.name)
        if is_dataclass(default):
            yield from _leaves(default, f"{prefix}{field.name}.")
        elif "spec" in field.metadata:
            kind = _TYPES[str(field.type).removeprefix("tuple[").removesuffix(", ...]")]
            yield Parameter(prefix + field.name, default, field.metadata["spec"], kind)


PARAMETERS: Mapping[str, Parameter] = {leaf.name: leaf for leaf in _leaves(Config())}
"""Every parameter by dotted name, in the order of `Config`."""

PRESET = Parameter("preset", "", Spec("Values for a kind of sensor."), str)
CHOSEN = Parameter(
    "chosen", (), Spec("The parameters that the user set. It lets a dump be reloaded."), str
)
SENSOR_GROUPS = ("noise", "sensor", "doppler", "clutter")
"""The groups whose values can be set for each sensor separately."""


def is_sensor_side(name: str) -> bool:
    return name.partition(".")[0] in SENSOR_GROUPS


def _by_name(*parameters: Parameter) -> dict[str, Parameter]:
    return {each.name: each for each in parameters}


def _kind_field(name: str, *spec: Any) -> Parameter:
    return Parameter(name, getattr(Kind, name, None), Spec(*spec), float)


def _coordinates(name: str, meaning: str) -> Parameter:
    return Parameter(name, (), Spec(f"{meaning} Empty: off.", "m", live=True), float)


FAMILIES: Mapping[str, Mapping[str, Parameter]] = {
    "kinds": _by_name(
        _kind_field("length", "Full length, along the direction of travel.", "m", 0.01, 1e4),
        _kind_field("width", "Full width.", "m", 0.01, 1e4),
        _kind_field("height", "Typical height, as a 3D lidar measures it. 0: any.", "m", 0.0, 1e4),
        _kind_field("max_speed", "Top speed.", "m/s", 0.01, 1e4),
        _kind_field(
            "usual_speed", "Typical speed when moving. 0: 40% of max_speed.", "m/s", 0.0, 1e4
        ),
        _kind_field("size_spread", "Relative standard deviation of the length.", "", 0.01, 2.0),
        _kind_field(
            "acceleration_std",
            "Random acceleration, averaged over 1 s. 0: derive it from the length and speed.",
            "m/s^2",
            0.0,
            1e4,
        ),
        _kind_field("share", "Prior weight, relative to the other kinds.", "", 1e-3, 1e3),
    ),
    "sensors": _by_name(
        Parameter("topic", "", Spec('The topic, or "topic (frame)" if sensors share it.'), str),
        PRESET,
        *(each for each in PARAMETERS.values() if is_sensor_side(each.name)),
    ),
    "zones": _by_name(
        _coordinates("polygon", "x, y of each corner in order, in the fixed frame."),
        Parameter(
            "exclude", False, Spec("Start no tracks in the zone, and count none.", live=True), bool
        ),
    ),
    "lines": _by_name(
        _coordinates(
            "points", "x, y of each end. Seen from the first end, forward is right to left."
        )
    ),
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
    family, member, field = (*name.split(".", 2), "", "")[:3]
    if field not in FAMILIES.get(family, ()):
        offer = nearest(name, names_like(name))
        raise ConfigError(f"unknown parameter {name!r:.120}; the nearest is {offer}")
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,39}", member):
        raise ConfigError(
            f"{member!r:.60} cannot be a name under {family}: "
            "write a letter, then up to 39 letters, digits and underscores"
        )
    return replace(FAMILIES[family][field], name=name)


def names_like(name: str) -> list[str]:
    """Returns the candidates for correcting a misspelt `name`."""
    family, member, field = (*name.split(".", 2), "", "")[:3]
    if field and family in FAMILIES:
        return [f"{family}.{member}.{each}" for each in FAMILIES[family]]
    if field:
        return [*PARAMETERS, *(n for each in FAMILIES for n in names_like(f"{each}.{member}.?"))]
    return list(PARAMETERS)


def flatten(config: Config) -> dict[str, Any]:
    """Every value by dotted name."""
    values = {name: reduce(getattr, name.split("."), config) for name in PARAMETERS}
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
