"""Joins stamps, transforms, sensing and the tracker."""

from __future__ import annotations

import logging
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any

import numpy as np

from rmvb_ros.arrays import Floats
from rmvb_ros.config import Config
from rmvb_ros.errors import ScanError
from rmvb_ros.pipeline.clocks import Clocks
from rmvb_ros.pipeline.frames import UNNAMED, Frames
from rmvb_ros.pipeline.notices import Drop, Notices, Notify
from rmvb_ros.pipeline.reading import Reading
from rmvb_ros.pipeline.scanner import Scanner
from rmvb_ros.pipeline.waiting import WaitingLine
from rmvb_ros.scan import Scan
from rmvb_ros.sensing.cloud import Cloud, TooManyPointsError, decode
from rmvb_ros.sensing.stamps import SECOND, stamp_of
from rmvb_ros.sensing.transforms import TransformError, frame_name
from rmvb_ros.tracking.tracker import Tracker
from rmvb_ros.tracks import Tracks

MAX_SENSORS = 64
"""Pairs of a topic and a frame that are told apart. Further frames share their topic's name."""


@dataclass(frozen=True, eq=False)
class Result:
    """One scan, tracked."""

    stamp: int
    """ns: the scan's own stamp or, if that was zero, its arrival."""
    arrival: int
    """ns, as it was given to `add_scan`."""
    topic: str
    frame: str
    """The fixed frame."""
    scan: Scan
    """What the tracker was given. Its time, and that of `tracks`, counts from the first scan."""
    tracks: Tracks
    was_reset: bool
    """Whether all earlier tracks were cleared since the last result."""
    step_time: float
    """Seconds of work on this scan, from its decoded points to its tracks."""


@dataclass
class _Run:
    """What has been tracked since the last reset."""

    number: int
    frame: str
    start: int
    latest: Reading


class Pipeline:
    """Takes messages as they arrive, and gives tracks in order of time.

    Messages are rclpy's, rosbags' or any with the same attributes. `arrival` and `now` are
    nanoseconds on one clock: the node's, or the recorder's. Bad messages raise nothing; they are
    counted in `drops` and explained through `notify`. It is not thread-safe.

        pipeline.add_scan(message, topic, arrival)
        for result in pipeline.process(arrival):
            ...
    """

    def __init__(self, config: Config, notify: Notify | None = None) -> None:
        self._tracker = Tracker(config)
        self._notices = Notices(notify or logging.getLogger("rmvb_ros").log)
        self._inbox: deque[tuple[Any, str, int]] = deque()
        self._clocks = Clocks(self._notices)
        self._line = WaitingLine()
        self._frames = Frames(config, self._notices)
        self._scanners: dict[str, Scanner] = {}
        self._run: _Run | None = None
        self._was_reset = False

    @property
    def config(self) -> Config:
        return self._tracker.config

    @property
    def frame(self) -> str:
        """The fixed frame, or "" until the first scan has settled it."""
        return self._frames.fixed

    @property
    def drops(self) -> Counter[str]:
        """Scans dropped since the start, by the value of their `Drop`."""
        return self._notices.drops

    def add_transforms(self, message: Any, arrival: int, *, static: bool = False) -> None:
        """Takes a tf2_msgs/TFMessage from /tf or, if `static`, from /tf_static."""
        self._frames.buffer.add(message, arrival, static)

    def add_scan(self, message: Any, topic: str, arrival: int) -> None:
        """Queues a PointCloud2 or LaserScan, at no cost.

        If more than `input.queue_size` pile up because `process` lags, the oldest is dropped.
        """
        self._inbox.append((message, topic, arrival))
        if len(self._inbox) > self.config.input.queue_size:
            _, oldest, _ = self._inbox.popleft()
            reason = "scans arrive faster than they can be tracked"
            self._notices.drop(Drop.OVERLOAD, oldest, reason, arrival)

    def process(self, now: int) -> Iterator[Result]:
        """Tracks each scan that need wait no longer, one for each result taken.

        Call it after every message, and now and then in silence, so that waits can end. It is
        safe to take one result and leave the rest for the next call.
        """
        while True:
            # Waits are judged as of the next arrival, so a backlog does not change the order.
            moment = self._inbox[0][2] if self._inbox else now
            yield from self._track_due(moment)
            if not self._inbox:
                return
            self._admit(*self._inbox.popleft())

    def flush(self) -> Iterator[Result]:
        """Tracks all that is left, with no more waiting: for the end of a recording."""
        if self._inbox:
            yield from self.process(self._inbox[-1][2])
        yield from self._track_due(None)

    def track_points(
        self, stamp: int, points: Floats, doppler: Floats | None = None, topic: str = "the table"
    ) -> Result | None:
        """Tracks at once a table's scan, (n, 2) or (n, 3) in the fixed frame. None if refused.

        Stamps are taken as they are, zero included, and must not go back.
        """
        if topic not in self._scanners:
            # A table's column is called doppler, whatever a preset calls a cloud's field.
            config = replace(self.config, doppler=replace(self.config.doppler, field=""))
            self._scanners[topic] = Scanner(topic, config, self._notices)
        cloud = Cloud.from_table(points, doppler)
        reading = Reading(topic, "", topic, cloud, stamp, stamp, stamp, self._clocks.run)
        return self._track(reading, np.eye(4), np.zeros(3))

    def reconfigure(self, config: Config) -> None:
        """Changes live parameters, and keeps the tracks."""
        self._tracker.reconfigure(config)

    def reset(self) -> None:
        """Forgets tracks, clutter, waiting scans and all transforms but the static ones."""
        self._inbox.clear()
        self._clocks.clear()
        self._line.clear()
        self._frames.buffer.clear()
        self._frames.reconsider()
        self._end_run()

    def _admit(self, message: Any, topic: str, arrival: int) -> None:
        try:
            cloud = decode(message)
        except ScanError as error:
            cause = Drop.REFUSED if isinstance(error, TooManyPointsError) else Drop.MALFORMED
            self._notices.drop(cause, topic, str(error), arrival)
            return
        stamp, frame = stamp_of(message.header), frame_name(message.header.frame_id)
        if not stamp:
            text = f"{topic} has stamps of zero; using the time of arrival"
            self._notices.once(logging.WARNING, text)
        reading = Reading(
            topic, frame, self._sensor(topic, frame), cloud, stamp or arrival, arrival
        )
        self._line.extend(self._clocks.add(reading))

    def _sensor(self, topic: str, frame: str) -> str:
        name = f"{topic} ({frame})" if frame else topic
        if name not in self._scanners and len(self._scanners) >= MAX_SENSORS:
            name = topic
        if name not in self._scanners:
            self._scanners[name] = Scanner(name, self.config, self._notices)
        return name

    def _track_due(self, now: int | None) -> Iterator[Result]:
        self._line.extend(self._clocks.expire(now))
        while reading := self._line.first:
            if self._run and reading.run != self._run.number:
                self._frames.buffer.rewind(self._run.latest.stamp, reading.stamp)
                self._frames.reconsider()
                self._end_run()
            if self._awaits_other_sensors(reading, now):
                return
            patient = self._may_await_transform(reading, now)
            try:
                pose, velocity = self._locate(reading, patient)
            except TransformError as error:
                if patient:
                    return
                self._line.pop()
                self._scanners[reading.sensor].is_lost = True
                self._notices.drop(Drop.NO_TRANSFORM, reading.topic, str(error), reading.arrival)
                continue
            self._line.pop()
            if result := self._track(reading, pose, velocity):
                yield result

    def _awaits_other_sensors(self, reading: Reading, now: int | None) -> bool:
        delay = self.config.input.reorder_delay
        return self._clocks.may_be_overtaken(reading) and self._line.first_may_wait(delay, now)

    def _may_await_transform(self, reading: Reading, now: int | None) -> bool:
        if self._scanners[reading.sensor].is_lost and self._line.first_blocks_others():
            return False
        return self._line.first_may_wait(self.config.input.transform_timeout, now)

    def _locate(self, reading: Reading, patient: bool) -> tuple[Floats, Floats | None]:
        scanner = self._scanners[reading.sensor]
        pose = self._frames.pose(reading, patient)
        scanner.is_lost = False
        if not scanner.doppler.needs_velocity(reading.cloud):
            return pose, None
        return pose, self._frames.velocity(reading, pose, patient)

    def _track(self, reading: Reading, pose: Floats, velocity: Floats | None) -> Result | None:
        began, frame = perf_counter(), self.frame or UNNAMED
        if self._run and self._run.frame != frame:
            self._end_run()
        run = self._run = self._run or _Run(reading.run, frame, reading.time, reading)
        if reading.time < run.latest.time:
            self._drop_late(reading, run.latest)
            return None
        time = (reading.time - run.start) / SECOND
        scan = self._scanners[reading.sensor].scan(reading, time, pose, velocity)
        try:
            tracks = self._tracker.step(
                time, scan.points, doppler=scan.doppler, viewpoint=scan.viewpoint
            )
        except ScanError as error:
            self._notices.drop(Drop.REFUSED, reading.topic, str(error), reading.arrival)
            return None
        run.latest = reading
        was_reset, self._was_reset = self._was_reset, False
        took = perf_counter() - began
        return Result(
            reading.stamp, reading.arrival, reading.topic, frame, scan, tracks, was_reset, took
        )

    def _drop_late(self, reading: Reading, latest: Reading) -> None:
        reason = f"it is {(latest.time - reading.time) / SECOND:.3f} s older than the last tracked"
        if latest.sensor != reading.sensor:
            reason += f", from {latest.topic}; if this goes on, raise input.reorder_delay"
        self._notices.drop(Drop.LATE, reading.topic, reason, reading.arrival)

    def _end_run(self) -> None:
        self._tracker.reset()
        self._run = None
        self._was_reset = True
