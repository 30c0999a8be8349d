"""A run as a file for the Rerun viewer. It needs the extra `viewer`."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import rerun as rr

from rmvb_ros.errors import InputError
from rmvb_ros.recordings.tables.objects import Boxes
from rmvb_ros.results.staging import staged_file
from rmvb_ros.results.viewer.columns import flush
from rmvb_ros.results.viewer.scene import Scene


@contextmanager
def viewer_output(path: Path, name: str, start: int, truth: Boxes | None) -> Iterator[Scene]:
    """A scene to add results to, which becomes an .rrd file.

    Args:
        name: what the viewer calls the recording.
        start: ns, on the clock of the results' arrivals, from which the timeline counts.
    """
    with staged_file(path) as draft:
        stream = rr.RecordingStream("rmvb")
        if not rr.is_enabled(stream):
            raise InputError("the environment variable RERUN turns Rerun off; unset it")
        stream.save(draft)
        try:
            stream.send_recording_name(name)
            scene = Scene(stream, start, truth)
            yield scene
            scene.finish()
            flush(stream)
        finally:
            stream.disconnect()
