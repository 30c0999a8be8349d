"""What a sensor's first scans show of it, and the preset that fits."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from rmvb_ros.arrays import Floats
from rmvb_ros.config import Doppler
from rmvb_ros.pipeline.reading import Reading
from rmvb_ros.sensing.doppler import LIDAR_FIELDS, doppler_fields
from rmvb_ros.sensing.stamps import SECOND

_SAMPLE = 1000
"""Points that are kept of a scan."""
_SPAN = 1.0
"""s of scans that show a sparse sensor. Three scans show a lidar."""
_FEWEST_RAW, _DENSE, _DENSER_THAN_RADAR = 5, 1000, 15_000
"""Points a scan."""
_WALKING = 3.0
"""m/s. What drives faster is a vehicle."""
_ROBOT_HEIGHT = 1.3
"""m. A vehicle's roof, or a pole, is higher."""
_ON_THE_FLOOR = 0.12
"""m. No lidar is so low: its clouds come in its vehicle's frame, and its height is unknown."""
_ROOM, _YARD, _ROAD = 20.0, 40.0, 150.0
"""m of reach."""
_MOVING, _INDOOR_SPEED = 0.4, 5.0
"""m/s. The Doppler of people's limbs lies between these."""
_ANTENNA_PERIOD = 0.5
"""s. Only a turning antenna takes longer over a scan."""
_TURN, _PAINTED = 0.15, 300
"""A radar that turns in a street takes over so many s for a scan, of over so many points."""
_SAME_SPOT = 0.5
"""m between two echoes of one post."""


class _Glimpse(NamedTuple):
    time: float
    points: Floats
    """(n, 3), a sample, about the sensor with the fixed frame's axes."""
    position: Floats
    size: int
    is_flat: bool
    is_swept: bool


class Profile:
    """Gathers one sensor's placed scans. Those with no points say nothing."""

    def __init__(self, doppler: Doppler) -> None:
        self._doppler = doppler
        self._glimpses: list[_Glimpse] = []
        self._fields: set[str] = set()
        self._movers: list[Floats] = []
        """Of each scan with Doppler, the range and the speed of the points that move, (n, 2)."""
        self.is_laser_scan = False

    def __bool__(self) -> bool:
        return bool(self._glimpses)

    def add(self, reading: Reading) -> None:
        cloud, placement = reading.cloud, reading.placement
        if not (size := len(cloud.points)):
            return
        self.is_laser_scan = hasattr(reading.message, "ranges")
        self._fields.update(cloud.columns)
        # A plain stride could keep to one ring of a lidar.
        chosen = np.sort(np.arange(min(size, _SAMPLE)) * 100_003 % size)
        sample = placement.from_sensor(cloud.points[chosen]) @ placement.pose[:3, :3].T
        for found in doppler_fields(cloud.columns, self._doppler)[:1]:
            values = np.nan_to_num([cloud.field(name)[chosen] for name in found.names])
            speeds = np.abs(values).max(0) * self._doppler.scale
            self._movers.append(np.c_[np.linalg.norm(sample, axis=1), speeds][speeds > _MOVING])
        pose = placement.sensor_pose
        own = sample @ pose[:3, :3]
        is_flat = bool(np.ptp(own[:, 2]) < 1e-3 or np.ptp(sample[:, 2]) < 1e-3)
        time = reading.time / SECOND
        self._glimpses.append(_Glimpse(time, sample, pose[:3, 3], size, is_flat, _is_swept(own)))

    @property
    def is_complete(self) -> bool:
        """Whether more scans would hardly change the choice."""
        count = len(self._glimpses)
        return count >= 2 and (self._span >= _SPAN or count >= (3 if self._is_lidar else 50))

    @property
    def size(self) -> float:
        """Points in a usual scan."""
        return float(np.median([each.size for each in self._glimpses]))

    @property
    def is_flat(self) -> bool:
        return all(each.is_flat for each in self._glimpses)

    @property
    def reach(self) -> float:
        """m, within which 99% of the points lie."""
        return float(np.percentile(np.linalg.norm(self._points, axis=1), 99))

    @property
    def height(self) -> float:
        """m, of a 3D lidar above the floor near it."""
        x, y, z = self._points.T
        below = z[(z < 0) & (np.hypot(x, y) < _ROOM)]
        return -float(np.percentile(below, 10)) if len(below) else 0.0

    @property
    def speed(self) -> float:
        """m/s, the most that the sensor kept up over a few scans."""
        steps = zip(self._glimpses, self._glimpses[min(len(self._glimpses) - 1, 5) :], strict=False)
        speeds = (
            float(np.linalg.norm(late.position - early.position)) / (late.time - early.time)
            for early, late in steps
            if late.time > early.time
        )
        return max(speeds, default=0.0)

    @property
    def is_raw(self) -> bool:
        """Whether the still world is among its points, as it is not among filtered detections."""
        if self._is_lidar:
            return True
        placed = [(each.time, each.points + each.position) for each in self._glimpses[:60]]
        middle = placed[0][0] + _SPAN / 4
        early = np.vstack([points for time, points in placed if time <= middle])
        late = [points for time, points in placed if middle + _SPAN / 2 <= time <= middle + _SPAN]
        if not late or self.size < _FEWEST_RAW:
            return False
        distances, _ = cKDTree(early[:, :2]).query(np.vstack(late)[:, :2])
        return bool(np.mean(distances < _SAME_SPOT) > 0.3)

    @property
    def preset(self) -> str:
        """The one that fits, or "" for filtered detections of road users."""
        if self._is_planar_lidar:
            return "lidar_2d_road" if self._is_among_vehicles() else "lidar_2d"
        if self._is_lidar and not self._is_among_vehicles():
            return "lidar_3d_robot"
        if self._is_lidar:
            return "lidar_3d_robot_road" if self._is_low and self.speed <= _WALKING else "lidar_3d"
        reach, period = self.reach, self._span / max(len(self._glimpses) - 1, 1)
        if reach > (_YARD if period > _ANTENNA_PERIOD else 3 * _ROAD) and self.speed < 15:
            return "marine_radar"
        if self.is_flat and not self._movers and period > _TURN and self.size > _PAINTED:
            return "scanning_radar"
        if self.speed < _WALKING and (reach < _ROOM or self._sees_only_walkers()):
            return "people_radar"
        is_radar = self._movers or self._fields - set("xyz") or self.is_raw
        return "automotive_radar" if is_radar else ""

    def __str__(self) -> str:
        flat = " in one plane" if self.is_flat else ""
        facts = [f"{self.size:,.0f} points a scan{flat}", f"reaching {self.reach:.0f} m"]
        if self._is_lidar and not self.is_flat and self.height > _ON_THE_FLOOR:
            facts.append(f"from {self.height:.1f} m up")
        if self.speed >= 0.1:
            facts.append(f"moving at {self.speed:.1f} m/s")
        return ", ".join(facts)

    @property
    def _span(self) -> float:
        return self._glimpses[-1].time - self._glimpses[0].time

    @property
    def _points(self) -> Floats:
        return np.vstack([each.points for each in self._glimpses])

    @property
    def _is_planar_lidar(self) -> bool:
        is_swept = np.mean([each.is_swept for each in self._glimpses]) > 0.5
        return self.is_laser_scan or bool(self.is_flat and is_swept and not self._movers)

    @property
    def _is_lidar(self) -> bool:
        may_be_radar = self._movers and LIDAR_FIELDS.isdisjoint(self._fields)
        is_dense = self.size > (_DENSER_THAN_RADAR if may_be_radar else _DENSE)
        return self._is_planar_lidar or (is_dense and not self.is_flat)

    @property
    def _is_low(self) -> bool:
        return self.is_flat or _ON_THE_FLOOR < self.height <= _ROBOT_HEIGHT

    def _sees_only_walkers(self) -> bool:
        movers = np.vstack([np.empty((0, 2)), *self._movers])
        is_seen_well = len(movers) >= 5 * len(self._glimpses) and self.reach < 2 * _YARD
        return is_seen_well and bool((np.percentile(movers, 95, 0) < (_ROOM, _INDOOR_SPEED)).all())

    def _is_among_vehicles(self) -> bool:
        if self.speed > _WALKING:
            return True
        return self.reach > (_YARD if self._is_low else _ROOM) and not self._is_roofed()

    def _is_roofed(self) -> bool:
        """Whether much of what is overhead lies at one height, as a ceiling does."""
        z = self._points[:, 2]
        counts = np.bincount((z[(z > 0.5) & (z < 15)] / 0.1).astype(int), minlength=2)
        return bool((counts[1:] + counts[:-1]).max() > max(0.4 * counts.sum(), 0.05 * len(z)))


def _is_swept(points: Floats) -> bool:
    """Whether the points come in order of bearing, as a 2D lidar's do."""
    steps = np.diff(np.arctan2(points[:, 1], points[:, 0]))
    return len(steps) > 20 and abs(float(np.sign(steps).mean())) > 0.9
