"""Publishes the node's health on /diagnostics, and explains silence in the log."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from time import monotonic

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from rmvb_ros.node.health import Health
from rmvb_ros.node.inputs import ScanInput, visible_scan_topics

PERIOD = 1.0
"""Between reports, s."""


class Monitor:
    """Call `report` once in each `PERIOD`."""

    def __init__(self, node: Node, inputs: Sequence[ScanInput]) -> None:
        self._node = node
        self._inputs = {each.topic: each for each in inputs}
        self.health = Health(self._inputs, monotonic())
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._explained: dict[str, float] = {}

    def report(self, drops: Counter[str]) -> None:
        now = monotonic()
        self._explain_silence(self.health.silent_topics(now))
        level, message, values = self.health.report(drops, now)
        status = DiagnosticStatus(
            level=bytes([level]),
            name=f"{self._node.get_fully_qualified_name()}: tracking",
            message=message,
            hardware_id=", ".join(self._inputs),
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
        array = DiagnosticArray(status=[status])
        array.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(array)
        if self._node.get_clock().now().nanoseconds == 0 and values["scans_received"] != "0":
            self._node.get_logger().warning(
                "use_sim_time is set, but nothing publishes /clock, so no wait can end.", once=True
            )

    def _explain_silence(self, silent: dict[str, float]) -> None:
        """Says it again each time a silence has lasted four times as long."""
        self._explained = {topic: self._explained.get(topic, 0.0) for topic in silent}
        for topic, duration in silent.items():
            if duration >= 4 * self._explained[topic]:
                self._explained[topic] = duration
                visible = ", ".join(visible_scan_topics(self._node)) or "none"
                self._node.get_logger().warning(
                    f"No input on {topic} for {duration:.0f} s. "
                    f"{self._inputs[topic].explain_silence()} "
                    f"Cloud and scan topics in sight: {visible}"
                )
