"""Finds a cloud's Doppler field, and converts it to radial speed over the ground."""

from __future__ import annotations

import logging
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rmvb_ros.config.schema import Doppler
from rmvb_ros.core.arrays import Floats
from rmvb_ros.frontend.decoding.cloud import Cloud

_SCALARS = (
    "doppler",
    "velocity",
    "radial_speed",
    "range_rate",
    "v_doppler_mps",
    "doppler_velocity",
    "radial_velocity",
    "vr",
    "v_r",
    "vrad",
    "speed",
    "v",
)
_VECTORS = (("vx", "vy", "vz"), ("v_x", "v_y", "v_z"), ("velocity_x", "velocity_y", "velocity_z"))
_COMPENSATED = ("{}_compensated", "{}_comp", "compensated_{}", "adjusted_{}")
_USUAL = [
    tuple(form.format(name) for name in names)
    for form in (*_COMPENSATED, "{}")
    for names in (*((name,) for name in _SCALARS), *_VECTORS)
]
_ALTOS = frozenset("hsv")
"""Altos radars reuse PCL's HSV point type: h is Doppler, s is RCS, and v is only a direction."""
LIDAR_FIELDS = frozenset(("ring", "line", "channel", "reflectivity", "ambient", "layer", "rgb"))
_MAX_ZERO_SCANS = 10
"""The number of scans with only zero Doppler after which the user is warned."""
_FASTEST = 1e5
"""m/s. A larger value is treated as invalid, like infinity."""


@dataclass(frozen=True)
class DopplerField:
    """The field or fields of a cloud that hold its Doppler."""

    names: tuple[str, ...]
    """One name for a radial speed, or two or three for a vector along the cloud's axes."""
    compensated: bool
    """Whether the sensor's own motion has been removed already."""

    def __str__(self) -> str:
        return ",".join(self.names)


class Radial(NamedTuple):
    """One cloud's Doppler, as the driver gave it."""

    field: DopplerField
    values: Floats
    """(n,), the speed along each ray. NaN where it is invalid."""
    rays: Floats
    """(n, 3), unit vectors from the sensor, along the cloud's axes."""


class Meaning(NamedTuple):
    """The sign, unit and ego-motion convention that convert a field to speed over the ground."""

    sign: int
    scale: float
    compensated: bool

    def speeds(self, values: Floats, own: Floats) -> Floats:
        """(n,) m/s, positive receding. `own` (n,) is the sensor's velocity along each ray."""
        speeds = self.sign * self.scale * values
        return speeds if self.compensated else speeds + own


def doppler_fields(available: Collection[str], config: Doppler) -> list[DopplerField]:
    """The candidate Doppler fields among these lower-case field names, with the best first."""
    return _doppler_fields(tuple(available), config)


@lru_cache(64)
def _doppler_fields(available: tuple[str, ...], config: Doppler) -> list[DopplerField]:
    if config.field:
        named = tuple(name.strip().lower() for name in config.field.split(","))
        found = [named] if all(name in available for name in named) else []
    else:
        found = [
            tuple(name for name in names if name in available)
            for names in _USUAL
            if names[0] in available and names[:2][-1] in available
        ]
        if _ALTOS.issubset(available):
            found = [("h",), *(names for names in found if names != ("v",))]
    if config.ego_motion == "auto":
        return [DopplerField(names, _is_named_compensated(names)) for names in found]
    removed = config.ego_motion == "removed"
    fitting = [names for names in found if _is_named_compensated(names) == removed]
    return [DopplerField(names, removed) for names in fitting or found]


def needs_velocity(cloud: Cloud, config: Doppler) -> bool:
    """Whether the cloud has Doppler. Reading or checking Doppler needs the sensor's velocity."""
    return config.enabled and bool(doppler_fields(cloud.columns, config))


def _is_named_compensated(names: tuple[str, ...]) -> bool:
    return any(word.startswith(("comp", "adjusted")) for word in names[0].split("_"))


class DopplerReader:
    """Reads one sensor's Doppler.

    Some drivers always leave the field at zero, which would make every object look static. So a
    field is used only after its first non-zero value. From then on, zero means static.
    """

    def __init__(self, config: Doppler, report: Callable[[int, str], None]) -> None:
        self._config = config
        self._report = report
        self._trusted: set[DopplerField] = set()
        self._blank_scans = 0
        self.has_seen_objects = False
        """Whether any object has been tracked. Until then, a field of zeros may be correct."""

    def read(self, cloud: Cloud, points: Floats) -> Radial | None:
        """The cloud's Doppler, or None if no field is usable.

        `points` (n, 3) are the cloud's points, relative to the sensor.
        """
        if not (self._config.enabled and len(cloud.points)):
            return None
        if not (fields := doppler_fields(cloud.columns, self._config)):
            self._report_missing(cloud)
            return None
        rays = points / np.maximum(np.sqrt(np.einsum("ni,ni->n", points, points)), 1e-9)[:, None]
        for field in fields:
            values = _radial(cloud, field, rays)
            if self._is_usable(field, values):
                return Radial(field, values, rays)
        self._report_blank(fields[0])
        return None

    def _is_usable(self, field: DopplerField, speeds: Floats) -> bool:
        if field not in self._trusted and (np.abs(speeds) > 0).any():
            self._trusted.add(field)
            remover = "the driver" if field.compensated else "the tracker"
            text = f"using Doppler from {field}; {remover} compensates it for the sensor's motion"
            self._report(logging.INFO, text)
        return field in self._trusted and not np.isnan(speeds).all()

    def _report_blank(self, field: DopplerField) -> None:
        self._blank_scans += 1
        if self._blank_scans >= _MAX_ZERO_SCANS and self.has_seen_objects and not self._trusted:
            self._report(
                logging.WARNING,
                f"the Doppler field {field} has always been zero. Tracking by position only, until"
                " the field has another value",
            )

    def _report_missing(self, cloud: Cloud) -> None:
        wanted = self._config.field or self._config.min_speed
        if wanted or (cloud.columns and LIDAR_FIELDS.isdisjoint(cloud.columns)):
            name = f" {self._config.field}" if self._config.field else ""
            self._report(
                logging.WARNING if wanted else logging.INFO,
                f"no Doppler field{name} among {', '.join(cloud.columns) or 'x, y'}; tracking by "
                "position only. If the cloud has Doppler, set doppler.field to its name",
            )


def _radial(cloud: Cloud, field: DopplerField, rays: Floats) -> Floats:
    values = np.column_stack([cloud.field(name) for name in field.names])
    values[~(np.abs(values) < _FASTEST)] = np.nan
    parts = len(field.names)
    return values[:, 0] if parts == 1 else np.einsum("ni,ni->n", values, rays[:, :parts])
