"""Draws a run as an animated GIF."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from PIL import Image

from rmvb_ros.core.arrays import stride
from rmvb_ros.core.text import counted
from rmvb_ros.io.writers.pictures.canvas import View, bounds, new_figure, trails
from rmvb_ros.io.writers.pictures.history import Frame, History

MAX_IMAGES = 200
"""The number of images is limited because Pillow keeps them all in memory until it writes."""
_LONGEST = 30.0
"""The longest animation, s. A longer run is played faster than real time."""
_TRAIL_STEPS = 30
_ARROW_TIME = 0.5
"""A track's velocity arrow ends at its predicted position after this time, s."""


def save_animation(history: History, path: Path, dimensions: int) -> None:
    """Draws each scan's points, with the tracks' ellipses, velocities, ids and trails."""
    frames = history.frames[:: stride(len(history.frames), MAX_IMAGES)]
    seconds = min(frames[-1].time - frames[0].time, _LONGEST)
    # GIF frame durations are multiples of 10 ms, and browsers slow down frames shorter than 20 ms.
    milliseconds = 10 * int(np.clip(round(100 * seconds / max(len(frames) - 1, 1)), 2, 20))
    images = _images(frames, history, dimensions)
    next(images).save(path, save_all=True, append_images=images, duration=milliseconds, loop=0)


def _images(frames: Sequence[Frame], history: History, dimensions: int) -> Iterator[Image.Image]:
    steps, region = history.steps, history.region
    whole = bounds(frames, region)
    near = bounds(frames, about_sensor=True)
    travels_far = np.ptp(whole, axis=0).max() > 1.3 * np.ptp(near, axis=0).max()
    follows_sensor = travels_far and region is None
    canvas, views = new_figure(near if follows_sensor else whole, dimensions, dpi=100)
    background = _render_axes(canvas, views[0])
    times = [step.time for step in steps]
    for frame in frames:
        if follows_sensor:
            for view in views:
                view.look_at(near + frame.sensor)
            background = _render_axes(canvas, views[0])
        end = bisect_left(times, frame.time)
        recent = [*steps[max(end - _TRAIL_STEPS, 0) : end], frame]
        caption = f"{frame.time - frames[0].time:.1f} s, {counted(len(frame.ids), 'track')}"
        marks = [mark for view in views for mark in _draw(view, recent)]
        yield _render(canvas, background, views[0].caption(caption), marks)


def _draw(view: View, recent: Sequence[Frame]) -> list[Artist]:
    now = recent[-1]
    found = trails(recent, "position")
    paths = [found[track] for track in now.ids]
    arrows = np.stack([now.position, now.position + _ARROW_TIME * now.velocity], axis=1)
    return [
        view.points(now.points, 2.8 if len(now.points) < 500 else 1.5, "#444444"),
        *(view.sensor(place[None]) for place in now.sensors.values()),
        *view.places(now.places),
        view.lines(now.ids, paths, width=1.2, alpha=0.45),
        view.lines(now.ids, list(arrows), width=1.4),
        view.ellipses(now.ids, now.position, now.extent, strength=1.0),
        *view.labels(now.ids, now.labels, now.position, now.extent, outlined=False),
    ]


def _render_axes(canvas: Any, top: View) -> Any:
    """Returns an image of the empty axes. It is reused for each frame, as axes are slow to draw."""
    top.caption("")
    canvas.draw()
    return canvas.copy_from_bbox(canvas.figure.bbox)


def _render(canvas: Any, background: Any, caption: Artist, marks: Sequence[Artist]) -> Image.Image:
    """Returns an image of the `marks` on the background, and removes them from the figure."""
    canvas.restore_region(background)
    canvas.figure.draw_artist(caption)
    for mark in sorted(marks, key=Artist.get_zorder):
        canvas.figure.draw_artist(mark)
        mark.remove()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    # A fixed palette prevents flicker, and lets the GIF store only the changes between images.
    return image.convert("P", dither=Image.Dither.NONE)
