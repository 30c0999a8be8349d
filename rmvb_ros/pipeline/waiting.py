"""Scans that wait, in order of time, for a transform or for another sensor's earlier scan."""

from __future__ import annotations

from bisect import insort
from collections.abc import Iterable

from rmvb_ros.errors import MAX_POINTS
from rmvb_ros.pipeline.reading import Reading
from rmvb_ros.sensing.stamps import SECOND

MAX_WAITING = 500
_STAMP_SLACK = 2 * SECOND


class WaitingLine:
    """A queue with limits on time, scans and points.

    Above any limit, the first scan stops waiting.
    """

    def __init__(self) -> None:
        self._readings: list[Reading] = []

    def __len__(self) -> int:
        return len(self._readings)

    @property
    def first(self) -> Reading | None:
        return self._readings[0] if self._readings else None

    def extend(self, readings: Iterable[Reading]) -> None:
        for reading in readings:
            insort(self._readings, reading, key=lambda one: (one.run, one.time, one.sensor))

    def pop(self) -> None:
        del self._readings[0]

    def clear(self) -> None:
        self._readings.clear()

    def first_may_wait(self, limit: float, now: int | None) -> bool:
        """Whether the first scan may still wait, for up to `limit` s.

        `now` is None at the end of a recording.
        """
        first, last = self._readings[0], self._readings[-1]
        if now is None or last.run != first.run or len(self._readings) > MAX_WAITING:
            return False
        # The wait is also measured by the stamps, because simulated time may be paused.
        waited = max(abs(now - first.arrival), last.time - first.time - _STAMP_SLACK)
        points = sum(len(reading.cloud.points) for reading in self._readings)
        return waited < limit * SECOND and points <= MAX_POINTS

    def first_blocks_others(self) -> bool:
        return any(reading.sensor != self._readings[0].sensor for reading in self._readings)
