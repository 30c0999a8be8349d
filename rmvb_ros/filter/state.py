"""The gamma Gaussian inverse Wishart (GGIW) state of many targets at once."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from rmvb_ros.core.arrays import Bools, Floats, Ints

EXTENT_TO_SPREAD = {2: 1 / 4, 3: 1 / 5}
"""The paper's s, by dimension. Points that fill an extent X uniformly have the covariance s X."""

TURN_RATE, ANGLE = -2, -1
"""The rows of the turn rate and the angle in the kinematic state, after position and velocity."""

Self = TypeVar("Self", bound="Stack")


class Stack:
    """A dataclass in which every field has one entry per item along its last axis."""

    def take(self: Self, items: Ints | Bools, axis: int = -1) -> Self:
        """A copy with only these items. The signature is NumPy's, so a field may be a stack."""
        index = items.nonzero()[0] if items.dtype == bool else items
        return type(self)(*[field.take(index, axis) for field in vars(self).values()])

    def copy(self: Self) -> Self:
        return type(self)(*[field.copy() for field in vars(self).values()])

    def put(self: Self, items: Ints, other: Self) -> None:
        """Overwrite these items with those of `other`."""
        for field, values in zip(vars(self).values(), vars(other).values(), strict=True):
            field[..., items] = values

    def joined(self: Self, other: Self) -> Self:
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return type(self)(*[np.concatenate(pair, -1) for pair in pairs])


@dataclass
class Targets(Stack):
    """n targets in d dimensions."""

    mean: Floats
    """(2d + 2, n): position (m), velocity (m/s), turn rate (rad/s) and angle turned (rad)."""
    covariance: Floats
    """(2d + 2, 2d + 2, n)."""
    extent: Floats
    """(d, d, n), m^2: the inverse Wishart's mean, with the squared semi-axes as eigenvalues."""
    extent_weight: Floats
    """(n,): the extent's weight in points. It equals the degrees of freedom minus (2d + 2)."""
    rate_points: Floats
    """(n,): the shape of the measurement rate's gamma distribution, which counts points."""
    rate_scans: Floats
    """(n,): the inverse scale of that gamma distribution, which counts scans."""

    def __len__(self) -> int:
        return len(self.extent_weight)

    @property
    def dimensions(self) -> int:
        return len(self.extent)

    @property
    def position(self) -> Floats:
        return self.mean[: self.dimensions]

    @property
    def velocity(self) -> Floats:
        return self.mean[self.dimensions : TURN_RATE]

    @property
    def speed(self) -> Floats:
        speed: Floats = np.linalg.norm(self.velocity, axis=0)
        return speed

    @property
    def position_covariance(self) -> Floats:
        d = self.dimensions
        return self.covariance[:d, :d]

    @property
    def velocity_covariance(self) -> Floats:
        d = self.dimensions
        return self.covariance[d:TURN_RATE, d:TURN_RATE]

    @property
    def rate(self) -> Floats:
        """(n,): the measurement rate, which is the expected number of points per scan."""
        return self.rate_points / self.rate_scans

    def set_errors(
        self,
        chosen: Bools | slice,
        position: Floats | float,
        velocity: Floats | float,
        turn: Floats | float = 0.0,
    ) -> None:
        """Gives the `chosen` targets independent errors with these standard deviations (n,)."""
        d, std = self.dimensions, np.zeros(self.mean.shape)
        std[:d], std[d:TURN_RATE], std[TURN_RATE] = position, velocity, turn
        self.covariance[..., chosen] = np.eye(len(std))[..., None] * std[:, chosen] ** 2

    def spread(self, noise: Floats) -> Floats:
        """The covariance of a target's points about its centre, given the sensor's `noise`."""
        return EXTENT_TO_SPREAD[self.dimensions] * self.extent + noise
