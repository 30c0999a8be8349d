"""Places the map, from its file or its topic, in the fixed frame for each scan."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from rmvb_ros.config.schema import Config
from rmvb_ros.core.arrays import Floats
from rmvb_ros.core.errors import InputError
from rmvb_ros.core.geometry import Place
from rmvb_ros.core.scan import Columns, Scan, Sweep
from rmvb_ros.frontend.decoding.map_file import read_map
from rmvb_ros.frontend.decoding.occupancy_grid import Mask, grid_of
from rmvb_ros.frontend.notices import Notices
from rmvb_ros.frontend.preprocessing.selection import Selection
from rmvb_ros.frontend.reading import Reading
from rmvb_ros.frontend.transforms.buffer import TransformBuffer, TransformError, frame_name
from rmvb_ros.frontend.transforms.poses import inverse

_USUAL_FRAME = "map"
_MARGIN_SIGMAS = 3.0
_NO_YAW = 1e-6
"""rad. A smaller yaw is a rounding error."""


def without_mapped(scan: Selection, mask: Place) -> Selection:
    """Removes the points in occupied cells, which would pull a nearby track into the wall."""
    kept = ~mask(scan.points.T[:2])
    viewpoint = scan.viewpoint
    if isinstance(viewpoint, Sweep) and viewpoint.columns:
        viewpoint = replace(
            viewpoint, columns=Columns._make(each[kept] for each in viewpoint.columns)
        )
    doppler = None if scan.doppler is None else scan.doppler[kept]
    return replace(scan, points=scan.points[kept], doppler=doppler, viewpoint=viewpoint)


class Masks:
    """Holds the map, and gives each scan's mask. Raises ConfigError if `map.file` is unreadable."""

    def __init__(self, config: Config, tree: TransformBuffer, notices: Notices) -> None:
        self._config = config.map
        self._tree = tree
        self._notices = notices
        self._grid = read_map(config.map.file) if config.map.file else None
        self._poses: dict[tuple[str, str], Floats] = {}
        """The latest known transform (4, 4) for each pair of map frame and fixed frame."""
        self._has_covered = False
        self._fault = ""
        """Why the map masked nothing in the last scan, or ""."""

    def add(self, message: Any) -> None:
        """Replaces the map with a nav_msgs/OccupancyGrid."""
        try:
            self._grid = grid_of(message)
        except InputError as error:
            self._notices.warn(f"Ignoring a map on {self._config.topic}: {error}")

    def under(self, scan: Scan, reading: Reading, config: Config) -> Mask | None:
        """The mask for this scan, or None if there is no map or no transform to it.

        `config` holds the sensor's parameters.
        """
        if not (grid := self._grid):
            self._fault = self._config.topic and f"no map has arrived on {self._config.topic}"
            return None
        if abs(yaw := np.arctan2(grid.origin[1, 0], grid.origin[0, 0])) > _NO_YAW:
            self._notices.warn(
                f"The map's origin has a yaw of {yaw:.3f} rad. The tracker applies it, but AMCL "
                "and Nav2's static layer do not. If you use those, set the yaw to 0"
            )
        named = frame_name(self._config.frame) or grid.frame
        fixed = reading.placement.frame
        pose = self._pose(named or _USUAL_FRAME, reading)
        if pose is None and not (named or reading.placement.has_odometry):
            self._notices.inform(
                f"Assuming that the map is in {fixed or 'the frame of the points'}"
            )
            pose = np.eye(4)
        if pose is None:
            self._fault = (
                f"no transform joins its frame, {named or _USUAL_FRAME}, to {fixed}. "
                "If both are the same frame, set map.frame"
            )
            return None
        margin = self._config.margin or _MARGIN_SIGMAS * config.noise.measurement_std
        mask = grid.mask(inverse(grid.origin) @ pose, margin)
        if not self._has_covered and len(scan.points):
            self._has_covered = mask.reaches(scan.points.T[:2])
            self._fault = "" if self._has_covered else "no point lies on it; check its origin"
        elif self._has_covered:
            self._fault = "" if grid.has_occupied_cells else "none of its cells is occupied"
        return mask

    def warn_if_unused(self) -> None:
        if self._fault:
            self._notices.warn(f"The map masks nothing: {self._fault}")

    def _pose(self, frame: str, reading: Reading) -> Floats | None:
        """The transform from the fixed frame to `frame`.

        Localisation is slow, so scans never wait for it, and the latest transform is used instead.
        """
        frames = frame, reading.placement.frame or frame
        if self._tree.connects(*frames):
            try:
                self._poses[frames] = self._tree.lookup(
                    *frames, reading.stamp, reading.arrival, patient=False
                )
            except TransformError:
                with suppress(TransformError):
                    self._poses[frames] = self._tree.latest(*frames)
        return self._poses.get(frames)
