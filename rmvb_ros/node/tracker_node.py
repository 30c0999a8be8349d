"""The ROS 2 shell round the pipeline."""

from __future__ import annotations

import logging
import traceback
from collections.abc import Callable
from importlib import import_module
from time import monotonic
from typing import Any

from rclpy.clock import Clock, ClockType
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage

from rmvb_ros.config import Config
from rmvb_ros.node import monitor
from rmvb_ros.node.configured_node import ConfiguredNode
from rmvb_ros.node.inputs import ScanInput, resolve, take_waiting
from rmvb_ros.node.outputs import Outputs
from rmvb_ros.node.topics import TRANSFORM_QOS
from rmvb_ros.pipeline import Pipeline

_TICK = 0.05
"""How often waits are checked and publishers looked for, s."""
_TURN = 0.02
"""A backlog is worked on for this long before new messages and services get a turn, s."""


class TrackerNode(ConfiguredNode):
    """Tracks the scans on `points`. It needs a single-threaded executor."""

    def __init__(self, **options: Any) -> None:
        super().__init__("tracker_node", **options)
        if self.config.scheme == "dbscan":
            import_module("sklearn.cluster")  # It takes seconds: better now than while scans wait.
        self._pipeline = Pipeline(self.config, self._log)
        self._outputs = Outputs(self)
        self._transforms = {
            topic: self.create_subscription(TFMessage, topic, self._on_transforms(topic), qos)
            for topic, qos in TRANSFORM_QOS.items()
        }
        names = {resolve(self, name): name for name in ("points", *self.config.input.extra_topics)}
        self._inputs = [ScanInput(self, name, self.add_scan, self.track) for name in names.values()]
        self._monitor = monitor.Monitor(self, self._inputs)
        self._resume = self.create_guard_condition(self.track)
        self.create_service(Trigger, "~/reset", self._on_reset)

        # Simulated time may stand still, and that is when the node has most to explain.
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(_TICK, self._tick, clock=steady)
        self.create_timer(monitor.PERIOD, self._report, clock=steady)
        self.get_logger().info(f"Listening on {', '.join(names)}")

    def add_scan(self, message: Any, topic: str) -> None:
        """Queues a PointCloud2 or LaserScan."""
        self._monitor.health.note_scan(topic, monotonic())
        self._pipeline.add_scan(message, topic, self._now())

    def track(self) -> None:
        """Takes in all that has arrived, then tracks and publishes the scans that are due."""
        end_of_turn = monotonic() + _TURN
        try:
            self._drain()
            for result in self._pipeline.process(self._now()):
                self._outputs.publish(result, self.config)
                latency = (self._now() - result.arrival) * 1e-9
                self._monitor.health.note_result(len(result.tracks), latency, result.step_time)
                if monotonic() > end_of_turn:
                    self._resume.trigger()
                    return
        except Exception:  # A robot is better off with fresh tracks than with a dead node.
            text = f"Starting afresh after an internal error.\n{traceback.format_exc()}"
            self.get_logger().error(text, throttle_duration_sec=10.0)
            self._reset(after_fault=True)

    def on_reconfigured(self, config: Config) -> None:
        self._pipeline.reconfigure(config)

    def _drain(self) -> None:
        for topic, subscription in self._transforms.items():
            for message in take_waiting(subscription):
                self._add_transforms(message, topic)
        for each in self._inputs:
            each.drain()

    def _on_transforms(self, topic: str) -> Callable[[TFMessage], None]:
        def callback(message: TFMessage) -> None:
            self._add_transforms(message, topic)
            self.track()

        return callback

    def _add_transforms(self, message: TFMessage, topic: str) -> None:
        self._pipeline.add_transforms(message, self._now(), static=topic == "/tf_static")

    def _tick(self) -> None:
        for each in self._inputs:
            each.follow_publishers()
        self.track()

    def _report(self) -> None:
        self._monitor.report(self._pipeline.drops)

    def _on_reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._reset(after_fault=False)
        response.success, response.message = True, "Cleared tracks, clutter map and transforms"
        self.get_logger().info(response.message)
        return response

    def _reset(self, *, after_fault: bool) -> None:
        self._pipeline.reset()
        self._outputs.clear()
        self._monitor.health.note_reset(after_fault=after_fault)

    def _now(self) -> int:
        return int(self.get_clock().now().nanoseconds)

    def _log(self, level: int, text: str) -> None:
        # rclpy ties a severity to each line of source.
        if level >= logging.WARNING:
            self.get_logger().warning(text)
        else:
            self.get_logger().info(text)
