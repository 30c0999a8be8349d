"""How tracks look in RViz: an ellipse, a velocity arrow, the id and a trail."""

from __future__ import annotations

import colorsys
import math

import numpy as np

from rmvb_ros.arrays import Floats, Ints
from rmvb_ros.config import Config
from rmvb_ros.messages.marker_array import Drawing
from rmvb_ros.tracks import Tracks

# Steps of the golden ratio round the hue circle keep neighbouring ids far apart in colour.
_PALETTE = np.array(
    [(*colorsys.hsv_to_rgb(step * 0.618034 % 1.0, 0.7, 1.0), 1.0) for step in range(55)],
    np.float32,
)
_SEE_THROUGH = np.array([1.0, 1.0, 1.0, 0.5], np.float32)

_ANGLES = np.linspace(0.0, 2.0 * np.pi, 25)
_CIRCLE = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
# Line segments, as pairs of points along and across a track's own axes.
_ELLIPSE = np.stack([_CIRCLE[:-1], _CIRCLE[1:]], axis=1)
_ARROW = np.array([[(0, 0), (1, 0)], [(1, 0), (0.85, 0.07)], [(1, 0), (0.85, -0.07)]])

_ARROW_TIME = 1.0
"""An arrow ends where the object will be after this long, s."""
_LINE_WIDTH, _TEXT_HEIGHT = 0.03, 0.35
"""As shares of the typical object's size."""


def track_colours(ids: Ints) -> Floats:
    """Each id's red, green, blue and alpha, (n, 4), from 0 to 1."""
    return _PALETTE[ids % len(_PALETTE)]


class MarkerPainter:
    """Turns successive tracks into serialised MarkerArrays. Stamps are in nanoseconds."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        """Forget the trails, and draw the next tracks whatever their time."""
        self._due = -math.inf
        self._ids: Ints = np.empty(0, int)
        self._trails: Floats = np.empty((0, 1, 3))

    def clear(self, stamp: int, frame: str) -> bytes:
        """Reset, and give the message that wipes the display."""
        self.reset()
        return Drawing(stamp, frame).encode()

    def draw(self, tracks: Tracks, stamp: int, frame: str, config: Config) -> bytes | None:
        """The message that shows these tracks alone, or None if `markers.max_rate` skips them."""
        if not self._take_turn(stamp * 1e-9, config.markers.max_rate):
            return None
        self._extend_trails(tracks, config.markers.trail_length)
        drawing = Drawing(stamp, frame)
        if len(tracks):
            _paint(drawing, tracks, self._trails, config)
        return drawing.encode()

    def _take_turn(self, time: float, max_rate: float) -> bool:
        if max_rate == 0.0:
            return True
        if time < self._due:
            return False
        # Half a period of slack, or jitter would cost a sensor at this very rate half its scans.
        self._due = max(self._due + 1.0 / max_rate, time + 0.5 / max_rate)
        return True

    def _extend_trails(self, tracks: Tracks, length: int) -> None:
        """Keep each track's drawn positions, newest first. A new track's are all the same."""
        trails = np.repeat(tracks.position[:, None], length + 1, axis=1)
        _, now, before = np.intersect1d(
            tracks.ids, self._ids, assume_unique=True, return_indices=True
        )
        past = np.minimum(np.arange(length), self._trails.shape[1] - 1)
        trails[now, 1:] = self._trails[before][:, past]
        self._ids, self._trails = tracks.ids, trails


def _paint(drawing: Drawing, tracks: Tracks, trails: Floats, config: Config) -> None:
    colours = track_colours(tracks.ids)
    width = _LINE_WIDTH * config.objects.typical_size
    text_height = _TEXT_HEIGHT * config.objects.typical_size

    def add_lines(namespace: str, segments: Floats, width: float) -> None:
        each = np.repeat(colours, segments.shape[1], axis=0)
        drawing.add_lines(namespace, segments.reshape(-1, 2, 3), each, width)

    if config.dimensions == 3:
        poses = np.hstack([tracks.position, tracks.orientation])
        drawing.add_ellipsoids("extent", tracks.ids, poses, tracks.size, colours * _SEE_THROUGH)
    else:
        add_lines("extent", _place(_ELLIPSE, tracks.position, _semi_axes(tracks)), width)
    add_lines("velocity", _place(_ARROW, tracks.position, _arrow_axes(tracks)), width)
    add_lines("trail", np.stack([trails[:, :-1], trails[:, 1:]], axis=2), width / 2)

    # Off to one side as well as above, so that it hides nothing when seen from overhead.
    labels = tracks.position.copy()
    labels[:, 1:] += np.sqrt(tracks.extent[:, (1, 2), (1, 2)]) + text_height / 2
    drawing.add_numbers("id", tracks.ids, labels, colours, text_height)


def _place(figure: Floats, origins: Floats, axes: Floats) -> Floats:
    """A plane figure, (m, 2, 2), on each origin and pair of axes, (n, 2, 3), as (n, m, 2, 3)."""
    points = figure.reshape(-1, 2) @ axes + origins[:, None]
    return points.reshape(len(origins), -1, 2, 3)


def _semi_axes(tracks: Tracks) -> Floats:
    axes = np.zeros((len(tracks), 2, 3))
    axes[:, 0, 0] = axes[:, 1, 1] = np.cos(tracks.yaw)
    axes[:, 0, 1] = np.sin(tracks.yaw)
    axes[:, 1, 0] = -axes[:, 0, 1]
    return axes * tracks.size[:, :2, None] / 2


def _arrow_axes(tracks: Tracks) -> Floats:
    along = tracks.velocity * _ARROW_TIME
    across = along[:, (1, 0, 2)] * (-1.0, 1.0, 0.0)
    return np.stack([along, across], axis=1)
