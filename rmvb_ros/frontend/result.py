"""The pipeline's output for each scan."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from rmvb_ros.config.schema import Config
from rmvb_ros.core.arrays import Floats
from rmvb_ros.core.geometry import Place
from rmvb_ros.core.scan import Scan
from rmvb_ros.core.tracks import Tracks
from rmvb_ros.frontend.decoding.cloud import Cloud
from rmvb_ros.frontend.decoding.occupancy_grid import Mask
from rmvb_ros.frontend.preprocessing.planar import Motion
from rmvb_ros.frontend.transforms.buffer import Link


class TrackerInput(NamedTuple):
    """What the tracker was given, in the matched frame. See `corrections.py`."""

    scan: Scan
    excluded: Place | None
    """The region in which no track could start."""
    correction: Motion
    """From the fixed frame to the matched frame."""


@dataclass(frozen=True, eq=False)
class Result:
    """The tracks after one scan, with the scan's data."""

    stamp: int
    """ns: the scan's stamp, or its arrival time if the stamp was zero."""
    arrival: int
    """ns: the arrival time that was given to `add_scan`."""
    topic: str
    frame: str
    """The fixed frame."""
    scan: Scan
    """The points that were tracked. `scan.time` and `tracks.time` count from the first scan."""
    tracks: Tracks
    was_reset: bool
    """Whether all earlier tracks were cleared since the last result."""
    step_time: float
    """The processing time of this scan in s, from its decoded points to its tracks."""
    received: float
    """When `add_scan` was called, in seconds by `perf_counter`."""
    message: Any
    """The message that was given to `add_scan`. None for a scan from a table."""
    cloud: Cloud
    """The decoded cloud, before any point was removed."""
    pose: Floats
    """(4, 4), from the cloud's frame to the fixed frame."""
    ground: Callable[[Floats], Floats] | None
    """Maps points (m, 3) in the fixed frame to their heights (m,) above this scan's ground."""
    config: Config
    """The parameters in force for this scan's sensor."""
    tracker_input: TrackerInput
    explanation: Sequence[dict[str, Any]] = ()
    """`Tracker.explain()` after this scan, if `Pipeline.explains` was set."""
    mask: Mask | None = None
    """The occupied cells of the map, in which no track could start."""
    missing_link: Link | None = None
    """The cloud's static transform, if `sensor.mounting` gives it and TF does not."""
    cloud_frame: str = ""
    """The name of the frame that `pose` starts from. Empty if the input names none."""
