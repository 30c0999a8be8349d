"""The table of events: a row each time that a track enters, leaves or crosses something."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TextIO

from rmvb_ros.counting import Event
from rmvb_ros.results.table_writer import as_text, as_time


class EventWriter:
    def __init__(self, file: TextIO) -> None:
        self._file = file
        file.write("time,id,kind,name,event\n")

    def write(self, stamp: int, events: Iterable[Event]) -> None:
        """One scan's, at a stamp in ns."""
        for track, kind, name, event in events:
            self._file.write(f"{as_time(stamp)},{track},{as_text(kind)},{as_text(name)},{event}\n")
