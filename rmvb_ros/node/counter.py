"""Counting in the node: publishes and stores each event, and reports the database's status."""

from __future__ import annotations

from typing import Any

from rclpy.time import Time

from rmvb_ros.config.files import full_path
from rmvb_ros.config.places import Places
from rmvb_ros.frontend.result import Result
from rmvb_ros.node import monitor
from rmvb_ros.node.configured_node import ConfiguredNode
from rmvb_ros.node.health import Level
from rmvb_ros.postprocess.events.journal import Entry, Journal
from rmvb_ros.postprocess.events.recorder import Recorder

_FLUSH_DELAY = 0.5
"""After this time without a scan (s), events are published without waiting for their speeds."""


class LiveCounter:
    """Counts the node's tracks in zones and across lines.

    Args:
        publisher: the publisher of rmvb_msgs/CountEvent, or None if it is not available.
    """

    def __init__(self, node: ConfiguredNode, publisher: Any) -> None:
        self._node = node
        self._publisher = publisher
        self._journal = Journal()
        self.census = self._journal.census
        self.census.configure(node.config)
        self._silence = node.create_steady_timer(_FLUSH_DELAY, self._flush)
        self._recorder: Recorder | None = None
        self._restorable: Places | None = self.census.places
        """The zones and lines at start-up. None after their stored totals are restored or reset."""
        self._logged_fault = ""
        if name := node.config.counting.database:
            recorder = self._recorder = Recorder(full_path(name), self.census.places)
            self._status = monitor.StatusPublisher(node, "store", str(recorder.path))
            node.create_steady_timer(monitor.PERIOD, lambda: self._report(recorder))
            node.get_logger().info(f"Keeping the counts in {recorder.path}")

    def add(self, result: Result) -> None:
        # If the database fails at start-up, its totals become available only later.
        if self._restorable and self._recorder and self._recorder.totals:
            self.census.restore(self._recorder.totals, self._restorable)
            self._restorable = None
        self._journal.add(result)
        self._pass_on(self._journal.take())
        self._silence.reset()

    def end_tracks(self) -> None:
        self._journal.end_tracks()
        self._flush()

    def reset_totals(self) -> None:
        self._flush()
        self.census.reset_totals()
        self._restorable = None
        if self._recorder:
            self._recorder.end_totals()

    def close(self) -> None:
        self._flush()
        if recorder := self._recorder:
            # Log this first, because the process may be killed during the last write attempt.
            if recorder.fault:
                self._node.get_logger().error(
                    f"Exiting, but some counts are not stored: {recorder.fault}"
                )
            recorder.close()

    def _flush(self) -> None:
        self._pass_on(self._journal.take(is_last=True))

    def _pass_on(self, entries: list[Entry]) -> None:
        if self._recorder:
            self._recorder.add(entries)
        for entry in entries if self._publisher else ():
            for each in entry.events:
                message = self._publisher.msg_type(
                    id=each.id, kind=each.kind, name=each.name, event=each.event
                )
                message.header.stamp = Time(nanoseconds=entry.stamp).to_msg()
                message.header.frame_id = entry.frame
                message.x, message.y, message.speed, message.length = each.measures
                self._publisher.publish(message)

    def _report(self, recorder: Recorder) -> None:
        fault = recorder.fault
        level = Level.OK
        text = "Storing the counts"
        if fault:
            level = Level.ERROR
            text = f"Cannot store the counts, and will keep trying: {fault}"
        elif recorder.lost:
            level = Level.WARN
            text = "Storing the counts again, but some events were lost"
        if fault != self._logged_fault:
            self._logged_fault = fault
            if fault:
                self._node.get_logger().error(text)
            else:
                self._node.get_logger().info(text)
        values = {
            "events_written": recorder.written,
            "events_lost": recorder.lost,
            "scans_waiting": len(recorder.waiting),
        }
        self._status.publish(level, text, values)
