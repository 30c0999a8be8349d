"""All output topics. The node and the bag writer both use them."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Iterator
from dataclasses import fields, replace
from functools import partial
from typing import Any

from rmvb_ros.core.tracks import Tracks
from rmvb_ros.frontend.result import Result
from rmvb_ros.messages import definitions
from rmvb_ros.messages.clouds import SplitScan
from rmvb_ros.messages.counts import encode_counts
from rmvb_ros.messages.detections import encode_detections
from rmvb_ros.messages.marker_array import MARKER_ARRAY
from rmvb_ros.messages.painter import (
    MarkerPainter,
    Painter,
    PathPainter,
    PlacePainter,
    UnpublishedPainter,
)
from rmvb_ros.messages.track_array import encode_kinds, encode_tracks
from rmvb_ros.messages.tracked_objects import encode_tracked_objects
from rmvb_ros.postprocess.counting import Census
from rmvb_ros.postprocess.outlines import floor_under
from rmvb_ros.postprocess.resting import Rest
from rmvb_ros.postprocess.static_returns import StaticReturns

UNPUBLISHED = "unpublished_tracks"
"""The topic that needs `Result.explanation`."""
COUNTS, PLACES = "counts", "places"
TOPICS = {
    "tracks": definitions.TRACK_ARRAY,
    "track_kinds": definitions.KIND_ARRAY,
    "detections": definitions.DETECTION_ARRAY,
    "tracked_objects": definitions.TRACKED_OBJECTS,
    "moving_points": "sensor_msgs/msg/PointCloud2",
    "static_points": "sensor_msgs/msg/PointCloud2",
    "static_scan": "sensor_msgs/msg/LaserScan",
    COUNTS: definitions.COUNTS,
    "markers": MARKER_ARRAY,
    PLACES: MARKER_ARRAY,
    "predicted_paths": MARKER_ARRAY,
    UNPUBLISHED: MARKER_ARRAY,
}
"""Each topic's type, in order of publication: data for control comes before visualisation."""
NO_LASER_SCAN = "static_scan stays empty, because no input is a LaserScan; use static_points"


class Encoder:
    """Turns successive results into serialised messages, for the requested topics."""

    def __init__(self) -> None:
        source = os.urandom(8)  # This makes the UUIDs of two trackers differ.
        self._lists: dict[str, Callable[[Tracks, int, str], bytes]] = {
            "tracks": encode_tracks,
            "track_kinds": encode_kinds,
            "detections": encode_detections,
            "tracked_objects": partial(encode_tracked_objects, source=source),
        }
        self._painters: dict[str, Painter[Any]] = {
            "markers": MarkerPainter(),
            "predicted_paths": PathPainter(),
            UNPUBLISHED: UnpublishedPainter(),
            PLACES: PlacePainter(),
        }
        self._rest = Rest()
        self._static: dict[str, StaticReturns] = {}
        self._last: tuple[Tracks, int, str] | None = None

    def encode(
        self, result: Result, wanted: Collection[str], census: Census | None = None
    ) -> Iterator[tuple[str, bytes]]:
        """Yields each wanted topic with its message, which is built only when it is requested.

        `census` must already include this result.
        """
        census = census or Census()
        scan = self._last = result.tracks, result.stamp, result.frame
        for topic, painter in self._painters.items():
            if result.was_reset or topic not in wanted:
                painter.reset()
        floor = floor_under(result.scan.viewpoint.position)
        subjects = {UNPUBLISHED: result, PLACES: (census, floor)}
        if result.was_reset:
            self._static.clear()
        if (sensor := result.scan.viewpoint.name) not in self._static:
            self._static[sensor] = StaticReturns(result)
        split = SplitScan(result, self._rest.update(result), self._static[sensor])
        for topic in filter(wanted.__contains__, TOPICS):
            data: bytes | None
            if topic in self._lists:
                data = self._lists[topic](*scan)
            elif topic in self._painters:
                subject = subjects.get(topic, result.tracks)
                data = self._painters[topic].draw(subject, *scan[1:], result.config)
            elif topic == COUNTS:
                data = encode_counts(census.counts, *scan[1:])
            else:
                data = getattr(split, topic)()
            if data:
                yield topic, data

    def clear(self, wanted: Collection[str], census: Census) -> Iterator[tuple[str, bytes]]:
        """Yields messages with no tracks, stamped with the last scan's stamp."""
        if self._last is None:
            return
        tracks, stamp, frame = self._last
        arrays = (field.name for field in fields(tracks) if field.name != "time")
        none = replace(tracks, **{name: getattr(tracks, name)[:0] for name in arrays})
        for topic in filter(wanted.__contains__, self._lists):
            yield topic, self._lists[topic](none, stamp, frame)
        if COUNTS in wanted:
            yield COUNTS, encode_counts(census.counts, stamp, frame)
        for topic in filter(wanted.__contains__, self._painters):
            yield topic, self._painters[topic].clear(stamp, frame)
