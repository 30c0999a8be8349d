"""Serialises PointCloud2, and converts lists of point messages (RadarScan, Livox) to it.

The conversion works on the serialised bytes, because creating a Python object for each point would
take longer than tracking the scan.
"""

from __future__ import annotations

import struct
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.lib.recfunctions import repack_fields
from numpy.typing import NDArray

from rmvb_ros.core import cdr
from rmvb_ros.core.arrays import Floats
from rmvb_ros.core.errors import ScanError
from rmvb_ros.frontend.decoding.cloud import DATATYPES, Cloud, check_count

RADAR_SCAN = "radar_msgs/msg/RadarScan"
_LIVOX_PACKAGES = ("livox_ros_driver", "livox_ros_driver2", "livox_interfaces")
POINT_LISTS = (RADAR_SCAN, *(f"{package}/msg/CustomMsg" for package in _LIVOX_PACKAGES))
"""The types that `to_point_cloud` takes."""
POINT_CLOUD = "sensor_msgs/msg/PointCloud2"
LASER_SCAN = "sensor_msgs/msg/LaserScan"
SCAN_TYPE_NAMES = POINT_CLOUD, LASER_SCAN, *POINT_LISTS

DATATYPE_CODES = {dtype: code for code, dtype in DATATYPES.items()}
"""PointField's datatype for each NumPy type."""

_RADAR_RETURN = np.dtype(
    [(name, "f4") for name in ("range", "azimuth", "elevation", "doppler_velocity", "amplitude")]
)
_LIVOX_POINT = np.dtype(
    [("offset_time", "u4"), ("x", "f4"), ("y", "f4"), ("z", "f4")]
    + [(name, "u1") for name in ("reflectivity", "tag", "line")]
)


class CloudContent(NamedTuple):
    """The content of a PointCloud2 with one row."""

    fields: list[tuple[str, int, int, int]]
    """Each field's name, offset, datatype and count, as in PointField."""
    records: NDArray[np.void]
    """(n,), each point's bytes."""
    is_bigendian: bool = False
    is_dense: bool = True

    @classmethod
    def of_floats(cls, columns: Mapping[str, Floats]) -> CloudContent:
        """A cloud of float32 fields, from each field's name and values (n,)."""
        values = np.ascontiguousarray(np.transpose(list(columns.values())), "<f4")
        fields = [(name, 4 * place, DATATYPE_CODES["f4"], 1) for place, name in enumerate(columns)]
        return cls(fields, values.ravel().view(f"V{4 * len(fields)}"))

    def encode(self, stamp: int, frame: str) -> bytes:
        """The serialised message, with a stamp in ns."""
        records = self.records
        writer = cdr.Writer()
        writer.write(cdr.header(stamp, frame), cdr.integers(1, len(records), len(self.fields)))
        for name, *numbers in self.fields:
            writer.write(cdr.string(name), struct.pack("<3I", *numbers))
        sizes = cdr.integers(self.is_bigendian, records.itemsize, records.nbytes, records.nbytes)
        ending = bytes([self.is_dense]) + bytes(-(records.nbytes + 1) % 4)
        writer.write(sizes, cdr.memory(records, records.dtype), ending)
        return writer.finish()


def to_point_cloud(data: bytes, type_name: str, *, ros1: bool = False) -> bytes:
    """Converts a message to a serialised ROS 2 PointCloud2 with the same header and point fields.

    Raises:
        ScanError: if the bytes do not fit the type's usual definition, or hold too many points.
    """
    try:
        reader = _Reader(data, ros1)
        stamp, frame = reader.header()
        if type_name == RADAR_SCAN:
            return _radar_cloud(reader.records(_RADAR_RETURN)).encode(stamp, frame)
        reader.numbers("QI4B")  # timebase, point_num, lidar_id and three spare bytes.
        return point_cloud(stamp, frame, reader.records(_LIVOX_POINT))
    except struct.error:
        raise ScanError(f"it does not fit the usual definition of {type_name}") from None


def point_cloud(stamp: int, frame: str, points: NDArray[Any]) -> bytes:
    """A serialised PointCloud2, from a stamp in ns and a structured array (n,) of numbers."""
    points = repack_fields(points)
    points = points.astype(points.dtype.newbyteorder("<"), copy=False)
    fields = [
        (name, offset, DATATYPE_CODES[dtype.str[1:]], 1)
        for name, (dtype, offset, *_) in dict(points.dtype.fields or ()).items()
    ]
    return CloudContent(fields, points, is_dense=False).encode(stamp, frame)


def encode_cloud(scan: tuple[int, Floats, Floats | None], frame: str) -> bytes:
    """A serialised PointCloud2 from a stamp in ns, points (n, 2) or (n, 3), and Doppler or None.

    The fields are float32, because RViz requires that.
    """
    stamp, points, doppler = scan
    return CloudContent.of_floats(Cloud.from_table(points, doppler).by_name()).encode(stamp, frame)


def from_polar(distance: Floats, azimuth: Floats, elevation: Floats | None = None) -> Floats:
    """(n, 3), or (n, 2) with no elevation. Angles are rad: anticlockwise from x, and upwards."""
    with np.errstate(invalid="ignore"):  # Infinity gives NaN, which is dropped later.
        level = distance if elevation is None else distance * np.cos(elevation)
        up = [] if elevation is None else [distance * np.sin(elevation)]
        return np.column_stack([level * np.cos(azimuth), level * np.sin(azimuth), *up])


def _radar_cloud(returns: NDArray[Any]) -> CloudContent:
    x, y, z = from_polar(returns["range"], returns["azimuth"], returns["elevation"]).T
    others = {name: returns[name] for name in ("doppler_velocity", "amplitude")}
    return CloudContent.of_floats({"x": x, "y": y, "z": z, **others})._replace(is_dense=False)


class _Reader:
    """Reads the fields of a serialised message.

    ROS 1 has no padding. ROS 2 has a four-byte header, and then aligns each field to a multiple of
    its size.
    """

    def __init__(self, data: bytes, ros1: bool) -> None:
        self._order: Literal["<", ">"] = "<" if ros1 or data[1:2] == b"\x01" else ">"
        self._data = memoryview(data)[0 if ros1 else 4 :]
        self._ros1 = ros1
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
