"""A simulated radar at a crossroads, for trying the tracker without hardware."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count

import numpy as np
from rclpy.node import Node
from sensor_msgs.msg import PointCloud2

from rmvb_ros.core.arrays import Floats
from rmvb_ros.evaluation.scenes import junction
from rmvb_ros.frontend.decoding.point_lists import encode_cloud

SCENE = junction()
FRAME = "odom"
_PAUSE = 1.5
"""The duration of the empty clouds before each repetition of the scene, s."""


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
            self._publisher.publish(encode_cloud((stamp, *next(self._scans)), FRAME))


def _endless_scans() -> Iterator[tuple[Floats, Floats | None]]:
    """Yields the points and the Doppler of each scan."""
    for seed in count():
        # The pause lets other subscribers connect, and separates one repetition from the next.
        yield from [(np.empty((0, 2)), None)] * round(_PAUSE / SCENE.period)
        for scan in SCENE.scans(seed):
            yield scan.points, scan.doppler
