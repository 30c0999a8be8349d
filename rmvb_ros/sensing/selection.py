"""Which of a cloud's points are worth tracking."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import SupportsInt

import numpy as np

from rmvb_ros.arrays import Bools, Floats, Ints
from rmvb_ros.config import Config, Sensor
from rmvb_ros.scan import Scan, Viewpoint
from rmvb_ros.sensing.ground import Ground, find_ground

GROUND_THICKNESS = 0.25
"""m. Kerbs, grass and the ground's own roughness lie below this."""
MAX_RANGE = 1e8
"""m. No sensor reaches so far, and the grids could not index such a point."""
_MOST_CELLS = 2**22
"""A finer grid of voxels is sorted, which is slower, instead of being laid out in memory."""


@dataclass(frozen=True, eq=False)
class Selection(Scan):
    """A scan, and what was found in making it."""

    ground: Ground | None = None
    out_of_range: float = 0.0
    """The share of the cloud that the limits on range and the body's box cropped."""
    out_of_height: float = 0.0
    """The share of the rest, ground apart, that the limits on height cropped."""
    on_ground: float = 0.0
    """The share of the points in range that were ground."""

    def heights(self, points: Floats) -> Floats:
        """(n,) m above the ground, or else the sensor, of `points` (n, 3) in the fixed frame."""
        level = (points - self.viewpoint.position).T
        return self.ground.heights(level) if self.ground else level[2]


def select_points(
    points: Floats, doppler: Floats | None, viewpoint: Viewpoint, time: float, config: Config
) -> Selection:
    """Crop, clear of ground and thin `points` (n, 3), and move them into the fixed frame.

    `points` are in the frame whose pose is `viewpoint`. `doppler` (n,) is over the ground.
    """
    sensor = config.sensor
    local = np.ascontiguousarray(points.T, dtype=float)
    keep = _in_range(local, sensor)
    out_of_range = _share_lost(np.count_nonzero(keep), len(keep))
    if doppler is not None and config.doppler.min_speed:
        keep &= ~(np.abs(doppler) < config.doppler.min_speed)

    # `level` is about the sensor but has the fixed frame's axes, so that z is up.
    if sensor.remove_ground and keep.any():
        # Single precision is ample for the ground near the sensor, and twice as fast.
        level = viewpoint.rotation.astype(np.float32) @ local.astype(np.float32)
        # Moving the cropped points onto one that is kept is quicker than taking them out.
        level[:, (~keep).nonzero()[0]] = level[:, keep.argmax(), None]
        (ground, height), floor = find_ground(level), GROUND_THICKNESS
    else:
        level = viewpoint.rotation @ local
        ground, height, floor = None, level[2], -np.inf
    standing = keep & (height >= floor)
    (index,) = (standing & (height >= sensor.min_height) & (height <= sensor.max_height)).nonzero()
    out_of_height = _share_lost(len(index), np.count_nonzero(standing))
    on_ground = _share_lost(np.count_nonzero(standing), np.count_nonzero(keep))
    if sensor.voxel_size:
        index = index[
            _one_in_each_cell(level[: config.dimensions].take(index, 1), sensor.voxel_size)
        ]
    return Selection(
        time,
        (viewpoint.rotation @ local.take(index, 1)).T + viewpoint.position,
        None if doppler is None else doppler[index],
        viewpoint,
        ground,
        out_of_range,
        out_of_height,
        on_ground,
    )


def _share_lost(left: SupportsInt, count: SupportsInt) -> float:
    return 1 - int(left) / int(count) if int(count) else 0.0


def _in_range(points: Floats, sensor: Sensor) -> Bools:
    squared = np.einsum("in,in->n", points, points)
    keep: Bools = (squared >= sensor.min_range**2) & (
        squared <= (sensor.max_range or MAX_RANGE) ** 2
    )
    if sensor.body_box:
        min_x, max_x, min_y, max_y = sensor.body_box
        x, y = points[:2]
        keep &= (x < min_x) | (x > max_x) | (y < min_y) | (y > max_y)
    return keep


def _one_in_each_cell(points: Floats, size: float) -> Ints:
    """Indices into `points` (d, n). Planar cells are columns, and yield points of all heights."""
    if not (count := points.shape[1]):
        return np.zeros(0, np.intp)
    cells = np.floor(points / size).astype(np.int64)
    cells -= cells.min(1, keepdims=True)
    sides = (cells.max(1) + 1).tolist()
    keys = cells[0]
    for axis in range(1, len(cells)):
        keys = keys * min(sides[axis], 2**21) + cells[axis]
    if (room := math.prod(sides)) > _MOST_CELLS:
        keys, room = np.unique(keys, return_inverse=True)[1], count
    # A lidar lists its rings in order, so the last of each cell would always be the lowest.
    order = _shuffled(count.bit_length())
    order = order.compress(order < count)
    keys, last = keys.take(order), np.empty(room, order.dtype)
    last[keys] = order
    return np.sort(order.compress(last.take(keys) == order))


@lru_cache(maxsize=4)
def _shuffled(bits: int) -> Ints:
    return np.random.default_rng(0).permutation(2**bits).astype(np.int32)
