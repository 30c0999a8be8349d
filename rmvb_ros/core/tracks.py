"""What the tracker reports."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from rmvb_ros.core.arrays import Floats, Ints, Names
from rmvb_ros.core.classes import UNKNOWN


@dataclass(frozen=True, eq=False)
class Tracks:
    """The confirmed tracks after one scan: one row per track, in order of id.

    Everything is in the fixed frame and has three dimensions. Planar tracks take z and height
    from their points, or 0 if the points have no z, and have no vertical velocity.
    """

    time: float
    """The scan's time, s."""
    ids: Ints
    """(n,), starting from 1. An id is never reused."""
    position: Floats
    """(n, 3), the centre, m."""
    velocity: Floats
    """(n, 3), m/s."""
    position_covariance: Floats
    """(n, 3, 3), m^2."""
    velocity_covariance: Floats
    """(n, 3, 3), m^2/s^2."""
    extent: Floats
    """(n, 3, 3), m^2. Its eigenvalues are the squared semi-axes."""
    size: Floats
    """(n, 3), full length, width and height, m."""
    orientation: Floats
    """(n, 4), quaternion x, y, z, w of the axes along which `size` is measured."""
    yaw: Floats
    """(n,), rad, the direction of the length axis. It points forward and is not wrapped, so it may
    exceed pi."""
    yaw_variance: Floats
    """(n,), rad^2."""
    yaw_rate: Floats
    """(n,), rad/s."""
    yaw_rate_variance: Floats
    """(n,), rad^2/s^2."""
    measurement_rate: Floats
    """(n,), the expected number of points per scan."""
    existence: Floats
    """(n,), probability that the object is real."""
    age: Floats
    """(n,), s since the track began."""
    time_unseen: Floats
    """(n,), s since the object was last detected."""
    kind: Names = field(default_factory=lambda: np.zeros(0, str))
    """(n,), the name of the most likely kind (object class), or `unknown` until there is evidence.
    """
    kind_probability: Floats = field(default_factory=lambda: np.zeros(0))
    """(n,), the probability that the object is of that kind. 0 while the kind is `unknown`."""

    def __post_init__(self) -> None:
        if not len(self.kind):  # The caller gave no kinds.
            object.__setattr__(self, "kind", np.full(len(self), UNKNOWN))
            object.__setattr__(self, "kind_probability", np.zeros(len(self)))

    def __len__(self) -> int:
        return len(self.ids)
