"""Measures a sensor's properties from its first scans, and chooses the preset that fits them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from rmvb_ros.config.schema import Doppler
from rmvb_ros.core.arrays import Floats
from rmvb_ros.frontend.decoding.doppler import LIDAR_FIELDS, doppler_fields
from rmvb_ros.frontend.decoding.stamps import SECOND
from rmvb_ros.frontend.reading import Reading

_SAMPLE = 1000
"""The number of points that are sampled from each scan."""
_SPAN = 1.0
"""The duration of scans needed to classify a sparse sensor, s. A lidar needs only three scans."""
_FEWEST_RAW, _DENSE, _DENSER_THAN_RADAR = 5, 1000, 15_000
"""Points per scan: the minimum for a raw sensor, for a 3D lidar, and for a 3D lidar that has
Doppler."""
_WALKING = 3.0
"""m/s. A platform that moves faster is a vehicle."""
_ROBOT_HEIGHT = 1.3
"""m. A higher sensor is on a vehicle's roof or on a pole."""
_ON_THE_FLOOR = 0.12
"""m. No lidar is mounted this low. A lower value means that the clouds are in the vehicle's frame,
so the sensor's height is unknown."""
_ROOM, _YARD, _ROAD = 20.0, 40.0, 150.0
"""Typical maximum ranges, m."""
_MOVING, _INDOOR_SPEED = 0.4, 5.0
"""m/s. The Doppler of people's limbs lies between these speeds."""
_ANTENNA_PERIOD = 0.5
"""s. Only a rotating antenna has a longer scan period."""
_SCANNING_PERIOD, _SCANNING_POINTS = 0.15, 300
"""A scanning radar in a street has a longer period than this (s), and more points per scan."""
_SAME_SPOT = 0.5
"""The largest distance between two returns from the same static object, m."""


class _ScanSample(NamedTuple):
    time: float
    points: Floats
    """(n, 3), a sample of the points, relative to the sensor, with the fixed frame's axes."""
    position: Floats
    size: int
    is_flat: bool
    is_swept: bool


class Profile:
    """Statistics of one sensor's scans. Empty scans are ignored."""

    def __init__(self, doppler: Doppler) -> None:
        self._doppler = doppler
        self._samples: list[_ScanSample] = []
        self._fields: set[str] = set()
        self._moving_points: list[Floats] = []
        """For each scan with Doppler, the range and the speed of its moving points, (n, 2)."""
        self.is_laser_scan = False

    def __bool__(self) -> bool:
        return bool(self._samples)

    def add(self, reading: Reading) -> None:
        cloud, placement = reading.cloud, reading.placement
        if not (size := len(cloud.points)):
            return
        self.is_laser_scan = hasattr(reading.message, "ranges")
        self._fields.update(cloud.columns)
        # A regular stride could select only one ring of a lidar.
        chosen = np.sort(np.arange(min(size, _SAMPLE)) * 100_003 % size)
        sample = placement.from_sensor(cloud.points[chosen]) @ placement.pose[:3, :3].T
        for found in doppler_fields(cloud.columns, self._doppler)[:1]:
            values = np.nan_to_num([cloud.field(name)[chosen] for name in found.names])
            speeds = np.abs(values).max(0) * self._doppler.scale
            self._moving_points.append(
                np.c_[np.linalg.norm(sample, axis=1), speeds][speeds > _MOVING]
            )
        pose = placement.sensor_pose
        own = sample @ pose[:3, :3]
        is_flat = bool(np.ptp(own[:, 2]) < 1e-3 or np.ptp(sample[:, 2]) < 1e-3)
        time = reading.time / SECOND
        self._samples.append(_ScanSample(time, sample, pose[:3, 3], size, is_flat, _is_swept(own)))

    @property
    def is_complete(self) -> bool:
        """Whether there are enough scans to choose the preset."""
        count = len(self._samples)
        return count >= 2 and (self._span >= _SPAN or count >= (3 if self._is_lidar else 50))

    @property
    def size(self) -> float:
        """The median number of points per scan."""
        return float(np.median([each.size for each in self._samples]))

    @property
    def is_flat(self) -> bool:
        return all(each.is_flat for each in self._samples)

    @property
    def reach(self) -> float:
        """The range within which 99% of the points lie, m."""
        return float(np.percentile(np.linalg.norm(self._points, axis=1), 99))

    @property
    def height(self) -> float:
        """The height of a 3D lidar above the floor near it, m."""
        x, y, z = self._points.T
        below = z[(z < 0) & (np.hypot(x, y) < _ROOM)]
        return -float(np.percentile(below, 10)) if len(below) else 0.0

    @property
    def speed(self) -> float:
        """The sensor's highest speed, averaged over a few scans, m/s."""
        steps = zip(self._samples, self._samples[min(len(self._samples) - 1, 5) :], strict=False)
        speeds = (
            float(np.linalg.norm(late.position - early.position)) / (late.time - early.time)
            for early, late in steps
            if late.time > early.time
        )
        return max(speeds, default=0.0)

    @property
    def is_raw(self) -> bool:
        """Whether the scans contain static background. Filtered detections do not."""
        if self._is_lidar:
            return True
        placed = [(each.time, each.points + each.position) for each in self._samples[:60]]
        middle = placed[0][0] + _SPAN / 4
        early = np.vstack([points for time, points in placed if time <= middle])
        late = [points for time, points in placed if middle + _SPAN / 2 <= time <= middle + _SPAN]
        if not late or self.size < _FEWEST_RAW:
            return False
        distances, _ = cKDTree(early[:, :2]).query(np.vstack(late)[:, :2])
        return bool(np.mean(distances < _SAME_SPOT) > 0.3)

    @property
    def preset(self) -> str:
        """The preset that fits, or "" for filtered detections of road users."""
        if self._is_planar_lidar:
            return "lidar_2d_road" if self._is_among_vehicles() else "lidar_2d"
        if self._is_lidar and not self._is_among_vehicles():
            return "lidar_3d_robot"
        if self._is_lidar:
            return "lidar_3d_robot_road" if self._is_low and self.speed <= _WALKING else "lidar_3d"
        reach = self.reach
        period = self._span / max(len(self._samples) - 1, 1)
        if reach > (_YARD if period > _ANTENNA_PERIOD else 3 * _ROAD) and self.speed < 15:
            return "marine_radar"
        if (
            self.is_flat
            and not self._moving_points
            and period > _SCANNING_PERIOD
            and self.size > _SCANNING_POINTS
        ):
            return "scanning_radar"
        if self.speed < _WALKING and (reach < _ROOM or self._sees_only_walkers()):
            return "people_radar"
        is_radar = self._moving_points or self._fields - set("xyz") or self.is_raw
        return "automotive_radar" if is_radar else ""

    def __str__(self) -> str:
        flat = " in one plane" if self.is_flat else ""
        facts = [f"{self.size:,.0f} points per scan{flat}", f"range {self.reach:.0f} m"]
        if self._is_lidar and not self.is_flat and self.height > _ON_THE_FLOOR:
            facts.append(f"mounted {self.height:.1f} m high")
        if self.speed >= 0.1:
            facts.append(f"moving at {self.speed:.1f} m/s")
        return ", ".join(facts)

    @property
    def _span(self) -> float:
        return self._samples[-1].time - self._samples[0].time

    @property
    def _points(self) -> Floats:
        return np.vstack([each.points for each in self._samples])

    @property
    def _is_planar_lidar(self) -> bool:
        is_swept = np.mean([each.is_swept for each in self._samples]) > 0.5
        return self.is_laser_scan or bool(self.is_flat and is_swept and not self._moving_points)

    @property
    def _is_lidar(self) -> bool:
        may_be_radar = self._moving_points and LIDAR_FIELDS.isdisjoint(self._fields)
        is_dense = self.size > (_DENSER_THAN_RADAR if may_be_radar else _DENSE)
        return self._is_planar_lidar or (is_dense and not self.is_flat)

    @property
    def _is_low(self) -> bool:
        return self.is_flat or _ON_THE_FLOOR < self.height <= _ROBOT_HEIGHT

    def _sees_only_walkers(self) -> bool:
        movers = np.vstack([np.empty((0, 2)), *self._moving_points])
        is_seen_well = len(movers) >= 5 * len(self._samples) and self.reach < 2 * _YARD
        return is_seen_well and bool((np.percentile(movers, 95, 0) < (_ROOM, _INDOOR_SPEED)).all())

    def _is_among_vehicles(self) -> bool:
        if self.speed > _WALKING:
            return True
        return self.reach > (_YARD if self._is_low else _ROOM) and not self._has_ceiling()

    def _has_ceiling(self) -> bool:
        """Whether many points above the sensor are at one height, which indicates a ceiling."""
        z = self._points[:, 2]
        counts = np.bincount((z[(z > 0.5) & (z < 15)] / 0.1).astype(int), minlength=2)
        return bool((counts[1:] + counts[:-1]).max() > max(0.4 * counts.sum(), 0.05 * len(z)))


def _is_swept(points: Floats) -> bool:
    """Whether the points come in order of bearing, as a 2D lidar's do."""
    steps = np.diff(np.arctan2(points[:, 1], points[:, 0]))
    return len(steps) > 20 and abs(float(np.sign(steps).mean())) > 0.9
