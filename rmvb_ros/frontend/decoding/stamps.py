"""Stamps are integer nanoseconds: a float cannot hold an epoch time exactly."""

from __future__ import annotations

from typing import Any

SECOND = 1_000_000_000

JUMP = SECOND // 2
"""ns. A stamp that goes back by no more than this is a late message, not a jump in time."""
OTHER_CLOCK = 5 * SECOND
"""ns. If two messages arrive together with stamps further apart, their clocks differ."""


def stamp_of(header: Any) -> int:
    return int(header.stamp.sec) * SECOND + int(header.stamp.nanosec)


def on_other_clock(stamp: int, arrival: int, known_stamp: int, known_arrival: int) -> bool:
    """Whether two messages were stamped by different clocks.

    A gap in the data separates only the stamps, and a paused bag separates only the arrival times.
    So the clocks differ only if the stamps are far apart both before and after subtracting the
    difference in arrival times.
    """
    apart = stamp - known_stamp
    return min(abs(apart), abs(apart - (arrival - known_arrival))) > OTHER_CLOCK
