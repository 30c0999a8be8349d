"""The description of one parameter, and the conversion of the values that it accepts."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from rmvb_ros.core.errors import ConfigError

_TRUTH = {
    **dict.fromkeys(("true", "yes", "on", "1"), True),
    **dict.fromkeys(("false", "no", "off", "0"), False),
}


@dataclass(frozen=True)
class Parameter:
    """What a user needs to know about a parameter. Bounds are inclusive."""

    default: Any
    help: str = ""
    unit: str = ""
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[Any, ...] = ()
    live: bool = False
    """Whether the parameter can change while tracks exist."""
    name: str = ""
    """The full dotted name."""
    kind: type = float
    """bool, int, float or str: the type of the value or, in a list, of each item."""

    @property
    def description(self) -> str:
        """The help, with the unit."""
        return f"{self.help} [{self.unit}]" if self.unit else self.help

    @property
    def is_list(self) -> bool:
        return isinstance(self.default, tuple)

    @property
    def allowed(self) -> str:
        """Describes the allowed values, for error messages."""
        if self.choices:
            choices = ", ".join(map(str, self.choices))
            return f"a list from {choices}" if self.is_list else f"one of {choices}"
        if self.is_list:
            return "a list of names" if self.kind is str else "a list of finite numbers"
        if self.kind in (bool, str):
            return "true or false" if self.kind is bool else "text"
        number = "a whole number" if self.kind is int else "a number"
        return f"{number} from {self.low:g} to {self.high:g} {self.unit}".strip()

    def convert(self, value: Any) -> Any:
        """Converts `value`, which may be text, to this parameter's type.

        Raises:
            ConfigError: the value is not allowed. The message says which values are.
        """
        try:
            if self.is_list:
                return tuple(map(self._convert_item, _items(value)))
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
            item = text.lower() if self.choices else text
        else:
            item = self._convert_number(float(text))
        if self.choices and item not in self.choices:
            raise ValueError
        return item

    def _convert_number(self, number: float) -> Any:
        is_within = math.isfinite(number) and self.low <= number <= self.high
        if not is_within or self.kind(number) != number:
            raise ValueError
        return self.kind(number)


def _items(value: Any) -> list[Any]:
    """Returns the items of a list, or of text such as "[1, 2]".

    ROS has no [], so [""] means empty.
    """
    if isinstance(value, str):
        value = [word.strip("'\"") for word in value.strip(" []()").replace(",", " ").split()]
    return [item for item in value if str(item)]
