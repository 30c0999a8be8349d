"""Validates one scan, and converts it to the arrays that the tracker uses."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from rmvb_ros.config import sensor_model
from rmvb_ros.config.schema import Config, Noise
from rmvb_ros.core.arrays import Floats
from rmvb_ros.core.errors import MAX_POINTS, ScanError
from rmvb_ros.core.range_image import RangeImage
from rmvb_ros.core.scan import Columns, Sweep, Viewpoint
from rmvb_ros.filter.matrices import dot, identity, outer, trace
from rmvb_ros.filter.radial import Doppler

MAX_COORDINATE = 1e9
"""The largest valid coordinate, m. Some drivers use larger values to mean "no return"."""
NO_ORIGIN: Floats = np.zeros((3, 1))
"""The placeholder for the tracker's origin until a scan has had a point."""
_OFF_GRID = math.pi**-3
"""The origin's offset, as a fraction of the typical size. It is irrational, so that points on a
regular lattice do not fall on the boundaries of cells.
"""


@dataclass(frozen=True)
class Detections:
    """One scan of m points. Positions are relative to `origin`, to keep their precision."""

    time: float
    points: Floats
    """(d, m): the positions of the points, in metres."""
    z: Floats | None
    """(m,): each point's z in metres, if 3D points are tracked in the plane."""
    doppler: Doppler | None
    sensor: Floats
    """(d, 1), m: the sensor's position."""
    heading: float
    """The direction of the sensor's x axis in the fixed frame, rad."""
    origin: Floats
    """(3, 1), m, in the fixed frame. NO_ORIGIN until some scan has had a point."""
    errors: Noise
    """The sensor's noise parameters at the time of this scan."""
    viewpoint: Viewpoint
    columns: Columns | None
    is_lidar: bool

    def __len__(self) -> int:
        return int(self.points.shape[1])

    @cached_property
    def places(self) -> Floats:
        """(3, m), in metres: the planar `points` with their z."""
        z = np.zeros(len(self)) if self.z is None else self.z
        return np.array([*self.points, z], np.float32)

    @cached_property
    def image(self) -> RangeImage:
        """The range image of the lidar's whole sweep if there is one, or else of these points."""
        if isinstance(self.viewpoint, Sweep):
            return self.viewpoint.image
        eye = np.asarray(self.viewpoint.position, float)
        is_planar = not len(self) or not np.ptp(self.places[2])
        return RangeImage(self.rays(eye, self.places)[: 3 - is_planar], eye)

    def rays(self, eye: Floats, places: Floats) -> Floats:
        """(3, n), m: the vectors from `eye` (3,), a position in the fixed frame, to `places`."""
        return np.add(places, self.origin - eye[:, None], dtype=np.float32)

    def noise(self, positions: Floats) -> Floats:
        """(d, d, n), m^2: the covariance of a point at each of `positions`."""
        ray, unit = positions - self.sensor, identity(len(positions))
        across = dot(ray, ray) * unit - outer(ray, ray)
        return self.errors.measurement_std**2 * unit + self.errors.bearing_std**2 * across

    def resolution(self, positions: Floats) -> Floats:
        """(n,), m: the standard deviation of a point at each of `positions`, averaged over axes."""
        return np.sqrt(trace(self.noise(positions)) / len(positions))

    def polar(self, positions: Floats) -> tuple[Floats, Floats]:
        """The horizontal range (m) and azimuth (rad, in the fixed frame) of `positions`."""
        x, y = positions[:2] - self.sensor[:2]
        return np.hypot(x, y), np.arctan2(y, x)


def checked(
    time: float,
    points: Any,
    speeds: Any,
    viewpoint: Viewpoint,
    origin: Floats,
    config: Config,
) -> Detections:
    """Checks the arguments of `Tracker.step`, and drops the points that are not finite.

    Raises:
        ScanError: an argument has the wrong type or shape, or there are too many points.
    """
    d = config.dimensions
    if not (isinstance(time, Real) and math.isfinite(time)):
        raise ScanError(f"time must be a finite number of seconds, not {time!r:.40}")
    position, heading = _pose(viewpoint)
    points = _as_points(points, d)
    usable = np.abs(points).max(0) < MAX_COORDINATE
    if speeds is not None:
        speeds = _as_floats(speeds, "doppler")
        if speeds.shape != usable.shape:
            raise ScanError(f"doppler has shape {speeds.shape}, but there are {len(usable)} points")
        speeds = speeds[usable]
    points = points.compress(usable, 1)

    if origin is NO_ORIGIN:
        origin = _first_origin(points, config)
    points -= origin[: len(points)]
    sensor = position - origin

    doppler = None
    if speeds is not None and config.doppler.enabled:
        doppler = _doppler(speeds, points - sensor[: len(points)], config)
    z = points[2] if len(points) > d else None
    columns = None
    if isinstance(viewpoint, Sweep) and viewpoint.columns:
        floor, height, returns = viewpoint.columns
        columns = Columns(floor[usable] - origin[2], height[usable], returns[usable])
    return Detections(
        float(time),
        points[:d],
        z,
        doppler,
        sensor[:d],
        heading,
        origin,
        config.noise,
        viewpoint,
        columns,
        sensor_model(config) == "lidar",
    )


def _pose(viewpoint: Viewpoint) -> tuple[Floats, float]:
    """The sensor's position (3, 1) in m, and its heading in rad."""
    position = _as_floats(viewpoint.position, "the viewpoint's position")
    rotation = _as_floats(viewpoint.rotation, "the viewpoint's rotation")
    if position.shape != (3,) or rotation.shape != (3, 3):
        raise ScanError("a viewpoint needs a position of shape (3,) and a rotation of shape (3, 3)")
    if not np.abs(np.append(position, rotation)).max() < MAX_COORDINATE:
        raise ScanError(f"the viewpoint's pose is not finite: it is at {position}")
    return position[:, None], math.atan2(rotation[1, 0], rotation[0, 0])


def _first_origin(points: Floats, config: Config) -> Floats:
    """An origin (3, 1) near the first points or the first known target, offset by _OFF_GRID."""
    d = config.dimensions
    if config.known_targets.states:
        points = np.reshape(config.known_targets.states[:d], (d, 1))
    if not points.size:
        return NO_ORIGIN
    origin = np.full((3, 1), config.objects.typical_size * _OFF_GRID)
    origin[d:] = 0.0
    origin[: len(points), 0] += np.median(points, 1)
    return origin


def _doppler(speeds: Floats, rays: Floats, config: Config) -> Doppler:
    rays = rays[: config.dimensions] / np.sqrt(dot(rays, rays) + 1e-12)
    # A point with invalid Doppler is kept. Its ray is zero, so it does not affect a velocity.
    known = np.abs(speeds) < MAX_COORDINATE
    return Doppler(np.where(known, speeds, 0.0), rays * known, config.noise.doppler_std**2)


def _as_points(points: Any, dimensions: int) -> Floats:
    """(n, 2) or (n, 3) to (2, n) or (3, n)."""
    array = _as_floats(points, "points")
    if array.shape[:1] == (0,):
        return np.empty((dimensions, 0))
    if array.ndim != 2 or not dimensions <= array.shape[1] <= 3:
        wanted = "(n, 2) or (n, 3)" if dimensions == 2 else "(n, 3) when dimensions is 3"
        raise ScanError(f"points must have shape {wanted}, not {array.shape}")
    if len(array) > MAX_POINTS:
        raise ScanError(f"the scan has {len(array):,} points, over the limit of {MAX_POINTS:,}")
    return np.ascontiguousarray(array.T)


def _as_floats(values: Any, name: str) -> Floats:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise ScanError(f"{name} must be an array of numbers: {error}") from None
