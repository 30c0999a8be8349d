"""A decoded scan on its way through the pipeline."""

from __future__ import annotations

from dataclasses import dataclass

from rmvb_ros.sensing.cloud import Cloud


@dataclass(eq=False)
class Reading:
    """Times are in nanoseconds."""

    topic: str
    frame: str
    sensor: str
    """The topic and the frame, since several sensors may share a topic."""
    cloud: Cloud
    stamp: int
    """On the sensor's clock."""
    arrival: int
    """On the receiver's clock."""
    time: int = 0
    """The stamp, moved to the clock that all sensors share."""
    run: int = 0
    """How many times that clock has jumped back."""
