"""Overviews and animations of a run."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from rmvb_ros.errors import InputError
from rmvb_ros.results.pictures.animation import save_animation
from rmvb_ros.results.pictures.history import History
from rmvb_ros.results.pictures.overview import save_overview
from rmvb_ros.results.staging import staged_file


@contextmanager
def picture_output(
    path: Path, dimensions: int = 2, region: Sequence[float] | None = None
) -> Iterator[History]:
    """A history to add scans to, drawn at the end: animated for a .gif, else as an overview.

    Args:
        region: the least and greatest x to show, then y, m. By default, where the tracks are.
    """
    save = save_animation if path.suffix.lower() == ".gif" else save_overview
    with staged_file(path) as draft:
        history = History(region)
        yield history
        if not history.frames:
            raise InputError(f"cannot draw {path}: there were no scans")
        save(history, draft, dimensions)
