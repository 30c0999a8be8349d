"""The prior of each kind (class) of object: its size, its speed and how common it is."""

from __future__ import annotations

from dataclasses import dataclass

UNKNOWN = "unknown"
"""The kind that is reported for a track that cannot be classified."""


@dataclass(frozen=True)
class Kind:
    """The prior of one kind of object. The length is measured along the direction of travel."""

    name: str
    length: float
    """The typical full length, m."""
    width: float
    """The typical full width, m."""
    max_speed: float
    """The maximum speed, m/s."""
    usual_speed: float = 0.0
    """The mean speed while moving, m/s. 0: 40% of `max_speed`."""
    size_spread: float = 0.25
    """The standard deviation of the length, as a fraction of the length."""
    acceleration_std: float = 0.0
    """Random acceleration in steady motion, m/s^2 over 1 s. 0: from `length` and `max_speed`."""
    share: float = 1.0
    """The prior frequency of this kind, relative to the other kinds."""
    height: float = 0.0
    """The typical height, m. 0: any height."""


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
"""The built-in kinds, by name."""
ROAD_USERS = ("pedestrian", "two_wheeler", "car", "large_vehicle")
"""The kinds that are tracked by default."""
