"""The intensity of one sensor's false and background points, learned as it runs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rmvb_ros.arrays import Floats
from rmvb_ros.config import Config
from rmvb_ros.tracking.background import Background
from rmvb_ros.tracking.doppler_clutter import DopplerClutter
from rmvb_ros.tracking.grid import FadingGrid
from rmvb_ros.tracking.sweep import Sweep

PATCH = 3.0
"""Typical sizes across a cell of the diffuse clutter's map."""
PATCHINESS = 1.3
"""Clutter above the floor may fill only part of its cell, and too low is the worse error."""
FAINT_OBJECT = 0.5
"""Points a scan. So few more in a cell may be an object that has no track yet."""
FIRMNESS = 3
"""The power to which a track's claim on a point is raised."""
MEMORY, FLOOR_MEMORY = 30.0, 5.0
"""Scans."""


@dataclass(frozen=True, eq=False)
class Intensity:
    """Clutter expected at each point of a scan, per m^d, and per m/s if it has Doppler."""

    diffuse: Floats
    """Noise, rain and ghosts."""
    background: Floats
    """Things that have never moved, where they are to give no tracks."""

    @property
    def total(self) -> Floats:
        return self.diffuse + self.background


class Clutter:
    """A uniform floor, a coarse map of where there is more, and a fine map of the background."""

    def __init__(self, config: Config) -> None:
        self._floor = 0.0
        self._patches = FadingGrid(config.dimensions, PATCH * config.objects.typical_size)
        self._doppler = DopplerClutter(config)
        self._background = Background(config) if config.objects.moving_only else None

    def intensity(self, sweep: Sweep) -> Intensity:
        floor = sweep.config.clutter.density or self._floor or _uniform_density(sweep, len(sweep))
        if sweep.config.clutter.density:
            diffuse = np.full(len(sweep), floor)
        else:
            trust = self._patches.scans / (self._patches.scans + 2)  # A young map is noisy.
            # The densest cell nearby, or the edge of a patch would pass for a long thin object.
            local = trust * self._patches.densities_around(sweep.points).max(0)
            excess = local - (floor + FAINT_OBJECT / self._patches.volume)
            diffuse = floor + PATCHINESS * np.maximum(excess, 0.0)
        if sweep.doppler:
            diffuse = self._doppler.intensity(sweep, sweep.doppler, diffuse)
        if self._background:
            return Intensity(diffuse, self._background.intensity(sweep))
        return Intensity(diffuse, np.zeros(len(sweep)))

    def learn(
        self, sweep: Sweep, expected: Intensity, unexplained: Floats, unmoved: Floats
    ) -> None:
        """Take in a scan, given how likely each point is no track's, and no mover's."""
        # Only a firm claim keeps a point out, or false tracks in rain would hide it from the map.
        unexplained = 1 - (1 - unexplained) ** FIRMNESS
        if self._background:
            self._background.learn(sweep, unmoved)
            unexplained = unexplained * expected.diffuse / expected.total
        self._patches.add_scan(sweep.points, unexplained, MEMORY)
        if len(sweep):
            gain = max(1 / self._patches.scans, 1 / FLOOR_MEMORY) if self._floor else 1.0
            self._floor += gain * (_uniform_density(sweep, float(unexplained.sum())) - self._floor)
        if sweep.doppler:
            self._doppler.learn(sweep, sweep.doppler, unexplained, unmoved)


def _uniform_density(sweep: Sweep, count: float) -> float:
    """Of `count` points, and half a point of doubt, over the box that the sweep's points span."""
    return (count + 0.5) / sweep.volume
