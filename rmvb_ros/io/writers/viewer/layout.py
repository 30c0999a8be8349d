"""The viewer's initial layout: its panels, its camera and the colour legend."""

from __future__ import annotations

import numpy as np
import rerun as rr
import rerun.blueprint as rrb

from rmvb_ros.core.arrays import Floats
from rmvb_ros.io.writers.viewer.columns import TIME

KEY = """\
**Points** are purple if cropped, brown if ground, and white if static background or clutter. Other
points have their track's colour. Sensors are yellow, and true boxes are green.
Zones are teal, or red if excluded. Lines are orange.

**Why no track?** Dots are unpublished tracks. The colour shows which evidence is missing: that the
object `exists` (grey), that it `moves` (blue), or that it is `direct` (not multipath) and
`distinct` from other tracks (orange). Hover over a dot to see its label.
"""
_BACKGROUND = 18, 20, 26
_EYE = np.array([0.0, -0.55, 0.85])
"""The camera's offset from its target. It puts x to the right and y up, as in `--plot`."""


class Framing:
    """Aims the camera, from the mean and the spread of points (n, 3) relative to the sensors."""

    def __init__(self) -> None:
        self.count = 0
        self._sum = np.zeros(3)
        self._squares = 0.0

    def add(self, offsets: Floats) -> None:
        self.count += len(offsets)
        self._sum += offsets.sum(axis=0)
        self._squares += float(np.square(offsets).sum())

    def eye(self) -> rrb.EyeControls3D:
        """Returns a camera pose that shows both the points and the sensors."""
        target = 0.7 * self._sum / max(self.count, 1)
        reach = max(np.sqrt(self._squares / max(self.count, 1)), 1.0)
        return rrb.EyeControls3D(
            position=target + 1.6 * reach * _EYE, look_target=target, eye_up=(0, 0, 1)
        )


def blueprint(framing: Framing, trail_time: float) -> rrb.Blueprint:
    """Puts the 3D view, which follows the sensors, above the log and legend.

    `trail_time` is in s.
    """
    trail = rrb.VisibleTimeRanges(
        timeline=TIME,
        start=rr.TimeRangeBoundary.cursor_relative(seconds=-trail_time),
        end=rr.TimeRangeBoundary.cursor_relative(),
    )

    def scene(name: str, *entities: str) -> rrb.Spatial3DView:
        return rrb.Spatial3DView(
            name=name,
            origin="/camera",
            contents=[f"/{each}/**" for each in entities],
            overrides={"/tracks/trails": trail},
            background=_BACKGROUND,
            line_grid=False,
            eye_controls=framing.eye(),
        )

    usual = "points", "tracks", "sensors", "places", "truth"
    scenes = rrb.Tabs(scene("Tracks", *usual), scene("Why no track?", *usual, "unpublished"))
    columns = rrb.TextLogColumns(text_log_columns=["LogLevel", "Body"])
    notes = rrb.Horizontal(
        rrb.TextLogView(name="Warnings", origin="/log", columns=columns),
        rrb.TextDocumentView(name="Key", origin="/key"),
    )
    return rrb.Blueprint(
        rrb.Vertical(scenes, notes, row_shares=[5, 1]),
        rrb.BlueprintPanel(state="collapsed"),
        rrb.SelectionPanel(state="collapsed"),
        rrb.TimePanel(state="collapsed", timeline=TIME),
    )
