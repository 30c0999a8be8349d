"""What the pipeline gives for each scan."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from rmvb_ros.arrays import Floats
from rmvb_ros.config import Config
from rmvb_ros.corrections import Place
from rmvb_ros.scan import Scan
from rmvb_ros.sensing.cloud import Cloud
from rmvb_ros.sensing.occupancy import Mask
from rmvb_ros.sensing.planar import Motion
from rmvb_ros.sensing.transforms import Link
from rmvb_ros.tracks import Tracks


class TrackerInput(NamedTuple):
    """What the tracker was given, in the matched frame. See `corrections.py`."""

    scan: Scan
    excluded: Place | None
    """Where no track could start."""
    correction: Motion
    """From the fixed frame to the matched frame."""


@dataclass(frozen=True, eq=False)
class Result:
    """One scan, tracked."""

    stamp: int
    """ns: the scan's own stamp or, if that was zero, its arrival."""
    arrival: int
    """ns, as it was given to `add_scan`."""
    topic: str
    frame: str
    """The fixed frame."""
    scan: Scan
    """The points that were tracked. Its time, and that of `tracks`, counts from the first scan."""
    tracks: Tracks
    was_reset: bool
    """Whether all earlier tracks were cleared since the last result."""
    step_time: float
    """Seconds of work on this scan, from its decoded points to its tracks."""
    received: float
    """When `add_scan` was called, in seconds by `perf_counter`."""
    message: Any
    """As it was given to `add_scan`. None for a table's scan."""
    cloud: Cloud
    """As decoded, before any point was dropped."""
    pose: Floats
    """(4, 4), from the cloud's frame to the fixed frame."""
    ground: Callable[[Floats], Floats] | None
    """Heights (m,) above this scan's ground, of points (m, 3) in the fixed frame."""
    config: Config
    """The parameters in force for this scan's sensor."""
    tracker_input: TrackerInput
    explanation: Sequence[dict[str, Any]] = ()
    """`Tracker.explain()` after this scan, if `Pipeline.explains` was set."""
    mask: Mask | None = None
    """Where the map let no track start."""
    missing_link: Link | None = None
    """The static transform that places the cloud, if only `sensor.mounting` gives it."""
    cloud_frame: str = ""
    """The name of the frame that `pose` starts from. Empty if the input names none."""
