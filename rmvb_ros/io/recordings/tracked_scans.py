"""The Python API that tracks a recording."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from rmvb_ros.config.schema import Config
from rmvb_ros.core.arrays import Floats, Ints, Names
from rmvb_ros.core.errors import InputError
from rmvb_ros.core.tracks import Tracks
from rmvb_ros.frontend.decoding.stamps import SECOND
from rmvb_ros.io.recordings.passes import FilteringPass
from rmvb_ros.io.recordings.sources import describe_drops, no_progress, open_recording
from rmvb_ros.io.recordings.span import Span
from rmvb_ros.postprocess.explanations import FATES, sort_cloud

_LOG = logging.getLogger("rmvb_ros")


@dataclass(frozen=True, eq=False)
class TrackedScan:
    """One scan of a recording, with the tracker's output for it."""

    time: float
    """The scan's stamp, s, as in a table of tracks. `tracks.time` counts from the first scan."""
    topic: str
    frame: str
    """The fixed frame."""
    points: Floats
    """(n, 3), m, in the fixed frame: every valid point, before any was dropped."""
    fates: Names
    """(n,), the category of each point: `cropped`, `ground`, `scenery` or `track`.

    `scenery` means static background or clutter.
    """
    track_ids: Ints
    """(n,), the id of the track that each point belongs to, or 0."""
    tracks: Tracks
    explanation: list[dict[str, Any]]
    """The output of `Tracker.explain()`, which includes the unpublished tracks."""


def track_recording(
    path: str | PathLike[str],
    config: Config | None = None,
    *,
    topics: Sequence[str] = (),
    start: float = 0.0,
    end: float = math.inf,
    rate: float | None = None,
) -> Iterator[TrackedScan]:
    """Tracks a bag, a folder of sweeps or a CSV file, scan by scan, as `rmvb track` does.

    Warnings go to the logger `rmvb_ros`. Bags and sweeps need the extra `offline`.

    Args:
        topics: the scan topics to track, if a bag has several.
        start, end: the part to track, in seconds from the recording's beginning.
        rate: the scan rate in Hz, for an input that has no times.

    Raises:
        InputError: the recording cannot be read, or most of its scans were dropped. The second
            error is raised after the last scan.
    """
    if rate is not None and not 0 < rate < math.inf:
        raise InputError(f"the rate must be above 0 Hz, not {rate}")
    config = Config() if config is None else config
    topics = [topics] if isinstance(topics, str) else topics
    recording = open_recording(
        Path(path), topics, config, _LOG.warning, rate, span=Span(start, end)
    )
    tracking = FilteringPass(recording, config, _LOG.log)
    tracked = 0
    for result in tracking.results(None, no_progress, in_full=True):
        tracked += 1
        cloud = sort_cloud(result)
        yield TrackedScan(
            time=result.stamp / SECOND,
            topic=result.topic,
            frame=result.frame,
            points=cloud.points,
            fates=np.take(FATES, cloud.fates),
            track_ids=cloud.track_ids,
            tracks=result.tracks,
            explanation=list(result.explanation),
        )
    describe_drops(recording, tracked, tracking.pipeline.drops)
