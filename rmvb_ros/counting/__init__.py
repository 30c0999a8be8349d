"""Counts tracks in zones and across lines, live or smoothed alike."""

from rmvb_ros.counting.census import Census
from rmvb_ros.counting.counts import Counts, Event

__all__ = ["Census", "Counts", "Event"]
