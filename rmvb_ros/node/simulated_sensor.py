"""A simulated radar at a crossroads, for trying the tracker without hardware."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import count

import numpy as np
from rclpy.node import Node
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import PointCloud2

from rmvb_ros.core.arrays import Floats
from rmvb_ros.evaluation.scenes import junction
from rmvb_ros.frontend.decoding.point_lists import CloudContent

SCENE = junction()
FRAME = "odom"
_PAUSE = 1.5
"""The duration of the empty clouds before each repetition of the scene, s."""


def make_cloud(columns: Mapping[str, Floats], stamp: int, frame: str) -> PointCloud2:
    """A cloud of float32 fields, from their values by name and a stamp in nanoseconds."""
    cloud: PointCloud2 = deserialize_message(
        CloudContent.of_floats(columns).encode(stamp, frame), PointCloud2
    )
    return cloud


class SimulatedSensor(Node):
    """Publishes the scene on `points` repeatedly, while the topic has a subscriber."""

    def __init__(self) -> None:
        super().__init__("simulated_sensor")
        self._publisher = self.create_publisher(PointCloud2, "points", 10)
        self._scans = _endless_scans()
        self.create_timer(SCENE.period, self._publish)

    def _publish(self) -> None:
        if self._publisher.get_subscription_count():
            stamp = self.get_clock().now().nanoseconds
            self._publisher.publish(make_cloud(next(self._scans), stamp, FRAME))


def _endless_scans() -> Iterator[Mapping[str, Floats]]:
    for seed in count():
        # The pause lets other subscribers connect, and separates one repetition from the next.
        yield from [dict.fromkeys("xyz", np.empty(0))] * round(_PAUSE / SCENE.period)
        for scan in SCENE.scans(seed):
            x, y = scan.points.T
            yield {"x": x, "y": y, "z": np.zeros_like(x), "doppler": scan.doppler}
