"""What the three storage formats have in common."""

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
    """A file's messages on each topic, and the times of the first and last in nanoseconds."""

    counts: dict[Topic, int]
    start: int
    end: int


@dataclass(frozen=True)
class Storage:
    """How to read one file format. On damage, each function raises whatever its library does."""

    magic: bytes
    index: Callable[[Path], Index]
    read: Callable[[Path, Collection[str]], Iterator[Record]]
    """The named topics in order of time, by way of the index."""
    salvage: Callable[[Path], Iterator[Record]]
    """Every record from the front of a file that has lost its index, as far as any are whole."""
    frames: dict[int, int] | None = None
    """Of a folder of sweeps: each file's frame number by its time, even if it cannot be read."""
