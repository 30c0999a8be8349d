"""Keeps static returns in the static outputs, whatever track claims them.

A planner may rely on those outputs, and leaving a person in them is much safer than removing a
wall. So a return in a moving track's box counts as moving only if both of these hold:

- Its cell is not static. A cell becomes static when it has had returns for some time.
- For a lidar, the rays show that the track moves: `entered + left + crossed >= MIN_CHANGE`.

`entered` is the fraction of the track's cells that earlier rays passed through, and `left` is the
fraction of its earlier cells that rays pass through now. In the open, such rays give no return. Nor
do rays outside the field of view. So `crossed` is the smaller of the same two fractions for rays
with no return, which is 0 for a wall that comes into view.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rmvb_ros.core.arrays import Bools, Floats, Ints
from rmvb_ros.core.range_image import BLANK, CLEAR, RangeImage
from rmvb_ros.core.scan import Sweep
from rmvb_ros.frontend.preprocessing.planar import Motion
from rmvb_ros.frontend.result import Result
from rmvb_ros.tracking.scene.grid import FadingGrid, cell_keys

CELL_SIGMAS = 2.0
"""The size of a cell, in standard deviations of a point. A point is in free space if the rays
within this distance to its sides end twice this distance beyond it."""
STATIC_TIME = 0.3
"""A cell is static after it has had returns outside all moving tracks for this long, s."""
CLAIMED_WEIGHT = 0.3
"""The weight of a lidar's moving return in a cell that was not seen free. It is not 0, so that a
wall that shares a box with a walker becomes static too."""
MAX_PERIOD = 0.2
"""The most time that one scan adds to a cell, s. A slow sensor thus needs more than one scan."""
MEMORY = 5.0
"""The time constant with which a cell's returns are forgotten, s."""
AGES = (0.15, 0.4, 1.2)
"""The rays are compared with a scan of one to two times each of these ages in s, and of
`output.rest_time`."""
MIN_CHANGE = 1 / 3
"""The least evidence of motion from the rays. An object in wholly new space has 1 or more."""
MAX_SHIFT = 0.5
"""After the lidar has moved this far (m or rad), a cell with no return may have left its view. Such
a cell does not count towards `crossed`."""


class _View(NamedTuple):
    """A lidar's scan, with one point (3, n) in m and one track id for each claimed cell."""

    time: float
    pose: Motion
    image: RangeImage
    places: Floats
    ids: Ints

    def fractions(self, flags: Bools, tracks: Ints) -> Floats:
        """(k, 2): the mean of `flags` (n, 2) over the cells of each of k `tracks`, or 0."""
        members = 1.0 * (self.ids == tracks[:, None])
        return np.asarray(members @ flags / members.sum(1, keepdims=True).clip(1))


class StaticReturns:
    """One sensor's 2D map of static returns, in the matched frame."""

    def __init__(self, first: Result) -> None:
        self._margin = CELL_SIGMAS * first.config.noise.measurement_std
        self._cell = max(self._margin, first.config.sensor.voxel_size)
        self._grid, self._time = FadingGrid(2, self._cell), first.scan.time
        self._views: dict[int, tuple[_View, _View]] = {}
        """For each age: the view to compare with, and the one that will replace it."""

    def update(self, result: Result, rows: Ints, ids: Ints) -> tuple[Ints, Ints]:
        """Takes the `rows` of `result.cloud.points` on moving tracks, and those tracks' `ids`.

        Returns both arrays without the points that must stay static.
        """
        scan, _, correction = result.tracker_input
        pose = correction.matrix() @ result.pose
        claimed = pose[:3, :3] @ result.cloud.points[rows].T + pose[:3, 3:]
        seconds = self._grid.densities_around(claimed[:2], 1.0).max(0) * self._grid.volume
        (new,) = (seconds < STATIC_TIME).nonzero()
        # A cell's highest point is tested, because rays near the ground end on the ground.
        new = new[np.argsort(-claimed[2, new])]
        cells, first, cell_of = np.unique(
            self._keys(claimed[:, new]), return_index=True, return_inverse=True
        )
        is_moving = was_free = np.ones(len(cells), bool)
        rest_time, time = result.config.output.rest_time, result.scan.time
        # With no rest time, a stopped object must stay moving for longer than rays can show it.
        if isinstance(scan.viewpoint, Sweep) and rest_time:
            tops = new[first]
            view = _View(time, Motion.of(pose), scan.viewpoint.image, claimed[:, tops], ids[tops])
            is_moving, was_free = self._test_rays(view, (*AGES, rest_time))

        points = scan.points[:, :2].T
        hit, first = np.unique(self._keys(points), return_index=True)
        weights = np.where(np.isin(hit, cells[is_moving]), CLAIMED_WEIGHT, 1.0)
        weights[np.isin(hit, cells[is_moving & was_free])] = 0.0
        period, self._time = min(abs(time - self._time), MAX_PERIOD), time
        self._grid.add_scan(points[:, first], period * weights, MEMORY / max(period, 1e-9))
        moving = np.sort(new[is_moving[cell_of]])
        return rows[moving], ids[moving]

    def _keys(self, points: Floats) -> Ints:
        return cell_keys(points[:2] / self._cell, 31)

    def _test_rays(self, now: _View, ages: tuple[float, ...]) -> tuple[Bools, Bools]:
        """For each cell of `now`: whether its track moves, and whether it was seen free."""
        tracks, track_of = np.unique(now.ids, return_inverse=True)
        earlier, later = np.zeros((len(now.ids), 2), bool), np.zeros((len(tracks), 2))
        for index, age in enumerate(ages):
            old, newer = self._views.setdefault(index, (now, now))
            if now.time - newer.time >= age:
                old, _ = self._views[index] = newer, now
            earlier |= self._sight(old.image, now.places)
            sight = self._sight(now.image, old.places)
            sight[:, 1] &= old.pose.step_to(now.pose).size < MAX_SHIFT
            later = np.maximum(later, old.fractions(sight, tracks))
        (entered, was_blank), (left, is_blank) = now.fractions(earlier, tracks).T, later.T
        change = entered + left + np.minimum(was_blank, is_blank)
        return change[track_of] >= MIN_CHANGE, earlier[:, 0]

    def _sight(self, image: RangeImage, places: Floats) -> Bools:
        """(n, 2): whether the rays passed each of `places` (3, n), and whether none returned."""
        sight = image.sight(places - image.origin[:, None], 2 * self._margin, self._margin)
        return np.equal.outer(sight, (CLEAR, BLANK))
