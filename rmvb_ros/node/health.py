"""Computes the node's status for /diagnostics. Times are seconds on a steady clock."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

from rmvb_ros.frontend.checks.faults import Fault
from rmvb_ros.frontend.notices import Drop

SILENCE = 3.0
"""A topic counts as silent after this time (s), or after three of its periods if that is longer."""
MEMORY = 5
"""The statistics and the level cover this many of the most recent reports."""


class Level(IntEnum):
    """As in diagnostic_msgs/DiagnosticStatus."""

    OK = 0
    WARN = 1
    ERROR = 2


class Report(NamedTuple):
    level: Level
    message: str
    values: dict[str, str]


@dataclass
class _Interval:
    """What happened between two reports."""

    start: float
    earlier_drops: Counter[str]
    received: int = 0
    faults: int = 0
    latencies: list[float] = field(default_factory=list)
    step_times: list[float] = field(default_factory=list)


class Health:
    """Collects statistics, and derives the diagnostic level from them."""

    def __init__(self, topics: Iterable[str], now: float) -> None:
        self._last_received = dict.fromkeys(topics, now)
        self._periods: dict[str, float] = {}
        self._intervals = deque([_Interval(now, Counter())], maxlen=MEMORY)
        self._received = self._tracked = self._tracks = 0
        self._ending: tuple[Level, str] | None = None
        self._at_last_end: tuple[int, Counter[str]] = 0, Counter()
        """The numbers of scans tracked and dropped when the last bag ended."""

    @property
    def has_new_scans(self) -> bool:
        """Whether any scan has arrived since the start, or since the last bag ended."""
        return self._received > 0 and not self._ending

    @property
    def is_tracking(self) -> bool:
        """Whether any scan has been tracked since the last report."""
        return bool(self._intervals[-1].latencies)

    def note_end_of_bag(self, drops: Counter[str]) -> tuple[Level, str]:
        """Returns the status to report until the next scan. `drops` counts from the start."""
        earlier, earlier_drops = self._at_last_end
        dropped = drops - earlier_drops
        causes = ", ".join(f"{cause}: {count}" for cause, count in sorted(dropped.items()))
        text = (
            f"The bag has ended: {self._tracked - earlier} scans tracked, {dropped.total()} dropped"
        )
        if dropped:
            text += f" ({causes})"
        self._ending = Level.WARN if dropped else Level.OK, text
        self._at_last_end = self._tracked, drops.copy()
        return self._ending

    def note_scan(self, topic: str, now: float) -> None:
        if self._ending:  # The pause between two bags does not count as a period or as silence.
            self._ending = None
            self._last_received = dict.fromkeys(self._last_received, now)
            self._periods = {}
        self._periods[topic] = now - self._last_received[topic] if topic in self._periods else 0.0
        self._last_received[topic] = now
        self._received += 1
        self._intervals[-1].received += 1

    def note_result(self, tracks: int, latency: float, step_time: float) -> None:
        self._tracked += 1
        self._tracks = tracks
        self._intervals[-1].latencies.append(latency)
        self._intervals[-1].step_times.append(step_time)

    def note_reset(self, *, after_fault: bool) -> None:
        self._tracks = 0
        self._intervals[-1].faults += after_fault

    def silent_topics(self, now: float) -> dict[str, float]:
        """The silent topics, each with the duration of its silence."""
        return {
            topic: now - received
            for topic, received in self._last_received.items()
            if not self._ending and now - received > max(SILENCE, 3 * self._periods.get(topic, 0.0))
        }

    def report(self, drops: Counter[str], now: float, faults: Sequence[Fault] = ()) -> Report:
        """The status over the last few seconds, from the total drops and the sensors' faults."""
        oldest = self._intervals[0]
        received = sum(interval.received for interval in self._intervals)
        latencies = [value for interval in self._intervals for value in interval.latencies]
        step_times = [value for interval in self._intervals for value in interval.step_times]
        values = {
            "input_rate_hz": f"{received / max(now - oldest.start, 1e-9):.1f}",
            "latency_ms": f"{1e3 * max(latencies, default=0.0):.1f}",
            "step_time_ms": f"{1e3 * sum(step_times) / max(len(step_times), 1):.1f}",
            "tracks": str(self._tracks),
            "scans_received": str(self._received),
            "scans_tracked": str(self._tracked),
            **{f"dropped_{cause.value}": str(drops[cause.value]) for cause in Drop},
        }
        level, message = self._level(drops - oldest.earlier_drops, bool(latencies), now)
        if faults and level < Level.ERROR and not self._ending:
            is_fatal = sum(fault.is_fatal for fault in faults) >= len(self._last_received)
            level = Level.ERROR if is_fatal else Level.WARN
            message = "; ".join(fault.text for fault in faults)
        self._intervals.append(_Interval(now, drops.copy()))
        return Report(level, message, values)

    def _level(self, drops: Counter[str], tracking: bool, now: float) -> tuple[Level, str]:
        silent = self.silent_topics(now)
        causes = ", ".join(sorted(drops))
        if any(interval.faults for interval in self._intervals):
            return Level.ERROR, "Reset after an internal error: see the log"
        if self._ending:
            return self._ending
        if len(silent) == len(self._last_received):
            return Level.ERROR, f"No input on {', '.join(silent)}"
        if drops and not tracking:
            return Level.ERROR, f"Every scan is dropped: {causes}"
        if silent:
            return Level.WARN, f"No input on {', '.join(silent)}"
        if drops:
            return Level.WARN, f"Some scans are dropped: {causes}"
        if not self._tracked:
            return Level.WARN, "Waiting for the first scan"
        return Level.OK, "Tracking"
