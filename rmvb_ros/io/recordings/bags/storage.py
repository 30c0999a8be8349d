"""The common interface of the storage formats: MCAP, sqlite3 and ROS 1."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple


class Topic(NamedTuple):
    """A topic, with its type's ROS 2 name and its encoding: `cdr`, or `ros1`."""

    name: str
    type: str
    encoding: str


class Record(NamedTuple):
    """A message as it is stored, with the time of its recording in nanoseconds."""

    topic: Topic
    time: int
    data: bytes


class Index(NamedTuple):
    """A file's message count for each topic, and the times of its first and last message (ns)."""

    counts: dict[Topic, int]
    start: int
    end: int


def count_messages(counts: dict[Topic, int], names: Collection[str]) -> int:
    """The number of messages on the named topics."""
    return sum(count for topic, count in counts.items() if topic.name in names)


@dataclass(frozen=True)
class Storage:
    """The functions that read one file format. On damaged data they may raise any exception."""

    magic: bytes
    index: Callable[[Path], Index]
    read: Callable[[Path, Collection[str]], Iterator[Record]]
    """Yields the records of the named topics in time order, using the file's index."""
    salvage: Callable[[Path], Iterator[Record]]
    """Yields the records of a file that has no index, up to the first damaged record."""
    frames: dict[int, int] | None = None
    """For a folder of sweeps: each file's frame number by its time, even if it is unreadable."""
