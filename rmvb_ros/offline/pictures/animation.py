"""A run as a GIF."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from PIL import Image

from rmvb_ros.offline.console import counted
from rmvb_ros.offline.pictures.canvas import INK, View, bounds, new_figure, trails
from rmvb_ros.offline.pictures.history import Frame

MAX_IMAGES = 200
"""Pillow holds them all until it writes."""
_LONGEST = 30.0
"""s. A longer run is shown faster than life."""
_TRAIL_FRAMES = 25
_ARROW_TIME = 0.5
"""A track's arrow ends where it will be after this long, s."""


def save_animation(frames: Sequence[Frame], path: Path, dimensions: int) -> None:
    """Each scan's points, with the tracks' ellipses, velocities, ids and trails."""
    frames = frames[:: -(-len(frames) // MAX_IMAGES)]
    seconds = min(frames[-1].time - frames[0].time, _LONGEST)
    # GIF counts in hundredths of a second, and browsers slow down anything under two.
    milliseconds = 10 * int(np.clip(round(100 * seconds / max(len(frames) - 1, 1)), 2, 20))
    images = _images(frames, dimensions)
    next(images).save(path, save_all=True, append_images=images, duration=milliseconds, loop=0)


def _images(frames: Sequence[Frame], dimensions: int) -> Iterator[Image.Image]:
    whole, near = bounds(frames), bounds(frames, about_sensor=True)
    follows_sensor = np.ptp(whole, axis=0).max() > 1.3 * np.ptp(near, axis=0).max()
    canvas, views = new_figure(near if follows_sensor else whole, dimensions, dpi=100)
    title = views[0].axes.set_title("0 s", loc="left", fontsize=9, color=INK)
    for count, frame in enumerate(frames, 1):
        recent = frames[max(count - _TRAIL_FRAMES, 0) : count]
        marks = [mark for view in views for mark in _draw(view, recent)]
        for view in views if follows_sensor else ():
            view.look_at(near + frame.sensor)
        title.set_text(f"{frame.time - frames[0].time:.1f} s, {counted(len(frame.ids), 'track')}")
        pixels, size = canvas.print_to_buffer()
        canvas.figure.set_layout_engine("none")
        yield _to_palette(Image.frombytes("RGBA", size, pixels))
        for mark in marks:
            mark.remove()


def _draw(view: View, recent: Sequence[Frame]) -> list[Artist]:
    now, found = recent[-1], trails(recent)
    paths = [np.array([frame.position[row] for frame, row in found[each]]) for each in now.ids]
    arrows = np.stack([now.position, now.position + _ARROW_TIME * now.velocity], axis=1)
    return [
        view.points(now.points, 2.8 if len(now.points) < 500 else 1.5, "#444444"),
        view.sensor(now.sensor[None]),
        view.lines(now.ids, paths, width=1.2, alpha=0.45),
        view.lines(now.ids, list(arrows), width=1.4),
        view.ellipses(now.ids, now.position, now.extent, strength=1.0),
        *view.labels(now.ids, now.position, now.extent),
    ]


def _to_palette(image: Image.Image) -> Image.Image:
    """One fixed palette for all images, so that nothing flickers and only changes are stored."""
    return image.convert("RGB").convert("P", dither=Image.Dither.NONE)
