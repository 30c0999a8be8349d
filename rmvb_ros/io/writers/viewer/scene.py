"""Draws each scan's points, tracks, zones and lines for the viewer."""

from __future__ import annotations

import logging
from typing import Any

import numpy as np
import rerun as rr
from numpy.typing import NDArray

from rmvb_ros.core.arrays import Floats
from rmvb_ros.frontend.decoding.stamps import SECOND
from rmvb_ros.frontend.result import Result
from rmvb_ros.io.recordings.tables.objects import Boxes, nearest_stamp
from rmvb_ros.io.writers.viewer import layout
from rmvb_ros.io.writers.viewer.columns import STAMP, TIME, Columns
from rmvb_ros.messages.painter import track_colours, waiting_colours
from rmvb_ros.postprocess.counting import Census
from rmvb_ros.postprocess.explanations import FATES, TRACK, sort_cloud, unpublished, usual_height
from rmvb_ros.postprocess.outlines import floor_under, outlines

_POINT_COLOURS = {"cropped": (120, 80, 170), "ground": (105, 85, 60), "scenery": (215, 215, 215)}
_GREEN, _YELLOW = (70, 220, 90), (255, 230, 80)
_LABELLED = 10
"""How many unpublished tracks always show their label. A radar has hundreds of such tracks."""
_DENSE = 5000
"""A scan with more points than this is drawn with smaller dots."""
_FAR = 10_000.0
"""m. Rerun uses single precision, so a scene beyond this distance is shifted to the origin."""
_TRUTH_GAP = 0.06 * SECOND
"""True boxes are drawn with a scan if their time differs from its stamp by at most this."""
_TRAIL_TIME, _TRAIL_SCANS = 3.0, 20
"""A trail covers this time (s) or this many scans of one sensor, whichever is longer."""


_pixels = rr.Radius.ui_points


class Scene:
    """Receives results in time order. Memory use does not grow with the number of results."""

    def __init__(self, stream: rr.RecordingStream, start: int, truth: Boxes | None) -> None:
        self.has_drawn_truth = False
        self._stream = stream
        self._columns = Columns(stream)
        self._start = start
        self._truth = truth
        self._origin: Floats = np.zeros(3)
        self._sensors: dict[str, Floats] = {}
        self._track_framing = layout.Framing()
        self._point_framing = layout.Framing()
        self._scans = 0
        self._first = 0
        self._clock_offset = 0
        self._place_labels: list[str] = []
        self._set_styles()

    def add(self, result: Result, census: Census) -> None:
        # Give each scan a distinct time, so that scans recorded together do not hide each other.
        earliest = self._columns.times[0] + 1000 if self._scans else 0
        self._columns.times = max(result.arrival - self._start, earliest), result.stamp
        if not self._scans:
            self._begin(result)
        self._scans += 1
        name = rr.escape_entity_path_part(result.scan.viewpoint.name)
        centre = self._add_sensor(name, result)
        self._track_framing.add(result.tracks.position - centre)
        self._point_framing.add(result.scan.points - centre)
        self._add_points(name, result)
        self._add_tracks(result)
        self._add_unpublished(result)
        self._add_places(census, result)
        if self._truth:
            self._add_truth(self._truth, result)

    def note(self, arrival: int, level: int, text: str) -> None:
        """Adds a line to the viewer's log. `arrival` is in ns, on the clock of `Result.arrival`."""
        self._stream.set_time(TIME, duration=np.timedelta64(arrival - self._start, "ns"))
        self._stream.set_time(STAMP, timestamp=np.datetime64(arrival + self._clock_offset, "ns"))
        self._stream.log("log", rr.TextLog(text, level="WARN" if level > logging.INFO else "INFO"))

    def finish(self) -> None:
        self._columns.send()
        seconds = (self._columns.times[0] - self._first) / SECOND
        period = seconds * len(self._sensors) / max(self._scans, 1)
        framing = self._track_framing if self._track_framing.count else self._point_framing
        trail_time = max(_TRAIL_TIME, _TRAIL_SCANS * period)
        self._stream.send_blueprint(layout.blueprint(framing, trail_time))

    def _begin(self, result: Result) -> None:
        self._first = self._columns.times[0]
        self._clock_offset = result.stamp - result.arrival
        place = np.vstack([result.scan.points[:1], result.scan.viewpoint.position])[0]
        if np.abs(place).max() > _FAR:
            self._origin = place.round(-3)
            x, y, z = self._origin
            text = f"Positions are drawn from ({x:.0f}, {y:.0f}, {z:.0f}) m in {result.frame}"
            self.note(result.arrival, logging.INFO, text)

    def _set_styles(self) -> None:
        thin = _pixels(1.0)
        dot = _pixels(2.5)
        wire = {"fill_mode": rr.components.FillMode.MajorWireframe}
        self._style("tracks/extents", rr.Ellipsoids3D, line_radii=thin, show_labels=True, **wire)
        self._style("tracks/velocities", rr.Arrows3D, radii=thin)
        self._style("tracks/trails", rr.Points3D, radii=_pixels(1.2))
        self._style("unpublished/nearest", rr.Points3D, radii=dot, show_labels=True)
        self._style("unpublished/others", rr.Points3D, radii=dot, show_labels=False)
        if self._truth:
            self._style("truth", rr.Boxes3D, colors=_GREEN, show_labels=False, **wire)
        self._stream.log("/", rr.ViewCoordinates.RIGHT_HAND_Z_UP, static=True)
        self._stream.log(
            "key", rr.TextDocument(layout.KEY, media_type="text/markdown"), static=True
        )

    def _style(self, entity: str, archetype: Any, **fields: Any) -> None:
        self._stream.log(entity, archetype.from_fields(**fields), static=True)

    def _set_sensor_styles(self, name: str, points: int) -> None:
        radius = 0.7 if points > _DENSE else 1.8
        for fate, colour in _POINT_COLOURS.items():
            self._style(f"points/{fate}/{name}", rr.Points3D, colors=colour, radii=_pixels(radius))
        self._style(f"points/track/{name}", rr.Points3D, radii=_pixels(1.6 * radius))
        self._style(f"sensors/{name}", rr.Arrows3D, colors=_YELLOW, radii=_pixels(2.5))

    def _add_sensor(self, name: str, result: Result) -> Floats:
        """Draws an arrow along the sensor's x axis. Returns the mean position of all sensors."""
        viewpoint = result.scan.viewpoint
        if name not in self._sensors:
            self._set_sensor_styles(name, len(result.cloud.points))
        self._sensors[name] = viewpoint.position
        self._columns.add(
            f"sensors/{name}",
            rr.Arrows3D,
            origins=self._shifted(viewpoint.position[None]),
            vectors=0.5 * result.config.objects.typical_size * viewpoint.rotation.T[:1],
        )
        centre: Floats = np.mean(list(self._sensors.values()), axis=0)
        if not centre.any():
            # A table in map coordinates has its sensor at the origin, far from its points.
            centre = self._origin
        self._columns.add("camera", rr.Transform3D, translation=self._shifted(centre[None]))
        return centre

    def _add_points(self, name: str, result: Result) -> None:
        cloud = sort_cloud(result)
        points = self._shifted(cloud.points)
        for number, fate in enumerate(FATES):
            (rows,) = (cloud.fates == number).nonzero()
            own = (
                {"colors": _packed(track_colours(cloud.track_ids[rows]))} if number == TRACK else {}
            )
            self._columns.add(
                f"points/{fate}/{name}", rr.Points3D, positions=points.take(rows, axis=0), **own
            )

    def _add_tracks(self, result: Result) -> None:
        tracks = result.tracks
        add = self._columns.add
        centres = self._shifted(tracks.position)
        colours = _packed(track_colours(tracks.ids))
        described = tracks.ids.tolist(), tracks.kind, np.linalg.norm(tracks.velocity, axis=1)
        add(
            "tracks/extents",
            rr.Ellipsoids3D,
            centers=centres,
            half_sizes=tracks.size / 2,
            quaternions=tracks.orientation,
            colors=colours,
            labels=np.array(list(map("{} {} {:.1f} m/s".format, *described)), str),
        )
        add(
            "tracks/velocities",
            rr.Arrows3D,
            origins=centres,
            vectors=tracks.velocity,
            colors=colours,
        )
        add("tracks/trails", rr.Points3D, positions=centres, colors=colours)

    def _add_unpublished(self, result: Result) -> None:
        position, waiting_for = unpublished(result)
        positions = self._shifted(position)
        colours = _packed(waiting_colours(waiting_for))
        for name, rows in ("nearest", slice(_LABELLED)), ("others", slice(_LABELLED, None)):
            self._columns.add(
                f"unpublished/{name}",
                rr.Points3D,
                positions=positions[rows],
                colors=colours[rows],
                labels=waiting_for[rows],
            )

    def _add_places(self, census: Census, result: Result) -> None:
        """The outlines are drawn once, and their labels whenever a count changes."""
        found = outlines(census.places, census.counts)
        labels = [f"{each.name}: {each.caption}" for each in found]
        if labels == self._place_labels:
            return
        z = floor_under(result.scan.viewpoint.position)
        paths = [self._shifted(np.insert(each.path, 2, z, axis=1)) for each in found]
        if not self._place_labels:
            colours = [each.colour for each in found]
            thin = _pixels(1.5)
            style = {"colors": _packed(np.array(colours)), "radii": thin}
            self._style("places/outlines", rr.LineStrips3D, strips=paths, **style)
            self._style("places/labels", rr.Points3D, show_labels=True, **style)
        corners = np.array([path[0] for path in paths])
        self._place_labels = labels
        self._columns.add("places/labels", rr.Points3D, positions=corners, labels=np.array(labels))

    def _add_truth(self, truth: Boxes, result: Result) -> None:
        rows = slice(0)
        if len(truth.stamps):
            stamp = nearest_stamp(truth.stamps, result.stamp)
            if abs(stamp - result.stamp) <= _TRUTH_GAP:
                rows = slice(*truth.stamps.searchsorted([stamp, stamp + 1]))
                self.has_drawn_truth = True
        self._columns.add(
            "truth",
            rr.Boxes3D,
            centers=self._shifted(np.nan_to_num(truth.position[rows], nan=usual_height(result))),
            half_sizes=truth.size[rows] / 2,
            quaternions=truth.orientation[rows],
            labels=truth.kind[rows],
        )

    def _shifted(self, points: Floats) -> NDArray[np.float32]:
        return (points - self._origin if self._origin.any() else points).astype(np.float32, "C")


def _packed(colours: Floats) -> NDArray[np.uint32]:
    """Packs RGBA colours (n, 4), from 0 to 1, into one 32-bit integer each, as Rerun expects."""
    return (255 * colours).astype(np.uint8).view(">u4").ravel().astype(np.uint32)
