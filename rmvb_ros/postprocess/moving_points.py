"""Which points of a whole cloud belong to moving objects.

The tracker sees only a cropped, downsampled cloud. So the points are found from the tracks' boxes.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
from scipy.spatial.transform import Rotation

from rmvb_ros.config.schema import Config
from rmvb_ros.core.arrays import Bools, Floats, Ints
from rmvb_ros.core.tracks import Tracks
from rmvb_ros.frontend.result import Result

MOVING_SIGMAS = 3.0
"""A track is moving if its speed exceeds this many standard deviations."""
MARGIN_SIGMAS, MARGIN_SHARE = 2.0, 0.15
"""Each side of a box is extended by this many standard deviations of a point, plus this fraction of
the box's size."""
CLEARANCE = 0.1
"""m. A lower point is ground, even under an object."""
RING_ANGLE = 0.04
"""rad. The coarsest lidars have their rings this far apart."""
MAX_CELLS = 256
"""The maximum number of cells along one side of the grid that finds the points near each box."""


def is_moving(tracks: Tracks) -> Bools:
    """Whether each track's velocity is clearly not zero."""
    variance = np.einsum("nii->n", tracks.velocity_covariance[:, :2, :2]) / 2
    return np.asarray(np.linalg.norm(tracks.velocity, axis=1) > MOVING_SIGMAS * np.sqrt(variance))


def find_movers(result: Result, resting: Bools) -> tuple[Ints, Ints]:
    """The rows of `result.cloud.points` that lie on moving objects, in order, and their track ids.

    With `objects.moving_only`, every track has moved, and still counts as moving during a short
    stop.

    Args:
        resting: whether each track has been stopped for long enough to count as static.
    """
    moving = ~resting if result.config.objects.moving_only else is_moving(result.tracks)
    return points_on(result, moving)


def points_on(result: Result, chosen: Bools) -> tuple[Ints, Ints]:
    """The rows of `result.cloud.points` in the `chosen` tracks' boxes, and their track ids."""
    tracks, config = result.tracks, result.config
    (movers,) = chosen.nonzero()
    if not len(movers):
        return movers, movers
    # Coordinates are relative to the sensor, with the fixed frame's axes.
    sensor, d = result.scan.viewpoint.position, config.dimensions
    rotation, origin = result.pose[:3, :3], result.pose[:3, 3] - sensor
    centres = tracks.position[movers] - sensor
    ranges = np.linalg.norm(centres, axis=1)
    halves = _half_sizes(tracks.size[movers], ranges, config)[:, :d]
    axes = Rotation.from_quat(tracks.orientation[movers]).as_matrix()[:, :d, :d]

    cloud = result.cloud.points.T
    reach = np.einsum("nij,nj->ni", np.abs(axes[:, :2]), halves)
    grid = _Grid(centres[:, :2] - origin[:2], reach)
    rows, cells = grid.near(cloud, rotation[:2])
    points = rotation @ cloud.take(rows, axis=1) + origin[:, None]
    box = _deepest(points[:d], grid.layers(cells), centres[:, :d], axes / halves[:, None])
    (inside,) = (box >= 0).nonzero()
    rows, box, points = rows[inside], box[inside], points.take(inside, axis=1)

    if result.ground:
        height, lowest = result.ground((points + sensor[:, None]).T), CLEARANCE
    else:
        height, lowest = points[2], config.sensor.min_height
    gaps = RING_ANGLE * ranges + 2 * CLEARANCE
    top = _tops(height, box, config.sensor.max_height, gaps, tracks.size[movers, 1])
    (kept,) = ((height >= lowest) & (height <= top[box])).nonzero()
    return rows[kept], tracks.ids[movers][box[kept]]


def _half_sizes(sizes: Floats, ranges: Floats, config: Config) -> Floats:
    error = np.hypot(config.noise.measurement_std, config.noise.bearing_std * ranges)
    return np.asarray((0.5 + MARGIN_SHARE) * sizes + MARGIN_SIGMAS * error[:, None])


class _Grid:
    """A grid that lists the rectangles that overlap each cell.

    The rectangles are given by their centres and half-sizes, both (n, 2).
    """

    def __init__(self, centres: Floats, reach: Floats) -> None:
        low, high = centres - reach, centres + reach
        span = (high.max(axis=0) - low.min(axis=0)).max()
        self._side = max(reach.min() / 2, span / MAX_CELLS)
        # The grid has a border of empty cells. `near` assigns points outside the grid to them.
        self._corner = low.min(axis=0) - 1.5 * self._side
        first, last = (((each - self._corner) // self._side).astype(int) for each in (low, high))
        self._shape, spans = last.max(axis=0) + 2, last - first + 1

        areas = spans.prod(axis=1)
        box = np.arange(len(areas)).repeat(areas)
        row, column = divmod(np.arange(len(box)) - (areas.cumsum() - areas)[box], spans[box, 1])
        cells = (first[box, 0] + row) * self._shape[1] + first[box, 1] + column
        self._counts = np.bincount(cells, minlength=self._shape.prod())
        self._boxes = box[cells.argsort(kind="stable")]
        self._starts = self._counts.cumsum() - self._counts

    def near(self, points: Floats, projection: Floats) -> tuple[Ints, Ints]:
        """The indices of the `points` (3, m) in non-empty cells, and those cells.

        `projection` (2, 3) maps a point to the grid's plane.
        """
        place = projection / self._side @ points
        place -= self._corner[:, None] / self._side
        row, column = np.clip(place, 0, self._shape[:, None] - 1.0, out=place).astype(np.int32)
        row *= self._shape[1]
        row += column
        (near,) = (self._counts > 0).take(row).nonzero()
        return near, row.take(near)

    def layers(self, cells: Ints) -> Iterator[tuple[Ints, Ints]]:
        """Yields the `cells` that have a rectangle, and each one's first; then the second, etc."""
        which, places = np.arange(len(cells)), self._starts.take(cells)
        ends = places + self._counts.take(cells)
        while len(which):
            yield which, self._boxes.take(places)
            (more,) = (places + 1 < ends).nonzero()
            which, places, ends = which[more], places[more] + 1, ends[more]


def _deepest(
    points: Floats, candidates: Iterable[tuple[Ints, Ints]], centres: Floats, scales: Floats
) -> Ints:
    """For each of `points` (d, m), the box that it is deepest inside, or -1.

    The columns of `scales` (n, d, d) map an offset from a box's centre to coordinates in which the
    box's sides are at -1 and 1.
    """
    owner, least = np.full(points.shape[1], -1), np.ones(points.shape[1])
    for which, box in candidates:
        offset = points.take(which, axis=1) - centres.T.take(box, axis=1)
        local = np.einsum("jik,ik->jk", scales.T.take(box, axis=2), offset)
        outwardness = np.abs(local).max(axis=0)
        (deeper,) = (outwardness < least[which]).nonzero()
        owner[which[deeper]], least[which[deeper]] = box[deeper], outwardness[deeper]
    return owner


def _tops(height: Floats, box: Ints, crop: float, gaps: Floats, widths: Floats) -> Floats:
    """The height of each object's top. The tracker saw nothing above `crop`, but a lorry is taller.

    An object ends at its first vertical gap, so a ceiling or a tree above it is not included. It
    extends above `crop` by at most its own width.
    """
    (near,) = ((height > crop - gaps[box]) & (height < crop + widths[box])).nonzero()
    near = near[np.lexsort((height[near], box[near]))]
    height, box = height[near], box[near]
    below = np.where(np.diff(box, prepend=-1), -np.inf, np.roll(height, 1))
    is_apart = (height > crop) & (height - below > gaps[box])
    tops = crop + widths
    np.minimum.at(tops, box[is_apart], np.maximum(below[is_apart], crop))
    return tops
