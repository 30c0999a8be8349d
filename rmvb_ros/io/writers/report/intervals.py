"""The intervals of a report, which follow the local clock."""

from __future__ import annotations

import re
from datetime import date, datetime, time, timedelta, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from rmvb_ros.core.arrays import Floats
from rmvb_ros.core.errors import InputError

MAX_INTERVALS = 600_000
"""The most intervals in a report: a little more than a year of one-minute intervals."""
_MINUTES = {"min": 1, "h": 60, "d": 1440}
_HOUR, _DAY = timedelta(hours=1), timedelta(days=1)


def parse_interval(text: str) -> timedelta:
    if match := re.fullmatch(r"([1-9]\d{0,3}) ?(min|h|d)", text):
        step = timedelta(minutes=int(match[1]) * _MINUTES[match[2]])
        if not _HOUR % step or not (step % _HOUR or _DAY % step):
            return step
    raise InputError(
        f"--every takes minutes that divide an hour, hours that divide a day, or 1d, not {text!r}"
    )


def parse_zone(name: str | None) -> tzinfo | None:
    """Returns the named time zone. As in `datetime`, None means this computer's time zone."""
    try:
        return ZoneInfo(name) if name else None
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"unknown time zone {name!r}: give a name such as Europe/Berlin or UTC, "
            "and check that tzdata is installed"
        ) from None


def local(moment: float, zone: tzinfo | None) -> datetime:
    """Converts a Unix time (s) to local time."""
    return datetime.fromtimestamp(moment, zone).astimezone(zone)


def interval_edges(
    limits: tuple[float, float],
    step: timedelta,
    zone: tzinfo | None,
    first_day: date | None = None,
    last_day: date | None = None,
) -> Floats:
    """Returns the edges of the intervals as Unix times (s), shape (intervals + 1,).

    They run from `first_day` to `last_day`. By default they just cover `limits`.

    When summer time ends, the repeated hour gets its own intervals if `step` is an hour or less.
    With a longer `step`, the interval that contains a clock change is an hour longer or shorter.
    """
    start, end = (local(moment, zone).date() for moment in limits)
    start, end = first_day or start, last_day or end
    count = (end - start + _DAY) // step
    if not 0 < count <= MAX_INTERVALS:
        fault = f"over {MAX_INTERVALS:,} intervals" if count > 0 else "no interval"
        raise InputError(f"{start} to {end} holds {fault}: change --from, --to or --every")
    midnight = datetime.combine(start, time(), zone)
    found = set()
    for number in range(count + 1):
        clock = midnight + number * step  # Python adds in wall-clock time, not in elapsed time.
        found.add(first := clock.timestamp())
        if step <= _HOUR and number < count:
            found.add(max(first, clock.replace(fold=1).timestamp()))
    edges = np.array(sorted(found))
    low, high = edges.searchsorted(limits, "right")
    return edges[0 if first_day else low - 1 : None if last_day else high + 1]
