"""Reads MCAP files with the ROS 1 or the ROS 2 profile."""

from __future__ import annotations

import struct
from collections import Counter
from collections.abc import Collection, Iterator
from io import BytesIO
from pathlib import Path
from typing import IO

import lz4.frame
import zstandard
from mcap.data_stream import ReadDataStream
from mcap.opcode import Opcode
from mcap.reader import SeekingReader
from mcap.records import Channel, Chunk, Message, Schema

from rmvb_ros.io.recordings.bags.storage import Index, Record, Storage, Topic
from rmvb_ros.io.recordings.bags.types import ros2_name

_MAGIC = b"\x89MCAP0\r\n"
_PREFIX = struct.Struct("<BQ")
"""Each record's opcode and length."""


def _topic(channel: Channel, schema: Schema | None) -> Topic:
    return Topic(channel.topic, ros2_name(schema.name) if schema else "", channel.message_encoding)


def _index(path: Path) -> Index:
    with path.open("rb") as file:
        summary = SeekingReader(file).get_summary()
    # Without chunk indexes, the library would sort the whole file in memory.
    if not (summary and summary.statistics and summary.schemas and summary.chunk_indexes):
        raise LookupError("no index")
    statistics = summary.statistics
    counts: Counter[Topic] = Counter()
    for channel in summary.channels.values():
        topic = _topic(channel, summary.schemas.get(channel.schema_id))
        counts[topic] += statistics.channel_message_counts.get(channel.id, 0)
    if counts.total() != statistics.message_count:
        raise LookupError("the index leaves out channels, as the format allows")
    return Index(counts, statistics.message_start_time, statistics.message_end_time)


def _read(path: Path, topics: Collection[str]) -> Iterator[Record]:
    with path.open("rb") as file:
        for schema, channel, message in SeekingReader(file, True).iter_messages(topics):
            yield Record(_topic(channel, schema), message.log_time, message.data)


def _salvage(path: Path) -> Iterator[Record]:
    schemas: dict[int, Schema] = {}
    topics: dict[int, Topic] = {}
    with path.open("rb") as file:
        file.seek(len(_MAGIC))
        for opcode, body in _walk(file):
            stream = ReadDataStream(BytesIO(body))
            if opcode == Opcode.SCHEMA:
                schema = Schema.read(stream)
                schemas[schema.id] = schema
            elif opcode == Opcode.CHANNEL:
                channel = Channel.read(stream)
                topics[channel.id] = _topic(channel, schemas.get(channel.schema_id))
            elif opcode == Opcode.MESSAGE:
                message = Message.read(stream, len(body))
                yield Record(topics[message.channel_id], message.log_time, message.data)
            elif opcode == Opcode.FOOTER:
                return
    raise EOFError


def _walk(file: IO[bytes]) -> Iterator[tuple[int, bytes]]:
    """Yields each complete record.

    Unlike the library's reader, this also reads a truncated chunk.
    """
    while prefix := file.read(_PREFIX.size):
        opcode, length = _PREFIX.unpack(prefix)
        body = file.read(length)
        if opcode == Opcode.CHUNK:
            yield from _walk(BytesIO(_unpack(Chunk.read(ReadDataStream(BytesIO(body))))))
        if len(body) < length:
            raise EOFError
        yield opcode, body


def _unpack(chunk: Chunk) -> bytes:
    if chunk.compression == "zstd":
        return zstandard.ZstdDecompressor().decompressobj().decompress(chunk.data)
    if chunk.compression == "lz4":
        return bytes(lz4.frame.LZ4FrameDecompressor().decompress(chunk.data))
    return chunk.data


MCAP = Storage(_MAGIC, _index, _read, _salvage)
