"""The store: an SQLite file of events. `schema.sql` defines its tables."""

from __future__ import annotations

import json
import os
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from itertools import groupby
from pathlib import Path

from rmvb_ros.config.places import Places
from rmvb_ros.core.errors import InputError
from rmvb_ros.postprocess.counting.counts import Total
from rmvb_ros.postprocess.events.journal import Entry

VERSION = 1
APPLICATION_ID = int.from_bytes(b"RMVB", "big")
LINE, ZONE = "line", "zone"
OFFLINE_RUN = 0
"""The run number that `rmvb track` uses. The node numbers its runs from 1."""
_BUSY_TIMEOUT = 1.0
"""How long to wait for another program's lock, s."""


def is_store(path: Path) -> bool:
    return path.suffix.lower() == ".sqlite"


@contextmanager
def connect(path: Path, *, writable: bool = False) -> Iterator[sqlite3.Connection]:
    """Opens a store. With `writable`, an empty file becomes a store. Other files are never changed.

    Raises:
        InputError: the file is not a store of this version, or SQLite fails, here or inside the
            `with` block.
    """
    options = "mode=rwc" if writable else "mode=ro"
    if not (writable or os.access(path.parent, os.W_OK) or Path(f"{path}-wal").exists()):
        # In a read-only folder, SQLite cannot create the index file that a reader normally needs.
        options = "immutable=1"
    uri = f"{path.absolute().as_uri()}?{options}"
    try:
        with closing(sqlite3.connect(uri, _BUSY_TIMEOUT, uri=True)) as database:
            header = "SELECT * FROM pragma_application_id, pragma_user_version"
            application, version = database.execute(header).fetchone()
            if writable and not path.stat().st_size:
                database.executescript(
                    f"BEGIN; {Path(__file__).with_name('schema.sql').read_text()}"
                    f"PRAGMA application_id = {APPLICATION_ID};"
                    f"PRAGMA user_version = {VERSION}; COMMIT"
                )
            elif application != APPLICATION_ID:
                raise InputError(f"{path} is not a store of events")
            elif version != VERSION:
                raise InputError(
                    f"{path} has schema version {version}, and this rmvb_ros knows only "
                    f"version {VERSION}: update rmvb_ros"
                )
            yield database
    except sqlite3.Error as error:
        raise InputError(f"{path}: {error}") from None


def write(database: sqlite3.Connection, run: int, entries: Iterable[Entry]) -> None:
    """Adds the entries' events, and the time that they cover. The caller commits."""
    for (span, _), group in groupby(entries, lambda entry: (entry.span, id(entry.places))):
        scans = list(group)
        numbers = _number_places(database, scans[0].places)
        times = [scan.time for scan in scans]
        database.executemany(
            "INSERT INTO coverage VALUES (?, ?, ?, ?, ?) ON CONFLICT (run, span, place) "
            "DO UPDATE SET last_time = max(last_time, excluded.last_time)",
            [(run, span, place, min(times), max(times)) for place in numbers.values()],
        )
        for scan in scans:
            for each in scan.events:
                place = numbers[LINE if each.crossing else ZONE, each.name]
                database.execute(
                    "INSERT INTO events VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                    (scan.time, run, place, each.id, each.kind, each.event, *each.measures),
                )


def last_run(database: sqlite3.Connection) -> int:
    return database.execute("SELECT max(run) FROM coverage").fetchone()[0] or OFFLINE_RUN


def end_totals(database: sqlite3.Connection) -> None:
    """Restarts the totals of every zone and line from zero. Their events are kept."""
    database.execute("UPDATE places SET is_current = 0 WHERE is_current")


def read_totals(database: sqlite3.Connection, places: Places) -> list[Total]:
    """Reads the totals, in run order, of the `places` whose coordinates match the stored ones."""
    shapes = _shapes(places)
    rows = database.execute(
        "SELECT type, name, points, run, event, kind, count FROM places JOIN totals USING (place) "
        "WHERE is_current ORDER BY run"
    )
    return [Total(row[1], *row[3:]) for row in rows if row[:3] in shapes]


def _shapes(places: Places) -> list[tuple[str, str, str]]:
    """The type, name and points of each zone and line, as they are stored."""
    return [
        (kind, name, json.dumps(points.T.tolist()))
        for kind, named in ((ZONE, places.zones), (LINE, places.lines))
        for name, points in named.items()
    ]


def _current_places(database: sqlite3.Connection) -> dict[tuple[str, str, str], int]:
    rows = database.execute("SELECT type, name, points, place FROM places WHERE is_current")
    return {row[:3]: row[3] for row in rows}


def _number_places(database: sqlite3.Connection, places: Places) -> dict[tuple[str, str], int]:
    """Marks these places as current, and returns their numbers.

    A new or moved place gets a new row.
    """
    current, shapes = _current_places(database), _shapes(places)
    ended = [[current[shape]] for shape in current.keys() - shapes]
    database.executemany("UPDATE places SET is_current = 0 WHERE place = ?", ended)
    new = [shape for shape in shapes if shape not in current]
    database.executemany("INSERT INTO places (type, name, points) VALUES (?, ?, ?)", new)
    return {shape[:2]: place for shape, place in _current_places(database).items()}
