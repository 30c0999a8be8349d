"""Draws tracks for RViz: an ellipse, a velocity arrow, a label, a trail and a predicted path."""

from __future__ import annotations

import colorsys
import math
from abc import ABC, abstractmethod
from typing import Generic, TypeVar

import numpy as np

from rmvb_ros.config.schema import Config
from rmvb_ros.core.arrays import Floats, Ints, Names
from rmvb_ros.core.classes import UNKNOWN
from rmvb_ros.core.tracks import Tracks
from rmvb_ros.frontend.result import Result
from rmvb_ros.messages.marker_array import Drawing
from rmvb_ros.postprocess.counting import Census
from rmvb_ros.postprocess.explanations import unpublished
from rmvb_ros.postprocess.outlines import outlines
from rmvb_ros.postprocess.predicted_paths import predict_paths

Subject = TypeVar("Subject")

# Hue steps of the golden ratio give consecutive ids very different colours.
_PALETTE = np.array(
    [(*colorsys.hsv_to_rgb(step * 0.618034 % 1.0, 0.7, 1.0), 1.0) for step in range(55)],
    np.float32,
)
_WAITING_COLOURS = {"exists": (0.4, 0.5, 0.55, 1.0), "moves": (0.25, 0.65, 1.0, 1.0)}
_ORANGE = 1.0, 0.6, 0.15, 1.0
_MOST_LABELS = 100
"""The maximum number of labels on unpublished tracks. A radar has many hundreds of these tracks,
and each label needs its own marker."""
_SEE_THROUGH = np.array([1.0, 1.0, 1.0, 0.5], np.float32)


def _figure(vertices: Floats) -> Floats:
    """Converts a 2D shape (m, 2) to a matrix that maps two axes and an origin to 3D vertices."""
    return np.kron(np.column_stack([vertices, np.ones(len(vertices))]).T, np.eye(3))


# The ends of line segments, along and across a track's own axes.
_ANGLES = np.linspace(0.0, 2.0 * np.pi, 25).repeat(2)[1:-1]
_ELLIPSE = _figure(np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]))
_ARROW = _figure(np.array([(0, 0), (1, 0), (1, 0), (0.85, 0.07), (1, 0), (0.85, -0.07)]))

_ARROW_TIME = 1.0
"""A velocity arrow ends where the object will be after this time, s."""
_LINE_WIDTH, _TEXT_HEIGHT = 0.03, 0.35
"""As fractions of `objects.typical_size`."""
_PATH_TIMES = np.linspace(0.0, 1.0, 13)
"""The times of a path's vertices, as fractions of `markers.prediction_time`."""
_ELLIPSE_STEPS = slice(4, None, 4)
_ELLIPSE_SIGMAS = math.sqrt(-2 * math.log(0.05))


def track_colours(ids: Ints) -> Floats:
    """Each id's red, green, blue and alpha, (n, 4), from 0 to 1."""
    return _PALETTE[ids % len(_PALETTE)]


def waiting_colours(waiting_for: Names) -> Floats:
    """The colours (n, 4) of unpublished tracks, by the first test that each has not passed."""
    colours = np.tile(_ORANGE, (len(waiting_for), 1))
    for test, colour in _WAITING_COLOURS.items():
        colours[np.char.startswith(waiting_for, test)] = colour
    return colours


def track_labels(tracks: Tracks, separator: str) -> Names:
    """Each track's label: its id, followed by its kind and probability if the kind is known."""
    columns = tracks.ids.tolist(), tracks.kind.tolist(), tracks.kind_probability.tolist()
    labels = [
        str(track) if kind == UNKNOWN else f"{track}{separator}{kind}{separator}{probability:.0%}"
        for track, kind, probability in zip(*columns, strict=True)
    ]
    return np.array(labels, str)


class Painter(ABC, Generic[Subject]):
    """Draws a sequence of inputs as serialised MarkerArrays. Stamps are in nanoseconds."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        """Clears the history. The next input is drawn regardless of the rate limit."""
        self._due = -math.inf

    def clear(self, stamp: int, frame: str) -> bytes:
        """Resets the painter, and returns the message that clears the display."""
        self.reset()
        return Drawing(stamp, frame).encode()

    def draw(self, subject: Subject, stamp: int, frame: str, config: Config) -> bytes | None:
        """The message that replaces the display, or None if `markers.max_rate` skips it."""
        if not self._take_turn(stamp * 1e-9, config.markers.max_rate):
            return None
        drawing = Drawing(stamp, frame)
        self._paint(drawing, subject, config)
        return drawing.encode()

    @abstractmethod
    def _paint(self, drawing: Drawing, subject: Subject, config: Config, /) -> None: ...

    def _take_turn(self, time: float, max_rate: float) -> bool:
        if max_rate == 0.0:
            return True
        if time < self._due:
            return False
        # Allow half a period of jitter. Otherwise a sensor at exactly this rate would have half of
        # its scans skipped.
        self._due = max(self._due + 1.0 / max_rate, time + 0.5 / max_rate)
        return True


class MarkerPainter(Painter[Tracks]):
    """Draws the current tracks, with their trails."""

    def reset(self) -> None:
        super().reset()
        self._ids: Ints = np.empty(0, int)
        self._trails: Floats = np.empty((0, 1, 3))

    def _paint(self, drawing: Drawing, tracks: Tracks, config: Config) -> None:
        self._extend_trails(tracks, config.markers.trail_length)
        if len(tracks):
            _paint_tracks(drawing, tracks, self._trails, config)

    def _extend_trails(self, tracks: Tracks, length: int) -> None:
        """Stores each track's drawn positions, newest first.

        A new track's trail repeats its current position.
        """
        trails = tracks.position[:, None].repeat(length + 1, axis=1)
        _, new, old = np.intersect1d(tracks.ids, self._ids, assume_unique=True, return_indices=True)
        trails[new, 1:] = self._trails[old].take(np.arange(length), axis=1, mode="clip")
        self._ids = tracks.ids
        self._trails = trails


class PathPainter(Painter[Tracks]):
    """Draws each track's predicted path, with ellipses of 95% probability for its centre."""

    def _paint(self, drawing: Drawing, tracks: Tracks, config: Config) -> None:
        if not len(tracks):
            return
        paths = predict_paths(tracks, config.markers.prediction_time * _PATH_TIMES, config)
        colours = track_colours(tracks.ids)
        width = _LINE_WIDTH * config.objects.typical_size
        drawing.add_lines("path", _segments(paths.position), colours, width)

        centres = paths.position[:, _ELLIPSE_STEPS].reshape(-1, 3)
        values, vectors = np.linalg.eigh(paths.position_covariance[:, _ELLIPSE_STEPS, :2, :2])
        semi_axes = vectors * _ELLIPSE_SIGMAS * np.sqrt(values.clip(0))[..., None, :]
        (x1, y1), (x2, y2) = semi_axes.reshape(-1, 2, 2).T
        rings = _place(_ELLIPSE, [x1, y1, 0 * x1, x2, y2, 0 * x2], centres)
        rings = rings.reshape(len(tracks), -1, 3)
        drawing.add_lines("uncertainty", rings, colours * _SEE_THROUGH, width / 2)


class UnpublishedPainter(Painter[Result]):
    """Draws a ring around each unpublished track, with the tests that it has not passed."""

    def _paint(self, drawing: Drawing, result: Result, config: Config) -> None:
        position, waiting_for = unpublished(result)
        if not (count := len(position)):
            return
        size = config.objects.typical_size
        colours = waiting_colours(waiting_for)
        radius = np.full(count, size / 8)
        flat = np.zeros(count)
        rings = _place(_ELLIPSE, [radius, flat, flat, flat, radius, flat], position)
        drawing.add_lines("unpublished", rings, colours, _LINE_WIDTH * size / 2)
        texts = np.char.replace(waiting_for, ", ", "\n")
        height = _TEXT_HEIGHT * size / 2
        beside = position + np.array([0.0, size / 8 + height, height])
        ids = np.arange(min(count, _MOST_LABELS))
        drawing.add_labels(ids, texts[ids], beside[ids], colours[ids], height)


class PlacePainter(Painter[tuple[Census, float]]):
    """Draws the zones and lines of a `Census` with their counts, at a given z in m."""

    def _paint(self, drawing: Drawing, subject: tuple[Census, float], config: Config) -> None:
        census, z = subject
        if not (found := outlines(census.places, census.counts)):
            return
        size = config.objects.typical_size
        colours = np.array([each.colour for each in found])
        ends = np.vstack([each.path.repeat(2, axis=0)[1:-1] for each in found])
        segments = np.column_stack([ends, np.full(len(ends), z)]).reshape(-1, 2, 3)
        strokes = [len(each.path) - 1 for each in found]
        drawing.add_lines("places", segments, colours.repeat(strokes, 0), 2 * _LINE_WIDTH * size)
        # RViz draws a space as wide as several letters, so spaces are replaced.
        texts = [f"{each.name}, {each.caption}".replace(", ", "\n") for each in found]
        labels = np.char.replace(texts, " ", "_")
        height = _TEXT_HEIGHT * size
        above = np.array([(*each.path[0], z + 2 * height) for each in found])
        drawing.add_labels(np.arange(len(found)), labels, above, colours, height)


def _paint_tracks(drawing: Drawing, tracks: Tracks, trails: Floats, config: Config) -> None:
    colours = track_colours(tracks.ids)
    width = _LINE_WIDTH * config.objects.typical_size
    text_height = _TEXT_HEIGHT * config.objects.typical_size

    if config.dimensions == 3:
        poses = np.hstack([tracks.position, tracks.orientation])
        drawing.add_ellipsoids("extent", tracks.ids, poses, tracks.size, colours * _SEE_THROUGH)
    else:
        drawing.add_lines("extent", _ellipses(tracks), colours, width)
    drawing.add_lines("velocity", _arrows(tracks), colours, width)
    if config.markers.trail_length:
        drawing.add_lines("trail", _segments(trails), colours, width / 2)

    # Put the label beside the track as well as above it, so that it hides nothing in a top view.
    labels = tracks.position.copy()
    labels[:, 1:] += np.sqrt(tracks.extent.diagonal(axis1=1, axis2=2)[:, 1:]) + text_height / 2
    drawing.add_labels(tracks.ids, track_labels(tracks, "\n"), labels, colours, text_height)


def _segments(lines: Floats) -> Floats:
    """The ends of the segments that join each line's vertices, (n, m, 3)."""
    return lines.take(np.arange(lines.shape[1]).repeat(2)[1:-1], axis=1)


def _ellipses(tracks: Tracks) -> Floats:
    cos, sin = np.cos(tracks.yaw), np.sin(tracks.yaw)
    length, width, _ = tracks.size.T / 2
    flat = np.zeros(len(tracks))
    axes = [length * cos, length * sin, flat, -width * sin, width * cos, flat]
    return _place(_ELLIPSE, axes, tracks.position)


def _arrows(tracks: Tracks) -> Floats:
    x, y, z = tracks.velocity.T * _ARROW_TIME
    return _place(_ARROW, [x, y, z, -y, x, np.zeros(len(tracks))], tracks.position)


def _place(figure: Floats, axes: list[Floats], origins: Floats) -> Floats:
    """The shape's vertices (n, m, 3) at each origin. `axes` lists x, y and z of two axes."""
    vertices: Floats = np.array([*axes, *origins.T]).T @ figure
    return vertices.reshape(len(origins), -1, 3)
