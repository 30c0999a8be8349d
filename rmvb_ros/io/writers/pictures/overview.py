"""Draws a whole run in one picture."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rmvb_ros.core.arrays import Floats
from rmvb_ros.core.text import counted
from rmvb_ros.io.writers.pictures.canvas import View, bounds, new_figure, trails
from rmvb_ros.io.writers.pictures.history import Frame, History, is_within

_MAX_POINTS = 150_000
_SPACING = 2.0
"""The distance between the ellipses along a trail, in object lengths."""


class Trail(NamedTuple):
    """One track's history."""

    id: int
    path: Floats
    """(n, 3), m."""
    extents: Floats
    """(n, 3, 3), m^2."""
    label: str
    """The label at the last point of the path."""


def save_overview(history: History, path: Path, dimensions: int) -> None:
    """Draws all points, and each track's trail with ellipses.

    The last ellipse is bold and labelled.
    """
    frames, steps = history.frames, history.steps
    box = bounds(frames, history.region)
    canvas, views = new_figure(box, dimensions, dpi=200)
    points = np.vstack([frame.points for frame in frames])
    points = points[:: 1 + len(points) // _MAX_POINTS]
    # Draw smaller dots if there are many points, so that walls stay sharp and clutter stays faint.
    size = float(np.clip(20.0 / max(len(points), 1) ** 0.28, 0.8, 2.5))
    found = _trails_within(steps, box)
    for view in views:
        view.points(points, size, "#808890", alpha=0.45)
        for path_taken in _sensor_paths(steps):
            view.sensor(path_taken)
        view.places(history.places)
        _draw_tracks(view, found, min_spacing=float((box[1] - box[0]).max()) / 25)
    views[0].caption(f"{counted(len(found), 'track')} in {steps[-1].time - steps[0].time:.1f} s")
    canvas.figure.savefig(path, dpi=200)


def _sensor_paths(steps: Sequence[Frame]) -> list[Floats]:
    """Returns each sensor's positions (n, 3).

    Moving sensors share one vehicle, so only the longest path is kept. The other sensors get only
    their last position.
    """
    names = dict.fromkeys(name for step in steps for name in step.sensors)
    paths = [np.array([s.sensors[name] for s in steps if name in s.sensors]) for name in names]
    longest = max(paths, key=lambda path: float(np.ptp(path, axis=0).max()))
    return [path if path is longest and np.ptp(path, axis=0).any() else path[-1:] for path in paths]


def _trails_within(steps: Sequence[Frame], box: Floats) -> list[Trail]:
    """Returns each trail up to its last visible point.

    The longest are first, so they get labels.
    """
    found = []
    extents = trails(steps, "extent")
    labels = trails(steps, "labels")
    for track, path in trails(steps, "position").items():
        if len(seen := np.flatnonzero(is_within(path, box))):
            end = seen[-1] + 1
            found.append(Trail(track, path[:end], extents[track][:end], labels[track][seen[-1]]))
    return sorted(found, key=lambda trail: -len(trail.path))


def _draw_tracks(view: View, found: Sequence[Trail], min_spacing: float) -> None:
    if not found:
        return
    tracks, paths, extents, labels = zip(*found, strict=True)
    ids = np.array(tracks)
    view.lines(ids, paths, width=1.0)
    earlier = [
        (trail.id, trail.path[row], trail.extents[row])
        for trail in found
        for row in _ellipse_rows(trail.path, trail.extents, min_spacing)
    ]
    if earlier:
        owners, positions, shapes = map(np.array, zip(*earlier, strict=True))
        view.ellipses(owners, positions, shapes, strength=0.45)
    last = np.array([path[-1] for path in paths]), np.array([extent[-1] for extent in extents])
    view.ellipses(ids, *last, strength=1.0)
    view.labels(ids, np.array(labels), *last, outlined=True)


def _ellipse_rows(path: Floats, extents: Floats, min_spacing: float) -> list[int]:
    """Chooses where along a path to draw earlier ellipses, so that they do not overlap."""
    length = 2 * np.sqrt(np.median(np.linalg.eigvalsh(extents)[:, -1]))
    spacing = max(_SPACING * length, min_spacing)
    stops = [len(path) - 1]
    for row in reversed(range(len(path))):
        if np.linalg.norm(path[row] - path[stops[-1]]) >= spacing:
            stops.append(row)
    return stops[1:]
