"""Every track, tentative or confirmed, as stacked arrays."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from rmvb_ros.core.arrays import Bools, Floats, Ints
from rmvb_ros.filter.observation import Update
from rmvb_ros.filter.state import Stack, Targets
from rmvb_ros.tracking.detections import Detections
from rmvb_ros.tracking.evidence import PROVEN, UNLIKELY, Evidence
from rmvb_ros.tracking.objects.classification import PERSON_RADIUS, Bodies

MIN_RATE = 0.25
"""The lowest measurement rate, in points per scan. At 0, a miss would be no evidence at all."""
LAG_GAIN = 0.3
"""The weight of the newest innovation in `History.lag`, an exponential moving average."""
HEIGHT_GAIN = 0.2
"""The weight of the newest scan in the moving average of a track's height."""


@dataclass
class History(Stack):
    """The identity and the detection history of n tracks. Fields are (n,) unless stated."""

    serial: Ints
    """A number that identifies the track from its birth. 0 until one is assigned."""
    id: Ints
    """The published id. 0 while the track is tentative."""
    born: Floats
    """The time of birth, s."""
    last_seen: Floats
    """The time of the last detection, s."""
    hits: Floats
    """The number of scans in which the track was detected."""
    resting: Bools
    """Whether the object is stationary and its sensor cannot detect it."""
    lag: Floats
    """(d, n): the moving average of the innovations, in standard deviations."""
    z_sums: Floats
    """(3, n): exponentially weighted sums of 1, z and z^2 over the track's points."""
    points: Floats
    """The number of the track's points in the last scan."""
    rates: Floats
    """(sensors, 2, n): each sensor's `rate_points` and `rate_scans`, stored between its scans."""
    start: Floats
    """(d, n), m: the position of the first detection."""

    @property
    def z(self) -> Floats:
        """(n,), m: the mean z of each track's recent points, or 0 if the points have no z."""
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
    """The GGIW states. The position is the whole object's centre; the extent is the part seen."""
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
        """(n,): confirmed tracks that take no points, and are kept for re-identification."""
        return (self.evidence.exists < -PROVEN) & self.confirmed

    @property
    def is_vehicle(self) -> Bools:
        """The tracks that are too long for one person, and are unlikely to be background."""
        is_long: Bools = self.bodies.half[0] > 2 * PERSON_RADIUS
        return is_long & ((self.evidence.moves > -UNLIKELY) | ~self.evidence.must_move)

    def to_seen_part(self, sensor: Floats) -> Floats:
        """(d, n), m: from each object's centre to the centre of the part visible from `sensor`.

        `sensor` (d, 1) is the sensor's position.
        """
        return self.bodies.to_seen_part(sensor - self.states.position)

    def seen_parts(self, scan: Detections) -> Targets:
        """The states, with each position moved to the centre of the part that the sensor sees.

        Only `mean` is copied. The other arrays are shared with the table.
        """
        states = replace(self.states, mean=self.states.mean.copy())
        states.position[:] += self.to_seen_part(scan.sensor)
        return states

    def claims(self, update: Update, among: Bools | bool = True) -> Floats:
        """(m,): the probability that each point came from one of the tracks selected by `among`."""
        weights = update.weights * update.pairs.of_target(self.existence * among)
        return np.minimum(update.pairs.by_point(weights), 1)

    def apply_update(self, update: Update, bodies: Bodies, scan: Detections) -> None:
        """Stores the posterior states and `bodies`, and updates the history and the heights."""
        states, history, pairs = update.posterior.copy(), self.history, update.pairs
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
        # With a 3D lidar, an object reaches from the ground to its highest return.
        if scan.columns:
            tops = (update.weights > 0.5) * pairs.of_point(scan.columns.height)
            top, known = pairs.by_target(tops, np.maximum), bodies.height
            known += np.where(known > 0, HEIGHT_GAIN, 1.0) * (top > 0) * (top - known)
            z = pairs.of_point(scan.columns.floor) + pairs.of_target(known) / 2
        history.z_sums *= 1 - HEIGHT_GAIN * hit
        history.z_sums += pairs.by_target(update.weights * np.vander(z, 3, increasing=True).T)

    def switch_sensor(self, old: int, new: int) -> None:
        """Stores the measurement rates of sensor number `old`, and loads those of `new`."""
        rates = self._pad_rates(max(old, new) + 1)
        rates[old] = self.states.rate_points, self.states.rate_scans
        self.states.rate_points, self.states.rate_scans = rates[new].copy()

    def put(self, items: Ints, other: TrackTable) -> None:
        for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True):
            mine.put(items, theirs)

    def without(self, items: Ints | Bools) -> TrackTable:
        return self.take(np.delete(np.arange(len(self)), items))

    def joined(self, other: TrackTable) -> TrackTable:
        other._pad_rates(len(self.history.rates))
        parts = zip(vars(self).values(), vars(other).values(), strict=True)
        return TrackTable(*(mine.joined(theirs) for mine, theirs in parts))

    def _pad_rates(self, sensors: int) -> Floats:
        """Adds rates for sensors that have not seen the tracks. The prior is 1 point per scan."""
        if missing := max(sensors - len(self.history.rates), 0):
            guess = np.full((missing, 2, len(self)), 0.5)
            self.history.rates = np.concatenate([self.history.rates, guess])
        return self.history.rates
