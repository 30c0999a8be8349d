"""Selects the points to track: cropping, ground removal and downsampling."""

from __future__ import annotations

from dataclasses import dataclass
from typing import SupportsInt

import numpy as np

from rmvb_ros.config import sensor_model
from rmvb_ros.config.schema import Config, Sensor
from rmvb_ros.core.arrays import Bools, Floats, Ints
from rmvb_ros.core.range_image import RangeImage
from rmvb_ros.core.scan import Columns, Scan, Sweep, Viewpoint
from rmvb_ros.frontend.preprocessing.ground import Ground, find_ground
from rmvb_ros.frontend.preprocessing.own_parts import OwnParts
from rmvb_ros.frontend.preprocessing.thinning import highest_in_columns, one_in_each_cell

_GROUND_RANGES, _GROUND_HEIGHTS = (5.0, 15.0), (0.12, 0.25)
"""m. At these ranges, points below these heights are ground. That covers rough ground and distant
kerbs."""
MAX_RANGE = 1e8
"""m. No sensor has this range, and the grids could not index a farther point."""
_PLANAR = 1e-3
"""m. A lidar is planar if all its points are this close to one plane."""


@dataclass(frozen=True, eq=False)
class Selection(Scan):
    """A preprocessed scan, with its ground model and the fractions of points that were removed."""

    ground: Ground | None = None
    out_of_range: float = 0.0
    """The fraction of the cloud that the range limits and `sensor.body_box` removed."""
    out_of_height: float = 0.0
    """The fraction of the remaining non-ground points that the height limits removed."""
    on_ground: float = 0.0
    """The fraction of the points in range that were ground."""

    def heights(self, points: Floats) -> Floats:
        """(n,) heights in m of `points` (n, 3) in the fixed frame.

        They are measured from the ground, or from the sensor if there is no ground model.
        """
        level = (points - self.viewpoint.position).T
        return self.ground.heights(level) if self.ground else level[2]


def select_points(
    points: Floats,
    doppler: Floats | None,
    viewpoint: Viewpoint,
    time: float,
    config: Config,
    own_parts: OwnParts | None = None,
) -> Selection:
    """Crops `points` (n, 3), removes the ground, downsamples, and transforms to the fixed frame.

    `points` are in the frame whose pose is `viewpoint`. `doppler` (n,) is over the ground.
    """
    sensor, is_lidar = config.sensor, sensor_model(config) == "lidar"
    # Single precision is enough at a lidar's ranges, and is twice as fast.
    local = np.ascontiguousarray(points.T, np.float32 if is_lidar else float)
    keep = in_range(local, sensor)
    out_of_range = _share_lost(np.count_nonzero(keep), len(keep))
    if doppler is not None and config.doppler.min_speed:
        keep &= ~(np.abs(doppler) < config.doppler.min_speed)

    # `level` is relative to the sensor but has the fixed frame's axes, so that z is up.
    level = viewpoint.rotation.astype(local.dtype) @ local
    image = None
    if is_lidar:
        image = RangeImage(level[:2] if is_planar(points) else level, viewpoint.position)
    if sensor.remove_ground and keep.any():
        # Overwriting the cropped points with a kept point is faster than deleting them.
        level[:, (~keep).nonzero()[0]] = level[:, keep.argmax(), None]
        ground, height = find_ground(level)
        thickness = ground_thickness(np.sqrt(level[0] ** 2 + level[1] ** 2))
        (standing,) = (keep & (height >= thickness)).nonzero()
    else:
        ground, height, (standing,) = None, level[2], keep.nonzero()
    on_ground = _share_lost(len(standing), np.count_nonzero(keep))
    level, height = level.take(standing, 1), height.take(standing)
    stairs = ground.stair_heights(level) if ground else np.zeros(len(height))
    within = (height >= sensor.min_height) & (height <= sensor.max_height + stairs)
    out_of_height = _share_lost(np.count_nonzero(within), len(within))
    if own_parts:
        lift = float(ground.heights(np.zeros((3, 1)))[0]) if ground else 0.0
        within &= ~own_parts.find(level, viewpoint, lift)

    index: Ints = within.nonzero()[0]
    columns = None
    if sensor.voxel_size and is_lidar:
        index, top, count = highest_in_columns(level, height, within, sensor.voxel_size)
        if ground:
            # A car's bonnet and roof also rise in steps, but the car is below the height limit.
            step = stairs[index] * (top > sensor.max_height)
            floor = level[2, index] - height[index] + step + viewpoint.position[2]
            columns = Columns(floor, top - step, count)
    elif sensor.voxel_size:
        index = index[one_in_each_cell(level[: config.dimensions, index], sensor.voxel_size)]
    placed = level.take(index, 1).T + viewpoint.position
    if image:
        viewpoint = Sweep(**vars(viewpoint), image=image, columns=columns)
    speeds = None if doppler is None else doppler[standing[index]]
    return Selection(
        time, placed, speeds, viewpoint, ground, out_of_range, out_of_height, on_ground
    )


def is_planar(points: Floats) -> bool:
    """Whether `points` (n, 3), in a lidar's frame, are those of a planar lidar."""
    # A small sample is enough to recognise a 3D sweep.
    sample = points[:: len(points) // 1000 + 1, 2]
    return not len(points) or bool(np.ptp(sample) < _PLANAR and np.ptp(points[:, 2]) < _PLANAR)


def ground_thickness(distance: Floats) -> Floats:
    """The height in m below which a point is ground, at each horizontal `distance` in m."""
    (near, far), (low, high) = _GROUND_RANGES, _GROUND_HEIGHTS
    thickness: Floats = np.clip(low + (distance - near) * ((high - low) / (far - near)), low, high)
    return thickness


def _share_lost(left: SupportsInt, count: SupportsInt) -> float:
    return 1 - int(left) / int(count) if int(count) else 0.0


def in_range(points: Floats, sensor: Sensor) -> Bools:
    squared = np.einsum("in,in->n", points, points)
    max_range = sensor.max_range or MAX_RANGE
    keep: Bools = (squared >= sensor.min_range**2) & (squared <= max_range**2)
    if sensor.body_box:
        min_x, max_x, min_y, max_y = sensor.body_box
        x, y = points[:2]
        keep &= (x < min_x) | (x > max_x) | (y < min_y) | (y > max_y)
    return keep
