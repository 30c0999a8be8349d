"""A scan split into its moving and its static points: sensor_msgs/PointCloud2 and LaserScan."""

from __future__ import annotations

import struct
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rmvb_ros.core import cdr
from rmvb_ros.core.arrays import Bools, Ints
from rmvb_ros.frontend.decoding.cloud import strides_of
from rmvb_ros.frontend.decoding.point_lists import DATATYPE_CODES, CloudContent
from rmvb_ros.frontend.result import Result
from rmvb_ros.postprocess.moving_points import find_movers
from rmvb_ros.postprocess.static_returns import StaticReturns

_SCAN_SETTINGS = (
    *("angle_min", "angle_max", "angle_increment", "time_increment", "scan_time"),
    *("range_min", "range_max"),
)


class SplitScan:
    """Encodes the moving and static points of one scan, in the scan's own frame.

    Intermediate results are cached, so the outputs share them.
    """

    def __init__(self, result: Result, resting: Bools, static: StaticReturns) -> None:
        self._result = result
        self._message = result.message
        self._resting = resting
        self._static = static
        self._header = result.stamp, result.cloud_frame or result.frame
        self._is_cloud = hasattr(self._message, "point_step")

    def moving_points(self) -> bytes:
        """The points on moving objects, with the extra field `track_id`.

        If the input already has that name, the field is called `track_id_`.
        """
        points, (_, ids) = self._points, self._movers
        name = "track_id"
        offset = -(-points.records.itemsize // 4) * 4
        while any(name == taken for taken, *_ in points.fields):
            name += "_"
        layout: Any = {
            "names": ["point", "id"],
            "formats": [points.records.dtype, ">u4" if points.is_bigendian else "<u4"],
            "offsets": [0, offset],
        }
        records = np.zeros(len(ids), layout)
        records["point"] = points.records[self._moving_records]
        records["id"] = ids
        fields = [*points.fields, (name, offset, DATATYPE_CODES["u4"], 1)]
        return CloudContent(fields, records, points.is_bigendian).encode(*self._header)

    def static_points(self) -> bytes:
        """All other points, including the ground and the points that the tracker cropped."""
        is_static = np.ones(len(self._points.records), bool)
        is_static[self._moving_records] = False
        return self._points._replace(records=self._points.records[is_static]).encode(*self._header)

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
        writer.write(cdr.header(*self._header), struct.pack("<7f", *settings))
        for values in (ranges, self._message.intensities):
            writer.write(cdr.integers(len(values)), cdr.memory(values, "<f4"))
        return writer.finish()

    @cached_property
    def _movers(self) -> tuple[Ints, Ints]:
        return self._static.update(self._result, *find_movers(self._result, self._resting))

    @cached_property
    def _points(self) -> CloudContent:
        return _own_points(self._message) if self._is_cloud else _decoded_points(self._result)

    @property
    def _moving_records(self) -> Ints:
        return self._in_message(self._movers[0]) if self._is_cloud else self._movers[0]

    def _in_message(self, rows: Ints) -> Ints:
        kept = self._result.cloud.kept
        return rows if isinstance(kept, slice) else kept[rows]


def _own_points(message: Any) -> CloudContent:
    """A PointCloud2's points, unchanged, in one row."""
    fields = [(f.name, f.offset, f.datatype, f.count) for f in message.fields]
    shape = message.height, message.width
    records: NDArray[np.void] = np.empty(0, f"V{max(message.point_step, 1)}")
    if all(shape):
        records = np.ndarray(shape, records.dtype, memoryview(message.data), 0, strides_of(message))
    return CloudContent(fields, records.ravel(), bool(message.is_bigendian), bool(message.is_dense))


def _decoded_points(result: Result) -> CloudContent:
    """The valid points of any other input, such as a LaserScan or a table."""
    cloud, message = result.cloud, result.message
    columns = cloud.by_name()
    if hasattr(message, "ranges") and len(message.intensities) == len(message.ranges):
        columns["intensity"] = np.asarray(message.intensities)[cloud.kept]
    return CloudContent.of_floats(columns)
