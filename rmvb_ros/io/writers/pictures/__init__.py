"""Draws a tracking run as an overview picture or as an animation."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from rmvb_ros.core.errors import InputError
from rmvb_ros.io.writers.pictures.animation import save_animation
from rmvb_ros.io.writers.pictures.history import History
from rmvb_ros.io.writers.pictures.overview import save_overview
from rmvb_ros.io.writers.staging import staged_file


@contextmanager
def picture_output(
    path: Path, dimensions: int = 2, region: Sequence[float] | None = None
) -> Iterator[History]:
    """Yields a history to add scans to, and draws it at the end: a .gif is animated.

    Args:
        region: min x, max x, min y and max y of the area to show, m. The default is the area that
            contains the tracks.
    """
    save = save_animation if path.suffix.lower() == ".gif" else save_overview
    with staged_file(path) as draft:
        history = History(region)
        yield history
        if not history.frames:
            raise InputError(f"cannot draw {path}: there were no scans")
        save(history, draft, dimensions)
