"""Finds a sensor whose stamps lag another's: it sees each mover short of where the other does."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from rmvb_ros.arrays import Floats
from rmvb_ros.scan import Scan
from rmvb_ros.tracks import Tracks

_LEAST, _MOST = 0.1, 0.5
"""s. A smaller lag is lost in how sensors see an object, and a greater one parts its tracks."""
_FAST = 5.0
"""m/s. A slower object goes too short a way in that time."""
_FEWEST, _ENOUGH = 15, 100
"""Sightings by both sensors: to judge by, and after which they are left in peace."""
_SETTLED = 1.0
"""s. A younger track's velocity is not to be trusted."""
_TRIAL = 400
"""Scans with a fast track, after which the check ends."""


class Lag(NamedTuple):
    late: str
    """The sensor whose stamps are later than they should be, if the `other`'s are true."""
    other: str
    seconds: float

    def __str__(self) -> str:
        return (
            f"{self.late} seems to be stamped {self.seconds:.2f} s later than {self.other} for the "
            "same moment, which stretches or doubles fast objects. Have each driver stamp a scan "
            "with the time at which it was measured, by one clock"
        )


class _Sighting(NamedTuple):
    time: float
    end: Floats
    """(2,), m, in the fixed frame: the object's point that is nearest along its course."""
    is_front: bool


class LagCheck:
    """Compares the near ends of fast tracks, which every kind of sensor sees alike."""

    def __init__(self) -> None:
        self._latest: dict[str, dict[int, _Sighting]] = {}
        self._lags: defaultdict[tuple[str, str], list[float]] = defaultdict(list)
        self._settled: set[tuple[str, str]] = set()
        self._scans = 0

    def add(self, scan: Scan, tracks: Tracks) -> Lag | None:
        """Takes a scan and the tracks after it. Tells of each pair of sensors at most once."""
        name = scan.viewpoint.name
        self._latest[name] = {}
        if len(self._latest) < 2 or self._scans > _TRIAL:
            return None
        speed = np.hypot(*tracks.velocity[:, :2].T)
        fast = ((speed > _FAST) & (tracks.age > _SETTLED)).nonzero()[0]
        self._scans += bool(len(fast))
        for row in fast[:2]:
            if now := _near_end(scan, tracks, row):
                self._compare(name, int(tracks.ids[row]), now, tracks.velocity[row, :2])
        return self._verdict()

    def _compare(self, name: str, track: int, now: _Sighting, velocity: Floats) -> None:
        for other, sightings in self._latest.items():
            then = sightings.get(track)
            if then and then.is_front == now.is_front and 0 <= now.time - then.time < _MOST:
                lag = now.time - then.time - (now.end - then.end) @ velocity / (velocity @ velocity)
                if (pair := (min(name, other), max(name, other))) not in self._settled:
                    self._lags[pair].append(float(lag if name < other else -lag))
        self._latest[name][track] = now

    def _verdict(self) -> Lag | None:
        for pair, lags in self._lags.items():
            if len(lags) < _FEWEST:
                continue
            low, middle, high = (sorted(lags)[len(lags) * quarter // 4] for quarter in (1, 2, 3))
            is_late = low > _LEAST or high < -_LEAST
            if is_late or len(lags) >= _ENOUGH:
                self._settled.add(pair)
                del self._lags[pair]
                late, other = pair if middle > 0 else pair[::-1]
                return Lag(late, other, abs(middle)) if is_late else None
        return None


def _near_end(scan: Scan, tracks: Tracks, row: int) -> _Sighting | None:
    """None if the sensor is beside that track, or has no point of it."""
    centre, (length, width) = tracks.position[row, :2], tracks.size[row, :2]
    vx, vy = tracks.velocity[row, :2]
    speed = np.hypot(vx, vy)
    axes = np.array([[vx, vy], [-vy, vx]]) / speed
    eye = axes[0] @ (scan.viewpoint.position[:2] - centre)
    along, across = axes @ (scan.points[:, :2] - centre).T
    own = (np.abs(along) < length / 2 + _MOST * speed) & (np.abs(across) < width / 2 + 0.5)
    if scan.doppler is not None:
        own &= np.abs(scan.doppler) > _FAST / 2
    if abs(eye) < length or not own.any():
        return None
    nearest = own.nonzero()[0][(np.sign(eye) * along[own]).argmax()]
    return _Sighting(scan.time, scan.points[nearest, :2], bool(eye > 0))
