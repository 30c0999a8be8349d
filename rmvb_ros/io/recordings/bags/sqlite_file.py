"""Reads ROS 2 sqlite3 bags. The columns used here exist in every version of their schema."""

from __future__ import annotations

import sqlite3
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import closing
from pathlib import Path

from rmvb_ros.io.recordings.bags.storage import Index, Record, Storage, Topic

_MESSAGES = "SELECT topic_id, timestamp, data FROM messages"


def _connect(path: Path) -> closing[sqlite3.Connection]:
    # A recorder that was killed leaves its last messages in the write-ahead log. SQLite ignores
    # that log in `immutable` mode.
    log = Path(f"{path}-wal")
    mode = "mode=ro" if log.is_file() and log.stat().st_size else "immutable=1"
    return closing(sqlite3.connect(f"{path.absolute().as_uri()}?{mode}", uri=True))


def _topics(database: sqlite3.Connection) -> dict[int, Topic]:
    rows = database.execute("SELECT id, name, type, serialization_format FROM topics")
    return {key: Topic(*fields) for key, *fields in rows}


def _index(path: Path) -> Index:
    with _connect(path) as database:
        found = dict(database.execute("SELECT topic_id, count(*) FROM messages GROUP BY topic_id"))
        counts: Counter[Topic] = Counter()
        for key, topic in _topics(database).items():
            counts[topic] += found.get(key, 0)
        [(start, end)] = database.execute("SELECT min(timestamp), max(timestamp) FROM messages")
    return Index(counts, start or 0, end or 0)


def _read(path: Path, names: Collection[str]) -> Iterator[Record]:
    with _connect(path) as database:
        topics = {key: topic for key, topic in _topics(database).items() if topic.name in names}
        query = f"{_MESSAGES} WHERE topic_id IN ({','.join('?' * len(topics))}) ORDER BY timestamp"
        for key, time, data in database.execute(query, list(topics)):
            yield Record(topics[key], time, data)


def _salvage(path: Path) -> Iterator[Record]:
    with _connect(path) as database:
        # This makes SQLite open a file that is shorter than its header says. It stays read-only.
        database.execute("PRAGMA writable_schema = ON")
        topics = _topics(database)
        for key, time, data in database.execute(_MESSAGES):
            yield Record(topics[key], time, data)


SQLITE = Storage(b"SQLite format 3\0", _index, _read, _salvage)
