"""Every track, tentative or confirmed, as stacked arrays."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from rmvb_ros.arrays import Bools, Floats, Ints
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.observation import Update
from rmvb_ros.filter.state import Stack, Targets
from rmvb_ros.tracking.detections import Detections
from rmvb_ros.tracking.evidence import EXISTS, LOST, Evidence
from rmvb_ros.tracking.objects.kinds import Bodies

MIN_RATE = 0.2
"""Points a scan. A track that expected none could never be proved wrong."""
LAG_GAIN = 0.3
"""The weight of the newest innovation in a track's lag."""
SIDE_ON = 0.2
"""rad. A face that is turned from the sensor by all but this gives few of the points."""
WALKING_PACE = 2.0
"""m/s."""
_Z_RETAINED = 0.8


@dataclass(eq=False)
class History(Stack):
    """What has happened to n tracks."""

    serial: Ints
    """Names a track from its birth until it merges or splits. 0 asks for a new one."""
    id: Ints
    """0 until it is confirmed."""
    born: Floats
    """s."""
    last_seen: Floats
    """s."""
    hits: Floats
    """Scans in which it gave points."""
    resting: Bools
    """Whether it stands still before a sensor that sees only motion."""
    lag: Floats
    """(d, n): the recent mean of its innovations, in standard deviations."""
    z_sums: Floats
    """(3, n): fading sums of 1, z and z^2 over its points."""
    shown: Floats
    """(2d + 2, n): its position, velocity, half length and the time, when it was last shown."""
    rates: Floats
    """(sensors, 2, n): the gamma of its rate of points for each sensor, between their scans."""
    start: Floats
    """(d, n), m: where it was first seen."""
    top: Floats
    """m: z of the highest point that it last gave a lidar."""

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
            shown=np.zeros((2 * dimensions + 2, count)),
            rates=np.zeros((0, 2, count)),
            start=position.copy(),
            top=np.zeros(count),
        )


@dataclass(eq=False)
class TrackTable:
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
        return self.evidence.probability(EXISTS)

    @property
    def shown(self) -> Bools:
        """The confirmed tracks that are more likely objects than not."""
        return self.confirmed & (self.evidence.belief() > 0.5)

    @property
    def lost(self) -> Bools:
        """Those that claim no points, and only wait to hand on their ids."""
        lost: Bools = (self.evidence.log_odds[EXISTS] < LOST) & self.confirmed
        return lost

    @property
    def outruns_walkers(self) -> Bools:
        """A slower box may be a group of people."""
        fast: Bools = mx.dot(self.states.velocity, self.states.velocity) > WALKING_PACE**2
        return fast

    def to_seen_part(self, sensor: Floats) -> Floats:
        """(d, n), m: from each centre to that of the part which a `sensor` there (d, 1) sees."""
        bodies, offset = self.bodies, np.zeros(self.states.position.shape)
        if np.count_nonzero(bodies.unseen):
            outwards = mx.rotation(bodies.heading)
            eye = mx.apply(outwards.swapaxes(0, 1), (sensor - self.states.position)[:2])
            facing = eye / np.sqrt(eye**2 + (bodies.half + SIDE_ON * np.abs(eye[::-1])) ** 2)
            offset[:2] = mx.apply(outwards, facing * bodies.unseen)
        return offset

    @contextmanager
    def seen_parts_held(self, sensor: Floats) -> Iterator[None]:
        """While the bodies change, keep what a `sensor` sees of them where it is."""
        before = self.to_seen_part(sensor)
        yield
        self.states.position[:] += before - self.to_seen_part(sensor)

    def claims(self, update: Update, among: Bools | bool = True) -> Floats:
        """The probability that each point is some track's, or that of one `among` these."""
        weights = update.weights * update.pairs.of_target(self.existence * among)
        return np.minimum(update.pairs.by_point(weights), 1)

    def take_in(self, update: Update, scan: Detections) -> None:
        """Adopt the updated states, and note what the scan showed."""
        states, history, pairs = update.posterior, self.history, update.pairs
        states.rate_points = np.maximum(states.rate_points, MIN_RATE * states.rate_scans)
        self.states = states
        hit = update.count > 0.5
        history.last_seen[hit] = scan.time
        history.hits += hit
        history.lag += LAG_GAIN * (hit * update.innovation - history.lag)
        if scan.z is None:
            return
        z, own = pairs.of_point(scan.z), update.weights > 0.5
        history.top = np.where(
            hit, pairs.by_target(np.where(own, z, z.min(initial=0)), np.maximum), history.top
        )
        moments = np.array([z**0, z, z * z])
        if scan.columns:  # As if its points were spread from the ground to its top.
            floor, top = pairs.of_point(scan.columns.floor), pairs.of_point(scan.columns.height)
            seen, known = pairs.by_target(own * top, np.maximum), self.bodies.height
            known += np.where(known > 0, 1 - _Z_RETAINED, 1.0) * (seen > 0) * (seen - known)
            height = pairs.of_target(seen)
            middle = floor + height / 2
            moments[1:] = middle, middle**2 + height**2 / 12
        history.z_sums *= np.where(hit, _Z_RETAINED, 1.0)
        history.z_sums += pairs.by_target(update.weights * moments)

    def disown(self, items: Ints, time: float) -> None:
        """Make these tracks tentative, as new objects at `time`."""
        self.history.id[items], self.history.born[items] = 0, time
        self.history.start[:, items] = self.states.position[:, items]
        self.evidence.doubt_motion(items)

    def end(self, items: Ints) -> None:
        """Mark these tracks for the next pruning."""
        self.history.id[items], self.evidence.log_odds[EXISTS, items] = 0, -np.inf

    def switch_sensor(self, old: int, new: int) -> None:
        """Give the states the rates of sensor number `new`, and keep those of `old`."""
        rates = self._pad_rates(max(old, new) + 1)
        rates[old] = self.states.rate_points, self.states.rate_scans
        self.states.rate_points, self.states.rate_scans = rates[new].copy()

    def take(self, items: Ints | Bools) -> TrackTable:
        index = items.nonzero()[0] if items.dtype == bool else items
        return TrackTable(*(part.take(index) for part in vars(self).values()))

    def put(self, items: Ints, other: TrackTable) -> None:
        for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True):
            mine.put(items, theirs)

    def without(self, items: Ints) -> TrackTable:
        keep = np.ones(len(self), bool)
        keep[items] = False
        return self.take(keep)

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
