"""Sends scans to Rerun in batches, because one call takes as long as tracking a radar scan."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
import rerun as rr
from numpy.typing import NDArray

from rmvb_ros.core.errors import InputError

TIME, STAMP = "time", "stamp"
"""The two timelines: the time since the start of the recording, and the scans' stamps."""
_MAX_ROWS, _MAX_BYTES = 2000, 8_000_000
"""The buffer is sent when it exceeds either limit."""


class Columns:
    """Buffers rows, and sends them per entity.

    In the viewer, each row replaces the previous one.
    """

    def __init__(self, stream: rr.RecordingStream) -> None:
        self.times = 0, 0
        """The time of the next rows on each of the two timelines, ns."""
        self._stream = stream
        self._held: dict[tuple[str, Any], list[Any]] = defaultdict(list)
        self._filled: set[str] = set()
        self._rows = self._bytes = 0

    def add(self, entity: str, archetype: Any, **fields: NDArray[Any]) -> None:
        """Adds a row. Each field has one item per thing to draw. Empty fields clear the entity."""
        count = len(next(iter(fields.values())))
        if count or entity in self._filled:
            (self._filled.add if count else self._filled.discard)(entity)
            self._held[entity, archetype].append((self.times, count, fields))
            self._rows += 1
            self._bytes += sum(each.nbytes for each in fields.values())
        if self._rows > _MAX_ROWS or self._bytes > _MAX_BYTES:
            self.send()

    def send(self) -> None:
        flush(self._stream)  # Wait for the disk, or unwritten data would accumulate in memory.
        for (entity, archetype), rows in self._held.items():
            times, counts, fields = zip(*rows, strict=True)
            elapsed, stamps = np.array(times).T
            indexes = [
                rr.TimeColumn(TIME, duration=elapsed.astype("timedelta64[ns]")),
                rr.TimeColumn(STAMP, timestamp=stamps.astype("datetime64[ns]")),
            ]
            joined = {name: np.concatenate([row[name] for row in fields]) for name in fields[0]}
            columns = archetype.columns(**joined).partition(counts)
            self._stream.send_columns(entity, indexes, columns, strict=True)
        self._held.clear()
        self._rows = self._bytes = 0


def flush(stream: rr.RecordingStream) -> None:
    """Waits until all data that were sent have been written."""
    try:
        stream.flush()
    except RuntimeError as error:
        raise InputError(f"cannot write the viewer's file ({error}); is the disk full?") from None
