"""Rate-limited log messages for the user, and the counts of dropped scans."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Callable
from enum import Enum

from rmvb_ros.frontend.decoding.stamps import SECOND

Notify = Callable[[int, str], None]
"""Takes `logging.INFO` or `logging.WARNING`, and one line for the user."""

_FIRST_SILENCE = 5 * SECOND
_LONGEST_SILENCE = 300 * SECOND
_MAX_REMEMBERED = 1000


class Drop(str, Enum):
    """Why a scan was not tracked."""

    MALFORMED = "malformed"
    REFUSED = "refused"
    LATE = "late"
    WILD_STAMP = "wild_stamp"
    NO_TRANSFORM = "no_transform"
    OVERLOAD = "overload"
    LOST = "lost"


class Notices:
    """Counts dropped scans, and limits how often each message is logged."""

    def __init__(self, notify: Notify) -> None:
        self.say = notify
        self.drops: Counter[str] = Counter()
        self._said: set[str] = set()
        self._silences: dict[tuple[Drop, str], tuple[int, int]] = {}

    def once(self, level: int, text: str) -> None:
        if text not in self._said and len(self._said) < _MAX_REMEMBERED:
            self._said.add(text)
            self.say(level, text)

    def inform(self, text: str) -> None:
        """Logs information, unless the same text has been logged before."""
        self.once(logging.INFO, text)

    def warn(self, text: str) -> None:
        """Logs a warning, unless the same text has been logged before."""
        self.once(logging.WARNING, text)

    def drop(self, cause: Drop, topic: str, reason: str, now: int, scans: int = 1) -> None:
        """Counts dropped scans. Each report of a cause doubles the time until its next report."""
        self.drops[cause.value] += scans
        since, silence = self._silences.get((cause, topic), (now, 0))
        if abs(now - since) >= silence:
            silence = min(max(2 * silence, _FIRST_SILENCE), _LONGEST_SILENCE)
            self._silences[cause, topic] = now, silence
            self.say(
                logging.WARNING,
                f"Dropped a scan from {topic} ({cause.value}: {self.drops[cause.value]} so far): "
                f"{reason}",
            )
