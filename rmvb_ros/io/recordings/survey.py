"""Describes each sensor of a bag from its first scans, for `rmvb inspect`."""

from __future__ import annotations

import logging
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cache

import numpy as np

from rmvb_ros.config import load_config
from rmvb_ros.config.schema import Config, Doppler
from rmvb_ros.core.errors import ScanError
from rmvb_ros.frontend.decoding.cloud import Cloud, decode
from rmvb_ros.frontend.decoding.doppler import DopplerField, doppler_fields
from rmvb_ros.frontend.decoding.stamps import OTHER_CLOCK, SECOND, stamp_of
from rmvb_ros.frontend.intake import Intake
from rmvb_ros.frontend.matched_frame import MatchedFrame
from rmvb_ros.frontend.notices import Notices
from rmvb_ros.frontend.profile import Profile
from rmvb_ros.frontend.reading import Placement, Reading
from rmvb_ros.frontend.scanner import Scanner
from rmvb_ros.frontend.transforms.buffer import frame_name
from rmvb_ros.frontend.transforms.tree import unjoined_odometry
from rmvb_ros.io.recordings.bags import Bag, Message
from rmvb_ros.io.recordings.poses import add_pose, early_tree, pose_topics_of
from rmvb_ros.io.recordings.tables.points import Points

_SAMPLED_SCANS, _SAMPLED_BYTES = 1000, 50_000_000
"""The sampling of a topic stops at whichever limit is reached first."""
_TYPE_NAMES = dict(enumerate(("i8", "u8", "i16", "u16", "i32", "u32", "f32", "f64"), start=1))


class Sensor:
    """The first scans of one topic, transformed to the fixed frame as the pipeline would do it."""

    def __init__(self, topic: str, pose_topics: list[str], moving: set[str]) -> None:
        self.topic = topic
        self.pose_topics = pose_topics
        self.fields = ""
        self.frames: set[str] = set()
        self.stamps: list[int] = []
        self.profile = Profile(Doppler())
        self.placement = Placement()
        """The placement of the latest scan."""
        self.doppler: dict[DopplerField, bool] = defaultdict(bool)
        """For each possible Doppler field, most likely first: whether it had a non-zero value."""
        self._intake = Intake(Config(), Notices(lambda level, text: None))
        if pose_topics:
            self._intake.expect(moving)
        self.tree = self._intake.frames.buffer
        self.seems_to_move = False
        """Whether the scans show sensor motion that odometry and scan matching do not explain."""
        self._is_matched = False
        self._warnings: list[str] = []
        self._readings: list[Reading] = []
        self._arrivals: list[int] = []
        self._faults: list[str] = []
        self._points = self._declared_points = self._bytes = 0

    def add(self, message: Message) -> None:
        """Adds a scan, or a message from one of `pose_topics`."""
        if message.topic == self.topic:
            self._add_scan(message)
        else:
            add_pose(self.tree, message)
        self.place_until(message.time)

    def place_until(self, now: int | None) -> None:
        for reading in self._intake.take(now):
            if self.placement.frame != reading.placement.frame:
                self.profile = Profile(Doppler())
                self._readings = []
            if reading.frame == self.frame:
                self.profile.add(reading)
                self._readings.append(reading)
            self.placement = reading.placement

    def finish(self) -> None:
        """Runs the checks that `rmvb track` would run on the sample with the suggested preset."""
        self.place_until(None)

        def note(level: int, text: str) -> None:
            text = text.removeprefix(f"{self.topic}: ")
            if level >= logging.WARNING and text not in self._warnings:
                self._warnings.append(text)

        scanner = Scanner(self.topic, load_config(self.preset), Notices(note))
        matched = MatchedFrame()
        for reading in self._readings:
            scanner.scan(reading, (reading.time - self._readings[0].time) / SECOND, matched)
            self._is_matched |= matched.is_moved_by(reading.sensor)
        self.seems_to_move = scanner.monitor.seems_to_move
        self._readings = []

    def _add_scan(self, message: Message) -> None:
        content = message.content
        self.frames.add(frame_name(content.header.frame_id))
        self.stamps.append(stamp_of(content.header))
        self._arrivals.append(message.time)
        self._bytes += len(message.data)
        if fields := getattr(content, "fields", ()):
            self.fields = ", ".join(f"{f.name} {_TYPE_NAMES.get(f.datatype, '?')}" for f in fields)
        try:
            cloud = decode(content)
        except ScanError as error:
            self._faults.append(str(error))
            return
        self._intake.add_scan(content, self.topic, message.time)
        self._points += len(cloud.points)
        self._declared_points += getattr(content, "height", 0) * getattr(content, "width", 0)
        for found in doppler_fields(cloud.columns, Doppler()) if len(cloud.points) else ():
            self.doppler[found] |= any(
                np.nan_to_num(cloud.field(name)).any() for name in found.names
            )

    @property
    def frame(self) -> str:
        """The clouds' frame. If several sensors share the topic, this is the first by name."""
        return min(self.frames)

    @property
    def is_full(self) -> bool:
        return len(self.stamps) >= _SAMPLED_SCANS or self._bytes >= _SAMPLED_BYTES

    @property
    def is_in_order(self) -> bool:
        return self.stamps == sorted(self.stamps)

    @property
    def preset(self) -> str:
        return self.profile.preset if self.profile else ""

    def anomalies(self) -> Iterator[str]:
        """Yields a note on each anomaly in the data, and on how the tracker handles it."""
        if self._faults:
            yield f"{len(self._faults)} scans are malformed and will be skipped: {self._faults[0]}"
        if len(self._faults) < len(self.stamps) and not self._points:
            yield "every scan is empty"
        elif self._points < 0.8 * self._declared_points:
            blank = 1 - self._points / self._declared_points
            yield f"{blank:.0%} of the points are zero or NaN, and will be dropped"
        if self.doppler and not any(self.doppler.values()):
            yield "the Doppler is zero in all these scans, so tracking uses only positions"
        yield from self._warnings if self._points else ()
        yield from self._stamp_anomalies()
        if "" in self.frames:
            yield "frame_id is empty, so no transform can apply"
        elif self.placement.has_odometry:
            return
        elif link := unjoined_odometry(self.tree, self.frame):
            top = self.tree.ancestry(self.frame)[-1]
            yield f"{link[1]} moves in {link[0]}, but /tf_static has no link from it to {top}"
        elif not (self.seems_to_move or self._is_matched):
            yield f"no odometry moves {self.frame}, so the sensor is assumed to be at rest"

    def _stamp_anomalies(self) -> Iterator[str]:
        stamps, arrivals = np.array(self.stamps), np.array(self._arrivals)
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


def survey(bag: Bag, warn: Callable[[str], None]) -> list[Sensor]:
    """Samples each scan topic of a bag."""
    moving_frames = cache(lambda *topics: early_tree(bag, topics).moved)
    sensors = []
    for topic in bag.scan_topics:
        poses = pose_topics_of(bag, [topic], Config(), warn)
        sensors.append(Sensor(topic, poses, moving_frames(*poses)))
    wanted = {name for sensor in sensors for name in (sensor.topic, *sensor.pose_topics)}
    unfinished = sensors
    for message in bag.messages(wanted) if sensors else ():
        for sensor in unfinished:
            if message.topic == sensor.topic or message.topic in sensor.pose_topics:
                sensor.add(message)
        if not (unfinished := [sensor for sensor in unfinished if not sensor.is_full]):
            break
    for sensor in sensors:
        sensor.finish()
    return [sensor for sensor in sensors if sensor.stamps]


def table_profile(scans: Iterable[Points]) -> Profile:
    """Returns the profile of a table's first scans, as `--preset auto` would compute it."""
    profile = Profile(Doppler())
    for stamp, points, doppler in scans:
        profile.add(Reading("", "", "", Cloud.from_table(points, doppler), stamp, stamp, stamp))
        if profile and profile.is_complete:
            break
    return profile
