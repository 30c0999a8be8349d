"""How freely objects move, worked out from their size and speed."""

from __future__ import annotations

import numpy as np

from rmvb_ros.config import Config
from rmvb_ros.filter.matrices import dot
from rmvb_ros.filter.prediction import Dynamics
from rmvb_ros.tracking.pool import Pool

LAG_GAIN = 0.3
"""The weight of the newest innovation in a track's lag."""
MAX_AGITATION = 100.0
ACCELERATION = 0.1
TURN = 0.15
LAG_LEVEL = 1.5
LAG_POWER = 2.0
TURN_MEMORY = 20.0


def acceleration_std(config: Config) -> float:
    """m/s^2 in steady motion: about 0.6 for cars, 0.3 for people and 0.1 for ships."""
    objects = config.objects
    usual: float = ACCELERATION * objects.max_speed**0.75 / objects.typical_size**0.5
    return config.noise.acceleration_std or usual


def agility_time(config: Config) -> float:
    """s that the fastest object takes to cover a typical length."""
    return config.objects.typical_size / config.objects.max_speed


def dynamics(config: Config, pool: Pool, period: float) -> Dynamics:
    """The process noise of each track, for scans `period` s apart.

    It is low in steady motion and rises for a track that keeps lagging its points, which does the
    work of interacting models at the cost of one.
    """
    lag, velocity = pool.records.lag, pool.targets.velocity
    by_chance = config.dimensions * LAG_GAIN / (2 - LAG_GAIN)
    agitation = (dot(lag, lag) / (LAG_LEVEL * by_chance)) ** LAG_POWER
    agitation = np.minimum(np.maximum(agitation, 1.0), MAX_AGITATION)
    acceleration = acceleration_std(config) ** 2 * agitation
    # A change of turn rate is a change of sideways acceleration, over the speed.
    speed_squared = dot(velocity, velocity) + (0.2 * config.objects.max_speed) ** 2
    turn = config.filter.turning * TURN / agility_time(config) ** 2 * acceleration / speed_squared
    return Dynamics(
        acceleration=acceleration,
        turn=turn,
        drift=config.noise.drift_std**2,
        turn_memory=TURN_MEMORY * agility_time(config),
        extent_memory=config.filter.extent_memory,
        rate_memory=config.filter.rate_memory or max(1.0, 5 * period),
    )
