"""The figure and the drawing functions that overviews and animations share."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patheffects import withStroke
from matplotlib.textpath import text_to_path
from numpy.typing import NDArray

from rmvb_ros.core.arrays import Floats, Ints, Names
from rmvb_ros.io.writers.pictures.history import Frame, is_within
from rmvb_ros.io.writers.pictures.labels import place_labels
from rmvb_ros.messages import track_colours
from rmvb_ros.postprocess.outlines import Outline

_INK = "#333333"
_MAX_LABELS, _MAX_FULL_LABELS = 60, 15
"""The most labels in view, and the most for which a label shows more than the id."""
_MANY_TRACKS, _MARGIN = 10, 0.2
"""From this many tracks on, the picture is cropped to the tracks plus this relative margin."""
_FONT = FontProperties(size=7, weight="bold")

_WIDTH, _MAX_HEIGHT = 8.0, 7.0
"""The size of the figure, inches."""
_ANGLES = np.linspace(0.0, 2.0 * np.pi, 48)
_CIRCLE = np.stack([np.cos(_ANGLES), np.sin(_ANGLES)])


class View(NamedTuple):
    """A panel that shows two of the three axes."""

    axes: Axes
    shown: list[int]

    def look_at(self, box: Floats) -> None:
        """Sets the axis limits to `box` (2, 3), which holds the minimum and the maximum corner."""
        self.axes.set(xlim=box[:, self.shown[0]], ylim=box[:, self.shown[1]])

    def caption(self, text: str) -> Artist:
        return self.axes.set_title(text, loc="left", fontsize=9, color=_INK)

    def points(self, points: Floats, size: float, colour: str, alpha: float = 1.0) -> Artist:
        x, y = points[:, self.shown].T
        return self.axes.plot(
            x, y, "o", color=colour, alpha=alpha, zorder=1, rasterized=True, ms=size, mew=0
        )[0]

    def lines(self, ids: Ints, lines: Sequence[Floats], width: float, alpha: float = 1.0) -> Artist:
        shown = [line[:, self.shown] for line in lines]
        collection = LineCollection(shown, colors=_colours(ids, alpha), linewidths=width, zorder=2)
        return self.axes.add_collection(collection, autolim=False)

    def ellipses(self, ids: Ints, position: Floats, extent: Floats, strength: float) -> Artist:
        """Draws the ellipses. In 3D, these are the ellipsoids projected onto the panel's plane."""
        values, vectors = np.linalg.eigh(extent[:, self.shown][:, :, self.shown])
        outline = vectors * np.sqrt(np.maximum(values, 0.0))[:, None] @ _CIRCLE
        collection = PolyCollection(
            list(outline.swapaxes(1, 2) + position[:, None, self.shown]),
            facecolors=_colours(ids, 0.25 * strength),
            edgecolors=_colours(ids, strength),
            linewidths=0.4 + strength,
            zorder=3,
        )
        return self.axes.add_collection(collection, autolim=False)

    def labels(
        self, ids: Ints, texts: Names, position: Floats, extent: Floats, outlined: bool
    ) -> list[Artist]:
        """Draws the labels of the first tracks in view, each as near to its ellipse as possible.

        A label that is far from its track gets a leader line. `outlined` text is slow to draw.
        """
        limits = np.transpose([self.axes.get_xlim(), self.axes.get_ylim()])
        first = np.flatnonzero(is_within(position[:, self.shown], limits))[:_MAX_LABELS]
        is_crowded = len(first) > _MAX_FULL_LABELS
        texts = ids.astype(str) if is_crowded else texts
        ids = ids[first]
        texts = texts[first]
        centres = position[first][:, self.shown]
        reach = np.sqrt(extent[first][:, self.shown, self.shown])
        self.axes.apply_aspect()
        to_pixels = self.axes.transData
        boxes = np.stack([to_pixels.transform(centres + side * reach) for side in (-1, 1)], axis=1)
        sizes = (
            np.reshape([_label_size(text) for text in texts], (-1, 2)) * self.axes.figure.dpi / 72
        )
        places = place_labels(boxes, sizes, self.axes.bbox.get_points(), is_crowded)
        # The point of each label's edge that is nearest to its track.
        edges = boxes.mean(axis=1).clip(places - sizes / 2, places + sizes / 2)
        gaps = np.linalg.norm(edges - edges.clip(boxes[:, 0], boxes[:, 1]), axis=1)
        pushed = gaps > sizes[:, 1] / 2
        places, edges = map(to_pixels.inverted().transform, (places, edges))
        leaders = LineCollection(
            list(np.stack([centres, edges], axis=1)[pushed]),
            colors=_colours(ids[pushed]),
            linewidths=0.5,
            linestyles="dotted",
            zorder=4,
        )
        marks: list[Artist] = [self.axes.add_collection(leaders, autolim=False)]
        for (x, y), text, colour in zip(places, texts, _colours(ids), strict=True):
            if not np.isnan(x):
                label = self.axes.text(
                    x,
                    y,
                    text.replace("$", r"\$"),  # Matplotlib reads text between two $ as a formula.
                    c=colour,
                    font=_FONT,
                    ha="center",
                    va="center",
                    path_effects=[withStroke(linewidth=2, foreground="white")] * outlined,
                    zorder=5,
                )
                marks.append(label)
        return marks

    def places(self, places: Sequence[Outline]) -> list[Artist]:
        """Draws the zones and lines, in the top view only.

        If there are many, they get no labels.
        """
        if self.shown != [0, 1] or not places:
            return []
        colours = [tuple(0.85 * each for each in place.colour[:3]) for place in places]
        paths = LineCollection([p.path for p in places], colors=colours, linewidths=2, zorder=4.5)
        # The dark border distinguishes them from the tracks' trails.
        paths.set_path_effects([withStroke(linewidth=3.2, foreground=_INK)])
        marks: list[Artist] = [self.axes.add_collection(paths, autolim=False)]
        middle = np.mean(self.axes.get_xlim())
        if len(places) > _MAX_FULL_LABELS:
            return marks
        for place, colour in zip(places, colours, strict=True):
            x, y = place.path[0]
            label = self.axes.text(
                x,
                y,
                f"{place.name}: {place.caption}",
                c=_INK,
                font=_FONT,
                clip_on=True,
                ha="left" if x < middle else "right",
                va="top" if y <= place.path[:, 1].mean() else "bottom",
                bbox={"facecolor": "white", "edgecolor": colour, "alpha": 0.9, "pad": 2},
                zorder=6,
            )
            marks.append(label)
        return marks

    def sensor(self, path: Floats) -> Artist:
        """Draws a sensor's path, with a triangle at its last position."""
        x, y = path[:, self.shown].T
        return self.axes.plot(x, y, "^--", color=_INK, lw=0.8, zorder=4, ms=5, markevery=[-1])[0]


def new_figure(box: Floats, dimensions: int, dpi: int) -> tuple[FigureCanvasAgg, list[View]]:
    """Creates a top view and, in 3D, a side view. Both have equal scales on their axes."""
    planes = [[0, 1], [0, 2]][: dimensions - 1]
    span = box[1] - box[0]
    heights = [span[up] / span[0] for _, up in planes]
    width = min(_WIDTH - 0.8, _MAX_HEIGHT / sum(heights))
    size = max(width, 2.0) + 0.7, width * sum(heights) + 0.5 * len(planes) + 0.3
    figure = Figure(size, dpi)
    grid = figure.add_gridspec(len(planes), height_ratios=heights)
    views = [View(figure.add_subplot(grid[row]), plane) for row, plane in enumerate(planes)]
    for view in views:
        view.look_at(box)
        view.axes.set_aspect("equal")
        view.axes.set_xlabel("x (m)", fontsize=9, color=_INK)
        view.axes.set_ylabel(f"{'xyz'[view.shown[1]]} (m)", fontsize=9, color=_INK)
        view.axes.ticklabel_format(useOffset=False, style="plain")
        view.axes.tick_params(labelsize=8, colors=_INK, length=2.5)
        for spine in view.axes.spines.values():
            spine.set(color="#999999", linewidth=0.6)
    canvas = FigureCanvasAgg(figure)
    views[0].caption("Leaves room")  # A placeholder, so that the layout has space for a caption.
    figure.tight_layout(pad=0.6)
    return canvas, views


def bounds(
    frames: Sequence[Frame], region: Floats | None = None, about_sensor: bool = False
) -> Floats:
    """Returns the box (2, 3) to show: the tracks, zones, lines, and all points except outliers.

    The box is widened if it would be too thin or too tall.

    Args:
        region: (2, 2), the corners in x and y. They override the computed ones.
    """
    points, corners = [], []
    for frame in frames:
        origin = frame.sensor * about_sensor
        reach = np.sqrt(frame.extent.diagonal(axis1=1, axis2=2))
        points.append(frame.points[:: 1 + len(frame.points) // 500] - origin)
        corners += [frame.position - reach - origin, frame.position + reach - origin]
    known, pooled = np.vstack(corners), np.vstack(points)
    if len(pooled):
        scene = np.percentile(pooled, (1, 99), axis=0)
        if len(trails(frames, "ids")) >= _MANY_TRACKS:
            margin = _MARGIN * np.ptp(known, axis=0).max()
            scene = scene.clip(known.min(axis=0) - margin, known.max(axis=0) + margin)
        known = np.vstack([known, scene])
    if not about_sensor:
        z = known[0, 2] if len(known) else 0.0
        known = np.vstack([known, *(np.insert(p.path, 2, z, axis=1) for p in frames[-1].places)])
    low, high = (known.min(axis=0), known.max(axis=0)) if len(known) else np.zeros((2, 3))
    if region is not None:
        low[:2], high[:2] = region
    span = high - low
    longest = max(span.max(), 1e-3) if span.any() else 2.0
    span = np.maximum(span + 0.06 * longest, longest * np.array([0.6, 0.25, 0.25]))
    box: Floats = (low + high) / 2 + np.outer((-0.5, 0.5), span)
    if region is not None:
        box[:, :2] = region
    return box


def trails(frames: Sequence[Frame], field: str) -> dict[int, NDArray[Any]]:
    """For each track id, the values of one field of `Frame` in the frames that have the track."""
    found = defaultdict(list)
    for frame in frames:
        for track, value in zip(frame.ids.tolist(), getattr(frame, field), strict=True):
            found[track].append(value)
    return {track: np.array(values) for track, values in found.items()}


@lru_cache(maxsize=4096)
def _label_size(text: str) -> tuple[float, float]:
    """The label's width and height in typographic points, with a margin."""
    lines = text.split("\n")
    size = _FONT.get_size_in_points()
    widths = [text_to_path.get_text_width_height_descent(line, _FONT, False)[0] for line in lines]
    return 1.05 * max(widths) + 0.5 * size, 1.3 * size * len(lines)


def _colours(ids: Ints, alpha: float = 1.0) -> list[tuple[float, float, float, float]]:
    """The colour that RViz shows for each id, darkened for a white background."""
    rgb = 0.8 * track_colours(ids)[:, :3] ** 1.6
    return [(red, green, blue, alpha) for red, green, blue in rgb.tolist()]
