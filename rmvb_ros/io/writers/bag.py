"""Writes ROS 2 bags in MCAP, with their message definitions inside."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from mcap.reader import SeekingReader
from rosbags.interfaces import (
    Connection,
    Qos,
    QosDurability,
    QosHistory,
    QosLiveliness,
    QosReliability,
    QosTime,
)
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer

from rmvb_ros import __version__
from rmvb_ros.core.errors import InputError
from rmvb_ros.frontend.decoding.occupancy_grid import OCCUPANCY_GRID
from rmvb_ros.frontend.decoding.point_lists import POINT_CLOUD, encode_cloud
from rmvb_ros.frontend.decoding.stamps import SECOND, stamp_of
from rmvb_ros.frontend.result import Result
from rmvb_ros.frontend.transforms.buffer import Link, frame_name
from rmvb_ros.frontend.transforms.frame_names import UNNAMED
from rmvb_ros.frontend.transforms.pose_topics import TRANSFORMS, is_static
from rmvb_ros.io.recordings.bag_names import METADATA
from rmvb_ros.io.recordings.bags.reader import Message
from rmvb_ros.io.recordings.bags.types import encode_transform, typestore
from rmvb_ros.io.recordings.tables.points import Points
from rmvb_ros.io.writers.staging import staged
from rmvb_ros.messages.topics import NO_LASER_SCAN, TOPICS, Encoder
from rmvb_ros.postprocess.counting import Census

_ALWAYS = ("tracks", "track_kinds", "markers")
_SIGNATURE = "rmvb_ros_version"
_FOR_EVER = QosTime(0, 0)
_LATCHED = Qos(
    history=QosHistory.KEEP_LAST,
    depth=100,
    reliability=QosReliability.RELIABLE,
    durability=QosDurability.TRANSIENT_LOCAL,
    deadline=_FOR_EVER,
    lifespan=_FOR_EVER,
    liveliness=QosLiveliness.AUTOMATIC,
    liveliness_lease_duration=_FOR_EVER,
    avoid_ros_namespace_conventions=False,
)


class BagWriter:
    """Adds messages to an open bag."""

    def __init__(self, writer: Writer, more_topics: Collection[str]) -> None:
        self._writer = writer
        self._topics = {*_ALWAYS, *more_topics}
        self._connections: dict[tuple[str, str], Connection] = {}
        self._encoder = Encoder()
        self._links: set[Link] = set()

    @property
    def lacks_static_scan(self) -> bool:
        """Whether `static_scan` was requested, but no input scan was a LaserScan."""
        written = ("/static_scan", TOPICS["static_scan"]) in self._connections
        return "static_scan" in self._topics and not written

    def copy(self, message: Message) -> None:
        topic = "/" + message.topic.lstrip("/")
        # Some radar drivers publish their cloud under the name of one of our output topics.
        if topic[1:] in self._topics:
            topic = f"/input{topic}"
        self._write(topic, message.type, message.time, message.data)

    def copy_scan(self, message: Message, fixed_frame: str) -> None:
        """Like `copy`, but fills in an empty stamp or frame, which RViz could not draw."""
        header = message.content.header
        stamp = stamp_of(header)
        frame = frame_name(header.frame_id)
        if not (stamp and frame and frame == header.frame_id):
            seconds, nanoseconds = divmod(stamp or message.time, SECOND)
            time = replace(header.stamp, sec=seconds, nanosec=nanoseconds)
            header = replace(header, stamp=time, frame_id=frame or fixed_frame or UNNAMED)
            data = typestore().serialize_cdr(replace(message.content, header=header), message.type)
            message = message._replace(data=bytes(data))
        self.copy(message)

    def write_points(self, scan: Points, frame: str = "") -> None:
        """Writes a scan from a table or a simulation to /points."""
        stamp = _checked(scan.stamp)
        self._write("/points", POINT_CLOUD, stamp, encode_cloud(scan, frame or UNNAMED))

    def write_tracks(self, result: Result, census: Census) -> None:
        """Writes one scan's output topics, as the node publishes them."""
        _checked(result.stamp)
        if (link := result.missing_link) and link not in self._links:
            self._links.add(link)
            parent, child, _, pose = link
            mounting = encode_transform(result.stamp, parent, child, pose)
            self._write("/tf_static", TRANSFORMS, result.arrival, mounting)
        for topic, data in self._encoder.encode(result, self._topics, census):
            self._write(f"/{topic}", TOPICS[topic], result.arrival, data)

    def _write(self, topic: str, kind: str, time: int, data: bytes) -> None:
        if (topic, kind) not in self._connections:
            qos = [_LATCHED] if is_static(topic) or kind == OCCUPANCY_GRID else []
            self._connections[topic, kind] = self._writer.add_connection(
                topic, kind, typestore=typestore(), offered_qos_profiles=qos
            )
        self._writer.write(self._connections[topic, kind], time, data)


@contextmanager
def bag_output(
    path: Path, more_topics: Collection[str] = (), warn: Callable[[str], None] = print
) -> Iterator[BagWriter]:
    """Opens a bag for writing: a folder, or a single file if the name ends in .mcap.

    `more_topics` are written in addition to the default outputs, as with `output.topics`.
    """
    is_bare = path.suffix.lower() == ".mcap"
    if path.exists() and not (_is_our_bag(path) and path.is_file() == is_bare):
        raise InputError(
            f"{path} exists and is not a bag that rmvb wrote; move it, or write elsewhere"
        )
    with staged(path) as draft:
        folder = draft.with_name("bag") if is_bare else draft
        # Version 8 is the newest whose metadata Humble can parse.
        writer = Writer(folder, version=8, storage_plugin=StoragePlugin.MCAP)
        writer.set_compression(CompressionMode.STORAGE, CompressionFormat.ZSTD)
        writer.set_custom_data(_SIGNATURE, __version__)
        with writer:
            bag = BagWriter(writer, more_topics)
            yield bag
        if bag.lacks_static_scan:
            warn(NO_LASER_SCAN)
        if is_bare:
            (folder / "bag.mcap").rename(draft)


def _is_our_bag(path: Path) -> bool:
    """Whether `bag_output` wrote everything at this path, so that it is safe to replace."""
    if path.is_dir():
        files = [file for file in path.iterdir() if file.name != METADATA]
        return all(file.is_file() and _is_our_bag(file) for file in files)
    try:
        with path.open("rb") as file:
            records = SeekingReader(file).iter_metadata()
            return any(_SIGNATURE in text for each in records for text in each.metadata.values())
    except Exception:  # A file that cannot be read as MCAP was not written by rmvb.
        return False


def _checked(stamp: int) -> int:
    if not 0 <= stamp < 2**31 * SECOND:
        raise InputError(f"a bag cannot hold the time {stamp / SECOND:g} s; write a .csv instead")
    return stamp
