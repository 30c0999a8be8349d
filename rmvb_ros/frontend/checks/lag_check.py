"""Detects a time offset between two sensors' stamps.

A sensor with late stamps sees each moving object behind the position where the other sensor sees
it.
"""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from rmvb_ros.core.arrays import Floats
from rmvb_ros.core.scan import Scan
from rmvb_ros.core.tracks import Tracks

_MIN_LAG, _MAX_LAG = 0.1, 0.5
"""s. A smaller lag is hidden by differences in how the sensors see an object. With a larger lag,
the object gets two tracks."""
_FAST = 5.0
"""m/s. A slower object moves too little during such a lag."""
_FEWEST, _ENOUGH = 15, 100
"""Observations by both sensors: the minimum for a result, and the number that ends the check."""
_MIN_AGE = 1.0
"""s. The velocity of a younger track is not reliable."""
_MAX_SCANS = 400
"""The check ends after this many scans with a fast track."""


class Lag(NamedTuple):
    late: str
    """The sensor whose stamps are too late, assuming that the stamps of `other` are correct."""
    other: str
    seconds: float

    def __str__(self) -> str:
        return (
            f"{self.late} seems to be stamped {self.seconds:.2f} s later than {self.other} for the"
            " same moment, so fast objects get tracks that are too long, or two tracks. Make each"
            " driver stamp a scan with the time of its measurement, using the same clock"
        )


class _Observation(NamedTuple):
    time: float
    end: Floats
    """(2,), m, in the fixed frame: the object's nearest point along its direction of travel."""
    is_front: bool


class LagCheck:
    """Compares the near ends of fast tracks, since all sensor types see that end in one place."""

    def __init__(self) -> None:
        self._latest: dict[str, dict[int, _Observation]] = {}
        self._lags: defaultdict[tuple[str, str], list[float]] = defaultdict(list)
        self._settled: set[tuple[str, str]] = set()
        self._scans = 0

    def add(self, scan: Scan, tracks: Tracks) -> Lag | None:
        """Adds a scan and the tracks after it. Reports each pair of sensors at most once."""
        name = scan.viewpoint.name
        self._latest[name] = {}
        if len(self._latest) < 2 or self._scans > _MAX_SCANS:
            return None
        speed = np.hypot(*tracks.velocity[:, :2].T)
        fast = ((speed > _FAST) & (tracks.age > _MIN_AGE)).nonzero()[0]
        self._scans += bool(len(fast))
        for row in fast[:2]:
            if now := _near_end(scan, tracks, row):
                self._compare(name, int(tracks.ids[row]), now, tracks.velocity[row, :2])
        return self._find_lag()

    def _compare(self, name: str, track: int, now: _Observation, velocity: Floats) -> None:
        for other, observations in self._latest.items():
            then = observations.get(track)
            if then and then.is_front == now.is_front and 0 <= now.time - then.time < _MAX_LAG:
                lag = now.time - then.time - (now.end - then.end) @ velocity / (velocity @ velocity)
                if (pair := (min(name, other), max(name, other))) not in self._settled:
                    self._lags[pair].append(float(lag if name < other else -lag))
        self._latest[name][track] = now

    def _find_lag(self) -> Lag | None:
        for pair, lags in self._lags.items():
            if len(lags) < _FEWEST:
                continue
            low, middle, high = (sorted(lags)[len(lags) * quarter // 4] for quarter in (1, 2, 3))
            is_late = low > _MIN_LAG or high < -_MIN_LAG
            if is_late or len(lags) >= _ENOUGH:
                self._settled.add(pair)
                del self._lags[pair]
                late, other = pair if middle > 0 else pair[::-1]
                return Lag(late, other, abs(middle)) if is_late else None
        return None


def _near_end(scan: Scan, tracks: Tracks, row: int) -> _Observation | None:
    """The track's end that faces the sensor.

    None if the sensor is beside the track, or the scan has no point on it.
    """
    centre, (length, width) = tracks.position[row, :2], tracks.size[row, :2]
    vx, vy = tracks.velocity[row, :2]
    speed = np.hypot(vx, vy)
    axes = np.array([[vx, vy], [-vy, vx]]) / speed
    sensor_along = axes[0] @ (scan.viewpoint.position[:2] - centre)
    along, across = axes @ (scan.points[:, :2] - centre).T
    own = (np.abs(along) < length / 2 + _MAX_LAG * speed) & (np.abs(across) < width / 2 + 0.5)
    if scan.doppler is not None:
        own &= np.abs(scan.doppler) > _FAST / 2
    if abs(sensor_along) < length or not own.any():
        return None
    nearest = own.nonzero()[0][(np.sign(sensor_along) * along[own]).argmax()]
    return _Observation(scan.time, scan.points[nearest, :2], bool(sensor_along > 0))
