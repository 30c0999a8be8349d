"""The Doppler of a radar's clutter: mostly near zero, but its ghosts seem to move."""

from __future__ import annotations

import numpy as np

from rmvb_ros.arrays import Floats, Ints
from rmvb_ros.config import Config
from rmvb_ros.filter.matrices import rotation
from rmvb_ros.filter.radial import Doppler
from rmvb_ros.tracking.grid import FadingGrid
from rmvb_ros.tracking.sweep import Sweep

BINS, STILL_BINS = 12, 3
FIRST_BIN = 0.2
"""Standard deviations of Doppler. Still things are sharper than movers with wheels and limbs."""
PRIOR_POINTS = 5.0
"""In each bin."""
GHOST_PATCH = 1.5
"""Typical sizes across a cell of the ghosts' map."""
MEMORY, GHOST_MEMORY = 30.0, 100.0
"""Scans."""


class DopplerClutter:
    """A histogram of clutter's speed, and a map of ghosts that travels with the sensor.

    Ghosts come from the radar's own side lobes and mounting, so they recur in its frame.
    """

    def __init__(self, config: Config) -> None:
        std, objects = config.noise.doppler_std, config.objects
        self._edges = np.geomspace(FIRST_BIN * std, 2 * max(objects.max_speed, std), BINS)
        self._widths = 2 * np.diff(self._edges, prepend=0.0)
        self._counts = np.zeros(BINS)
        self._ghosts = FadingGrid(2, GHOST_PATCH * objects.typical_size)

    def intensity(self, sweep: Sweep, doppler: Doppler, spatial: Floats) -> Floats:
        """Spread the `spatial` intensity at each point over Doppler, and add the ghosts'."""
        bins, counts = self._bins(doppler), self._counts + PRIOR_POINTS
        density: Floats = (counts / self._widths)[bins]
        intensity: Floats = spatial * density / counts.sum()
        if sweep.from_raw_radar and sweep.config.dimensions == 2:
            ghosts = self._ghosts.density(_in_sensor_frame(sweep)) * (bins >= STILL_BINS)
            intensity += ghosts * density / counts[STILL_BINS:].sum()
        return intensity

    def learn(self, sweep: Sweep, doppler: Doppler, unexplained: Floats, unmoved: Floats) -> None:
        bins = self._bins(doppler)
        self._counts = (1 - 1 / MEMORY) * self._counts + np.bincount(bins, unexplained, BINS)
        if sweep.from_raw_radar:
            moving = unmoved * (bins >= STILL_BINS)
            self._ghosts.add_scan(_in_sensor_frame(sweep), moving, GHOST_MEMORY)

    def _bins(self, doppler: Doppler) -> Ints:
        return self._edges[:-1].searchsorted(np.abs(doppler.speed))


def _in_sensor_frame(sweep: Sweep) -> Floats:
    return rotation(np.array([-sweep.heading]))[..., 0] @ (sweep.points - sweep.sensor)[:2]
