"""Tracks one recording, and writes its outputs."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Any, NamedTuple

from rmvb_ros.cli.console import printable
from rmvb_ros.config.files import full_path
from rmvb_ros.config.schema import Config
from rmvb_ros.core.text import counted
from rmvb_ros.frontend.notices import Notify
from rmvb_ros.frontend.result import Result
from rmvb_ros.io.recordings.passes import FilteringPass, SmoothingPass
from rmvb_ros.io.recordings.sources import (
    Progress,
    Recording,
    Warn,
    describe_drops,
    no_progress,
    open_recording,
)
from rmvb_ros.io.recordings.span import WHOLE, Span
from rmvb_ros.io.writers.events import events_output
from rmvb_ros.io.writers.summary import summary_output
from rmvb_ros.io.writers.track_files import is_track_file, track_file
from rmvb_ros.postprocess.counting import Census, Counts
from rmvb_ros.postprocess.events.journal import Journal

if TYPE_CHECKING:
    from rmvb_ros.io.writers.bag import BagWriter
    from rmvb_ros.io.writers.viewer.scene import Scene

_NOTHING_MOVED = "nothing was seen to move; --set objects.moving_only=false tracks static objects"


class Report(NamedTuple):
    tracked: str
    """A one-line summary of the run."""
    counts: Counts


@dataclass(frozen=True)
class Job:
    """One input, with its options and output paths."""

    source: Path
    config: Config
    topics: Sequence[str] = ()
    output: Path | None = None
    plot: Path | None = None
    rate: float | None = None
    """The scan rate in Hz, for an input that has no times."""
    smooth: bool = False
    estimate_odometry: bool = False
    span: Span = WHOLE
    summary: Path | None = None
    region: Sequence[float] | None = None
    """The area that the picture shows: min x, max x, min y, max y, in m."""
    truth: Path | None = None
    """A file of true boxes to draw in the viewer."""
    events: Path | None = None

    @property
    def outputs(self) -> list[Path]:
        return [path for path in (self.output, self.plot, self.summary, self.events) if path]

    def absolute(self) -> Job:
        """Returns the job with absolute paths, for a process with another working directory."""
        paths: dict[str, Any] = {
            name: path.absolute() for name, path in vars(self).items() if isinstance(path, Path)
        }
        grid = self.config.map
        grid = replace(grid, file=grid.file and str(full_path(grid.file)))
        return replace(self, config=replace(self.config, map=grid), **paths)

    def open(self, warn: Warn) -> Recording:
        return open_recording(
            self.source,
            self.topics,
            self.config,
            warn,
            self.rate,
            self.estimate_odometry,
            self.span,
        )

    def run(self, notify: Notify, progress: Progress = no_progress, began: float = 0.0) -> Report:
        """Tracks the input, and writes the outputs.

        Args:
            began: the `perf_counter` time from which to measure the run's duration. 0 means now.
        """
        began = began or perf_counter()
        log = _Log(notify)
        journal = Journal(self.smooth)
        census = journal.census
        scans = 0
        ids = set[int]()
        # The cache prints each warning only once, even if the bag is read twice.
        warn = cache(partial(log, logging.WARNING))
        recording = log.recording = self.open(warn)
        tracking = (SmoothingPass if self.smooth else FilteringPass)(recording, self.config, log)
        with ExitStack() as stack:
            # Open the picture first, so that it is drawn last, after the tracks have been saved.
            writers = list(self._open_extras(stack, census))
            write_events = (
                stack.enter_context(events_output(self.events))
                if self.events
                else lambda entries: None
            )
            bag, scene = None, None
            if self.output and is_for_viewer(self.output):
                scene = self._open_scene(stack, self.output, recording.start)
                writers.append(partial(scene.add, census=census))
            elif self.output and is_track_file(self.output):
                writers.append(stack.enter_context(track_file(self.output, recording)))
            elif self.output:
                bag = self._open_bag(stack, self.output, warn)
                writers.append(partial(bag.write_tracks, census=census))

            for result in tracking.results(bag, progress, in_full=bool(scene)):
                scans += 1
                ids.update(result.tracks.ids.tolist())
                journal.add(result)
                write_events(journal.take())
                for write in writers:
                    write(result)
            write_events(journal.take(is_last=True))
            drops = describe_drops(recording, scans, tracking.pipeline.drops)
            if not ids and tracking.pipeline.config.objects.moving_only:
                warn(_NOTHING_MOVED)
            if scene:
                if self.truth and not scene.has_drawn_truth:
                    warn(f"{self.truth} has no object at the time of any scan")
                for arrival, level, text in log.lines:
                    scene.note(recording.start if arrival is None else arrival, level, text)

        dropped = f", dropped {drops}" if drops else ""
        tracked = (
            f"{self.source}: {counted(scans, 'scan')}, {counted(len(ids), 'track')} "
            f"in {perf_counter() - began:.1f} s{dropped}"
        )
        return Report(tracked, census.counts)

    def with_outputs(self, tracked: str) -> str:
        """Appends the names of the outputs to the summary from `run`."""
        written = " and ".join(map(str, self.outputs)) or "nothing (see -o and --plot)"
        return f"{tracked}; wrote {written}"

    # These methods import their modules late, so that a run loads only what it needs, and CSV files
    # can be tracked without the optional packages.

    def _open_extras(self, stack: ExitStack, census: Census) -> Iterator[Callable[[Result], None]]:
        if self.plot:
            from rmvb_ros.io.writers.pictures import picture_output

            output = picture_output(self.plot, self.config.dimensions, self.region)
            picture = stack.enter_context(output)
            yield lambda result: picture.add(result.scan, result.tracks, census)
        if self.summary:
            yield stack.enter_context(summary_output(self.summary))

    def _open_scene(self, stack: ExitStack, path: Path, start: int) -> Scene:
        from rmvb_ros.io.recordings.labels import read_labels
        from rmvb_ros.io.recordings.tables.objects import boxes
        from rmvb_ros.io.writers.viewer import viewer_output

        truth = boxes(read_labels(self.truth).table) if self.truth else None
        return stack.enter_context(viewer_output(path, printable(self.source.name), start, truth))

    def _open_bag(self, stack: ExitStack, path: Path, warn: Warn) -> BagWriter:
        from rmvb_ros.io.writers.bag import bag_output
        from rmvb_ros.messages.topics import COUNTS, PLACES

        counting = (COUNTS, PLACES) if self.config.zones or self.config.lines else ()
        return stack.enter_context(bag_output(path, self.config.output.topics + counting, warn))


def is_for_viewer(path: Path) -> bool:
    return path.suffix.lower() == ".rrd"


class _Log:
    """Forwards log messages, and stores each one with the current time in the recording."""

    def __init__(self, notify: Notify) -> None:
        self.recording: Recording | None = None
        self.lines: list[tuple[int | None, int, str]] = []
        self._notify = notify

    def __call__(self, level: int, text: str) -> None:
        self.lines.append((self.recording.now if self.recording else None, level, printable(text)))
        self._notify(level, text)
