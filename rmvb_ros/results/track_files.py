"""The text files that tracks are written to."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from rmvb_ros.result import Result
from rmvb_ros.results.openlabel import LabelWriter
from rmvb_ros.results.staging import is_table, text_output
from rmvb_ros.results.tables import TrackWriter


def is_track_file(path: Path) -> bool:
    """Whether an output's name asks for a text file rather than a bag."""
    return _is_labels(path) or is_table(path)


@contextmanager
def track_file(path: Path) -> Iterator[Callable[[Result], None]]:
    """A function that adds a scan's tracks: as OpenLABEL if the name ends in .json, else as CSV."""
    with text_output(path) as file:
        if _is_labels(path):
            labels = LabelWriter(file)
            yield lambda result: labels.write(result.stamp, result.frame, result.tracks)
            labels.finish()
        else:
            table = TrackWriter(file)
            yield lambda result: table.write(result.stamp, result.tracks)


def _is_labels(path: Path) -> bool:
    return path.suffix.lower() == ".json"
