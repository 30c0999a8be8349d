"""A survey, with the options that are common to the CSV and the PDF output."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from rmvb_ros.core.arrays import Floats
from rmvb_ros.io.writers.report.figures import Series, merged, series_of
from rmvb_ros.io.writers.report.survey import Survey
from rmvb_ros.postprocess.events.journal import EARLIEST_DATE, OUTAGE


@dataclass(frozen=True)
class Report:
    survey: Survey
    edges: Floats
    """(intervals + 1,), the edges of the intervals as Unix times, s."""
    zone: tzinfo | None
    """None means this computer's time zone."""
    speed_unit: str

    def by_interval(self) -> Iterator[Series]:
        return series_of(self.survey, self.edges, self.speed_unit)

    def in_total(self) -> Iterator[Series]:
        """Returns the series with the whole period as a single interval."""
        return series_of(self.survey, self.edges[[0, -1]], self.speed_unit)

    def warnings(self) -> Iterator[str]:
        yield from self.survey.warnings
        if self.edges[0] < EARLIEST_DATE:
            yield "The times begin before 2001, so the clock was probably not set."
        spans = [place.spans for place in self.survey.places.values() if place.spans]
        twice = max(
            (np.diff(each).sum() - np.diff(merged(each)).sum() for each in spans), default=0
        )
        if twice > OUTAGE:
            yield (
                f"{twice:.0f} s were recorded more than once, and all their events count. "
                "A recording was played again, or the clock was set back."
            )
