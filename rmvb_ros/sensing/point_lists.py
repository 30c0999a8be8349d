"""Converts messages that hold a list of point messages (RadarScan, Livox) to PointCloud2.

The conversion works on the serialised bytes, because creating a Python object for each point would
take longer than tracking the scan.
"""

from __future__ import annotations

import struct
from typing import Any, Literal

import numpy as np
from numpy.lib.recfunctions import repack_fields
from numpy.typing import NDArray

from rmvb_ros import cdr
from rmvb_ros.arrays import Floats
from rmvb_ros.errors import ScanError
from rmvb_ros.sensing.cloud import DATATYPES, check_count

RADAR_SCAN = "radar_msgs/msg/RadarScan"
_LIVOX_PACKAGES = ("livox_ros_driver", "livox_ros_driver2", "livox_interfaces")
POINT_LISTS = (RADAR_SCAN, *(f"{package}/msg/CustomMsg" for package in _LIVOX_PACKAGES))
"""The types that `to_point_cloud` takes."""

_RADAR_RETURN = np.dtype(
    [(name, "f4") for name in ("range", "azimuth", "elevation", "doppler_velocity", "amplitude")]
)
_LIVOX_POINT = np.dtype(
    [("offset_time", "u4"), ("x", "f4"), ("y", "f4"), ("z", "f4")]
    + [(name, "u1") for name in ("reflectivity", "tag", "line")]
)


def to_point_cloud(data: bytes, type_name: str, *, ros1: bool = False) -> bytes:
    """Converts a message to a serialised ROS 2 PointCloud2 with the same header and point fields.

    Raises:
        ScanError: if the bytes do not fit the type's usual definition, or hold too many points.
    """
    try:
        reader = _Reader(data, ros1)
        stamp, frame = reader.header()
        if type_name == RADAR_SCAN:
            return point_cloud(stamp, frame, _with_position(reader.records(_RADAR_RETURN)))
        reader.numbers("QI4B")  # timebase, point_num, lidar_id and three spare bytes.
        return point_cloud(stamp, frame, reader.records(_LIVOX_POINT))
    except struct.error:
        raise ScanError(f"it does not fit the usual definition of {type_name}") from None


def point_cloud(stamp: int, frame: str, points: NDArray[Any]) -> bytes:
    """A serialised PointCloud2, from a stamp in ns and a structured array (n,) of numbers."""
    points = repack_fields(points)
    points = points.astype(points.dtype.newbyteorder("<"), copy=False)
    fields = dict(points.dtype.fields or ())
    numbers = {code: number for number, code in DATATYPES.items()}
    writer = cdr.Writer()
    writer.write(cdr.header(stamp, frame), cdr.integers(1, len(points), len(fields)))
    for name, (dtype, offset, *_) in fields.items():
        writer.write(cdr.string(name), cdr.integers(offset, numbers[dtype.str[1:]], 1))
    is_bigendian = is_dense = False
    writer.write(cdr.integers(is_bigendian, points.itemsize, points.nbytes, points.nbytes))
    writer.write(points.tobytes(), bytes([is_dense]))
    return writer.finish()


def from_polar(distance: Floats, azimuth: Floats, elevation: Floats | None = None) -> Floats:
    """(n, 3), or (n, 2) with no elevation. Angles are rad: anticlockwise from x, and upwards."""
    with np.errstate(invalid="ignore"):  # Infinity gives NaN, which is dropped later.
        level = distance if elevation is None else distance * np.cos(elevation)
        up = [] if elevation is None else [distance * np.sin(elevation)]
        return np.column_stack([level * np.cos(azimuth), level * np.sin(azimuth), *up])


def _with_position(returns: NDArray[Any]) -> NDArray[Any]:
    points = from_polar(returns["range"], returns["azimuth"], returns["elevation"])
    columns = [points, returns["doppler_velocity"], returns["amplitude"]]
    names = "x", "y", "z", "doppler_velocity", "amplitude"
    return np.column_stack(columns).astype("f4").view([(name, "f4") for name in names]).ravel()


class _Reader:
    """Reads the fields of a serialised message.

    ROS 1 has no padding. ROS 2 has a four-byte header, and then aligns each field to a multiple of
    its size.
    """

    def __init__(self, data: bytes, ros1: bool) -> None:
        self._order: Literal["<", ">"] = "<" if ros1 or data[1:2] == b"\x01" else ">"
        self._data, self._ros1 = memoryview(data)[0 if ros1 else 4 :], ros1
        self._offset = 0

    def numbers(self, codes: str) -> tuple[Any, ...]:
        """Reads fields with these `struct` format codes. The first field must be the largest."""
        self._offset += 0 if self._ros1 else -self._offset % struct.calcsize(codes[0])
        values = struct.unpack_from(self._order + codes, self._data, self._offset)
        self._offset += struct.calcsize(self._order + codes)
        return values

    def header(self) -> tuple[int, str]:
        seconds, nanoseconds, length = self.numbers("IiII" if self._ros1 else "iII")[-3:]
        frame = bytes(self._data[self._offset : self._offset + length]).rstrip(b"\0")
        self._offset += length
        return seconds * 10**9 + nanoseconds, frame.decode(errors="replace")

    def records(self, dtype: np.dtype[Any]) -> NDArray[Any]:
        """Reads the sequence at the end of the message."""
        (count,) = self.numbers("I")
        check_count(count)
        padding = 0 if self._ros1 else -dtype.itemsize % 4
        step = dtype.itemsize + padding
        spare = len(self._data) - self._offset - max(count * step - padding, 0)
        if not 0 <= spare < 8:
            raise struct.error
        return np.ndarray(count, dtype.newbyteorder(self._order), self._data, self._offset, (step,))
