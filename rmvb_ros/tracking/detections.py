"""One scan, checked and laid out as the tracker works on it."""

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
"""m. A point beyond this is a driver's way of saying "no return"."""
NO_ORIGIN: Floats = np.zeros((3, 1))
_OFF_GRID = math.pi**-3
"""A small irrational share of the typical size."""


@dataclass(frozen=True)
class Detections:
    """Positions are about `origin`, so that large coordinates lose no precision."""

    time: float
    points: Floats
    """(d, m), m."""
    z: Floats | None
    """(m,), m: the heights that planar tracking leaves out."""
    doppler: Doppler | None
    sensor: Floats
    """(d, 1), m."""
    heading: float
    """rad, of the sensor's x axis."""
    origin: Floats
    """(3, 1), m, in the fixed frame. NO_ORIGIN until some scan has had a point."""
    errors: Noise
    """The sensor's, as they are set for this scan."""
    viewpoint: Viewpoint
    columns: Columns | None
    is_lidar: bool

    def __len__(self) -> int:
        return int(self.points.shape[1])

    @cached_property
    def places(self) -> Floats:
        """(3, m), m: planar `points` with their heights."""
        z = np.zeros(len(self)) if self.z is None else self.z
        return np.array([*self.points, z], np.float32)

    @cached_property
    def image(self) -> RangeImage:
        """That of a lidar's whole sweep or, failing that, of these points."""
        if isinstance(self.viewpoint, Sweep):
            return self.viewpoint.image
        eye = np.asarray(self.viewpoint.position, float)
        is_planar = not len(self) or not np.ptp(self.places[2])
        return RangeImage(self.rays(eye, self.places)[: 3 - is_planar], eye)

    def rays(self, eye: Floats, places: Floats) -> Floats:
        """(3, n), m: to `places`, from an `eye` (3,) in the fixed frame."""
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
    """Check the arguments of `Tracker.step`, and drop the points that are not finite.

    Raises:
        ScanError: they have the wrong type or shape, or there are too many points.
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
    """The position (3, 1) and heading."""
    position = _as_floats(viewpoint.position, "the viewpoint's position")
    rotation = _as_floats(viewpoint.rotation, "the viewpoint's rotation")
    if position.shape != (3,) or rotation.shape != (3, 3):
        raise ScanError("a viewpoint needs a position of shape (3,) and a rotation of shape (3, 3)")
    if not np.abs(np.append(position, rotation)).max() < MAX_COORDINATE:
        raise ScanError(f"the viewpoint's pose is not finite: it is at {position}")
    return position[:, None], math.atan2(rotation[1, 0], rotation[0, 0])


def _first_origin(points: Floats, config: Config) -> Floats:
    """Among the first points or known targets, and off any lattice that they may lie on."""
    d = config.dimensions
    if config.known_targets.states:
        points = np.reshape(config.known_targets.states[:d], (d, 1))
    if not points.size:
        return NO_ORIGIN
    origin: Floats = config.objects.typical_size * _OFF_GRID * (np.arange(3) < d)[:, None]
    origin[: len(points)] += np.median(points, axis=1, keepdims=True)
    return origin


def _doppler(speeds: Floats, rays: Floats, config: Config) -> Doppler:
    rays = rays[: config.dimensions] / np.sqrt(dot(rays, rays) + 1e-12)
    # A point with no usable Doppler is kept, on a null ray that says nothing of velocity.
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
