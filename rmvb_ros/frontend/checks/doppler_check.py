"""Checks a Doppler field against radial speeds that are measured from positions alone.

A sample is a return whose speed is known from its positions in recent scans. Static samples must
have zero Doppler over the ground, and moving samples must have their measured speed.
"""

from __future__ import annotations

import math
from collections import deque
from itertools import product
from typing import NamedTuple

import numpy as np

from rmvb_ros.core.arrays import Bools, Floats, stride
from rmvb_ros.frontend.checks.echoes import Echoes, informative_sample
from rmvb_ros.frontend.decoding.doppler import Meaning
from rmvb_ros.frontend.preprocessing import planar

UNITS = {1.0: "m/s", 0.2778: "km/h", 0.01: "cm/s", 0.001: "mm/s"}
"""The names of units, by their value in m/s."""

_PROBES = 24
"""The number of points that are tested in each scan."""
_MAX_PER_SCAN, _MEMORY = 6, 40
"""For each group of samples: the most that are kept per scan, and the number of scans kept."""
_MIN_SCANS, _MIN_SAMPLES = 4, 16
"""The evidence needed for a correction. Rejecting the field needs twice as much."""
_STATIC_SPEED, _ODOMETRY_ERROR = 0.4, 0.1
"""A static point's Doppler is below `_STATIC_SPEED` (m/s) plus `_ODOMETRY_ERROR` times the sensor's
speed."""
_NARROW = 0.5
"""m/s. If a field never exceeds this, it may be so aliased that all moving objects look static."""
_FACTOR = 2.0
"""The Doppler of a moving object is correct if it is within this factor of the object's speed. The
factor allows for limbs and wheels."""
_CLOSE_FACTOR = 1.4
"""A correction is accepted only if the median moving sample is then within this factor."""
_MIN_SPREAD = 3.0
"""Samples that spread over more than this many match radii cannot all come from one object."""
_WRAPPED, _FEW, _MOST = 0.2, 0.3, 0.7
"""Fractions of the samples."""
_FIRST_CHECKS, _CHECK_INTERVAL = 30, 10
"""After `_FIRST_CHECKS` checks, only one scan in `_CHECK_INTERVAL` is checked, unless the field is
suspect."""


class Finding(NamedTuple):
    """The result of a failed check: the assumed `Meaning` of the field is wrong."""

    meaning: Meaning | None = None
    """The correct meaning, if the samples clearly show one."""
    fault: str = "does not fit how the points move"
    """What is wrong with the field, if no meaning fits."""
    remedy: str = "Set doppler.field to another field"


class _Samples:
    """One group of recent returns whose radial speed is known from their positions."""

    def __init__(self) -> None:
        self._scans: deque[Floats] = deque(maxlen=_MEMORY)
        self.rows = np.empty((6, 0))
        """One column per sample: the field's value, the sensor's speed along the ray, the measured
        radial speed, the scan's number, x and y."""

    @property
    def spread(self) -> Floats:
        """(2,) m: the principal standard deviations of the samples' offsets, smaller first."""
        if self.rows.shape[1] < _MIN_SAMPLES:
            return np.zeros(2)
        return planar.spread(self.rows[4:])

    def add(self, rows: Floats) -> None:
        if count := rows.shape[1]:
            self._scans.append(rows[:, :: stride(count, _MAX_PER_SCAN)])
            self.rows = np.hstack(self._scans)


class DopplerCheck:
    """Collects and tests one sensor's samples.

    The check cannot use tracks, because a sensor with wrong Doppler gets no tracks.
    """

    def __init__(self) -> None:
        self.echoes = Echoes()
        self._at_rest = _Samples()
        """Static returns, while the sensor is at rest."""
        self._driven_past = _Samples()
        """Static returns, while the sensor moves."""
        self._moving = _Samples()
        self._least = np.inf
        self._greatest = -np.inf
        self._scans = self._checks = self._flag_scans = 0
        self._is_suspect = False
        self._confirmed: Meaning | None = None
        """A meaning that many moving samples have confirmed. One unusual object cannot reject it.
        """

    @property
    def _largest(self) -> float:
        return max(-self._least, self._greatest)

    def add(
        self,
        time: float,
        position: Floats,
        offsets: Floats,
        values: Floats,
        own: Floats,
        meaning: Meaning,
        radius: float,
    ) -> Finding | None:
        """Adds a scan. Returns a finding if the samples show that `meaning` is wrong.

        Args:
            position: (2,), m, the sensor's position in the fixed frame.
            offsets: (n, 2), m, from the sensor to each point.
            values: (n,), the Doppler field as the driver gave it.
            own: (n,), m/s, the sensor's velocity along each ray.
            radius: m, the match radius: how far apart two returns from one place may be.
        """
        self.echoes.add(time, offsets + position, values)
        self._least = min(self._least, float(values.min()))
        self._greatest = max(self._greatest, float(values.max()))
        self._scans += 1
        if self._largest == 1:
            self._flag_scans = self._flag_scans + 1 if np.isin(values, (-1, 0, 1)).all() else 0
            if self._flag_scans > 2 * _MIN_SCANS:
                return Finding(fault="holds only -1, 0 and 1")
        is_trusted = self._confirmed == meaning or not self._is_suspect
        if self._checks > _FIRST_CHECKS and self._scans % _CHECK_INTERVAL and is_trusted:
            return None
        self._checks += 1
        probes = informative_sample(meaning.speeds(values, own), _PROBES)
        offsets, values, own = offsets[probes], values[probes], own[probes]
        rays = offsets / np.maximum(np.hypot(*offsets.T), 1e-9)[:, None]
        is_narrow = self._largest * meaning.scale < _NARROW
        may_move = ~_has_static_doppler(meaning, values, own) | is_narrow
        # A pedestrian moves only a short distance between scans.
        spot = radius / 2 if is_narrow else radius
        speeds = self.echoes.radial_speeds(offsets + position, values, rays, may_move, spot)
        rows = np.array([values, own, speeds, np.full(len(values), self._scans), *offsets.T])
        is_passed = np.abs(own) > 2 * _STATIC_SPEED
        self._at_rest.add(rows[:, (speeds == 0) & (np.abs(own) < _STATIC_SPEED / 2)])
        self._driven_past.add(rows[:, (speeds == 0) & is_passed])
        self._moving.add(rows[:, np.abs(speeds) > 0])
        # The field has only had small values, but the moving samples are clearly faster.
        if is_narrow and _are_enough(self._moving.rows, np.abs(self._moving.rows[2]) > _NARROW):
            return self._unfit(self._largest * meaning.scale)
        counted, agree = _agreement(meaning, rows)
        groups = speeds == 0, speeds != 0
        self._is_suspect = any(agree[each].sum() < _MOST * counted[each].sum() for each in groups)
        if self._confirmed != meaning and _share(meaning, self._moving, 2) > _MOST:
            self._confirmed = meaning
        return self._judge(meaning, radius) if self._is_suspect else None

    def _judge(self, meaning: Meaning, radius: float) -> Finding | None:
        # The middle of a slow, long object looks static. So static samples are used only if they
        # spread over a wide area.
        groups = [self._driven_past] if self._driven_past.spread[1] > _MIN_SPREAD * radius else []
        groups.append(self._moving)
        for samples in groups:
            if _share(meaning, samples) < _FEW and (best := self._best_meaning(meaning, samples)):
                return Finding(best)
        for samples in groups:
            rows = samples.rows
            counted, agree = _agreement(meaning, rows)
            expected = _expected(meaning, rows) * meaning.sign / meaning.scale
            is_unsigned = (expected < 0) & (self._least >= 0)
            is_aliased = (
                counted & ~agree & ((np.abs(expected) > 1.05 * self._largest) | is_unsigned)
            )
            if _are_enough(rows, is_aliased, 2) and is_aliased.sum() > _WRAPPED * counted.sum():
                return self._unfit(self._largest * meaning.scale)
        groups = groups[:-1] if meaning == self._confirmed else groups
        is_unfit = any(_contradict(meaning, each.rows) for each in groups)
        if is_unfit or self._has_impossible_static_doppler(meaning, radius):
            return self._unfit()
        return None

    def _unfit(self, limit: float = 0.0) -> Finding:
        """Describes a field that no meaning fits. `limit` (m/s) is given if it is aliased."""
        if self._least >= 0:
            return Finding(fault="is never negative, and does not fit how the points move")
        if limit:
            return Finding(
                fault=f"seems to wrap: it never exceeds {limit:.1f} m/s, but the points move "
                "faster",
                remedy="Raise the radar's maximum speed",
            )
        return Finding()

    def _has_impossible_static_doppler(self, meaning: Meaning, radius: float) -> bool:
        """Whether static samples have impossible Doppler, and moving ones do not confirm it."""
        values, own, *_ = rows = self._at_rest.rows
        is_wide = self._at_rest.spread[0] > _MIN_SPREAD * radius
        if not (is_wide and _are_enough(rows, np.isfinite(values), 2)):
            return False
        counted, agree = _agreement(meaning, self._moving.rows)
        speed = np.percentile(np.abs(meaning.speeds(values, own)), 100 * _FEW / 2)
        # True Doppler noise around zero would be negative half of the time.
        is_odd = speed > _MIN_SPREAD * radius or (speed > 0 and self._least >= 0)
        is_confirmed = agree.sum() > _MOST * counted.sum() and self._least < self._greatest
        return bool(is_odd and not is_confirmed)

    def _best_meaning(self, taken: Meaning, samples: _Samples) -> Meaning | None:
        """The meaning nearest to `taken` that these samples support and no others contradict."""

        def misfit(meaning: Meaning) -> float:
            if not _share(meaning, samples) > _MOST:
                return np.inf
            if any(_share(meaning, each) < _FEW for each in (self._driven_past, self._moving)):
                return np.inf
            changes = sum(new != old for new, old in zip(meaning, taken, strict=True))
            bias = self._bias(meaning)
            # The opposite sign may only be the result of aliasing.
            if bias is None and samples is self._moving:
                return np.inf
            if bias is None:  # With a small enough unit, any field would fit static samples.
                return changes if meaning.scale == taken.scale else np.inf
            return changes + 10 * bias if bias < np.log(_CLOSE_FACTOR) else np.inf

        meanings = product((1, -1), {taken.scale: "", **UNITS}, (False, True))
        best = min(map(Meaning._make, meanings), key=misfit)
        return best if misfit(best) < np.inf else None

    def _bias(self, meaning: Meaning) -> float | None:
        """The log of the factor between Doppler and measured speed. None with too few samples."""
        for samples in (
            (self._moving,) if meaning.compensated else (self._driven_past, self._moving)
        ):
            rows = samples.rows
            expected = _expected(meaning, rows)
            agree = _agreement(meaning, rows)[1] & (np.abs(expected) > _STATIC_SPEED)
            if _are_enough(rows, agree):
                ratio = np.median(np.abs(rows[0, agree] * meaning.scale / expected[agree]))
                return abs(math.log(max(ratio, 1e-9)))
        return None


def _expected(meaning: Meaning, rows: Floats) -> Floats:
    """The radial speed (m/s) that the field should hold for each sample."""
    own, speeds = rows[1:3]
    return np.asarray(speeds if meaning.compensated else speeds - own)


def _has_static_doppler(meaning: Meaning, values: Floats, own: Floats) -> Bools:
    return np.abs(meaning.speeds(values, own)) < _STATIC_SPEED + _ODOMETRY_ERROR * np.abs(own)


def _agreement(meaning: Meaning, rows: Floats, slowest: float = 1 / _FACTOR) -> tuple[Bools, Bools]:
    """Which samples are counted, and which of those agree with `meaning`.

    A moving sample with static Doppler is not counted, because static returns often line up by
    chance and then seem to move.
    """
    values, own, speeds, *_ = rows
    looks_static = _has_static_doppler(meaning, values, own)
    is_static = speeds == 0
    counted = is_static | ((np.abs(speeds) > 0) & ~looks_static)
    ratio = meaning.speeds(values, own) / np.where(is_static, np.nan, speeds)
    return counted, counted & (looks_static | ((ratio > slowest) & (ratio < _FACTOR)))


def _share(meaning: Meaning, samples: _Samples, times: int = 1) -> float:
    """The fraction of the samples that agree with `meaning`.

    It is NaN if fewer than `times` the minimum number of samples are counted.
    """
    counted, agree = _agreement(meaning, samples.rows)
    return float(agree[counted].mean()) if _are_enough(samples.rows, counted, times) else np.nan


def _contradict(meaning: Meaning, rows: Floats) -> bool:
    """Whether many samples clearly contradict `meaning`.

    The tolerance is wide, because the returns on a lorry can move faster than the lorry.
    """
    counted, agree = _agreement(meaning, rows, _FACTOR**-2.5)
    return _are_enough(rows, counted, 2) and bool(agree[counted].mean() < _FEW / 2)


def _are_enough(rows: Floats, chosen: Bools, times: int = 1) -> bool:
    scans = rows[3, chosen]
    return len(scans) >= times * _MIN_SAMPLES and len(set(scans)) >= times * _MIN_SCANS
