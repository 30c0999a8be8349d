"""The clutter intensity of a sensor that is not a lidar, learned from its unassociated points.

    diffuse = max(uniform floor, coarse map - FAINT_OBJECT / cell volume) * p(Doppler | clutter)
    total = diffuse + background * p(Doppler | static)

`clutter.density`, if it is set, replaces the maximum. The Doppler factors apply only to scans with
Doppler, and the background only with `objects.moving_only`.
"""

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
"""The side of a cell of the coarse clutter map, in typical lengths."""
FAINT_OBJECT = 0.5
"""Points per scan that are subtracted from each coarse cell, as they may be an untracked object's.
"""
CLAIM_POWER = 3
"""The power to which a point's association probability is raised before the map is updated."""
MEMORY, FLOOR_MEMORY = 3.0, 0.5
"""The time constants in s of the coarse map and Doppler histogram, and of the uniform floor."""
SMALLEST_VIEW = 10.0
"""The smallest assumed side of the field of view, in typical lengths. Points that span less are
probably one object, and not a sample of the whole view.
"""


@dataclass(frozen=True)
class Intensity:
    """Clutter expected at each point of a scan, per m^d, and per m/s if it has Doppler."""

    diffuse: Floats
    """(m,): the intensity of false alarms, such as noise and rain."""
    total: Floats
    """(m,): `diffuse`, plus the static background if `objects.moving_only` is set."""


class Clutter:
    """A uniform floor, a coarse map of denser clutter, and a fine map of the static background."""

    def __init__(self, config: Config, kinds: Kinds) -> None:
        d, noise = config.dimensions, config.noise
        self._floor = 0.0
        self._smallest_view = SMALLEST_VIEW * kinds.typical_length
        self._patches = FadingGrid(d, PATCH * kinds.typical_length, 20)
        self._doppler = DopplerClutter(noise.doppler_std, kinds.max_speed.max())
        self.background = Background(config) if config.objects.moving_only else None

    def intensity(self, scan: Detections, density: float) -> Intensity:
        """The clutter at each point. `density` is the parameter `clutter.density`; 0 learns it."""
        if density:
            diffuse = np.full(len(scan), density)
        else:
            floor = self._floor or self._uniform_density(scan, len(scan))
            trust = self._patches.scans / (self._patches.scans + 2)  # A map of few scans is noisy.
            # Use the densest nearby cell. Otherwise the edge of a patch of clutter would look like
            # a long, thin object.
            local = trust * self._patches.densities_around(scan.points).max(0)
            diffuse = np.maximum(floor, local - FAINT_OBJECT / self._patches.volume)
        still = self.background.intensity(scan.points) if self.background else 0 * diffuse
        if scan.doppler:
            diffuse *= self._doppler.density(scan.doppler)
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
        """Updates the maps with one scan of `interval` s.

        Args:
            expected: the intensity that was predicted for this scan.
            unexplained: (m,), the probability that each point belongs to no track.
            unclaimed: (m,), the probability that each point belongs to no moving track.
        """
        # Only a confident association excludes a point. Otherwise false tracks in rain would keep
        # the rain out of the map.
        unexplained = 1 - (1 - unexplained) ** CLAIM_POWER
        if self.background:
            still = unclaimed * static_probability(scan.doppler) if scan.doppler else unclaimed
            self.background.add(scan.points, still, interval)
            unexplained = unexplained * expected.diffuse / expected.total
        self._patches.add_scan(scan.points, unexplained, MEMORY / interval)
        if len(scan):
            gain = max(1 / self._patches.scans, interval / FLOOR_MEMORY) if self._floor else 1.0
            density = self._uniform_density(scan, unexplained.sum())
            self._floor += gain * (density - self._floor)
        if scan.doppler:
            self._doppler.learn(scan.doppler, unexplained, MEMORY / interval)

    def _uniform_density(self, scan: Detections, count: float) -> float:
        """The density of `count` points, plus a prior of 0.5, in the scan's bounding box."""
        if not len(scan):
            return 0.0
        return float(
            (count + 0.5) / np.maximum(np.ptp(scan.points, axis=1), self._smallest_view).prod()
        )
