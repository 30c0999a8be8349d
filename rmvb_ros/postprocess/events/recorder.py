"""Writes the node's entries to its store, in a thread, so that a slow disk delays no scan."""

from __future__ import annotations

import fcntl
import os
import sqlite3
import threading
from collections import deque
from collections.abc import Iterable
from itertools import takewhile
from pathlib import Path

from rmvb_ros.config.places import Places
from rmvb_ros.core.errors import InputError
from rmvb_ros.postprocess.counting.counts import Total
from rmvb_ros.postprocess.events import store
from rmvb_ros.postprocess.events.journal import Entry

MAX_WAITING = 200_000
"""The most scans that are queued while the store cannot be written: five hours at 10 Hz."""
_PERIOD = 0.5
"""The time between commits while there are no events, s."""
_RETRY = 2.0
"""The time between attempts to open the store, s. At start-up the node waits at most this long."""
_BATCH = 1000
"""The most entries in one transaction."""
_CHECKED_SIZE = 50_000_000
"""Bytes. A larger store is not checked for damage, because that would delay the node's start."""


class Recorder:
    """Opens the store and writes to it. After any failure it tries again.

    Args:
        places: the zones and lines whose totals are read from the store.
    """

    def __init__(self, path: Path, places: Places) -> None:
        self.path = path
        self._places = places
        self.fault = ""
        """The reason why the store cannot be written at present. Empty if there is no fault."""
        self.totals: list[Total] = []
        """The totals of earlier runs. They are available once the store has been opened."""
        self.written = self.lost = 0
        """How many events were written, and how many were lost because the queue was full."""
        self.waiting: deque[Entry | None] = deque()
        """The queue of entries to write. None marks a reset of the totals."""
        self._run = self._overflows = 0
        self._wake, self._stop, self._has_tried = (threading.Event() for _ in range(3))
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()
        self._has_tried.wait(_RETRY)

    def add(self, entries: Iterable[Entry]) -> None:
        for entry in entries:
            if len(self.waiting) < MAX_WAITING:
                self.waiting.append(entry._replace(span=entry.span + self._overflows))
            else:  # Start a new span, so that the lost scans appear as an outage.
                self._overflows += 1
                self.lost += len(entry.events)
            if entry.events:
                self._wake.set()

    def end_totals(self) -> None:
        self.waiting.append(None)
        self._wake.set()

    def close(self) -> None:
        """Makes a last attempt to write what is waiting."""
        self._stop.set()
        self._wake.set()
        self._thread.join()

    def _work(self) -> None:
        is_last = False
        while not is_last:
            is_last = self._stop.is_set()
            try:
                self._record()
                return
            except BlockingIOError:
                self.fault = f"{self.path} is in use by another node"
            except OSError as error:
                self.fault = f"{self.path}: {error.strerror}"
            # Catch everything: if the thread ended, events would be lost unnoticed.
            except Exception as error:
                self.fault = str(error)
            self._has_tried.set()
            self._stop.wait(_RETRY)

    def _record(self) -> None:
        """Writes the queued entries until `close` is called."""
        # Lock the file, because two nodes would reset each other's totals. SQLite's own locks last
        # for only one transaction.
        with self.path.open("ab") as file:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            with store.connect(self.path, writable=True) as database:
                self._prepare(database)
                while self.waiting or not self._stop.is_set():
                    # If the file was moved or deleted, SQLite would continue to write to it.
                    opened = os.fstat(file.fileno())
                    if not (self.path.exists() and os.path.samestat(opened, self.path.stat())):
                        # Flush the write-ahead log into the moved file.
                        database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
                        raise InputError(f"{self.path} was moved or deleted")
                    self._write_batch(database)
                    self._has_tried.set()
                    if len(self.waiting) < _BATCH and not self._stop.is_set():
                        self._wake.wait(_PERIOD)
                        self._wake.clear()

    def _prepare(self, database: sqlite3.Connection) -> None:
        if self.path.stat().st_size < _CHECKED_SIZE:
            (verdict,) = database.execute("PRAGMA quick_check(1)").fetchone()
            if verdict != "ok":
                raise InputError(f"{self.path} is damaged: {' '.join(verdict.split())}")
        # With a write-ahead log, `rmvb report` does not block the node. With FULL, a commit
        # survives a power cut.
        database.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL")
        if not self._run:
            self.totals = store.read_totals(database, self._places)
            self._run = store.last_run(database) + 1

    def _write_batch(self, database: sqlite3.Connection) -> None:
        """Writes one transaction.

        Entries stay queued until the commit, so none is lost or repeated.
        """
        batch = [self.waiting[i] for i in range(min(len(self.waiting), _BATCH))]
        entries = list(filter(None, takewhile(bool, batch)))
        has_reset = len(entries) < len(batch)
        with database:
            # This detects another program's lock even if there is nothing to write.
            database.execute("BEGIN IMMEDIATE")
            store.write(database, self._run, entries)
            if has_reset:
                store.end_totals(database)
        self.written += sum(len(entry.events) for entry in entries)
        self.fault = ""
        for _ in range(len(entries) + has_reset):
            self.waiting.popleft()
