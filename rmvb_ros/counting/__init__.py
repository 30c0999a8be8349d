"""Counts tracks in zones and across lines. The tracks may be live or smoothed."""

from rmvb_ros.counting.census import Census
from rmvb_ros.counting.counts import Counts, Event

__all__ = ["Census", "Counts", "Event"]
