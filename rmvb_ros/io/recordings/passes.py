"""The two ways to track a recording: by filtering, as the node does, or by smoothing."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from rmvb_ros.config.schema import Config
from rmvb_ros.core.errors import InputError, ScanError
from rmvb_ros.core.geometry import Place
from rmvb_ros.core.scan import Scan
from rmvb_ros.core.tracks import Tracks
from rmvb_ros.frontend.corrections import moved_scan, moved_tracks
from rmvb_ros.frontend.decoding.cloud import Cloud
from rmvb_ros.frontend.notices import Notify
from rmvb_ros.frontend.pipeline import Pipeline
from rmvb_ros.frontend.result import Result
from rmvb_ros.io.recordings.sources import Progress, Recording
from rmvb_ros.postprocess.smoothing.smoother import smoothed
from rmvb_ros.postprocess.smoothing.store import ScanStore
from rmvb_ros.tracking.tracker import Tracker

if TYPE_CHECKING:
    from rmvb_ros.io.writers.bag import BagWriter

_NO_SCAN = Scan(0.0, np.zeros((0, 3)))
_NO_CLOUD = Cloud.from_table(_NO_SCAN.points, None)


class FilteringPass:
    """Filtering: the tracks of each scan use only that scan and the earlier ones."""

    def __init__(self, recording: Recording, config: Config, notify: Notify):
        self._recording = recording
        self.pipeline = Pipeline(config, notify)

    def results(
        self, copy: BagWriter | None, show: Progress, in_full: bool = False
    ) -> Iterator[Result]:
        """Yields each scan's result, and writes the input messages to `copy`.

        With `in_full`, each result includes an explanation.
        """
        self.pipeline.explains = in_full
        return self._recording.feed(self.pipeline, copy, show)


class SmoothingPass:
    """Smoothing: each scan's tracks use all scans from the previous tracker reset to the next."""

    def __init__(self, recording: Recording, config: Config, notify: Notify):
        self._recording = recording
        self._config = config
        self._tracker = _ReplayingTracker(config)
        self.pipeline = Pipeline(config, notify, self._tracker)

    def results(
        self, copy: BagWriter | None, show: Progress, in_full: bool = False
    ) -> Iterator[Result]:
        """Yields each scan's result, and writes the input messages to `copy`.

        A result includes its message and cloud only if `copy` or `in_full` is given. A smoothed
        result never includes an explanation.
        """
        scans = ScanStore()
        live: list[Result] = []
        runs: list[_Run] = []
        for number, result in enumerate(self._recording.feed(self.pipeline, None, show)):
            if result.was_reset or not runs:
                runs.append(_Run(self.pipeline.config, number, [], []))
            given = result.tracker_input
            scans.append(given.scan)
            runs[-1].tracks.append(moved_tracks(result.tracks, given.correction))
            runs[-1].masks.append(given.excluded)
            live.append(_without_points(result))
        tracks = _smoothed_runs(runs, scans, show)
        results: Iterator[Result] = (
            replace(
                result, scan=moved_scan(scans.read(i), result.tracker_input.correction.inverse())
            )
            for i, result in enumerate(live)
        )
        # Read the recording again, to get the messages in order with the tracks.
        if copy or in_full:
            self._tracker.is_replaying = True
            again = Pipeline(self._config, lambda level, text: None, self._tracker)
            results = self._recording.feed(again, copy, show)
        for number, result in enumerate(results):
            to_fixed = live[number].tracker_input.correction.inverse()
            yield replace(result, tracks=moved_tracks(tracks[number], to_fixed))


class _Run(NamedTuple):
    """The scans from one reset of the tracker to the next."""

    config: Config
    start: int
    """The number of the run's first scan."""
    tracks: list[Tracks]
    """The live tracks of each scan, in the matched frame."""
    masks: list[Place | None]


def _smoothed_runs(runs: list[_Run], scans: ScanStore, show: Progress) -> list[Tracks]:
    """The smoothed tracks of all scans. Their ids continue from one run to the next."""

    def progress(numbers: range) -> Iterable[int]:
        return show(numbers, len(numbers), "scans")

    tracks: list[Tracks] = []
    last_id = 0
    for config, start, live, masks in runs:
        read = partial(scans.read, start=start)
        tracks += smoothed(live, read, config, last_id + 1, masks, progress)
        last_id = max([last_id, *(int(each.ids[-1]) for each in tracks[start:] if each)])
    return tracks


def _without_points(result: Result) -> Result:
    """Drops everything that is large, since the results of all scans stay in memory."""
    given = result.tracker_input._replace(scan=_NO_SCAN)
    return replace(
        result, scan=_NO_SCAN, tracker_input=given, message=None, cloud=_NO_CLOUD, ground=None
    )


class _ReplayingTracker(Tracker):
    """Stores its outputs and can replay them, so that a second pass needs no tracking."""

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._outputs: deque[Tracks | str] = deque()
        """For each scan: its tracks, or the reason why it was refused."""
        self.is_replaying = False

    def step(self, *args: Any, **kwargs: Any) -> Tracks:
        if self.is_replaying:
            return self._next_output()
        try:
            tracks = super().step(*args, **kwargs)
        except ScanError as error:
            self._outputs.append(str(error))
            raise
        self._outputs.append(tracks)
        return tracks

    def _next_output(self) -> Tracks:
        if not self._outputs:
            raise InputError("the recording grew while it was smoothed; wait until it has ended")
        output = self._outputs.popleft()
        if isinstance(output, str):
            raise ScanError(output)
        return output
