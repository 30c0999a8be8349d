"""Paths for simulated objects."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from rmvb_ros.core.arrays import Floats

Path = Callable[[Floats], Floats]
"""From times since the object's start, (n,) s, to its positions, (n, 2) or (n, 3) m."""

_STEPS_PER_LEG = 1000


class Leg(NamedTuple):
    """A part of a drive, in which heading and speed change at constant rates."""

    duration: float
    """s."""
    turn: float = 0.0
    """rad, to the left."""
    speed: float | None = None
    """m/s at its end. None keeps the speed."""


def line(start: Sequence[float], velocity: Sequence[float]) -> Path:
    """Constant velocity, in two dimensions or three."""
    return lambda times: np.add(start, np.outer(times, velocity))


def drive(start: Sequence[float], heading: float, speed: float, *legs: Leg) -> Path:
    """Turn, brake and accelerate in the plane, leg by leg, and then go straight on."""
    knots = [(0.0, heading, speed)]
    for leg in legs:
        time, heading, speed = knots[-1]
        speed = speed if leg.speed is None else leg.speed
        knots.append((time + leg.duration, heading + leg.turn, speed))
    knot_times, headings, speeds = np.array(knots).T
    grid = np.linspace(0.0, knot_times[-1], _STEPS_PER_LEG * len(legs) + 1)
    # A point in the plane is the complex number x + iy.
    velocity = np.interp(grid, knot_times, speeds) * np.exp(
        1j * np.interp(grid, knot_times, headings)
    )
    travelled = np.append(0.0, np.cumsum((velocity[1:] + velocity[:-1]) / 2 * np.diff(grid)))

    def path(times: Floats) -> Floats:
        before = np.minimum(times, 0.0)
        after = np.maximum(times - grid[-1], 0.0)
        offset = np.interp(times, grid, travelled) + before * velocity[0] + after * velocity[-1]
        return np.column_stack([start[0] + offset.real, start[1] + offset.imag])

    return path


def helix(centre: Sequence[float], radius: float, speed: float, climb: float, phase: float) -> Path:
    """Circle a point at a horizontal speed, anticlockwise if positive, while climbing (m/s)."""

    def path(times: Floats) -> Floats:
        angle = phase + speed / radius * times
        offset = np.column_stack([radius * np.cos(angle), radius * np.sin(angle), climb * times])
        return offset + centre

    return path
