"""The units that a table may state, in its column titles or in a separate row."""

from __future__ import annotations

import math
import re

from rmvb_ros.core.errors import InputError
from rmvb_ros.frontend.decoding.stamps import SECOND


def _spellings(sizes: dict[str, float]) -> dict[str, float]:
    """Gives each of the space-separated spellings of a unit its own entry."""
    return {name: size for names, size in sizes.items() for name in names.split()}


_TIMES = _spellings(
    {
        "s sec secs second seconds": SECOND,
        "ms msec milliseconds": 1e6,
        "us µs μs usec microseconds": 1e3,
        "ns nsec nanoseconds": 1,
    }
)
_LENGTHS = _spellings(
    {"m meter meters metre metres": 1, "cm": 0.01, "mm": 0.001, "km": 1000, "ft": 0.3048}
)
_SPEEDS = _spellings(
    {
        "m/s mps m/sec": 1,
        "cm/s": 0.01,
        "mm/s": 0.001,
        "km/h kph kmh": 1 / 3.6,
        "mph": 0.44704,
        "kn knots": 1852 / 3600,
    }
)
_ANGLES = _spellings({"rad radians": 1})
"""Yaw in degrees is not accepted, because such a column is often a compass bearing."""
_DIRECTIONS = _ANGLES | _spellings({"deg degree degrees °": math.pi / 180})
_NEED_UNITS = ("azimuth", "elevation")
_BY_COLUMN = {
    "time": _TIMES,
    "yaw": _ANGLES,
    **dict.fromkeys(("x", "y", "z", "length", "width", "height", "range"), _LENGTHS),
    **dict.fromkeys(_NEED_UNITS, _DIRECTIONS),
}
_UNITLESS = ("frame", "id", "kind", "name", "event", "counted", "qx", "qy", "qz", "qw")
_CLOCK = re.compile(r"utc|.*h:mm.*")
"""Matches a "unit" that only describes the time format.

It is ignored: the cells show the format.
"""


def unit_in(cell: str) -> str:
    """The unit in a cell such as `[m/s]`, or "" if it has none."""
    unit = cell.strip("[]() ").lower()
    return "" if unit in ("-", "none", "n/a") else unit


def is_unit_of(column: str, unit: str) -> bool:
    return unit in _BY_COLUMN.get(column, _SPEEDS)


def size_of(column: str, unit: str) -> float:
    """The factor from `unit` to SI units, or to ns for a time. An empty `unit` means SI units."""
    sizes = _BY_COLUMN.get(column, _SPEEDS)
    usual = next(iter(sizes))
    if not unit and column in _NEED_UNITS:
        raise InputError(f"{column} has no unit; name it {column} [deg] or {column} [rad]")
    if not unit or column in _UNITLESS or (column == "time" and _CLOCK.fullmatch(unit)):
        return sizes[usual]
    if unit not in sizes:
        raise InputError(f"{column} is in {unit:.20}; convert it to {usual}")
    return sizes[unit]
