"""Writes the file of events: one row per zone entry, zone exit or line crossing."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TextIO

from rmvb_ros.core.errors import InputError
from rmvb_ros.io.writers.staging import staged_file, text_output
from rmvb_ros.io.writers.table_writer import as_number, as_text, as_time
from rmvb_ros.postprocess.events import store
from rmvb_ros.postprocess.events.journal import Entry


@contextmanager
def events_output(path: Path) -> Iterator[Callable[[list[Entry]], None]]:
    """Yields a function that writes entries to a CSV file or, for a .sqlite name, a new store."""
    if store.is_store(path):
        with staged_file(path) as draft, store.connect(draft, writable=True) as database, database:
            _protect_store(path)
            yield partial(store.write, database, store.OFFLINE_RUN)
    else:
        with text_output(path) as file:
            file.write("time,id,kind,name,event,x,y,speed,length\n")
            yield partial(_write_rows, file)


def _write_rows(file: TextIO, entries: list[Entry]) -> None:
    for entry in entries:
        for each in entry.events:
            cells = as_time(entry.stamp), each.id, as_text(each.kind), as_text(each.name)
            print(*cells, each.event, *map(as_number, each.measures), sep=",", file=file)


def _protect_store(path: Path) -> None:
    """Raises InputError if the node wrote the store, because its counts cannot be reproduced."""
    if path.exists() and path.stat().st_size:
        with store.connect(path) as database:
            # Only the node switches a store to write-ahead logging, and the file keeps that mode.
            is_live = database.execute("PRAGMA journal_mode").fetchone() == ("wal",)
            if is_live or store.last_run(database) != store.OFFLINE_RUN:
                raise InputError(f"{path} holds the node's counts; write elsewhere")
