"""What is known of an object before it is seen: one row for each kind."""

from __future__ import annotations

from dataclasses import dataclass

UNKNOWN = "unknown"
"""The kind of a track until there is evidence."""


@dataclass(frozen=True)
class Kind:
    """The prior of one kind of object. Its length lies along its course."""

    name: str
    length: float
    """m."""
    width: float
    """m."""
    max_speed: float
    """m/s."""
    usual_speed: float = 0.0
    """m/s while it is under way. 0: 40% of `max_speed`."""
    size_spread: float = 0.25
    """The standard deviation of its length, as a share of it."""
    acceleration_std: float = 0.0
    """m/s^2 over 1 s of steady motion. 0: from its length and `max_speed`."""
    share: float = 1.0
    """How common it is, beside the other kinds."""
    height: float = 0.0
    """m. 0: any."""


KINDS = {
    kind.name: kind
    for kind in (
        Kind("pedestrian", 0.5, 0.5, 3.0, 1.2, 0.2, 0.5, height=1.7),
        Kind("two_wheeler", 1.9, 0.7, 25.0, 5.0, 0.15, 0.7, 0.2, height=1.7),
        Kind("car", 4.5, 1.8, 30.0, 10.0, 0.12, 0.7, height=1.8),
        Kind("large_vehicle", 11.0, 2.6, 30.0, 10.0, 0.3, 0.5, 0.2, height=3.3),
        Kind("small_robot", 0.5, 0.3, 3.0, 0.7, 0.35, 0.5, 0.3, height=0.5),
        Kind("boat", 15.0, 4.0, 12.0, 4.0, 0.5, 0.2),
        Kind("ship", 100.0, 16.0, 12.0, 6.0, 0.6, 0.05, 0.1),
    )
}
ROAD_USERS = ("pedestrian", "two_wheeler", "car", "large_vehicle")
"""The kinds in play when nothing is set."""
