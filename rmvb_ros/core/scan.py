"""One scan of one sensor, in the frame that the tracker works in."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rmvb_ros.core.arrays import Floats, Ints
from rmvb_ros.core.range_image import RangeImage


@dataclass(frozen=True, eq=False)
class Viewpoint:
    """Which sensor took a scan, and its pose in the fixed frame at that moment."""

    name: str = ""
    """Identifies the sensor. Each sensor has its own field of view, period and clutter model."""
    position: Floats = field(default_factory=lambda: np.zeros(3))
    """(3,), m."""
    rotation: Floats = field(default_factory=lambda: np.eye(3))
    """(3, 3), from the sensor's axes to the fixed frame's."""


class Columns(NamedTuple):
    """The vertical column of returns that each of the n points of a downsampled 3D cloud
    represents.
    """

    floor: Floats
    """m: the z of the ground under the column."""
    height: Floats
    """m: the height of the column's top above the ground."""
    returns: Ints
    """The number of returns in the column."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Sweep(Viewpoint):
    """A lidar's viewpoint, with data from its whole cloud before cropping and downsampling."""

    image: RangeImage
    columns: Columns | None
    """None unless the ground was removed and the cloud was downsampled."""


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
