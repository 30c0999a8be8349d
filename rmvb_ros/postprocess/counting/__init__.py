"""Counts tracks in zones and across lines. The tracks may be live or smoothed."""

from rmvb_ros.postprocess.counting.census import Census
from rmvb_ros.postprocess.counting.counts import Counts, Event

__all__ = ["Census", "Counts", "Event"]
