"""The ROS 2 node that runs the pipeline."""

from __future__ import annotations

import traceback
from contextlib import ExitStack
from importlib import import_module
from time import monotonic
from typing import Any

from std_srvs.srv import Trigger

from rmvb_ros.config import sensor_topics, topic_of
from rmvb_ros.config.schema import Config
from rmvb_ros.frontend.notices import Drop
from rmvb_ros.frontend.pipeline import Pipeline
from rmvb_ros.node import monitor
from rmvb_ros.node.configured_node import ConfiguredNode
from rmvb_ros.node.inputs import ScanInput, large_cloud_advice, resolve
from rmvb_ros.node.maps import MapInput
from rmvb_ros.node.outputs import Outputs
from rmvb_ros.node.poses import PoseInputs

_TICK = 0.05
"""The time between checks for timeouts and for new scan publishers, s."""
_TURN = 0.02
"""After working on a backlog for this long (s), the node lets the executor run other callbacks."""


class TrackerNode(ConfiguredNode):
    """Tracks the scans on `points`. It needs a single-threaded executor."""

    def __init__(self, **options: Any) -> None:
        self._files = ExitStack()
        super().__init__("tracker_node", **options)

    def start(self) -> None:
        self.create_outputs()
        self.create_inputs()

    def create_outputs(self) -> None:
        """Loads the parameters, and creates the pipeline, the publishers and the files.

        Raises:
            ConfigError: if a parameter is not allowed, or names a file that cannot be used.
        """
        self.load_parameters()
        for name in filter(None, (self.config.map.topic, self.config.input.odometry_topic)):
            resolve(self, name)  # A lifecycle node must report a bad name before it subscribes.
        if self.config.scheme == "dbscan":
            import_module("sklearn.cluster")  # This takes seconds, so do it before scans arrive.
        self._pipeline = Pipeline(self.config, self.log)
        self._outputs = Outputs(self, [resolve(self, name) for name in self._topics()])
        self._files.callback(self._outputs.close)

    def create_inputs(self) -> None:
        """Creates the subscriptions, services and timers, which starts the tracking."""
        self._inputs = [
            ScanInput(self, name, self.add_scan, self.track, self._on_lost)
            for name in self._topics()
        ]
        topics = [each.topic for each in self._inputs]
        self._poses = PoseInputs(self, self._pipeline.intake, topics, self.track)
        maps = [MapInput(self, self._pipeline)] if self.config.map.topic else []
        self._all_inputs: list[PoseInputs | MapInput | ScanInput] = [
            self._poses,
            *maps,
            *self._inputs,
        ]
        self._monitor = monitor.Monitor(self, self._pipeline, self._inputs)
        self._resume = self.create_guard_condition(self.track)
        self.create_service(Trigger, "~/reset", self._on_reset)
        self.create_service(Trigger, "~/reset_counts", self._on_reset_counts)

        self.create_steady_timer(_TICK, self._tick)
        self.create_steady_timer(monitor.PERIOD, self._monitor.report)
        self.get_logger().info(f"Listening on {', '.join(topics)}")
        self.get_logger().info(self._outputs.describe())

    def add_scan(self, message: Any, topic: str) -> None:
        """Queues a PointCloud2 or LaserScan."""
        self._monitor.note_scan(message, topic)
        self._pipeline.add_scan(message, topic, self.now())

    def track(self, *, is_last: bool = False) -> None:
        """Reads all waiting messages, then tracks and publishes the scans that are ready.

        Args:
            is_last: whether the input has ended, so that no scan waits any longer.
        """
        end_of_turn = monotonic() + _TURN
        pipeline = self._pipeline
        try:
            for each in self._all_inputs:
                each.drain()
            pipeline.explains = self._outputs.wants_explanations
            for result in pipeline.flush() if is_last else pipeline.process(self.now()):
                if pipeline.config is not self.config:
                    self.adopt(pipeline.config)
                if result.missing_link:
                    self._poses.announce(result.missing_link)
                self._outputs.publish(result)
                self._monitor.note_result(result)
                if monotonic() > end_of_turn and not is_last:
                    self._resume.trigger()
                    return
        except Exception:  # Losing the tracks is less harmful to a robot than losing the node.
            self.get_logger().error(
                f"Restarting all tracks after an internal error.\n{traceback.format_exc()}",
                throttle_duration_sec=10.0,
            )
            self._reset(after_fault=True)

    def on_reconfigured(self, config: Config) -> None:
        self._pipeline.reconfigure(config)

    def destroy_node(self) -> None:
        self._files.close()
        ConfiguredNode.destroy_node(self)

    def _topics(self) -> list[str]:
        """The scan topics.

        `points` is omitted if the sensors have their own topics, unless it is remapped.
        """
        named = [topic_of(topic) for topic in sensor_topics(self.config).values()]
        is_remapped = resolve(self, "points") != self.resolve_topic_name("points", only_expand=True)
        usual = ["points"] if is_remapped or not named else []
        names = (*usual, *self.config.input.extra_topics, *named)
        return list({resolve(self, name): name for name in names}.values())

    def _tick(self) -> None:
        for each in self._inputs:
            each.follow_publishers()
        self._pipeline.intake.note_source(is_recording=self._monitor.is_from_bag)
        self.track()
        if self._monitor.has_bag_ended:
            self.track(is_last=True)
            self._monitor.note_end_of_bag()

    def _on_lost(self, scans: int, topic: str) -> None:
        reason = f"DDS did not deliver it.{large_cloud_advice()}"
        self._pipeline.notices.drop(Drop.LOST, topic, reason, self.now(), scans)

    def _on_reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._reset(after_fault=False)
        return self._confirm(response, "Cleared tracks, clutter map and transforms")

    def _on_reset_counts(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._outputs.counter.reset_totals()
        return self._confirm(response, "Counting from zero")

    def _confirm(self, response: Trigger.Response, text: str) -> Trigger.Response:
        response.success = True
        response.message = text
        self.get_logger().info(text)
        return response

    def _reset(self, *, after_fault: bool) -> None:
        self._pipeline.reset()
        self._outputs.clear()
        self._monitor.health.note_reset(after_fault=after_fault)
