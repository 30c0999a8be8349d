"""Opens the table or label file that tracks are written to."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

from rmvb_ros.frontend.result import Result
from rmvb_ros.io.recordings.labels.tracklets import FILE_NAME, Convention
from rmvb_ros.io.recordings.sources import Recording
from rmvb_ros.io.writers.openlabel import LabelWriter
from rmvb_ros.io.writers.staging import is_table, staged_file, text_output
from rmvb_ros.io.writers.tables import TrackWriter
from rmvb_ros.io.writers.tracklets import TrackletWriter


def is_track_file(path: Path) -> bool:
    """Whether an output's name asks for a table or labels, and not for a bag."""
    return path.suffix.lower() in (".json", ".xml", ".zip") or is_table(path)


@contextmanager
def track_file(path: Path, recording: Recording) -> Iterator[Callable[[Result], None]]:
    """Yields a function that writes one scan's tracks. The file's suffix gives its format."""
    suffix = path.suffix.lower()
    if suffix in (".xml", ".zip"):
        tracklets = TrackletWriter(recording.frame_numbers(), Convention.of(path))
        with staged_file(path) as draft:
            yield tracklets.add
            if suffix == ".xml":
                draft.write_text(tracklets.text(), "utf-8")
            else:
                with ZipFile(draft, "w", ZIP_DEFLATED) as archive:
                    archive.writestr(FILE_NAME, tracklets.text())
        return
    with text_output(path) as file:
        if suffix == ".json":
            labels = LabelWriter(file)
            yield labels.write
            labels.finish()
        else:
            table = TrackWriter(file)
            yield lambda result: table.write(result.stamp, result.tracks)
