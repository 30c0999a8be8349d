"""The Doppler distribution of a radar's clutter. Most is near zero, but multipath is not."""

from __future__ import annotations

import numpy as np

from rmvb_ros.core.arrays import Floats, Ints
from rmvb_ros.filter.radial import Doppler

_BINS = 12
"""The number of bins in the histogram. Their edges are spaced logarithmically."""
FIRST_BIN = 0.2
"""The upper edge of the first bin, in standard deviations of the Doppler noise. Static returns have
a narrower spread than moving objects, which have wheels and limbs.
"""
PRIOR_POINTS = 5.0
"""The prior count in each bin."""
STATIC_STD = 0.5
"""The Doppler standard deviation of a static return, as a fraction of `noise.doppler_std`. That
parameter is larger because it includes wheels and limbs.
"""
FILTERED_STATIC_STD = 0.1
"""The same fraction for a radar that removes static clutter. Nearly all of its returns move."""


class DopplerClutter:
    """A histogram of the clutter's absolute radial speed."""

    def __init__(self, doppler_std: float, max_speed: float) -> None:
        self._edges = np.geomspace(FIRST_BIN * doppler_std, 2 * max(max_speed, doppler_std), _BINS)
        self._widths = 2 * np.diff(self._edges, prepend=0.0)
        self._counts = np.zeros(_BINS)

    def density(self, doppler: Doppler) -> Floats:
        """(m,): the probability density per m/s of clutter at each point's radial speed."""
        counts = self._counts + PRIOR_POINTS
        density: Floats = (counts / self._widths / counts.sum())[self._bins(doppler)]
        return density

    def learn(self, doppler: Doppler, weights: Floats, memory: float) -> None:
        counts = np.bincount(self._bins(doppler), weights, _BINS)
        self._counts = (1 - 1 / memory) * self._counts + counts

    def _bins(self, doppler: Doppler) -> Ints:
        return self._edges[:-1].searchsorted(np.abs(doppler.speed))


def static_probability(doppler: Doppler, blind: bool = False) -> Floats:
    """(m,): 1 at zero Doppler, falling to 0. `blind`: the radar removes static clutter."""
    spread = FILTERED_STATIC_STD if blind else STATIC_STD
    return np.exp(-0.5 * doppler.speed**2 / (spread**2 * doppler.variance))


def density_at_rest(doppler: Doppler) -> Floats:
    """(m,): the probability density per m/s of each point's Doppler, if the point is static."""
    density: Floats = static_probability(doppler) / (
        STATIC_STD * np.sqrt(2 * np.pi * doppler.variance)
    )
    return density
