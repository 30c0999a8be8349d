"""Sends Rerun many scans in one call, since a call costs as much as tracking a radar's scan."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
import rerun as rr
from numpy.typing import NDArray

from rmvb_ros.errors import InputError

TIME, STAMP = "time", "stamp"
"""The timelines: since the recording began, and the scans' own stamps."""
_MOST_ROWS, _MOST_BYTES = 2000, 8_000_000
"""That are held back."""

Entity = tuple[str, ...]
"""The parts of a path. They may hold any text, which Rerun escapes."""


class Columns:
    """Holds rows back, and sends them entity by entity. A row replaces its entity's last."""

    def __init__(self, stream: rr.RecordingStream) -> None:
        self.times = 0, 0
        """Of the rows to come, on the two timelines, ns."""
        self._stream = stream
        self._held: dict[tuple[Entity, Any], list[Any]] = defaultdict(list)
        self._filled: set[Entity] = set()
        self._rows = self._bytes = 0

    def add(self, entity: Entity, archetype: Any, **fields: NDArray[Any]) -> None:
        """The archetype's fields, each with an item for each thing to draw. There may be none."""
        count = len(next(iter(fields.values())))
        if count or entity in self._filled:
            (self._filled.add if count else self._filled.discard)(entity)
            self._held[entity, archetype].append((self.times, count, fields))
            self._rows += 1
            self._bytes += sum(each.nbytes for each in fields.values())
        if self._rows > _MOST_ROWS or self._bytes > _MOST_BYTES:
            self.send()

    def send(self) -> None:
        flush(self._stream)  # Or what the disk has not yet taken would pile up.
        for (entity, archetype), rows in self._held.items():
            times, counts, fields = zip(*rows, strict=True)
            elapsed, stamps = np.array(times).T
            indexes = [
                rr.TimeColumn(TIME, duration=elapsed.astype("timedelta64[ns]")),
                rr.TimeColumn(STAMP, timestamp=stamps.astype("datetime64[ns]")),
            ]
            joined = {name: np.concatenate([row[name] for row in fields]) for name in fields[0]}
            columns = archetype.columns(**joined).partition(counts)
            self._stream.send_columns(path_of(entity), indexes, columns, strict=True)
        self._held.clear()
        self._rows = self._bytes = 0


def flush(stream: rr.RecordingStream) -> None:
    """Waits until all that was sent is written."""
    try:
        stream.flush()
    except RuntimeError as error:
        raise InputError(f"cannot write the viewer's file ({error}); is the disk full?") from None


def path_of(entity: Entity) -> str:
    return str(rr.new_entity_path(list(entity)))
