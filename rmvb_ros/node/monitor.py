"""Publishes the node's health on /diagnostics, and explains it in the log."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from time import monotonic, perf_counter
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from rmvb_ros.core.text import counted
from rmvb_ros.frontend.notices import Drop
from rmvb_ros.frontend.pipeline import Pipeline
from rmvb_ros.frontend.result import Result
from rmvb_ros.node.configured_node import ConfiguredNode
from rmvb_ros.node.dds import USUAL_SEGMENT
from rmvb_ros.node.health import Health, Level
from rmvb_ros.node.inputs import ScanInput, large_cloud_advice, visible_scan_topics

PERIOD = 1.0
"""The time between reports, s."""
_STALLED = 5
"""The transforms count as stalled when this many scans per topic are waiting."""
_MIN_STALLS = 2
"""The number of stalls before a warning. A single stall may only be odometry that started late."""


class StatusPublisher:
    """Publishes one of the node's statuses on /diagnostics."""

    def __init__(self, node: ConfiguredNode, name: str, hardware_id: str) -> None:
        self._node = node
        self._hardware_id = hardware_id
        self._name = f"{node.get_fully_qualified_name()}: {name}"
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)

    def publish(self, level: Level, message: str, values: Mapping[str, object]) -> None:
        status = DiagnosticStatus(
            level=bytes([level]),
            name=self._name,
            message=message,
            hardware_id=self._hardware_id,
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        array = DiagnosticArray(status=[status])
        array.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(array)


class Monitor:
    """Monitors the node. Call `report` once per `PERIOD`."""

    def __init__(
        self, node: ConfiguredNode, pipeline: Pipeline, inputs: Sequence[ScanInput]
    ) -> None:
        self._node = node
        self._pipeline = pipeline
        self._inputs = {each.topic: each for each in inputs}
        self.health = Health(self._inputs, monotonic())
        self._status = StatusPublisher(node, "tracking", ", ".join(self._inputs))
        self._explained: dict[str, float] = {}
        self._largest = 0, ""
        """The size in bytes of the largest cloud, and its topic."""
        self._missed = self._stalls = 0
        self._is_stalled = self._has_had_track = False
        self._bag_ids: set[int] = set()
        """The ids of the tracks in the bag that is playing."""

    @property
    def is_from_bag(self) -> bool:
        return {each.is_from_bag for each in self._inputs.values() if each.sources} == {True}

    @property
    def has_bag_ended(self) -> bool:
        """Whether the scans came from a player that has exited. A driver that exits is a fault."""
        has_gone = not any(each.is_published for each in self._inputs.values())
        return has_gone and self.is_from_bag and self.health.has_new_scans

    def note_scan(self, message: Any, topic: str) -> None:
        self.health.note_scan(topic, monotonic())
        self._largest = max(self._largest, (len(getattr(message, "data", ())), topic))

    def note_result(self, result: Result) -> None:
        ids = result.tracks.ids.tolist()
        self.health.note_result(len(ids), perf_counter() - result.received, result.step_time)
        self._bag_ids.update(ids)
        if ids and not self._has_had_track:
            self._has_had_track = True
            x, y = result.tracks.position[0, :2]
            self._node.get_logger().info(
                f"First track: id {ids[0]} at x {x:.1f} m, y {y:.1f} m in {result.frame}"
            )

    def note_end_of_bag(self) -> None:
        level, text = self.health.note_end_of_bag(self._pipeline.drops)
        self._node.log(logging.INFO if level == Level.OK else logging.WARNING, text)
        self._node.get_logger().info(f"The bag had {counted(len(self._bag_ids), 'track')}")
        self._bag_ids.clear()

    def report(self) -> None:
        """Publishes the status, and logs the likely causes of problems."""
        now = monotonic()
        drops = self._pipeline.drops
        if not self.is_from_bag:  # With a live sensor, the set would grow without limit.
            self._bag_ids.clear()
        self._explain_silence(self.health.silent_topics(now))
        self._explain_large_clouds(drops[Drop.NO_TRANSFORM.value])
        level, message, values = self.health.report(drops, now, self._pipeline.faults)
        self._status.publish(level, message, values)
        if self._node.now() == 0 and values["scans_received"] != "0":
            self._node.get_logger().warning(
                "use_sim_time is set, but nothing publishes /clock, so timeouts cannot expire."
            )

    def _explain_large_clouds(self, missed: int) -> None:
        if self._is_stalled and self.health.is_tracking:
            self._stalls = self._stalls + 1
            self._is_stalled = False
        self._is_stalled |= missed > self._missed or self._pipeline.intake.waiting >= _STALLED
        self._missed = missed
        size, topic = self._largest
        advice = large_cloud_advice()
        if advice and size > USUAL_SEGMENT and self._stalls >= _MIN_STALLS:
            self._node.get_logger().warning(
                f"Transforms arrive in bursts, and clouds on {topic} reach {size / 1e6:.1f} MB. If "
                f"one process publishes both, input.transform_timeout is not the cause.{advice}",
                once=True,
            )

    def _explain_silence(self, silent: dict[str, float]) -> None:
        """Warns about silent topics, and again whenever a silence is four times as long."""
        self._explained = {topic: self._explained.get(topic, 0.0) for topic in silent}
        for topic, duration in silent.items():
            if duration >= 4 * self._explained[topic]:
                self._explained[topic] = duration
                visible = ", ".join(visible_scan_topics(self._node)) or "none"
                self._node.get_logger().warning(
                    f"No input on {topic} for {duration:.0f} s. "
                    f"{self._inputs[topic].explain_silence()} "
                    f"Available cloud and scan topics: {visible}"
                )
