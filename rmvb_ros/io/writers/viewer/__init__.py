"""Writes a run as a file for the Rerun viewer. This needs the extra `viewer`."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import rerun as rr

from rmvb_ros.core.errors import InputError
from rmvb_ros.io.recordings.tables.objects import Boxes
from rmvb_ros.io.writers.staging import staged_file
from rmvb_ros.io.writers.viewer.columns import flush
from rmvb_ros.io.writers.viewer.scene import Scene


@contextmanager
def viewer_output(path: Path, name: str, start: int, truth: Boxes | None) -> Iterator[Scene]:
    """Yields a scene to add results to, and saves it as an .rrd file.

    Args:
        name: the recording's name in the viewer.
        start: the zero of the timeline, in ns on the same clock as `Result.arrival`.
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
