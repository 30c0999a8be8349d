"""Reads one sensor's Doppler, and corrects or disables it if it contradicts the positions."""

from __future__ import annotations

import logging
from collections.abc import Callable

import numpy as np

from rmvb_ros.config import is_chosen
from rmvb_ros.config.schema import Config
from rmvb_ros.core.arrays import Bools, Floats
from rmvb_ros.frontend.checks.doppler_check import UNITS, DopplerCheck, Finding
from rmvb_ros.frontend.decoding.doppler import DopplerField, DopplerReader, Meaning, Radial
from rmvb_ros.frontend.decoding.stamps import SECOND
from rmvb_ros.frontend.reading import Reading

_MOST_CORRECTIONS = 3
"""A field that needs more corrections than this fits no interpretation, and is disabled."""
_STEEPEST = 0.5
"""The steepest slope of a ray whose Doppler can be checked from x and y alone."""


class CheckedDoppler:
    """One sensor's checked Doppler.

    A parameter that the user has set is never overridden: the user only gets a warning.
    """

    def __init__(self, config: Config, report: Callable[[int, str], None]) -> None:
        self.revision = 0
        """Increases when the field's interpretation changes, which invalidates all tracks."""
        self._config = config
        self._report = report
        self._reader: DopplerReader | None = DopplerReader(config.doppler, report)
        self._check: DopplerCheck | None = DopplerCheck()
        self._field: DopplerField | None = None
        self._meaning = Meaning(config.doppler.sign, config.doppler.scale, False)

    def stop_checking(self) -> None:
        """Ends the check. Call this when the points' positions are known to be wrong."""
        self._check = None

    def note_tracks(self) -> None:
        """Records that objects exist, so a working Doppler field should have non-zero values."""
        if self._reader:
            self._reader.has_seen_objects = True

    def read(self, reading: Reading, points: Floats, invalid: Bools) -> Floats | None:
        """(n,) m/s over the ground, positive receding, NaN where invalid. None without Doppler.

        Args:
            points: (n, 3), the cloud's points, relative to the sensor.
            invalid: (n,), the points that the driver flags as invalid.
        """
        if not (self._reader and (radial := self._reader.read(reading.cloud, points))):
            return None
        if radial.field != self._field:
            self._field = radial.field
            self._meaning = self._meaning._replace(compensated=radial.field.compensated)
            self._check = self._check and DopplerCheck()
        if (velocity := reading.placement.velocity) is None:
            speeds = self._meaning.speeds(radial.values, np.zeros(len(points)))
            return speeds if self._meaning.compensated else None
        own = radial.rays @ velocity
        if finding := self._examine(reading, points, invalid, radial, own):
            self._act_on(finding)
        return self._meaning.speeds(radial.values, own) if self._reader else None

    def _examine(
        self, reading: Reading, points: Floats, invalid: Bools, radial: Radial, own: Floats
    ) -> Finding | None:
        time = reading.time / SECOND
        placement = reading.placement
        if not (self._check and self._check.echoes.is_due(time)):
            return None
        offsets = points @ placement.pose[:3, :3].T
        is_level = np.abs(offsets[:, 2]) <= _STEEPEST * np.hypot(offsets[:, 0], offsets[:, 1])
        kept = (is_level & ~invalid & np.isfinite(radial.values)).nonzero()[0]
        if not len(kept):
            return None
        return self._check.add(
            time,
            placement.sensor_pose[:2, 3],
            offsets[kept, :2],
            radial.values[kept],
            own[kept],
            self._meaning,
            radius=3 * self._config.noise.measurement_std,
        )

    def _act_on(self, finding: Finding) -> None:
        meaning = finding.meaning if self.revision < _MOST_CORRECTIONS else None
        if meaning:
            fault, remedy = _difference(self._meaning, meaning)
            advice = "Set " + " and ".join(f"{name} to {value}" for name, value in remedy.items())
            overridden = list(remedy)
        else:
            fault = finding.fault
            advice = (
                f"{finding.remedy}, check doppler.scale and the odometry, or set doppler.enabled "
                "to false"
            )
            overridden = ["doppler.enabled", "doppler.field"]
        if chosen := [name for name in overridden if is_chosen(self._config, name)]:
            self._check = None
            action = f"Using it as it is, since {chosen[0]} has been set"
        elif meaning:
            self._meaning = meaning
            action = "Correcting that, and restarting all tracks"
        else:
            self._reader, action = None, "Tracking by position only, and restarting all tracks"
        self.revision += not chosen
        self._report(
            logging.WARNING, f"the Doppler field {self._field} {fault}. {action}. {advice}"
        )


def _difference(taken: Meaning, found: Meaning) -> tuple[str, dict[str, object]]:
    """A description of the difference, and the parameter values that correct it."""
    faults: list[str] = []
    remedy: dict[str, object] = {}
    if found.sign != taken.sign:
        faults.append(f"is positive for {'receding' if found.sign > 0 else 'approaching'}")
        remedy["doppler.sign"] = found.sign
    if found.scale != taken.scale:
        faults.append(f"seems to be in {UNITS[found.scale]}")
        remedy["doppler.scale"] = found.scale
    if found.compensated != taken.compensated:
        verb = "is already compensated for" if found.compensated else "includes"
        faults.append(f"{verb} the sensor's motion")
        remedy["doppler.ego_motion"] = "removed" if found.compensated else "included"
    return " and ".join(faults), remedy
