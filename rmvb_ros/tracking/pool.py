"""Every track, tentative or confirmed: its state, and its history."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from rmvb_ros.arrays import Bools, Floats, Ints
from rmvb_ros.filter.matrices import trace
from rmvb_ros.filter.observation import Update
from rmvb_ros.filter.state import Stack, Targets

LARGEST = 4.5
"""Typical sizes: an articulated lorry among cars."""
SCENERY_SCANS = 3
"""Of motion, that prove anything larger to be an object."""
CONFIRM_LOG_ODDS = 3.0
"""Above this a tentative track is confirmed."""
LOST_LOG_ODDS = -5.0
"""Below this a confirmed track claims no points, and waits to hand its id to a new one."""


def is_compact(extent: Floats, typical_size: float) -> Bools:
    """Whether each extent (d, d, n) is small enough to be one object's."""
    return 4 * trace(extent) < (LARGEST * typical_size) ** 2


@dataclass(eq=False)
class Records(Stack):
    """What is known of n tracks, beyond the filter's state."""

    serial: Ints
    """Names a track from its birth until it merges or splits. 0 asks for a new one."""
    id: Ints
    """0 until it is confirmed."""
    log_odds: Floats
    """That the object exists."""
    born: Floats
    """s."""
    last_seen: Floats
    """s."""
    hits: Floats
    """Scans in which it gave points."""
    birthplace: Floats
    """(d, n), m."""
    motion: Floats
    """Evidence that it has moved: 1 is enough."""
    scans_moving: Floats
    """Scans in which that evidence was enough."""
    solitude: Floats
    """Rises while it stands apart, and falls while it could be merged."""
    lag: Floats
    """(d, n): the recent mean of its innovations, in standard deviations."""
    yaw: Floats
    """rad, as last reported."""
    z_sums: Floats
    """(3, n): fading sums of 1, z and z^2 over its points."""

    @classmethod
    def new(cls, time: float, position: Floats, log_odds: Floats) -> Records:
        count = len(log_odds)
        return cls(
            serial=np.zeros(count, np.int64),
            id=np.zeros(count, np.int64),
            log_odds=log_odds,
            born=np.full(count, time),
            last_seen=np.full(count, time),
            hits=np.ones(count),
            birthplace=position.copy(),
            motion=np.zeros(count),
            scans_moving=np.zeros(count),
            solitude=np.zeros(count),
            lag=np.zeros(position.shape),
            yaw=np.full(count, np.nan),
            z_sums=np.zeros((3, count)),
        )

    @property
    def existence(self) -> Floats:
        probability: Floats = expit(self.log_odds)
        return probability

    @property
    def confirmed(self) -> Bools:
        return self.id > 0

    @property
    def lost(self) -> Bools:
        return (self.log_odds < LOST_LOG_ODDS) & self.confirmed


@dataclass(eq=False)
class Pool:
    """n tracks."""

    targets: Targets
    records: Records

    def __len__(self) -> int:
        return len(self.targets)

    def oversized(self, typical_size: float) -> Bools:
        """Tracks that are more likely walls or rain than objects, unless they have moved."""
        return ~is_compact(self.targets.extent, typical_size)

    def scenery(self, typical_size: float) -> Bools:
        """Tracks that explain their points, but are no objects."""
        return self.oversized(typical_size) & (self.records.scans_moving < SCENERY_SCANS)

    def claims(self, result: Update, among: Bools | None = None) -> Floats:
        """The probability that each point is some track's, or that of one `among` these."""
        belief = self.records.existence if among is None else self.records.existence * among
        return np.minimum(result.pairs.by_point(result.weights * result.pairs.of_target(belief)), 1)

    def take(self, items: Ints | Bools) -> Pool:
        return Pool(self.targets.take(items), self.records.take(items))

    def without(self, items: Ints) -> Pool:
        keep = np.ones(len(self), bool)
        keep[items] = False
        return self.take(keep)

    def joined(self, other: Pool) -> Pool:
        return Pool(self.targets.joined(other.targets), self.records.joined(other.records))
