"""Decodes sensor_msgs/PointCloud2 and LaserScan messages, from rclpy or from a bag."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rmvb_ros.core.arrays import Floats, Ints
from rmvb_ros.core.errors import MAX_POINTS, ScanError

DATATYPES = dict(enumerate(("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8", "i8", "u8"), start=1))
"""PointField's datatypes, and the two 64-bit integers that PCL adds."""
_FARTHEST = 1e9
"""m. A larger coordinate is treated as invalid, like infinity."""
_ALL = slice(None)


class TooManyPointsError(ScanError):
    """A scan is well formed, but has more than `MAX_POINTS` points."""


@dataclass(frozen=True, eq=False)
class Cloud:
    """The valid points of one message, in the message's frame. Fields are read on demand."""

    points: Floats
    """(n, 3), m. z is 0 if the message has none."""
    columns: Mapping[str, Any]
    """A view of each field by lower-case name. The views include the invalid points."""
    kept: Ints | slice
    """The indices of `points` among all the message's points, or among a LaserScan's beams."""

    def field(self, name: str) -> Floats:
        """(n,), one value for each row of `points`."""
        with np.errstate(invalid="ignore"):
            return np.asarray(self.columns[name].reshape(-1)[self.kept], dtype=float)

    def by_name(self) -> dict[str, Floats]:
        """The values (n,) of x, y, z and every other field."""
        axes = dict(zip("xyz", self.points.T, strict=True))
        return axes | {name: self.field(name) for name in self.columns if name not in axes}

    @classmethod
    def from_table(cls, points: Floats, doppler: Floats | None) -> Cloud:
        """Builds a cloud from (n, 2) or (n, 3) points.

        In a table, (0, 0, 0) is a valid point: it does not mean "no return".
        """
        check_count(len(points))
        axes = np.zeros((3, len(points)))
        axes[: points.shape[1]] = points.T
        return _valid(axes, {} if doppler is None else {"doppler": doppler}, keep_origin=True)


def decode(message: Any) -> Cloud:
    """The points of a PointCloud2 or LaserScan, without NaN, infinity and "no return" values.

    Raises:
        ScanError: if the message is malformed or too large. The text names the cause.
    """
    # Invalid bytes may be signalling NaNs, and NumPy warns when it casts those.
    with np.errstate(invalid="ignore"):
        return _decode_laser_scan(message) if hasattr(message, "ranges") else _decode_cloud(message)


def _decode_cloud(message: Any) -> Cloud:
    if not (message.height and message.width):
        return Cloud(np.empty((0, 3)), {f.name.lower(): np.empty(0) for f in message.fields}, _ALL)
    columns = _columns(message)
    if "x" not in columns or "y" not in columns:
        raise ScanError(f"it has no x or no y field, only: {', '.join(columns) or 'none'}")
    axes = np.empty((3, *columns["x"].shape))
    for axis, name in zip(axes, "xyz", strict=True):
        axis[:] = columns.get(name, 0.0)
    return _valid(axes.reshape(3, -1), columns)


def strides_of(message: Any) -> tuple[int, int]:
    """The number of bytes per row and per point of a PointCloud2."""
    # Drivers that publish a single row often leave row_step at zero, or at an old value.
    row_step = message.row_step if message.height > 1 else 0
    return row_step or message.width * message.point_step, message.point_step


def _columns(message: Any) -> dict[str, Any]:
    """A (height, width) view of each numeric field. An array field gives its first element."""
    shape = height, width = int(message.height), int(message.width)
    strides = row_step, point_step = strides_of(message)
    data = memoryview(message.data)
    if row_step < width * point_step:
        raise ScanError(f"row_step is {row_step}, too small for {width} points of {point_step}")
    needed = (height - 1) * row_step + width * point_step
    if data.nbytes < needed:
        raise ScanError(f"its data is too short: {data.nbytes} bytes, for {needed} declared")
    check_count(height * width)

    columns = {}
    for field in message.fields:
        name = field.name.strip().lower()
        if field.datatype not in DATATYPES:
            if name in ("x", "y", "z"):
                raise ScanError(f"field {name} has the unknown datatype {field.datatype}")
            continue
        dtype = np.dtype((">" if message.is_bigendian else "<") + DATATYPES[field.datatype])
        if field.offset + dtype.itemsize > point_step:
            raise ScanError(
                f"field {name!r} at offset {field.offset} lies outside the {point_step}-byte point"
            )
        if name not in columns or name == field.name:
            columns[name] = np.ndarray(shape, dtype, data, field.offset, strides)
    return columns


def _decode_laser_scan(message: Any) -> Cloud:
    check_count(len(message.ranges))
    ranges = np.asarray(message.ranges, dtype=float)
    first, step = float(message.angle_min), float(message.angle_increment)
    if not np.isfinite([first, step]).all() or (step == 0 and len(ranges) > 1):
        raise ScanError(f"its angles are unusable: angle_min {first:g}, angle_increment {step:g}")
    # Many drivers report "no return" as exactly range_max, and some leave the limits unset.
    farthest = message.range_max if message.range_max > 0 else _FARTHEST
    beams = np.flatnonzero((ranges > 0) & ~(ranges < message.range_min) & (ranges < farthest))
    angles = first + step * beams
    axes = ranges[beams] * np.stack([np.cos(angles), np.sin(angles), np.zeros(len(beams))])
    cloud = _valid(axes, {})
    return Cloud(cloud.points, {}, beams[cloud.kept])


def _valid(axes: Floats, columns: Mapping[str, Any], keep_origin: bool = False) -> Cloud:
    with np.errstate(over="ignore", invalid="ignore"):
        squared = np.einsum("in,in->n", axes, axes)
    valid = squared < _FARTHEST**2
    if not keep_origin:
        valid &= squared > 0
    if valid.all():
        return Cloud(axes.T, columns, _ALL)
    kept = np.flatnonzero(valid)
    return Cloud(axes.take(kept, axis=1).T, columns, kept)


def check_count(count: int) -> None:
    if count > MAX_POINTS:
        raise TooManyPointsError(f"it has {count:,} points, and the limit is {MAX_POINTS:,}")
