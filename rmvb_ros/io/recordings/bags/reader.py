"""Reads one recording as a stream of point clouds, laser scans and transforms."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any, NamedTuple

import zstandard

from rmvb_ros.core.errors import InputError
from rmvb_ros.frontend.decoding.point_lists import (
    POINT_CLOUD,
    POINT_LISTS,
    SCAN_TYPE_NAMES,
    to_point_cloud,
)
from rmvb_ros.frontend.transforms.pose_topics import TRANSFORMS, is_static, is_tree
from rmvb_ros.io.recordings.bags.files import ZSTD_MAGIC, find_files, holds_bag, opened
from rmvb_ros.io.recordings.bags.storage import Index, Record, Storage, Topic, count_messages
from rmvb_ros.io.recordings.bags.sweeps import sweep_folder
from rmvb_ros.io.recordings.bags.types import typestore


class Message(NamedTuple):
    """One recorded message."""

    topic: str
    type: str
    """The message type. RadarScan and Livox messages are converted to PointCloud2."""
    time: int
    """The time at which the message was recorded, ns."""
    data: bytes
    """The message in ROS 2 serialisation (CDR), even if it came from a ROS 1 bag."""
    content: Any
    """The deserialised message, with the attributes of the ROS 2 type."""

    @property
    def is_static(self) -> bool:
        return is_static(self.topic)


class _File(NamedTuple):
    path: Path
    contents: Index
    has_index: bool
    storage: Storage | None = None
    """Set only for a folder of sweeps. A file's format is detected each time the file is opened."""


class Bag:
    """A ROS 1 or ROS 2 recording: a folder or a file, which may be split, compressed or truncated.

    A folder of sweeps is also read as a bag, at `rate` Hz if that is given. No file stays open
    between calls. Damage is reported through `warn`, and the undamaged part is still read.

    Raises:
        InputError: The path is not a recording.
    """

    def __init__(
        self,
        path: Path | str,
        warn: Callable[[str], None] = lambda text: None,
        rate: float | None = None,
    ) -> None:
        self.path = Path(path)
        self._warn = warn
        may_be_sweeps = self.path.is_dir() and not holds_bag(self.path)
        if sweeps := sweep_folder(self.path, rate, warn) if may_be_sweeps else None:
            self._files = [_File(self.path, sweeps.index(self.path), True, sweeps)]
        else:
            self._files = self._survey(find_files(self.path, warn))
            if rate:
                warn(f"{self.path} is a bag, whose scans have stamps; ignoring --rate")
        self.counts: Counter[Topic] = Counter()
        """The number of messages on each topic."""
        for file in self._files:
            self.counts.update(file.contents.counts)
        filled = [file.contents for file in self._files if any(file.contents.counts.values())]
        self.start = min((index.start for index in filled), default=0)
        """When the first message was recorded, ns."""
        self.end = max((index.end for index in filled), default=0)

    @property
    def scan_topics(self) -> list[str]:
        """The topics that contain scans."""
        return self.topics_of_type(*SCAN_TYPE_NAMES)

    @property
    def transform_topics(self) -> list[str]:
        """The topics `tf` and `tf_static`, in any namespace."""
        return list(filter(is_tree, self.topics_of_type(TRANSFORMS)))

    def choose_topics(self, wanted: Sequence[str] = ()) -> list[str]:
        """Returns the scan topics in `wanted`, or the bag's only scan topic if `wanted` is empty.

        Raises:
            InputError: A topic is missing, or the choice is ambiguous. The message lists the
                topics.
        """
        found = {name.lstrip("/"): name for name in self.scan_topics}
        if not found:
            others = ", ".join(
                f"{topic.name} ({topic.type}, {count} messages)"
                for topic, count in sorted(self.counts.items())
            )
            held = f"Its topics are {others}" if others else "It has no topics at all"
            raise InputError(f"{self.path} has no PointCloud2 or LaserScan messages. {held}")
        choices = ", ".join(found.values())
        if not wanted and len(found) > 1:
            raise InputError(f"{self.path} has several scan topics. Choose with --topic: {choices}")
        for name in wanted:
            if name.lstrip("/") not in found:
                raise InputError(f"{self.path} has no scans on {name}, only on {choices}")
        return sorted({found[name.lstrip("/")] for name in wanted or found})

    def messages(
        self,
        topics: Collection[str],
        wanted: Callable[[Record], bool] = lambda record: True,
        until: float = math.inf,
    ) -> Iterator[Message]:
        """Yields the messages on the given scan and transform topics, in recording order.

        Args:
            wanted: selects which records are decoded.
            until: a time in ns. Messages that were recorded later are not read.
        """
        for file in self._files:
            unread = count_messages(file.contents.counts, topics)
            faults: Counter[str] = Counter()
            for record in _read(file, topics):
                if record.time > until:
                    unread = 0
                    break
                unread -= 1
                if wanted(record) and (message := _try_decode(record, faults)):
                    yield message
            if lost := max(unread, 0) + faults.total():
                # A folder of sweeps reports its own bad files. A message that only exceeds a size
                # limit does not mean that the file is damaged.
                is_damaged = not file.storage and (unread > 0 or "" in faults)
                damage = " is damaged" if is_damaged else ""
                text = f"{file.path}{damage}: {lost} of its messages could not be read"
                cause = min(filter(None, faults), default="")
                self._warn(f"{text}; {cause}" if cause else text)

    def frame_numbers(self, topic: str) -> dict[int, int]:
        """Maps the recording time (ns) of each scan on a topic to its index, from 0."""
        if (folder := self._files[0].storage) and folder.frames:
            return folder.frames
        times = [record.time for file in self._files for record in _read(file, [topic])]
        return {time: number for number, time in reversed(list(enumerate(times)))}

    def count(self, topics: Collection[str]) -> int:
        """The number of messages on these topics."""
        return count_messages(self.counts, topics)

    def topics_of_type(self, *types: str) -> list[str]:
        """The names of the topics that have messages of these types."""
        return sorted({topic.name for topic in +self.counts if topic.type in types})

    def _survey(self, paths: list[Path]) -> list[_File]:
        files, faults = [], []
        for path in paths:
            try:
                files.append(self._index(path))
            except InputError as fault:
                faults.append(fault)
        if not files:
            raise faults[0]
        for skipped in faults:
            self._warn(f"{skipped}; reading the recording's other files")
        return files

    def _index(self, path: Path) -> _File:
        """Reads a file's index. Without one, counts the messages that can be read."""
        counts: Counter[Topic] = Counter()
        start = 2**63
        end = 0
        with opened(path) as (storage, readable):
            with suppress(Exception):
                return _File(path, storage.index(readable), has_index=True)
            try:
                for topic, time, _ in storage.salvage(readable):
                    counts[topic] += 1
                    start, end = min(start, time), max(end, time)
            except Exception:
                if not counts:
                    raise InputError(f"{path} is cut short or damaged before any message") from None
                self._warn(
                    f"{path} is cut short or damaged; reading its first {counts.total()} messages"
                )
        return _File(path, Index(counts, start, end), has_index=False)


def _read(file: _File, topics: Collection[str]) -> Iterator[Record]:
    """Yields a file's records, and stops silently at damage. The caller counts the lost messages.

    All exceptions are caught, because the libraries can raise any of them on damaged data.
    """
    source = nullcontext((file.storage, file.path)) if file.storage else opened(file.path)
    with source as (storage, path), suppress(Exception):
        for record in storage.read(path, topics) if file.has_index else storage.salvage(path):
            if record.topic.name in topics:
                yield record


def _try_decode(record: Record, faults: Counter[str]) -> Message | None:
    """Decodes a record, or counts the failure in `faults` by its cause. "" means damaged data."""
    try:
        return _decode(record)
    except InputError as error:
        faults[f"in a message on {record.topic.name}, {error}"] += 1
    except Exception:
        faults[""] += 1
    return None


def _decode(record: Record) -> Message:
    (topic, kind, encoding), time, data = record
    if encoding != "ros1" and data.startswith(ZSTD_MAGIC):
        data = zstandard.ZstdDecompressor().decompressobj().decompress(data)
    if kind in POINT_LISTS:
        kind, data = POINT_CLOUD, to_point_cloud(data, kind, ros1=encoding == "ros1")
    elif encoding == "ros1":
        data = bytes(typestore().ros1_to_cdr(data, kind))
    return Message(topic, kind, time, data, typestore().deserialize_cdr(data, kind))
