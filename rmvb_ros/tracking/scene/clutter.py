"""The intensity of one sensor's false and background points, learned as it runs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rmvb_ros.config.schema import Config
from rmvb_ros.core.arrays import Floats
from rmvb_ros.tracking.detections import Detections
from rmvb_ros.tracking.objects.classification import Kinds
from rmvb_ros.tracking.scene.background import Background
from rmvb_ros.tracking.scene.doppler_clutter import (
    DopplerClutter,
    density_at_rest,
    static_probability,
)
from rmvb_ros.tracking.scene.grid import FadingGrid

PATCH = 3.0
"""Typical lengths across a cell of the diffuse clutter's map."""
FAINT_OBJECT = 0.5
"""Points a scan. So few more in a cell may be an object that has no track yet."""
CLAIM_POWER = 3
"""The power to which a track's claim on a point is raised."""
MEMORY, FLOOR_MEMORY = 3.0, 0.5
"""s."""
SMALLEST_VIEW = 10.0
"""Typical lengths. Points that span less are an object, not a sample of the whole view."""


@dataclass(frozen=True)
class Intensity:
    """Clutter expected at each point of a scan, per m^d, and per m/s if it has Doppler."""

    diffuse: Floats
    """Noise and rain."""
    total: Floats
    """With things that have never moved, where they are to give no tracks."""


class Clutter:
    """A uniform floor, a coarse map of where there is more, and a fine map of the background."""

    def __init__(self, config: Config, kinds: Kinds) -> None:
        d, noise = config.dimensions, config.noise
        self._floor = 0.0
        self._smallest_view = SMALLEST_VIEW * kinds.typical_length
        self._patches = FadingGrid(d, PATCH * kinds.typical_length, 20)
        self._doppler = DopplerClutter(noise.doppler_std, float(kinds.max_speed.max()))
        self.background = Background(config) if config.objects.moving_only else None

    def intensity(self, scan: Detections, density: float) -> Intensity:
        """`density` is the user's for the diffuse clutter, or 0."""
        if density:
            diffuse = np.full(len(scan), density)
        else:
            floor = self._floor or self._uniform_density(scan, len(scan))
            trust = self._patches.scans / (self._patches.scans + 2)  # A young map is noisy.
            # The densest cell nearby, or the edge of a patch would pass for a long thin object.
            local = trust * self._patches.densities_around(scan.points).max(0)
            diffuse = np.maximum(floor, local - FAINT_OBJECT / self._patches.volume)
        if scan.doppler:
            diffuse = diffuse * self._doppler.density(scan.doppler)
        if not self.background:
            return Intensity(diffuse, diffuse)
        still = self.background.intensity(scan.points)
        if scan.doppler:
            still *= density_at_rest(scan.doppler)
        return Intensity(diffuse, diffuse + still)

    def learn(
        self,
        scan: Detections,
        expected: Intensity,
        unexplained: Floats,
        unclaimed: Floats,
        interval: float,
    ) -> None:
        """Take in a scan, given how likely each point is no track's, and no mover's."""
        # Only a firm claim keeps a point out, or false tracks in rain would hide it from the map.
        unexplained = 1 - (1 - unexplained) ** CLAIM_POWER
        if self.background:
            still = unclaimed * static_probability(scan.doppler) if scan.doppler else unclaimed
            self.background.add(scan.points, still, interval)
            unexplained = unexplained * expected.diffuse / expected.total
        self._patches.add_scan(scan.points, unexplained, MEMORY / interval)
        if len(scan):
            gain = max(1 / self._patches.scans, interval / FLOOR_MEMORY) if self._floor else 1.0
            density = self._uniform_density(scan, float(unexplained.sum()))
            self._floor += gain * (density - self._floor)
        if scan.doppler:
            self._doppler.learn(scan.doppler, unexplained, MEMORY / interval)

    def _uniform_density(self, scan: Detections, count: float) -> float:
        """Of `count` points, and half a point of doubt, over the box that the scan spans."""
        if not len(scan):
            return 0.0
        return float(
            (count + 0.5) / np.maximum(np.ptp(scan.points, axis=1), self._smallest_view).prod()
        )
