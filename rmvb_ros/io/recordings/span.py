"""The part of a recording to track."""

from __future__ import annotations

import math
from dataclasses import dataclass

from rmvb_ros.core.errors import InputError
from rmvb_ros.frontend.decoding.stamps import SECOND


@dataclass(frozen=True)
class Span:
    """A time range, in seconds from the recording's first message or row. It includes both ends."""

    start: float = 0.0
    end: float = math.inf

    def __post_init__(self) -> None:
        if not 0 <= self.start < self.end:
            raise InputError(
                f"the start ({self.start:g} s) must be 0 or more, and before the end "
                f"({self.end:g} s)"
            )

    def holds(self, elapsed: int) -> bool:
        """Whether the span includes the time `elapsed`, in ns from the recording's start."""
        return (not self.start or self.start <= elapsed / SECOND) and elapsed / SECOND <= self.end

    def nothing_in(self, source: object, duration: int) -> InputError:
        end = f"{self.end:g} s" if self.end < math.inf else "its end"
        return InputError(
            f"{source} has no scan from {self.start:g} s to {end}. These times count from its "
            f"beginning, and it lasts {duration / SECOND:.1f} s"
        )


WHOLE = Span()
