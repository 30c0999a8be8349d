"""What the first scans of a bag's topics tell about their sensors."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from rmvb_ros.arrays import Floats
from rmvb_ros.config import Doppler
from rmvb_ros.errors import ScanError
from rmvb_ros.offline.bags import LASER_SCAN, Bag, Message
from rmvb_ros.pipeline.frames import ODOM
from rmvb_ros.sensing.cloud import Cloud, decode
from rmvb_ros.sensing.doppler import DopplerField, doppler_fields
from rmvb_ros.sensing.stamps import OTHER_CLOCK, SECOND, stamp_of
from rmvb_ros.sensing.transforms import TransformBuffer, frame_name

_SAMPLED_SCANS, _SAMPLED_BYTES = 1000, 50_000_000
"""A topic's sample ends at either."""
_INDOOR_SPEED = 5.0
"""m/s. A radar that sees little that is faster is taken to be watching people."""
_TYPE_NAMES = dict(enumerate(("i8", "u8", "i16", "u16", "i32", "u32", "f32", "f64"), start=1))


@dataclass
class Sensor:
    """A sample of one scan topic."""

    topic: str
    is_laser_scan: bool = False
    fields: str = ""
    frames: set[str] = field(default_factory=set)
    stamps: list[int] = field(default_factory=list)
    arrivals: list[int] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    declared_points: int = 0
    points: list[int] = field(default_factory=list)
    reaches: list[float] = field(default_factory=list)
    """Of each scan, the range within which 95% of its points lie, m."""
    doppler: dict[DopplerField, bool] = field(default_factory=dict)
    """Each field that may hold Doppler, the best first, and whether it was ever other than zero."""
    is_flat: bool = True
    swept_scans: int = 0
    top_speeds: list[float] = field(default_factory=list)
    """Of each scan in which something moves, m/s."""
    size: int = 0

    def add(self, message: Message) -> None:
        content = message.content
        self.is_laser_scan = message.type == LASER_SCAN
        self.frames.add(frame_name(content.header.frame_id))
        self.stamps.append(stamp_of(content.header))
        self.arrivals.append(message.time)
        self.size += len(message.data)
        if not self.is_laser_scan and content.fields:
            self.fields = ", ".join(
                f"{each.name} {_TYPE_NAMES.get(each.datatype, '?')}" for each in content.fields
            )
        try:
            cloud = decode(content)
        except ScanError as error:
            self.faults.append(str(error))
            return
        self.points.append(len(cloud.points))
        self.declared_points += 0 if self.is_laser_scan else content.height * content.width
        if len(cloud.points):
            self._add_points(cloud)

    def _add_points(self, cloud: Cloud) -> None:
        self.reaches.append(float(np.percentile(np.linalg.norm(cloud.points, axis=1), 95)))
        self.is_flat &= bool(np.ptp(cloud.points[:, 2]) < 1e-3)
        self.swept_scans += _is_swept(cloud.points)
        for found in doppler_fields(cloud.columns, Doppler()):
            speeds = np.abs(np.nan_to_num([cloud.field(name) for name in found.names]))
            self.doppler[found] = self.doppler.get(found, False) or bool(speeds.any())
            self.top_speeds += [float(speeds.max())] if speeds.any() else []

    @property
    def is_full(self) -> bool:
        return len(self.stamps) >= _SAMPLED_SCANS or self.size >= _SAMPLED_BYTES

    @property
    def reach(self) -> float:
        return float(np.median(self.reaches or [0.0]))

    @property
    def preset(self) -> str:
        """A guess at the kind of sensor, or "" for none."""
        if self.is_laser_scan:
            return "lidar_2d"
        if not self.reaches:
            return ""
        if self.doppler:
            is_slow = bool(self.top_speeds) and np.percentile(self.top_speeds, 90) < _INDOOR_SPEED
            return "people_radar" if is_slow or self.reach < 20.0 else "automotive_radar"
        if self.is_flat and self.swept_scans > len(self.reaches) / 2:
            return "lidar_2d"
        if not self.is_flat and np.median(self.points) > 2000:
            return "lidar_3d"
        return "marine_radar" if self.reach > 150.0 and np.median(self.points) < 30 else ""

    def oddities(self, transforms: TransformBuffer) -> Iterator[str]:
        """What is suspicious, and what the tracker does about it."""
        if self.faults:
            yield f"{len(self.faults)} scans are malformed and will be skipped: {self.faults[0]}"
        if self.points and not any(self.points):
            yield "every scan is empty"
        elif sum(self.points) < 0.8 * self.declared_points:
            blank = 1 - sum(self.points) / self.declared_points
            yield f"{blank:.0%} of the points are zero or NaN, and will be dropped"
        if self.doppler and not any(self.doppler.values()):
            yield "the Doppler is zero in all these scans, so tracking goes by position"
        yield from self._odd_stamps()
        if "" in self.frames:
            yield "frame_id is empty, so no transform can apply"
        for frame in sorted(self.frames - {"", ODOM}):
            if not transforms.connects(ODOM, frame):
                yield f"no transforms lead from {frame} to {ODOM}; if it moves, set fixed_frame"

    def _odd_stamps(self) -> Iterator[str]:
        stamps, arrivals = np.array(self.stamps), np.array(self.arrivals)
        if not stamps.all():
            yield "stamps are zero, so the times of recording are used"
            return
        if abs(offset := float(np.median(arrivals - stamps))) > OTHER_CLOCK:
            yield f"stamps are {abs(offset) / SECOND:,.0f} s off the recorder's clock"
        steps = np.diff(stamps)
        if repeats := np.count_nonzero(steps == 0):
            yield f"{repeats} stamps repeat the one before"
        if back := np.count_nonzero(steps < 0):
            yield f"{back} stamps go back, by up to {-steps.min() / SECOND:.3f} s"
        if len(steps) and steps.max() > 10 * np.median(steps) > 0:
            yield f"the scans have a gap of {steps.max() / SECOND:.1f} s"


def _is_swept(points: Floats) -> bool:
    """Whether the points come in order of bearing, as a 2D lidar's do."""
    steps = np.diff(np.arctan2(points[:, 1], points[:, 0]))
    return len(steps) > 20 and abs(float(np.sign(steps).mean())) > 0.9


def survey(bag: Bag) -> tuple[list[Sensor], TransformBuffer]:
    """A sample of each scan topic, and the transforms recorded meanwhile."""
    sensors = {topic: Sensor(topic) for topic in bag.scan_topics}
    transforms = TransformBuffer(SECOND, lambda level, text: None)
    unfinished = set(sensors)
    for message in bag.messages([*sensors, *bag.transform_topics]) if sensors else ():
        if message.topic not in sensors:
            transforms.add(message.content, message.time, message.is_static)
        elif message.topic in unfinished:
            sensors[message.topic].add(message)
            # A topic with fewer scans never finishes, so that a short bag's transforms all count.
            if sensors[message.topic].is_full:
                unfinished.remove(message.topic)
        if not unfinished:
            break
    return [sensor for sensor in sensors.values() if sensor.stamps], transforms
