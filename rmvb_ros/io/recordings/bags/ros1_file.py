"""Reads ROS 1 .bag files."""

from __future__ import annotations

import bz2
from collections import Counter
from collections.abc import Collection, Iterator
from io import BufferedReader, BytesIO
from pathlib import Path

import lz4.frame
from rosbags.interfaces import Connection
from rosbags.rosbag1.reader import Header, Reader, RecordType, read_bytes, read_uint32

from rmvb_ros.io.recordings.bags.storage import Index, Record, Storage, Topic
from rmvb_ros.io.recordings.bags.types import ros2_name

_MAGIC = b"#ROSBAG V2.0\n"
_DECOMPRESSORS = {"bz2": bz2.BZ2Decompressor, "lz4": lz4.frame.LZ4FrameDecompressor}


def _topic(connection: Connection) -> Topic:
    return Topic(connection.topic, ros2_name(connection.msgtype), "ros1")


def _index(path: Path) -> Index:
    with Reader(path) as reader:
        counts: Counter[Topic] = Counter()
        for connection in reader.connections:
            counts[_topic(connection)] += connection.msgcount
        return Index(counts, reader.start_time, reader.end_time - 1)


def _read(path: Path, topics: Collection[str]) -> Iterator[Record]:
    with Reader(path) as reader:
        if wanted := [each for each in reader.connections if each.topic in topics]:
            for connection, time, data in reader.messages(wanted):
                yield Record(_topic(connection), time, data)


def _salvage(path: Path) -> Iterator[Record]:
    topics: dict[int, Topic] = {}
    with path.open("rb") as file:
        file.seek(len(_MAGIC))
        for header, body in _walk(file):
            if header.get_uint8("op") == RecordType.CONNECTION:
                details = Header.read(BytesIO(len(body).to_bytes(4, "little") + body))
                name = header.get_string("topic")
                kind = ros2_name(details.get_string("type"))
                topics[header.get_uint32("conn")] = Topic(name, kind, "ros1")
            elif header.get_uint8("op") == RecordType.MSGDATA:
                yield Record(topics[header.get_uint32("conn")], header.get_time("time"), body)
    raise EOFError  # A bag without an index was never closed, so it counts as truncated.


def _walk(file: BufferedReader) -> Iterator[tuple[Header, bytes]]:
    """Yields each complete record, including the records inside chunks."""
    while file.peek(1):
        header = Header.read(file)
        length = read_uint32(file)
        if header.get_uint8("op") != RecordType.CHUNK:
            yield header, read_bytes(file, length)
        elif decompressor := _DECOMPRESSORS.get(header.get_string("compression")):
            # If the recorder was killed, the last chunk has length 0 and extends to the end of the
            # file.
            records = decompressor().decompress(file.read(length or -1))
            yield from _walk(BufferedReader(BytesIO(records)))
        # The records of an uncompressed chunk follow directly, so the loop reads them next.


ROS1 = Storage(_MAGIC, _index, _read, _salvage)
