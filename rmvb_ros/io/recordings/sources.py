"""Feeds a bag or a table through the pipeline."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rmvb_ros.config import sensor_topics, topic_of
from rmvb_ros.config.schema import Config
from rmvb_ros.core.errors import InputError
from rmvb_ros.frontend.decoding.occupancy_grid import OCCUPANCY_GRID
from rmvb_ros.frontend.decoding.stamps import SECOND
from rmvb_ros.frontend.pipeline import Pipeline
from rmvb_ros.frontend.result import Result
from rmvb_ros.io.recordings.bag_names import BAG_SUFFIX, METADATA, require_exists
from rmvb_ros.io.recordings.span import WHOLE, Span
from rmvb_ros.io.recordings.tables.points import Points, read_points

if TYPE_CHECKING:
    from rmvb_ros.io.recordings.bags import Message
    from rmvb_ros.io.recordings.bags.storage import Record
    from rmvb_ros.io.writers.bag import BagWriter

Warn = Callable[[str], None]
Progress = Callable[[Iterable[Any], int, str], Iterable[Any]]

_BAG_MAGIC = (b"\x89MCAP", b"SQLite", b"#ROSBAG")
_READ_PAST_END = 5 * SECOND
"""How far to read past the end of a span, since the transforms for its last scan may come later."""


def no_progress(items: Iterable[Any], total: int, unit: str) -> Iterable[Any]:
    return items


def is_bag(path: Path) -> bool:
    """Whether a path is a bag, judging by its name or its first bytes.

    Raises:
        InputError: the path does not exist.
    """
    require_exists(path)
    if path.is_dir() or path.name == METADATA or BAG_SUFFIX.search(path.name):
        return True
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(8).startswith(_BAG_MAGIC)


class BagRecording:
    """The selected scan topics of a bag, with its transforms."""

    def __init__(
        self,
        path: Path,
        topics: Sequence[str],
        warn: Warn,
        rate: float | None = None,
        estimate_odometry: bool = False,
        span: Span = WHOLE,
    ) -> None:
        # Imported late, so that tables can be tracked without the `offline` extra.
        from rmvb_ros.io.recordings.bags import Bag

        self._bag = Bag(path, warn, rate)
        self._warn = warn
        self.path = path
        self._span = span
        self.start = self.now = self._bag.start
        """The recording times of the first message and of the latest message fed, ns."""
        self._scan_topics = self._bag.choose_topics(topics)
        self.scan_count = self._bag.count(self._scan_topics)
        self._lidar = self._bag.choose_topics(topics[:1])[0] if estimate_odometry else ""

    def feed(self, pipeline: Pipeline, copy: BagWriter | None, show: Progress) -> Iterator[Result]:
        """Yields each scan's result, and writes the input to `copy`."""
        from rmvb_ros.io.recordings.poses import add_pose, early_tree, pose_topics_of

        poses = pose_topics_of(self._bag, self._scan_topics, pipeline.config, self._warn)
        if self._lidar:
            poses = [name for name in poses if name in self._bag.transform_topics]
        maps = self._map_topics(pipeline.config.map.topic)
        messages = self._messages(self._scan_topics + poses + maps, show)
        if self._lidar:
            from rmvb_ros.io.recordings.lidar_odometry import LidarOdometry

            self._warn(
                f"the odometry is estimated from {self._lidar}. The estimate drifts, and fails in "
                "bare corridors and open fields: check that the walls are sharp in --plot"
            )
            odometry = LidarOdometry(self._lidar, early_tree(self._bag, poses), pipeline.config)
            messages = odometry.added_to(messages)
        elif poses:
            pipeline.intake.expect(early_tree(self._bag, poses).moved)
        for message in messages:
            self.now = message.time
            if message.topic in self._scan_topics:
                pipeline.add_scan(message.content, message.topic, message.time)
            elif message.type == OCCUPANCY_GRID:
                pipeline.add_map(message.content)
            else:
                add_pose(pipeline.intake.frames.buffer, message)
            if copy and message.topic in self._scan_topics:
                copy.copy_scan(message, pipeline.frame_of_blanks)
            elif copy:
                copy.copy(message)
            yield from pipeline.process(message.time)
        yield from pipeline.flush()

    def frame_numbers(self) -> dict[int, int]:
        """Maps each scan's recording time (ns) to its index in the whole recording."""
        if len(self._scan_topics) > 1:
            raise InputError("tracklets are in the frame of one lidar: give only one --topic")
        return self._bag.frame_numbers(self._scan_topics[0])

    def _map_topics(self, wanted: str) -> list[str]:
        held = self._bag.topics_of_type(OCCUPANCY_GRID)
        found = [name for name in held if name.lstrip("/") == wanted.lstrip("/")]
        if wanted and not found:
            others = ", ".join(held) or "none"
            raise InputError(f"{self.path} has no OccupancyGrid on {wanted}; it has {others}")
        return found

    def _messages(self, topics: Sequence[str], show: Progress) -> Iterable[Message]:
        """Returns the scans within the span, and all poses from the start of the bag.

        The earlier poses are needed because some transforms are sent only once.
        """
        if self._span == WHOLE:
            return show(self._bag.messages(topics), self._bag.count(topics), "messages")
        duration = self._bag.end - self.start
        seconds = max(min(self._span.end, duration / SECOND) - self._span.start, 0)
        expected = round(self._bag.count(topics) * seconds * SECOND / max(duration, 1))
        return show(self._within_span(topics), expected, "messages")

    def _within_span(self, topics: Sequence[str]) -> Iterator[Message]:
        def is_wanted(record: Record) -> bool:
            if record.topic.name not in self._scan_topics:
                return True
            is_within = self._span.holds(record.time - self.start)
            self.scan_count += is_within
            return is_within

        self.scan_count = 0
        until = self.start + self._span.end * SECOND + _READ_PAST_END
        yield from self._bag.messages(topics, is_wanted, until)
        if not self.scan_count:
            raise self._span.nothing_in(self.path, self._bag.end - self.start)


class TableRecording:
    """A table of points."""

    def __init__(
        self, path: Path, doppler_column: str, warn: Warn, rate: float | None, span: Span = WHOLE
    ) -> None:
        self.path = path
        scans = read_points(path, warn, doppler_column, rate)
        self.start = self.now = scans[0].stamp
        """The stamps of the first scan and of the latest scan fed, ns."""
        self._scans = [scan for scan in scans if span.holds(scan.stamp - self.start)]
        if not self._scans:
            raise span.nothing_in(path, scans[-1].stamp - self.start)
        self.scan_count = len(self._scans)
        self._frame_numbers = {scan.stamp: number for number, scan in enumerate(scans)}

    def frame_numbers(self) -> dict[int, int]:
        """Maps each scan's stamp (ns) to its index in the whole table."""
        return self._frame_numbers

    def feed(self, pipeline: Pipeline, copy: BagWriter | None, show: Progress) -> Iterator[Result]:
        """Yields each scan's result, and writes the input to `copy`."""

        def scans() -> Iterator[Points]:
            for scan in show(self._scans, self.scan_count, "scans"):
                self.now = scan.stamp
                if copy:
                    copy.write_points(scan, pipeline.frame_of_blanks)
                yield scan

        return pipeline.track_table(scans(), self.path.name)


Recording = BagRecording | TableRecording


def open_recording(
    path: Path,
    topics: Sequence[str],
    config: Config,
    warn: Warn,
    rate: float | None = None,
    estimate_odometry: bool = False,
    span: Span = WHOLE,
) -> Recording:
    """Opens a bag or a table.

    If `topics` is empty, the topics named in `config` are used, or else the bag's only scan topic.
    """
    if is_bag(path):
        topics = topics or [topic_of(each) for each in sensor_topics(config).values()]
        return BagRecording(path, topics, warn, rate, estimate_odometry, span)
    if estimate_odometry:
        raise InputError(
            f"{path} is a table; --estimate-odometry needs a bag or a folder of sweeps"
        )
    if config.map.topic:
        raise InputError(f"{path} is a table, which has no map.topic; set map.file instead")
    if topics:
        warn(f"{path} is a table, which has no topics to choose from")
    return TableRecording(path, config.doppler.field, warn, rate, span)


def describe_drops(recording: Recording, tracked: int, drops: Counter[str]) -> str:
    """Returns a text that says how many scans were dropped, and why.

    Raises:
        InputError: more than half of the scans were dropped.
    """
    recorded = recording.scan_count
    causes = drops + Counter(unreadable=recorded - tracked - drops.total())
    text = ", ".join(f"{count} {cause}" for cause, count in causes.items())
    if 2 * tracked < recorded:
        few = f"only {tracked} of {recorded} scans" if tracked else "no scan"
        raise InputError(f"{recording.path}: {few} could be tracked ({text})")
    return text
