"""A scan split into its moving and its static points: sensor_msgs/PointCloud2 and LaserScan."""

from __future__ import annotations

import struct
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmvb_ros import cdr
from rmvb_ros.arrays import Bools, Ints
from rmvb_ros.movers import find_movers
from rmvb_ros.result import Result
from rmvb_ros.sensing.transforms import frame_name
from rmvb_ros.static_returns import StaticReturns

_UINT32, _FLOAT32 = 6, 7
"""The datatype codes of PointField."""
_SCAN_SETTINGS = (
    *("angle_min", "angle_max", "angle_increment", "time_increment", "scan_time"),
    *("range_min", "range_max"),
)


class _Field(NamedTuple):
    name: str
    offset: int
    datatype: int
    length: int = 1


class _Points(NamedTuple):
    """A PointCloud2's content."""

    fields: list[_Field]
    records: NDArray[np.void]
    """(n,), each point's bytes."""
    is_bigendian: bool = False
    is_dense: bool = True


class SplitScan:
    """Encodes the moving and static points of one scan, in the scan's own frame.

    Intermediate results are cached, so the outputs share them.
    """

    def __init__(self, result: Result, resting: Bools, static: StaticReturns) -> None:
        self._result, self._message = result, result.message
        self._resting, self._static = resting, static
        self._is_cloud = hasattr(self._message, "point_step")

    def moving_points(self) -> bytes:
        """The points on moving objects, with the extra field `track_id`.

        If the input already has that name, the field is called `track_id_`.
        """
        points, (_, ids) = self._points, self._movers
        name, offset = "track_id", -(-points.records.itemsize // 4) * 4
        while any(name == field.name for field in points.fields):
            name += "_"
        layout: Any = {
            "names": ["point", "id"],
            "formats": [points.records.dtype, ">u4" if points.is_bigendian else "<u4"],
            "offsets": [0, offset],
        }
        records = np.zeros(len(ids), layout)
        records["point"], records["id"] = points.records[self._moving_records], ids
        fields = [*points.fields, _Field(name, offset, _UINT32)]
        return self._encode(points._replace(fields=fields, records=records, is_dense=True))

    def static_points(self) -> bytes:
        """All other points, including the ground and the points that the tracker cropped."""
        is_static = np.ones(len(self._points.records), bool)
        is_static[self._moving_records] = False
        return self._encode(self._points._replace(records=self._points.records[is_static]))

    def static_scan(self) -> bytes | None:
        """A LaserScan with NaN for ranges on moving objects. None if the input is no LaserScan.

        In REP 117, NaN means no information. Infinity would mark the occluded space behind the
        object as free.
        """
        if not hasattr(self._message, "ranges"):
            return None
        ranges = np.array(self._message.ranges, "<f4")
        ranges[self._in_message(self._movers[0])] = np.nan
        writer = cdr.Writer()
        settings = (getattr(self._message, name) for name in _SCAN_SETTINGS)
        writer.write(self._header, struct.pack("<7f", *settings))
        for values in (ranges, self._message.intensities):
            writer.write(cdr.integers(len(values)), cdr.memory(values, "<f4"))
        return writer.finish()

    @cached_property
    def _movers(self) -> tuple[Ints, Ints]:
        return self._static.update(self._result, *find_movers(self._result, self._resting))

    @cached_property
    def _points(self) -> _Points:
        return _own_points(self._message) if self._is_cloud else _decoded_points(self._result)

    @property
    def _moving_records(self) -> Ints:
        return self._in_message(self._movers[0]) if self._is_cloud else self._movers[0]

    def _in_message(self, rows: Ints) -> Ints:
        kept = self._result.cloud.kept
        return rows if isinstance(kept, slice) else kept[rows]

    @property
    def _header(self) -> bytes:
        frame = frame_name(self._message.header.frame_id) if self._message else ""
        return cdr.header(self._result.stamp, frame or self._result.frame)

    def _encode(self, points: _Points) -> bytes:
        records, writer = points.records, cdr.Writer()
        writer.write(self._header, cdr.integers(1, len(records), len(points.fields)))
        for name, *numbers in points.fields:
            writer.write(cdr.string(name), struct.pack("<3I", *numbers))
        sizes = cdr.integers(points.is_bigendian, records.itemsize, records.nbytes, records.nbytes)
        ending = bytes([points.is_dense]) + bytes(-(records.nbytes + 1) % 4)
        writer.write(sizes, cdr.memory(records, records.dtype), ending)
        return writer.finish()


def _own_points(message: Any) -> _Points:
    """A PointCloud2's points, unchanged, in one row."""
    fields = [_Field(f.name, f.offset, f.datatype, f.count) for f in message.fields]
    shape = height, width = int(message.height), int(message.width)
    step = max(int(message.point_step), 1)
    row_step = (int(message.row_step) if height > 1 else 0) or width * step
    records: NDArray[np.void] = np.empty(0, f"V{step}")
    if height and width:
        records = np.ndarray(shape, records.dtype, memoryview(message.data), 0, (row_step, step))
    return _Points(fields, records.ravel(), bool(message.is_bigendian), bool(message.is_dense))


def _decoded_points(result: Result) -> _Points:
    """The valid points of any other input, such as a LaserScan or a table."""
    cloud, message = result.cloud, result.message
    columns = dict(zip("xyz", cloud.points.T, strict=True))
    columns |= {name: cloud.field(name) for name in cloud.columns if name not in columns}
    if hasattr(message, "ranges") and len(message.intensities) == len(message.ranges):
        columns["intensity"] = np.asarray(message.intensities)[cloud.kept]
    values = np.ascontiguousarray(np.transpose(list(columns.values())), "<f4")
    fields = [_Field(name, 4 * place, _FLOAT32) for place, name in enumerate(columns)]
    return _Points(fields, values.ravel().view(f"V{4 * len(fields)}"))
