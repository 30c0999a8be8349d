"""The two ways to track a recording: by filtering, as the node does, or by smoothing."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from rmvb_ros.config.schema import Config
from rmvb_ros.core.errors import InputError, ScanError
from rmvb_ros.core.scan import Scan
from rmvb_ros.core.tracks import Tracks
from rmvb_ros.frontend.corrections import moved_scan, moved_tracks
from rmvb_ros.frontend.decoding.cloud import Cloud
from rmvb_ros.frontend.notices import Notify
from rmvb_ros.frontend.pipeline import Pipeline
from rmvb_ros.frontend.result import Result
from rmvb_ros.io.recordings.sources import Copy, Progress, Recording
from rmvb_ros.postprocess.smoothing.smoother import smoothed
from rmvb_ros.postprocess.smoothing.store import ScanStore
from rmvb_ros.tracking.tracker import Tracker

_NO_SCAN = Scan(0.0, np.zeros((0, 3)))
_NO_CLOUD = Cloud.from_table(_NO_SCAN.points, None)


class FilteringPass:
    """Filtering: the tracks of each scan use only that scan and the earlier ones."""

    def __init__(self, recording: Recording, config: Config, notify: Notify):
        self._recording = recording
        self.pipeline = Pipeline(config, notify)

    def results(self, copy: Copy | None, show: Progress, in_full: bool = False) -> Iterator[Result]:
        """Yields each scan's result, and writes the input messages to `copy`.

        With `in_full`, each result includes an explanation.
        """
        self.pipeline.explains = in_full
        return self._recording.feed(self.pipeline, copy, show)


class SmoothingPass:
    """Smoothing: each scan's tracks use all scans from the previous tracker reset to the next."""

    def __init__(self, recording: Recording, config: Config, notify: Notify):
        self._recording, self._config = recording, config
        self._tracker = _ReplayingTracker(config)
        self.pipeline = Pipeline(config, notify, self._tracker)

    def results(self, copy: Copy | None, show: Progress, in_full: bool = False) -> Iterator[Result]:
        """Yields each scan's result, and writes the input messages to `copy`.

        A result includes its message and cloud only if `copy` or `in_full` is given. A smoothed
        result never includes an explanation.
        """
        scans, live, starts = ScanStore(), list[Result](), list[tuple[int, Config]]()
        for result in self._recording.feed(self.pipeline, None, show):
            if result.was_reset or not live:
                starts.append((len(live), self.pipeline.config))
            scans.append(result.tracker_input.scan)
            given = result.tracker_input._replace(scan=_NO_SCAN)
            # Drop everything that is large, since the results of all scans stay in memory.
            live.append(
                replace(
                    result,
                    scan=_NO_SCAN,
                    tracker_input=given,
                    message=None,
                    cloud=_NO_CLOUD,
                    ground=None,
                )
            )
        corrections = [result.tracker_input.correction for result in live]

        def progress(numbers: range) -> Iterable[int]:
            return show(numbers, len(numbers), "scans")

        tracks: list[Tracks] = []
        last_id, ends = 0, [*(start for start, _ in starts[1:]), len(live)]
        for (start, config), end in zip(starts, ends, strict=False):
            forwards = [moved_tracks(live[i].tracks, corrections[i]) for i in range(start, end)]
            masks = [result.tracker_input.excluded for result in live[start:end]]
            read = partial(lambda first, number: scans[first + number], start)
            tracks += smoothed(forwards, read, config, last_id + 1, masks, progress)
            last_id = max([last_id, *(int(each.ids[-1]) for each in tracks[start:] if each)])

        results: Iterator[Result] = (
            replace(result, scan=moved_scan(scans[i], corrections[i].inverse()))
            for i, result in enumerate(live)
        )
        # Read the recording again, to get the messages in order with the tracks.
        if copy or in_full:
            self._tracker.replay()
            again = Pipeline(self._config, lambda level, text: None, self._tracker)
            results = self._recording.feed(again, copy, show)
        for number, result in enumerate(results):
            yield replace(
                result, tracks=moved_tracks(tracks[number], corrections[number].inverse())
            )


class _ReplayingTracker(Tracker):
    """Stores its outputs and can replay them, so that a second pass needs no tracking."""

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._outputs: deque[Tracks | str] = deque()
        self._is_replaying = False

    def replay(self) -> None:
        self._is_replaying = True

    def step(self, time: float, *args: Any, **kwargs: Any) -> Tracks:
        if self._is_replaying:
            return self._next_output()
        try:
            tracks = super().step(time, *args, **kwargs)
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
