"""Holds a Doppler field against what positions show: the still world, and how the rest moves."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass
from enum import Enum
from itertools import product

import numpy as np

from rmvb_ros.arrays import Bools, Floats
from rmvb_ros.sensing.doppler import Meaning
from rmvb_ros.sensing.echoes import Echoes, telling

UNITS = {1.0: "m/s", 0.2778: "km/h", 0.01: "cm/s", 0.001: "mm/s"}
"""By their worth in m/s."""

_PROBES = 24
"""Points of a scan that are tested."""
_MOST_A_SCAN, _MEMORY = 6, 40
"""Of each kind of witness: so many from one scan, and from so many scans."""
_FEWEST_SCANS, _FEWEST_WITNESSES = 4, 16
"""For a correction. To give the field up takes twice as many."""
_STILL, _ODOMETRY_ERROR = 0.4, 0.1
"""What stands still reads less than the first, in m/s, plus the second of the sensor's speed."""
_NARROW = 0.5
"""m/s. A field that never passes this may wrap so soon that every mover reads as still."""
_FACTOR = 2.0
"""A mover's Doppler is right if it is within this factor of its speed, limbs and wheels too."""
_CLOSE_FACTOR = 1.4
"""The median mover must be within this one, for a correction to be plain."""
_DEPTH = 3.0
"""Radii of an echo's spot that are more than one object's doing."""
_WRAPPED, _FEW, _MOST = 0.2, 0.3, 0.7
"""Shares of the witnesses."""
_FIRST_CHECKS, _REST = 30, 10
"""After so many checks, only one scan in so many is checked, unless the field is in doubt."""


class Fault(Enum):
    """What is wrong with a field that no meaning fits."""

    WRAPS = "seems to wrap: it never passes {limit:.1f} m/s, though the points do"
    FLAG = "holds only -1, 0 and 1"
    UNSIGNED = "is never negative, and does not fit how the points move"
    OTHER = "does not fit how the points move"


@dataclass(frozen=True)
class Finding:
    """The field does not mean what it was taken to."""

    meaning: Meaning | None
    """What it does mean, if that is plain."""
    fault: Fault = Fault.OTHER
    limit: float = 0.0
    """m/s, that a field which wraps never passes."""


class _Witnesses:
    """Recent echoes of one kind, whose speed is known from their positions."""

    def __init__(self) -> None:
        self._scans: deque[Floats] = deque(maxlen=_MEMORY)
        self.rows = np.empty((6, 0))
        """Of each: its value, the sensor's speed along its ray, its own, its scan, x and y."""

    @property
    def spread(self) -> Floats:
        """(2,) m, the standard deviations of their offsets from the sensor, the narrower first."""
        if self.rows.shape[1] < _FEWEST_WITNESSES:
            return np.zeros(2)
        spread: Floats = np.sqrt(np.abs(np.linalg.eigvalsh(np.cov(self.rows[4:]))))
        return spread

    def add(self, rows: Floats) -> None:
        if count := rows.shape[1]:
            self._scans.append(rows[:, :: -(-count // _MOST_A_SCAN)])
            self.rows = np.hstack(self._scans)


class DopplerCheck:
    """Gathers one sensor's witnesses. Its tracks would not do: wrong Doppler leaves it none."""

    def __init__(self) -> None:
        self._echoes = Echoes()
        self._at_rest, self._passed, self._movers = (_Witnesses() for _ in range(3))
        """Still echoes while the sensor rests, those that it drives past, and those that move."""
        self._least, self._greatest = np.inf, -np.inf
        self._scans = self._checks = self._flag_scans = 0
        self._has_doubt = False
        self._proven: Meaning | None = None
        """What many movers have borne out. One odd object does not undo that."""

    @property
    def _largest(self) -> float:
        return max(-self._least, self._greatest)

    def is_due(self, time: float) -> bool:
        return self._echoes.is_due(time)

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
        """Takes a scan, and tells if `meaning` has been shown to be wrong.

        Args:
            position: (2,), the sensor's in the fixed frame, m.
            offsets: (n, 2), from there to each point.
            values: (n,), of the field, as the driver gave them.
            own: (n,), m/s, the sensor's velocity along each ray.
            radius: m, by which two echoes of one spot may differ.
        """
        self._echoes.add(time, offsets + position, values)
        self._least = min(self._least, float(values.min()))
        self._greatest = max(self._greatest, float(values.max()))
        self._scans += 1
        if self._largest == 1:
            self._flag_scans = self._flag_scans + 1 if np.isin(values, (-1, 0, 1)).all() else 0
            if self._flag_scans > 2 * _FEWEST_SCANS:
                return Finding(None, Fault.FLAG)
        is_trusted = self._proven == meaning or not self._has_doubt
        if self._checks > _FIRST_CHECKS and self._scans % _REST and is_trusted:
            return None
        self._checks += 1
        probes = telling(meaning.speeds(values, own), _PROBES)
        offsets, values, own = offsets[probes], values[probes], own[probes]
        rays = offsets / np.maximum(np.hypot(*offsets.T), 1e-9)[:, None]
        is_narrow = self._largest * meaning.scale < _NARROW
        may_move = ~_reads_still(meaning, values, own) | is_narrow
        spot = radius / 2 if is_narrow else radius  # A walker's trail is short.
        speeds = self._echoes.radial_speeds(offsets + position, values, rays, may_move, spot)
        rows = np.array([values, own, speeds, np.full(len(values), self._scans), *offsets.T])
        is_passed = np.abs(own) > 2 * _STILL
        self._at_rest.add(rows[:, (speeds == 0) & (np.abs(own) < _STILL / 2)])
        self._passed.add(rows[:, (speeds == 0) & is_passed])
        self._movers.add(rows[:, np.abs(speeds) > 0])
        if is_narrow and self._is_outrun():
            return self._unfit(self._largest * meaning.scale)
        counted, agree = _testimony(meaning, rows)
        kinds = speeds == 0, speeds != 0
        self._has_doubt = any(agree[each].sum() < _MOST * counted[each].sum() for each in kinds)
        if self._proven != meaning and _share(meaning, self._movers, 2) > _MOST:
            self._proven = meaning
        return self._judge(meaning, radius) if self._has_doubt else None

    def _is_outrun(self) -> bool:
        """Whether movers are plainly faster than a field that has never read as a mover."""
        rows = self._movers.rows
        return _are_enough(rows, np.abs(rows[2]) > _NARROW)

    def _judge(self, meaning: Meaning, radius: float) -> Finding | None:
        # The middle of a slow, long object seems to stand still, so the still world must be wide.
        kinds = [self._passed] if self._passed.spread[1] > _DEPTH * radius else []
        kinds.append(self._movers)
        for witnesses in kinds:
            if _share(meaning, witnesses) < _FEW and (plain := self._plain(meaning, witnesses)):
                return Finding(plain)
        for witnesses in kinds:
            _, own, speeds, *_ = rows = witnesses.rows
            counted, agree = _testimony(meaning, rows)
            due = (speeds if meaning.compensated else speeds - own) * meaning.sign / meaning.scale
            is_unsigned = (due < 0) & (self._least >= 0)
            is_past = counted & ~agree & ((np.abs(due) > 1.05 * self._largest) | is_unsigned)
            if _are_enough(rows, is_past, 2) and is_past.sum() > _WRAPPED * counted.sum():
                return self._unfit(self._largest * meaning.scale)
        kinds = kinds[:-1] if meaning == self._proven else kinds
        is_unfit = any(_deny(meaning, each.rows) for each in kinds)
        return self._unfit() if is_unfit or self._denies_rest(meaning, radius) else None

    def _unfit(self, limit: float = 0.0) -> Finding:
        if self._least >= 0:
            return Finding(None, Fault.UNSIGNED)
        return Finding(None, Fault.WRAPS if limit else Fault.OTHER, limit)

    def _denies_rest(self, meaning: Meaning, radius: float) -> bool:
        """Whether the still world reads as no Doppler would, and the movers do not bear it out."""
        values, own, *_ = rows = self._at_rest.rows
        is_wide = self._at_rest.spread[0] > _DEPTH * radius
        if not (is_wide and _are_enough(rows, np.isfinite(values), 2)):
            return False
        counted, agree = _testimony(meaning, self._movers.rows)
        speed = np.percentile(np.abs(meaning.speeds(values, own)), 100 * _FEW / 2)
        # Noise about zero would be negative as often as not.
        is_odd = speed > _DEPTH * radius or (speed > 0 and self._least >= 0)
        is_borne_out = agree.sum() > _MOST * counted.sum() and self._least < self._greatest
        return bool(is_odd and not is_borne_out)

    def _plain(self, taken: Meaning, witnesses: _Witnesses) -> Meaning | None:
        """The meaning nearest to `taken` that these witnesses bear out, and no others deny."""

        def misfit(meaning: Meaning) -> float:
            if not _share(meaning, witnesses) > _MOST:
                return np.inf
            if any(_share(meaning, each) < _FEW for each in (self._passed, self._movers)):
                return np.inf
            changes = sum(new != old for new, old in zip(meaning, taken, strict=True))
            bias = self._bias(meaning)
            if bias is None and witnesses is self._movers:  # It may only wrap to that sign.
                return np.inf
            if bias is None:  # In a small enough unit, any field would say that all is still.
                return changes if meaning.scale == taken.scale else np.inf
            return changes + 10 * bias if bias < np.log(_CLOSE_FACTOR) else np.inf

        meanings = product((1, -1), {taken.scale: "", **UNITS}, (False, True))
        misfits = {meaning: misfit(meaning) for meaning in map(Meaning._make, meanings)}
        best = min(misfits, key=misfits.__getitem__)
        return best if misfits[best] < np.inf else None

    def _bias(self, meaning: Meaning) -> float | None:
        """The log of the factor by which the field misreads speeds, if enough witnesses show it."""
        for witnesses in (self._movers,) if meaning.compensated else (self._passed, self._movers):
            values, own, speeds, *_ = rows = witnesses.rows
            due = speeds if meaning.compensated else speeds - own
            agree = _testimony(meaning, rows)[1] & (np.abs(due) > _STILL)
            if _are_enough(rows, agree):
                ratio = np.median(np.abs(values[agree] * meaning.scale / due[agree]))
                return abs(float(np.log(max(ratio, 1e-9))))
        return None


def _reads_still(meaning: Meaning, values: Floats, own: Floats) -> Bools:
    still: Bools = np.abs(meaning.speeds(values, own)) < _STILL + _ODOMETRY_ERROR * np.abs(own)
    return still


def _testimony(meaning: Meaning, rows: Floats, slowest: float = 1 / _FACTOR) -> tuple[Bools, Bools]:
    """Which witnesses count, and which of those agree with `meaning`.

    A mover that reads as still does not count: the still world's echoes often line up by chance.
    """
    values, own, speeds, *_ = rows
    reads_still, is_still = _reads_still(meaning, values, own), speeds == 0
    counted = is_still | ((np.abs(speeds) > 0) & ~reads_still)
    ratio = meaning.speeds(values, own) / np.where(is_still, np.nan, speeds)
    return counted, counted & (reads_still | ((ratio > slowest) & (ratio < _FACTOR)))


def _share(meaning: Meaning, witnesses: _Witnesses, times: int = 1) -> float:
    """Of the witnesses, that agree with `meaning`. NaN unless `times` the fewest count."""
    counted, agree = _testimony(meaning, witnesses.rows)
    return float(agree[counted].mean()) if _are_enough(witnesses.rows, counted, times) else np.nan


def _deny(meaning: Meaning, rows: Floats) -> bool:
    """Whether many witnesses deny `meaning` outright. A lorry's echoes can outrun it, though."""
    counted, agree = _testimony(meaning, rows, _FACTOR**-2.5)
    return _are_enough(rows, counted, 2) and bool(agree[counted].mean() < _FEW / 2)


def _are_enough(rows: Floats, chosen: Bools, times: int = 1) -> bool:
    scans = rows[3, chosen]
    return len(scans) >= times * _FEWEST_WITNESSES and len(set(scans)) >= times * _FEWEST_SCANS
