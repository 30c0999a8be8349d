"""Every track, tentative or confirmed, as stacked arrays."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from rmvb_ros.core.arrays import Bools, Floats, Ints
from rmvb_ros.filter.observation import Update
from rmvb_ros.filter.state import Stack, Targets
from rmvb_ros.tracking.detections import Detections
from rmvb_ros.tracking.evidence import PROVEN, Evidence
from rmvb_ros.tracking.objects.classification import PERSON_RADIUS, Bodies

MIN_RATE = 0.2
"""Points a scan. A track that expected none could never be proved wrong."""
LAG_GAIN = 0.3
"""The weight of the newest innovation in a track's lag."""
WALKING_PACE = 2.0
"""m/s."""
HEIGHT_GAIN = 0.2
"""The weight of the newest scan in a track's height."""


@dataclass
class History(Stack):
    """What has happened to n tracks."""

    serial: Ints
    """Names a track from its birth. 0 asks for a new one."""
    id: Ints
    """0 until it is confirmed."""
    born: Floats
    """s."""
    last_seen: Floats
    """s."""
    hits: Floats
    """Scans in which it gave points."""
    resting: Bools
    """Whether it stands still where its sensor cannot detect it."""
    lag: Floats
    """(d, n): the recent mean of its innovations, in standard deviations."""
    z_sums: Floats
    """(3, n): fading sums of 1, z and z^2 over its points."""
    points: Floats
    """How many it had in the last scan."""
    rates: Floats
    """(sensors, 2, n): the gamma of its rate of points for each sensor, between their scans."""
    start: Floats
    """(d, n), m: where it was first seen."""

    @property
    def z(self) -> Floats:
        """m: the mean height of its recent points, or 0."""
        z: Floats = self.z_sums[1] / (self.z_sums[0] + 1e-9)
        return z

    @classmethod
    def new(cls, time: float, position: Floats) -> History:
        dimensions, count = position.shape
        return cls(
            serial=np.zeros(count, np.int64),
            id=np.zeros(count, np.int64),
            born=np.full(count, time),
            last_seen=np.full(count, time),
            hits=np.ones(count),
            resting=np.zeros(count, bool),
            lag=np.zeros((dimensions, count)),
            z_sums=np.zeros((3, count)),
            points=np.zeros(count),
            rates=np.zeros((0, 2, count)),
            start=position.copy(),
        )


@dataclass
class TrackTable(Stack):
    """n tracks."""

    states: Targets
    """Its position is the object's centre, and its extent the part that has been seen."""
    bodies: Bodies
    evidence: Evidence
    history: History

    def __len__(self) -> int:
        return len(self.states)

    @property
    def confirmed(self) -> Bools:
        return self.history.id > 0

    @property
    def existence(self) -> Floats:
        probability: Floats = expit(self.evidence.exists)
        return probability

    @property
    def lost(self) -> Bools:
        """Those that claim no points, and only wait to hand on their ids."""
        return (self.evidence.exists < -PROVEN) & self.confirmed

    @property
    def exceeds_walking_speed(self) -> Bools:
        """A slower box may be a group of people."""
        return self.states.speed > WALKING_PACE

    @property
    def is_vehicle(self) -> Bools:
        """The tracks that are too long for one person, and are not static background."""
        is_long: Bools = self.bodies.half[0] > 2 * PERSON_RADIUS
        return is_long & ~self.evidence.static

    def to_seen_part(self, sensor: Floats) -> Floats:
        """(d, n), m: from each centre to that of the part which a `sensor` there (d, 1) sees."""
        return self.bodies.to_seen_part(sensor - self.states.position)

    def seen_parts(self, scan: Detections) -> Targets:
        """The states, with the centres of the parts that the scan's sensor sees. Not all is copied."""
        states = replace(self.states, mean=self.states.mean.copy())
        states.position[:] += self.to_seen_part(scan.sensor)
        return states

    def claims(self, update: Update, among: Bools | bool = True) -> Floats:
        """The probability that each point is some track's, or that of one `among` these."""
        weights = update.weights * update.pairs.of_target(self.existence * among)
        return np.minimum(update.pairs.by_point(weights), 1)

    def apply_update(self, update: Update, bodies: Bodies, scan: Detections) -> None:
        """Adopt the updated states, and note what the scan showed."""
        states, history, pairs = update.posterior, self.history, update.pairs
        states.rate_points = np.maximum(states.rate_points, MIN_RATE * states.rate_scans)
        self.states, self.bodies = states, bodies
        hit = update.count > 0.5
        history.last_seen[hit] = scan.time
        history.hits += hit
        history.points = update.count
        history.lag += LAG_GAIN * (hit * update.innovation - history.lag)
        if scan.z is None:
            return
        z = pairs.of_point(scan.z)
        if scan.columns:  # A 3D lidar's object reaches from the ground to its highest return.
            tops = (update.weights > 0.5) * pairs.of_point(scan.columns.height)
            top, known = pairs.by_target(tops, np.maximum), bodies.height
            known += np.where(known > 0, HEIGHT_GAIN, 1.0) * (top > 0) * (top - known)
            z = pairs.of_point(scan.columns.floor) + pairs.of_target(known) / 2
        history.z_sums *= 1 - HEIGHT_GAIN * hit
        history.z_sums += pairs.by_target(update.weights * z ** np.arange(3)[:, None])

    def switch_sensor(self, old: int, new: int) -> None:
        """Give the states the rates of sensor number `new`, and keep those of `old`."""
        rates = self._pad_rates(max(old, new) + 1)
        rates[old] = self.states.rate_points, self.states.rate_scans
        self.states.rate_points, self.states.rate_scans = rates[new].copy()

    def put(self, items: Ints, other: TrackTable) -> None:
        for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True):
            mine.put(items, theirs)

    def without(self, items: Ints) -> TrackTable:
        return self.take(np.delete(np.arange(len(self)), items)) if len(items) else self

    def joined(self, other: TrackTable) -> TrackTable:
        other._pad_rates(len(self.history.rates))
        parts = zip(vars(self).values(), vars(other).values(), strict=True)
        return TrackTable(*(mine.joined(theirs) for mine, theirs in parts))

    def _pad_rates(self, sensors: int) -> Floats:
        """A sensor that has yet to look at a track expects one point of it, as a guess."""
        if missing := max(sensors - len(self.history.rates), 0):
            guess = np.full((missing, 2, len(self)), 0.5)
            self.history.rates = np.concatenate([self.history.rates, guess])
        return self.history.rates
