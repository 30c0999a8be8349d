"""One sweep of one sensor, in the frame that is tracked in."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rmvb_ros.arrays import Floats, Ints
from rmvb_ros.range_image import RangeImage


@dataclass(frozen=True, eq=False)
class Viewpoint:
    """Which sensor took a scan, and its pose in the fixed frame at that moment."""

    name: str = ""
    """Tells sensors apart: each has its own field of view, period and clutter."""
    position: Floats = field(default_factory=lambda: np.zeros(3))
    """(3,), m."""
    rotation: Floats = field(default_factory=lambda: np.eye(3))
    """(3, 3), from the sensor's axes to the fixed frame's."""


class Columns(NamedTuple):
    """What each of the n points that are left of a 3D lidar's cloud stands for."""

    floor: Floats
    """m: z of the ground beneath it."""
    height: Floats
    """m, of the column's top above that."""
    returns: Ints
    """How many the column had."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Sweep(Viewpoint):
    """A lidar's viewpoint, with what its whole cloud showed before that was cropped and thinned."""

    image: RangeImage
    columns: Columns | None
    """If it has a ground, and was thinned."""


@dataclass(frozen=True, eq=False)
class Scan:
    """The arguments of one `Tracker.step`."""

    time: float
    """s."""
    points: Floats
    """(n, 2) or (n, 3), m, in the fixed frame."""
    doppler: Floats | None = None
    """(n,), m/s along the ray, positive receding, with the sensor's own motion removed."""
    viewpoint: Viewpoint = field(default_factory=Viewpoint)
