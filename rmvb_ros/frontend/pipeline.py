"""The pipeline: runs time handling, transforms, preprocessing and the tracker for each scan."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from time import perf_counter
from typing import Any

import numpy as np

from rmvb_ros.config import for_sensor, sensor_entry, sensor_model
from rmvb_ros.config.schema import Config
from rmvb_ros.config.values import members
from rmvb_ros.core.arrays import Floats, keep_freed_memory
from rmvb_ros.core.errors import ScanError
from rmvb_ros.frontend.auto_preset import Presets
from rmvb_ros.frontend.checks.faults import Fault
from rmvb_ros.frontend.checks.lag_check import LagCheck
from rmvb_ros.frontend.corrections import (
    MovedPlaces,
    moved_explanation,
    moved_points,
    moved_scan,
    moved_tracks,
)
from rmvb_ros.frontend.decoding.cloud import Cloud
from rmvb_ros.frontend.decoding.stamps import SECOND
from rmvb_ros.frontend.intake import Intake
from rmvb_ros.frontend.masks import Masks, without_mapped
from rmvb_ros.frontend.matched_frame import MatchedFrame
from rmvb_ros.frontend.notices import Drop, Notices, Notify
from rmvb_ros.frontend.reading import Placement, Reading
from rmvb_ros.frontend.result import Result, TrackerInput
from rmvb_ros.frontend.scanner import Scanner
from rmvb_ros.frontend.transforms.buffer import links_of
from rmvb_ros.frontend.transforms.frame_names import UNNAMED
from rmvb_ros.tracking.tracker import Tracker, excluded_zones

_UNUSED_WARNING_TIME = 5.0
"""After this much tracking (s), the user is warned about an unused map or unused sensor parameters.
"""


@dataclass
class _Run:
    """The state since the last reset."""

    number: int
    frame: str
    start: int
    latest: Reading
    matched: MatchedFrame = field(default_factory=MatchedFrame)
    has_map: bool = False


class Pipeline:
    """Takes messages as they arrive, and yields tracks in order of time.

    Messages may come from rclpy or rosbags, or be any objects with the same attributes. `arrival`
    and `now` are nanoseconds on one clock: the node's or the recorder's. Bad messages raise no
    exception. They are counted in `drops` and explained through `notify`. The class is not
    thread-safe.

        pipeline.add_scan(message, topic, arrival)
        for result in pipeline.process(arrival):
            ...
    """

    def __init__(
        self, config: Config, notify: Notify | None = None, tracker: Tracker | None = None
    ) -> None:
        self.explains = False
        """Whether to fill `Result.explanation`, which takes extra time."""
        self._tracker = tracker or Tracker(config)
        keep_freed_memory()
        self.notices = Notices(notify or logging.getLogger("rmvb_ros").log)
        self.intake = Intake(config, self.notices)
        """The queue of scans, and the TF tree in which they are placed."""
        self._presets = Presets(config, self.notices)
        self._masks = Masks(config, self.intake.frames.buffer, self.notices)
        self.config = config
        """The parameters, including the presets that `auto` has chosen so far."""
        self.drops = self.notices.drops
        """The number of scans dropped since the start, keyed by the value of their `Drop`."""
        self._scanners: dict[str, Scanner] = {}
        self._unmatched = set(members(config.sensors))
        self._lags = LagCheck()
        self._zones = excluded_zones(config)
        self._run: _Run | None = None
        self._was_reset = False

    @property
    def frame_of_blanks(self) -> str:
        """The frame of points that have no frame_id, or "" if they are in the sensor's frame."""
        mountings = (value for name, value in self.config.sensors if name.endswith(".mounting"))
        is_mounted = any(map(len, (self.config.sensor.mounting, *mountings)))
        return "" if is_mounted else self.intake.frames.fixed

    @property
    def faults(self) -> list[Fault]:
        """The sensors' active faults. Each text starts with the sensor's name."""
        return [
            fault._replace(text=f"{name}: {fault.text}")
            for name, scanner in self._scanners.items()
            for fault in scanner.monitor.faults
        ]

    def add_transforms(self, message: Any, arrival: int, *, static: bool = False) -> None:
        """Takes a tf2_msgs/TFMessage from /tf or, if `static`, from /tf_static."""
        self.intake.frames.buffer.add(links_of(message), arrival, static)

    def add_map(self, message: Any) -> None:
        """Takes a nav_msgs/OccupancyGrid from `map.topic`."""
        self._masks.add(message)

    def add_scan(self, message: Any, topic: str, arrival: int) -> None:
        """Queues a PointCloud2 or LaserScan, without decoding it.

        If more than `input.queue_size` scans per topic are queued, the oldest is dropped.
        """
        self.intake.add_scan(message, topic, arrival, len(self._presets.held))

    def process(self, now: int) -> Iterator[Result]:
        """Tracks the scans that are ready. Each scan is tracked when its result is requested.

        Call this after every message, and periodically when no messages arrive, so that timeouts
        can expire. It is safe to take one result and leave the rest for the next call.
        """
        return self._follow(self.intake.take(now), now)

    def flush(self) -> Iterator[Result]:
        """Tracks all remaining scans without waiting. Call this at the end of a recording."""
        return self._follow(self.intake.take(None), None)

    def track_table(
        self, scans: Iterable[tuple[int, Floats, Floats | None]], topic: str = "the table"
    ) -> Iterator[Result]:
        """Tracks a table's scans: a stamp, points (n, 2) or (n, 3), and Doppler or None.

        The points are in the fixed frame or, with `sensor.mounting`, in the sensor's frame. Stamps
        are used unchanged, even if they are zero, and must not decrease.
        """
        run = self.intake.clocks.run
        placement = Placement(self.intake.frames.fixed)
        if len((sensor := for_sensor(self.config, topic).sensor).mounting):
            blank = Reading(topic, "", topic, Cloud.from_table(np.zeros((0, 3)), None), 0, 0)
            placement = self.intake.frames.place(blank, sensor, moves=True, patient=False)
        clouds = ((stamp, Cloud.from_table(points, doppler)) for stamp, points, doppler in scans)
        readings = (
            Reading(topic, "", topic, cloud, stamp, stamp, stamp, run, placement=placement)
            for stamp, cloud in clouds
        )
        return self._follow(readings, None)

    def reconfigure(self, config: Config) -> None:
        """Changes live parameters, and keeps the tracks."""
        self._adopt_presets()
        self._presets.reconfigure(config)
        self._tracker.reconfigure(self._presets.config)
        self.config = self._presets.config
        self._zones = excluded_zones(self.config)
        for name, scanner in self._scanners.items():
            scanner.config = for_sensor(self.config, name)

    def reset(self) -> None:
        """Clears the tracks, the clutter map, the waiting scans and all dynamic transforms."""
        self.intake.clear()
        self._presets.held.clear()
        self._end_run()

    def _follow(self, readings: Iterable[Reading], now: int | None) -> Iterator[Result]:
        """Tracks the readings. `now` is None at the end of a recording."""
        for reading in readings:
            self._presets.add(reading)
            yield from self._track_released(reading.arrival)
        yield from self._track_released(now)
        if now is None:
            self._warn_of_unused_settings()

    def _track_released(self, now: int | None) -> Iterator[Result]:
        while reading := self._presets.release(now):
            self._adopt_presets()
            if result := self._track(reading):
                yield result

    def _adopt_presets(self) -> None:
        if self.config is not self._presets.config:
            self.config = self._presets.config
            self._tracker.reset(self.config)
            self._scanners.clear()
            self._was_reset |= self._run is not None

    def _track(self, reading: Reading) -> Result | None:
        began = perf_counter()
        frame = reading.placement.frame or UNNAMED
        if self._run and (self._run.frame, self._run.number) != (frame, reading.run):
            self._end_run()
        run = self._run = self._run or _Run(reading.run, frame, reading.time, reading)
        if reading.time < run.latest.time:
            self._drop_late(reading, run.latest)
            return None
        scanner = self._scanner(reading)
        revision = scanner.doppler.revision
        scan = scanner.scan(reading, (reading.time - run.start) / SECOND, run.matched)
        self.intake.frames.sweep_ends[reading.sensor] = scanner.timing.sweep_end
        correction = run.matched.correction
        to_fixed = run.matched.correction.inverse()
        mask = self._masks.under(moved_scan(scan, to_fixed), reading, scanner.config)
        # A radar keeps its points on walls, because it needs them to recognise multipath.
        if mask and sensor_model(scanner.config) != "radar":
            scan = without_mapped(scan, MovedPlaces([mask], to_fixed))
        # If the map arrives late, restart. Otherwise the walls would keep their existing tracks.
        is_map_late = bool(mask and not run.has_map and run.latest is not reading)
        is_map_late &= not self.config.objects.moving_only
        run.has_map = bool(mask)
        excluded = [place for place in (mask, self._zones) if place]
        self._tracker.mask = MovedPlaces(excluded, to_fixed) if excluded else None
        if is_map_late:
            self.notices.inform("Restarting all tracks, because there is a map now")
        if is_map_late or scanner.doppler.revision != revision:
            self._tracker.reset()
            self._was_reset = True
        try:
            tracks = self._tracker.step(
                scan.time, scan.points, doppler=scan.doppler, viewpoint=scan.viewpoint
            )
        except ScanError as error:
            self.notices.drop(Drop.REFUSED, reading.topic, str(error), reading.arrival)
            return None
        run.latest = reading
        run.matched.tracks = tracks
        if len(tracks):
            scanner.note_tracks(tracks, reading)
        if lag := self._lags.add(scan, tracks):
            self.notices.warn(str(lag))
        if scan.time > _UNUSED_WARNING_TIME:
            self._warn_of_unused_settings()
        was_reset = self._was_reset
        self._was_reset = False
        placed = moved_scan(scan, to_fixed)
        return Result(
            stamp=reading.stamp,
            arrival=reading.arrival,
            topic=reading.topic,
            frame=frame,
            scan=placed,
            tracks=moved_tracks(tracks, to_fixed),
            was_reset=was_reset,
            step_time=perf_counter() - began,
            received=reading.received,
            message=reading.message,
            cloud=reading.cloud,
            pose=reading.placement.cloud_pose(placed.viewpoint),
            ground=(lambda at: scan.heights(moved_points(at, correction))) if scan.ground else None,
            config=scanner.config,
            explanation=moved_explanation(
                self._tracker.explain() if self.explains else [], to_fixed
            ),
            mask=mask,
            missing_link=reading.placement.missing_link,
            cloud_frame=reading.frame,
            tracker_input=TrackerInput(scan, self._tracker.mask, correction),
        )

    def _scanner(self, reading: Reading) -> Scanner:
        if (name := reading.sensor) not in self._scanners:
            config = for_sensor(self.config, name)
            # A table's column is always called `doppler`, whatever `doppler.field` says.
            if reading.message is None:
                config = replace(config, doppler=replace(config.doppler, field=""))
            self._scanners[name] = Scanner(name, config, self.notices)
            self._unmatched.discard(sensor_entry(self.config, name))
        return self._scanners[name]

    def _warn_of_unused_settings(self) -> None:
        self._masks.warn_if_unused()
        while self._unmatched and self._scanners:
            self.notices.warn(
                f"No scan has matched sensors.{self._unmatched.pop()}, so its parameters are not "
                f"used. Set its topic to one of: {', '.join(self._scanners)}"
            )

    def _drop_late(self, reading: Reading, latest: Reading) -> None:
        reason = f"it is {(latest.time - reading.time) / SECOND:.3f} s older than the last scan"
        if latest.sensor != reading.sensor:
            reason += f", from {latest.topic}; if this continues, raise input.reorder_delay"
        self.notices.drop(Drop.LATE, reading.topic, reason, reading.arrival)

    def _end_run(self) -> None:
        self._tracker.reset()
        self._run = None
        self._was_reset = True
