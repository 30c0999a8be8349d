"""Parameters by dotted name: which exist, and which values they take."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from difflib import get_close_matches
from functools import reduce
from typing import Any

from rmvb_ros.config import Config, Spec
from rmvb_ros.errors import ConfigError

_TRUTH = {
    **dict.fromkeys(("true", "yes", "on", "1"), True),
    **dict.fromkeys(("false", "no", "off", "0"), False),
}
_KINDS = {"bool": bool, "int": int, "float": float, "str": str}
_ROS_PARAMETERS = ("use_sim_time", "qos_overrides", "start_type_description_service")


@dataclass(frozen=True)
class Parameter:
    """One leaf of `Config`."""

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
        """The values that it takes, in words."""
        if self.spec.choices:
            return "one of " + ", ".join(map(str, self.spec.choices))
        if self.is_list:
            return "a list of names" if self.kind is str else "a list of finite numbers"
        if self.kind in (bool, str):
            return "true or false" if self.kind is bool else "text"
        number = "a whole number" if self.kind is int else "a number"
        return f"{number} from {self.spec.low:g} to {self.spec.high:g} {self.spec.unit}".strip()

    def convert(self, value: Any) -> Any:
        """`value`, which may be text, in this parameter's own type.

        Raises:
            ConfigError: with what is allowed, if the value is not.
        """
        try:
            if self.is_list:
                return tuple(self._convert_item(item) for item in _items(value))
            return self._convert_item(value)
        except (KeyError, TypeError, ValueError, OverflowError):
            raise self.refusal(value) from None

    def refusal(self, value: Any) -> ConfigError:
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
    """The items of a list, or of text such as "[1, 2]". ROS has no [], so [""] stands for it."""
    if isinstance(value, str):
        value = [word.strip("'\"") for word in value.strip(" []()").replace(",", " ").split()]
    return [item for item in value if str(item)]


def _leaves(group: Any, prefix: str = "") -> Iterator[Parameter]:
    for field in fields(group):
        default = getattr(group, field.name)
        if is_dataclass(default):
            yield from _leaves(default, f"{prefix}{field.name}.")
        else:
            kind = _KINDS[str(field.type).removeprefix("tuple[").removesuffix(", ...]")]
            yield Parameter(prefix + field.name, default, field.metadata["spec"], kind)


PARAMETERS: Mapping[str, Parameter] = {leaf.name: leaf for leaf in _leaves(Config())}
"""Every parameter by dotted name, in the order of `Config`."""


def is_ros_parameter(name: str) -> bool:
    """Whether ROS gives this parameter to every node."""
    return name.partition(".")[0] in _ROS_PARAMETERS


def nearest(name: str, known: Iterable[str]) -> str:
    """The known name that `name` most resembles, with or without its group."""
    spellings = {spelling: full for full in known for spelling in (full.split(".")[-1], full)}
    word = name.lower()
    exact = spellings.get(word.split(".")[-1])
    return exact or spellings[get_close_matches(word, spellings, n=1, cutoff=0.0)[0]]


def find(name: str) -> Parameter:
    """The parameter of that name, or a ConfigError that offers the nearest."""
    if name not in PARAMETERS:
        raise ConfigError(f"unknown parameter {name!r}; the nearest is {nearest(name, PARAMETERS)}")
    return PARAMETERS[name]


def flatten(config: Config) -> dict[str, Any]:
    """Every value by dotted name."""
    return {name: reduce(getattr, name.split("."), config) for name in PARAMETERS}


def dotted(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested mappings as one, with dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in values.items():
        name = f"{prefix}{key}"
        flat |= dotted(value, f"{name}.") if isinstance(value, Mapping) else {name: value}
    return flat


def with_changes(config: Config, changes: Mapping[str, Any]) -> Config:
    """A valid copy of `config` with `changes`, whose keys are dotted or nested.

    Raises:
        ConfigError: if a name is unknown, or a value is not allowed.
    """
    for name, value in dotted(changes).items():
        config = _replace(config, name, find(name).convert(value))
    validate(config)
    return config


def with_live_changes(config: Config, changes: Mapping[str, Any]) -> Config:
    """As `with_changes`, but refuses to alter a parameter that is fixed while tracks exist."""
    changed = with_changes(config, changes)
    before = flatten(config)
    for name, value in flatten(changed).items():
        parameter = PARAMETERS[name]
        if not parameter.spec.live and parameter.convert(value) != parameter.convert(before[name]):
            raise ConfigError(f"{name} cannot change while running; set it and start again")
    return changed


def _replace(group: Any, name: str, value: Any) -> Any:
    head, _, rest = name.partition(".")
    return replace(group, **{head: _replace(getattr(group, head), rest, value) if rest else value})


def validate(config: Config) -> None:
    """Raises ConfigError unless each value is allowed, alone and beside the others."""
    try:
        values = flatten(config)
    except AttributeError:
        raise ConfigError(f"expected a Config, as load_config makes, not {config!r:.80}") from None
    for name, value in values.items():
        parameter = PARAMETERS[name]
        converted = parameter.convert(value)
        pairs = zip(value, converted, strict=False) if parameter.is_list else [(value, converted)]
        # Nothing converts a Config that was built by hand, so "0.1" will not do for 0.1 there.
        if any(isinstance(given, str) and given != meant for given, meant in pairs):
            raise parameter.refusal(value)
    for conflict in _conflicts(config):
        raise ConfigError(conflict)


def _conflicts(config: Config) -> Iterator[str]:
    sensor, box = config.sensor, config.sensor.body_box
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
    if sensor.sees_surfaces and config.dimensions == 3:
        yield "sensor.sees_surfaces needs dimensions: 2; set it to false to track ellipsoids"
    for rule in sensor.invalid_flags:
        if not re.fullmatch(r"\w+=-?\d{1,9}(\|-?\d{1,9})*", rule):
            yield f"sensor.invalid_flags must hold rules such as state=1|2, not {rule!r}"
    count, each = len(config.known_targets.states), 2 * config.dimensions
    if count % each:
        yield f"known_targets.states needs {each} numbers for each target, but has {count}"
    names = config.doppler.field.split(",")
    if config.doppler.field and (len(names) > 3 or not all(map(str.strip, names))):
        yield f"doppler.field must be one name, or two or three for a vector, not {names}"
