"""The Doppler of a radar's clutter: mostly near zero, but its ghosts seem to move."""

from __future__ import annotations

import numpy as np

from rmvb_ros.core.arrays import Floats, Ints
from rmvb_ros.filter.radial import Doppler

_BINS = 12
FIRST_BIN = 0.2
"""Standard deviations of Doppler. Still things are sharper than movers with wheels and limbs."""
PRIOR_POINTS = 5.0
"""In each bin."""
STATIC_STD = 0.5
"""Of `noise.doppler_std`, which allows for wheels and limbs."""
FILTERED_STATIC_STD = 0.1
"""The same for a radar that removes static clutter: nearly all that it shows does move."""


class DopplerClutter:
    """A histogram of clutter's speed."""

    def __init__(self, doppler_std: float, max_speed: float) -> None:
        self._edges = np.geomspace(FIRST_BIN * doppler_std, 2 * max(max_speed, doppler_std), _BINS)
        self._widths = 2 * np.diff(self._edges, prepend=0.0)
        self._counts = np.zeros(_BINS)

    def density(self, doppler: Doppler) -> Floats:
        """Per m/s, at each point's speed."""
        counts = self._counts + PRIOR_POINTS
        density: Floats = (counts / self._widths / counts.sum())[self._bins(doppler)]
        return density

    def learn(self, doppler: Doppler, weights: Floats, memory: float) -> None:
        counts = np.bincount(self._bins(doppler), weights, _BINS)
        self._counts = (1 - 1 / memory) * self._counts + counts

    def _bins(self, doppler: Doppler) -> Ints:
        return self._edges[:-1].searchsorted(np.abs(doppler.speed))


def static_probability(doppler: Doppler, blind: bool = False) -> Floats:
    """1 for a point at rest, falling to 0 with its Doppler."""
    spread = FILTERED_STATIC_STD if blind else STATIC_STD
    return np.exp(-0.5 * doppler.speed**2 / (spread**2 * doppler.variance))


def density_at_rest(doppler: Doppler) -> Floats:
    """Per m/s, of each point's Doppler if it is at rest."""
    density: Floats = static_probability(doppler) / (
        STATIC_STD * np.sqrt(2 * np.pi * doppler.variance)
    )
    return density
