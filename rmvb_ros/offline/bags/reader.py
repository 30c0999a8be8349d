"""One recording, as a stream of clouds, laser scans and transforms."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import zstandard

from rmvb_ros.errors import InputError
from rmvb_ros.offline.bags.files import ZSTD_MAGIC, find_files, opened
from rmvb_ros.offline.bags.storage import Index, Record, Storage, Topic
from rmvb_ros.offline.bags.types import LASER_SCAN, POINT_CLOUD, TRANSFORMS, is_static, typestore


class Message(NamedTuple):
    """One recorded message."""

    topic: str
    type: str
    time: int
    """When it was recorded, ns."""
    data: bytes
    """Serialised as ROS 2 sends it, even if it came from a ROS 1 bag."""
    content: Any
    """Deserialised, with the attributes of the ROS 2 message."""

    @property
    def is_static(self) -> bool:
        return is_static(self.topic)


class _File(NamedTuple):
    path: Path
    contents: Index
    has_index: bool


class Bag:
    """A ROS 1 or ROS 2 recording: a folder or a bare file, whole, split, compressed or cut short.

    It holds nothing open between calls. Damage is told to `warn`, and what can be read is read.

    Raises:
        InputError: The path is no recording.
    """

    def __init__(self, path: Path | str, warn: Callable[[str], None] = lambda text: None) -> None:
        self.path = Path(path)
        self._warn = warn
        self._files = self._survey(find_files(self.path, warn))
        self.counts: Counter[Topic] = Counter()
        """Messages on each topic."""
        for file in self._files:
            self.counts.update(file.contents.counts)
        filled = [file.contents for file in self._files if any(file.contents.counts.values())]
        self.start = min((index.start for index in filled), default=0)
        """When the first message was recorded, ns."""
        self.end = max((index.end for index in filled), default=0)

    @property
    def scan_topics(self) -> list[str]:
        """The PointCloud2 and LaserScan topics that have messages."""
        return self._names(POINT_CLOUD, LASER_SCAN)

    @property
    def transform_topics(self) -> list[str]:
        """`tf` and `tf_static`, in any namespace."""
        names = self._names(TRANSFORMS)
        return [name for name in names if name.rpartition("/")[2] in ("tf", "tf_static")]

    def choose_topics(self, wanted: Sequence[str] = ()) -> list[str]:
        """The scan topics that a user named or, if they named none, the only one.

        Raises:
            InputError: There is no such topic, or no one choice. The message lists the topics.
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

    def messages(self, topics: Collection[str]) -> Iterator[Message]:
        """The messages on some scan and transform topics, in the order of their recording."""
        for file in self._files:
            unread = sum(n for topic, n in file.contents.counts.items() if topic.name in topics)
            for message in _read(file, topics):
                unread -= 1
                yield message
            if unread > 0:
                self._warn(f"{file.path} is damaged: {unread} of its messages could not be read")

    def _names(self, *types: str) -> list[str]:
        return sorted({topic.name for topic in +self.counts if topic.type in types})

    def _survey(self, paths: list[Path]) -> list[_File]:
        files, faults = [], []
        for path in paths:
            try:
                with opened(path) as (storage, readable):
                    files.append(self._index(storage, readable, path))
            except InputError as fault:
                faults.append(fault)
        if not files:
            raise faults[0]
        for skipped in faults:
            self._warn(f"{skipped}; reading the recording's other files")
        return files

    def _index(self, storage: Storage, readable: Path, path: Path) -> _File:
        with suppress(Exception):
            return _File(path, storage.index(readable), has_index=True)
        counts: Counter[Topic] = Counter()
        start, end = 2**63, 0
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


def _read(file: _File, topics: Collection[str]) -> Iterator[Message]:
    """Damaged bytes fail in any way, deep in a library. The caller counts what was lost."""
    with opened(file.path) as (storage, path), suppress(Exception):
        for record in storage.read(path, topics) if file.has_index else storage.salvage(path):
            with suppress(Exception):
                if record.topic.name in topics:
                    yield _decode(record)


def _decode(record: Record) -> Message:
    topic, time, data = record
    if topic.encoding == "ros1":
        data = bytes(typestore().ros1_to_cdr(data, topic.type))
    elif data.startswith(ZSTD_MAGIC):
        data = zstandard.ZstdDecompressor().decompressobj().decompress(data)
    return Message(
        topic.name, topic.type, time, data, typestore().deserialize_cdr(data, topic.type)
    )
