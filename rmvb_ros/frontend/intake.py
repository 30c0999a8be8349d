"""Decodes scans, sorts them by time, and finds each scan's pose in the fixed frame."""

from __future__ import annotations

from bisect import insort
from collections import deque
from collections.abc import Iterable, Iterator
from operator import attrgetter
from time import perf_counter
from typing import Any

from rmvb_ros.config import for_sensor, is_chosen
from rmvb_ros.config.schema import Config
from rmvb_ros.core.errors import MAX_POINTS, ScanError
from rmvb_ros.frontend.clocks import Clocks
from rmvb_ros.frontend.decoding.cloud import TooManyPointsError, decode
from rmvb_ros.frontend.decoding.doppler import needs_velocity
from rmvb_ros.frontend.decoding.stamps import SECOND, stamp_of
from rmvb_ros.frontend.frames import Frames
from rmvb_ros.frontend.notices import Drop, Notices
from rmvb_ros.frontend.preprocessing.deskew import point_times
from rmvb_ros.frontend.reading import Reading
from rmvb_ros.frontend.transforms.buffer import TransformError, frame_name

MAX_SENSORS = 64
"""The maximum number of distinct (topic, frame) pairs. Further frames on a topic count as one
sensor, which is named after the topic."""
MAX_WAITING = 500
"""With more waiting scans than this, the first scan stops waiting."""
_STAMP_SLACK = 2 * SECOND
_RECORDINGS_TIMEOUT = 5.0
"""How long a recorded scan waits for its transform, s, unless the user has set the timeout."""
_CATCH_UP = 0.1
"""The extra queue capacity shrinks by this much per scan, so a real overload soon removes it."""
_RECORDINGS_QUEUE = 50
"""The queue size per topic while a bag is played, unless the user has set one. It holds a few
seconds of scans."""


class Intake:
    """The first half of the pipeline, which does not depend on tracks.

    It queues `input.queue_size` scans per topic, and temporarily more after a wait. Scans that
    waited for a preset or a transform are tracked in one burst, and the same number of new scans
    may arrive during that burst.
    """

    def __init__(self, config: Config, notices: Notices) -> None:
        self.frames = Frames(config, notices)
        self.clocks = Clocks(notices)
        self.transform_timeout = config.input.transform_timeout
        self._config = config
        self._notices = notices
        self._inbox: deque[tuple[Any, str, int, float]] = deque()
        self.line: list[Reading] = []
        """Scans that wait for a transform or for another sensor's earlier scan, sorted by time."""
        self._configs: dict[str, Config] = {}
        """Each sensor's parameters."""
        self._unplaced: set[str] = set()
        """The sensors whose last scan had no transform."""
        self._last: tuple[int, int] | None = None
        """The `run` and the `stamp` of the last scan whose pose was found."""
        self._topics: set[str] = set()
        self._spare = 0.0
        self._size = config.input.queue_size
        is_set = is_chosen(config, "input.queue_size")
        self._recordings_size = self._size if is_set else _RECORDINGS_QUEUE

    def expect(self, moving: Iterable[str]) -> None:
        """Prepares for a recording, in which the frames `moving` will move.

        Scans may then wait longer for transforms, because latency does not matter.
        """
        self.frames.will_move.update(moving)
        if not is_chosen(self._config, "input.transform_timeout"):
            self.transform_timeout = _RECORDINGS_TIMEOUT

    @property
    def waiting(self) -> float:
        """The number of scans per topic that wait for a transform or for another sensor."""
        return len(self.line) / max(len(self._topics), 1)

    def note_source(self, *, is_recording: bool) -> None:
        """Sets the queue size and the timeout for the source of the scans. Call this periodically.

        For a recording, a late scan is better than a dropped scan. On a robot, a dropped scan is
        better.
        """
        self._size = self._recordings_size if is_recording else self._config.input.queue_size
        if not is_recording:
            self.transform_timeout = self._config.input.transform_timeout
        # Wait longer only after the first scan. Otherwise a bag without odometry would start late.
        elif self._last:
            self.expect(())

    def add_scan(self, message: Any, topic: str, arrival: int, held: int = 0) -> None:
        """Queues a scan. `held` is the number of scans that wait in later stages."""
        self._topics.add(topic)
        self._spare = max(max(self._spare, held + len(self.line)) - _CATCH_UP, 0.0)
        self._inbox.append((message, topic, arrival, perf_counter()))
        while len(self._inbox) > self._size * len(self._topics) + self._spare:
            _, oldest, *_ = self._inbox.popleft()
            reason = "scans arrive faster than they can be tracked"
            self._notices.drop(Drop.OVERLOAD, oldest, reason, arrival)

    def take(self, now: int | None) -> Iterator[Reading]:
        """Yields each scan that is ready, with its pose.

        `now` is None at the end of a recording.
        """
        while self._inbox:
            # Timeouts use the next scan's arrival time, so a backlog does not change the order.
            yield from self._due(self._inbox[0][2])
            if self._inbox:
                self._admit(*self._inbox.popleft())
        yield from self._due(now)

    def clear(self) -> None:
        """Discards the waiting scans and all dynamic transforms."""
        self._inbox.clear()
        self.clocks.clear()
        self.line.clear()
        self.frames.buffer.clear()
        self.frames.reconsider()
        self._last = None

    def _admit(self, message: Any, topic: str, arrival: int, received: float) -> None:
        try:
            cloud = decode(message)
        except ScanError as error:
            cause = Drop.REFUSED if isinstance(error, TooManyPointsError) else Drop.MALFORMED
            self._notices.drop(cause, topic, str(error), arrival)
            return
        stamp = stamp_of(message.header)
        frame = frame_name(message.header.frame_id)
        if not stamp:
            self._notices.warn(f"{topic} has stamps of zero; using the time of arrival")
        sensor = self._name(topic, frame)
        reading = Reading(
            topic,
            frame,
            sensor,
            cloud,
            stamp or arrival,
            arrival,
            message=message,
            received=received,
        )
        if self._configs[sensor].sensor.deskew:
            reading.times = point_times(cloud, message, stamp)
        self._enqueue(self.clocks.add(reading))

    def _name(self, topic: str, frame: str) -> str:
        name = f"{topic} ({frame})" if frame else topic
        if name not in self._configs and len(self._configs) >= MAX_SENSORS:
            name = topic
        if name not in self._configs:
            self._configs[name] = for_sensor(self._config, name)
        return name

    def _due(self, now: int | None) -> Iterator[Reading]:
        self._enqueue(self.clocks.expire(now))
        while self.line:
            reading = self.line[0]
            if self._last and reading.run != self._last[0]:
                self.frames.buffer.rewind(self._last[1], reading.stamp)
                self.frames.reconsider()
                self._last = None
            delay = self._config.input.reorder_delay
            if self.clocks.may_be_overtaken(reading) and self._first_may_wait(delay, now):
                return
            name = reading.sensor
            config = self._configs[name]
            # A sensor that has no transforms must not delay the other sensors.
            blocks = name in self._unplaced and any(each.sensor != name for each in self.line)
            patient = not blocks and self._first_may_wait(self.transform_timeout, now)
            moves = needs_velocity(reading.cloud, config.doppler)
            try:
                reading.placement = self.frames.place(reading, config.sensor, moves, patient)
            except TransformError as error:
                if patient:
                    return
                self.line.pop(0)
                self._unplaced.add(name)
                self._notices.drop(Drop.NO_TRANSFORM, reading.topic, str(error), reading.arrival)
                continue
            self.line.pop(0)
            self._unplaced.discard(name)
            self._last = reading.run, reading.stamp
            yield reading

    def _enqueue(self, readings: Iterable[Reading]) -> None:
        for reading in readings:
            insort(self.line, reading, key=attrgetter("run", "time", "sensor"))

    def _first_may_wait(self, limit: float, now: int | None) -> bool:
        """Whether the first scan has waited less than `limit` s, and the line is not full."""
        first, last = self.line[0], self.line[-1]
        if now is None or last.run != first.run or len(self.line) > MAX_WAITING:
            return False
        # The wait is also measured by the stamps, because simulated time may be paused.
        waited = max(abs(now - first.arrival), last.time - first.time - _STAMP_SLACK)
        points = sum(len(reading.cloud.points) for reading in self.line)
        return waited < limit * SECOND and points <= MAX_POINTS
