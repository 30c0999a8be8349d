"""Overviews and animations of a run."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rmvb_ros.errors import InputError
from rmvb_ros.offline.outputs import staged
from rmvb_ros.offline.pictures.animation import save_animation
from rmvb_ros.offline.pictures.history import History
from rmvb_ros.offline.pictures.overview import save_overview


@contextmanager
def picture_output(path: Path, dimensions: int = 2) -> Iterator[History]:
    """A history to add scans to, drawn at the end: animated for a .gif, else as an overview."""
    if path.exists() and not path.is_file():
        raise InputError(f"cannot write {path}: it is not a plain file")
    save = save_animation if path.suffix.lower() == ".gif" else save_overview
    with staged(path) as draft:
        history = History()
        yield history
        if not history.frames:
            raise InputError(f"cannot draw {path}: there were no scans")
        save(history, draft, dimensions)
