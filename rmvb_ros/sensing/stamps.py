"""Stamps are integer nanoseconds: a float cannot hold an epoch time exactly."""

from __future__ import annotations

from typing import Any

SECOND = 1_000_000_000

JUMP = SECOND // 2
"""A stamp that goes back by no more than this is merely late."""
OTHER_CLOCK = 5 * SECOND
"""No delay explains stamps that are further apart than this and arrive together."""


def stamp_of(header: Any) -> int:
    return int(header.stamp.sec) * SECOND + int(header.stamp.nanosec)


def on_other_clock(stamp: int, arrival: int, known_stamp: int, known_arrival: int) -> bool:
    """Whether two messages were stamped by different clocks.

    A silence parts the stamps and a paused bag parts the arrivals. Only another clock leaves
    the stamps far apart both as they are and after allowing for the arrivals.
    """
    apart = stamp - known_stamp
    return min(abs(apart), abs(apart - (arrival - known_arrival))) > OTHER_CLOCK
