"""Where a lidar's recent scans had returns, and where they saw through."""

from __future__ import annotations

import math

import numpy as np
from scipy.ndimage import minimum_filter1d

from rmvb_ros.arrays import Bools, Floats, Ints
from rmvb_ros.config import Noise
from rmvb_ros.tracking.detections import Detections
from rmvb_ros.tracking.scene.grid import cell_keys

RANGE_SIGMAS, SIDE_SIGMAS = 3.0, 2.0
"""Margins along a ray and across it, in standard deviations of the sensor's noise."""
KEPT, SPACING = 20, 0.075
"""So many scans are kept, at least so many s apart."""
_RAYS, _BITS = 1440, 10
_RAYS_A_RADIAN = _RAYS / math.tau
_BESIDE = _RAYS_A_RADIAN * np.linspace(-1, 1, 5)[:, None]
_CORNERS = cell_keys(np.indices((2, 2), float).reshape(2, -1), _BITS)[:, None]


class FreeSpace:
    """Scans are named by their age: 0 is the present one. Places are (2, m)."""

    def __init__(self, errors: Noise) -> None:
        self.margin = RANGE_SIGMAS * errors.measurement_std
        """m by which ranges must differ to tell."""
        self._side = SIDE_SIGMAS * errors.measurement_std
        self._blur = min(
            2 * math.ceil(SIDE_SIGMAS * errors.bearing_std * _RAYS_A_RADIAN) + 1, _RAYS
        )
        self._times = np.full(KEPT + 1, -np.inf)
        self._sensors = np.zeros((2, KEPT + 1))
        self._nearest = np.zeros((KEPT + 1, 2, _RAYS))
        """m: the least range on each ray. The turn comes twice, so that no index need wrap."""
        self._present = 0
        """The scans are in a ring, at this place."""
        self._kept = 0
        self._hit_by = np.zeros(4**_BITS, np.uint32)
        """For each cell, a bit for each place in the ring."""
        self._cells: list[Ints] = [np.zeros(0, int)] * (KEPT + 1)

    def look(self, scan: Detections) -> None:
        """Make `scan` the present one. It leaves no mark unless `keep` follows."""
        here = self._present
        distance, azimuth = scan.polar(scan.points)
        rays = ((azimuth + math.tau) * _RAYS_A_RADIAN).astype(np.intp) % _RAYS
        nearest = np.full(_RAYS, np.inf)
        np.minimum.at(nearest, rays, distance)
        self._nearest[here] = minimum_filter1d(nearest, self._blur, mode="wrap")
        self._times[here], self._sensors[:, here] = scan.time, scan.sensor[:, 0]
        self._hit_by[self._cells[here]] &= ~np.uint32(1 << here)
        self._cells[here] = cell_keys(scan.points / self._side, _BITS)
        self._hit_by[self._cells[here]] |= np.uint32(1 << here)

    def keep(self) -> None:
        if self._times[self._present] - self._times[self._present - 1] >= SPACING:
            self._present = (self._present + 1) % (KEPT + 1)
            self._kept = min(self._kept + 1, KEPT)

    def age_of(self, seconds: Floats) -> Ints:
        """The youngest earlier scan that is so many `seconds` old, or else the oldest."""
        past = self._times[self._present] - self._times[self._present - np.arange(self._kept + 1)]
        age: Ints = np.minimum(past.searchsorted(seconds - 1e-6), self._kept)
        return age

    def seconds_of(self, age: Ints) -> Floats:
        seconds: Floats = self._times[self._present] - self._times[self._present - age]
        return seconds

    def was_hit(self, places: Floats, youngest: Ints | int, oldest: Ints | int) -> Bools:
        """Whether any scan between these ages had a return close to each place."""
        keys = (cell_keys(places / self._side - 0.5, _BITS) + _CORNERS) & (4**_BITS - 1)
        hits = np.bitwise_or.reduce(self._hit_by.take(keys)).astype(np.int64)
        oldest_first = (hits | hits << (KEPT + 1)) >> (self._present + 1)
        wanted = (2 << (KEPT - youngest)) - (1 << np.maximum(KEPT - oldest, 0))
        hit: Bools = oldest_first & wanted > 0
        return hit

    def sight(self, places: Floats, age: Ints | int) -> tuple[Bools, Bools]:
        """Whether the scan of that age saw through each place, and whether its rays fell short."""
        distance, nearest = self._depths(places, age)
        free = (nearest > distance + self.margin) & (nearest < np.inf)
        return free, nearest < distance - self.margin

    def is_hidden(self, places: Floats, distance: Floats) -> Bools:
        """Whether something nearer than `distance` (m,) stands in the direction of each place."""
        return self._depths(places, 0)[1] < distance - self.margin

    def _depths(self, places: Floats, age: Ints | int) -> tuple[Floats, Floats]:
        """Each place's range, and that of the nearest return on or just beside its ray."""
        scan = np.atleast_1d((self._present - age) % (KEPT + 1))
        x, y = places - self._sensors.take(scan, 1)
        distance = np.sqrt(x * x + y * y)
        beside = _BESIDE * (self._side / np.maximum(distance, self._side))
        ahead = (np.arctan2(y, x) + math.tau) * _RAYS_A_RADIAN + 2 * _RAYS * scan
        return distance, self._nearest.take((ahead + beside).astype(np.intp)).min(0)
