"""Estimates a lidar's motion from its own scans with KISS-ICP, for a bag that has no odometry."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np
from kiss_icp.config import KISSConfig
from kiss_icp.kiss_icp import KissICP

from rmvb_ros.config import for_sensor
from rmvb_ros.config.schema import Config
from rmvb_ros.core.arrays import Floats
from rmvb_ros.core.errors import InputError, ScanError
from rmvb_ros.frontend.decoding.cloud import decode
from rmvb_ros.frontend.decoding.stamps import stamp_of
from rmvb_ros.frontend.transforms.buffer import TransformBuffer, TransformError, frame_name
from rmvb_ros.frontend.transforms.frame_names import BASE, ODOM, is_world
from rmvb_ros.frontend.transforms.poses import from_angles, inverse, pose_of
from rmvb_ros.io.recordings.bags import TRANSFORMS, Message
from rmvb_ros.io.recordings.bags.types import encode_transform, typestore
from rmvb_ros.io.recordings.poses import add_pose

_MIN_POINTS = 50
_MIN_RANGE, _MAX_RANGE = 5.0, 100.0
"""Limits on the assumed sensor range, m. KISS-ICP's voxel size is 1% of that range."""
_OWN_BODY = 0.03
"""A fraction of the sensor range. Nearer points may lie on the robot itself, and are ignored."""


class LidarOdometry:
    """Adds a transform from `odom` to the root of the lidar's TF tree.

    The origin of `odom` is the pose of that root at the first scan.

    Args:
        topic: the lidar's topic.
        tree: the transforms from the start of the bag. This class keeps the tree up to date.
    """

    def __init__(self, topic: str, tree: TransformBuffer, config: Config) -> None:
        self._topic = topic
        self._tree = tree
        self._config = config
        self._icp: KissICP | None = None
        self._frame = self._root = ""
        self._start: Floats = np.eye(4)
        self._mount: Floats = np.eye(4)
        """The lidar's pose in the root frame: at the first scan, and at the latest scan."""

    def added_to(self, messages: Iterable[Message]) -> Iterator[Message]:
        """Yields the messages, and inserts a transform on /tf before each of the lidar's scans.

        Raises:
            InputError: TF already places the lidar in a world frame, or the scans cannot be
                matched.
        """
        for message in messages:
            if message.topic == self._topic:
                if (pose := self._register(message)) is not None:
                    yield _transform(message, self._root, pose)
            elif message.type == TRANSFORMS:
                add_pose(self._tree, message)
            yield message
        if not self._icp:
            self._refuse(f"no scan has the {_MIN_POINTS} points that matching needs")

    def _register(self, message: Message) -> Floats | None:
        """Returns the root's pose in `odom` (4, 4), or None if the scan cannot be used."""
        try:
            points = np.ascontiguousarray(decode(message.content).points)
        except ScanError:  # The pipeline reports the malformed scan.
            return None
        frame = frame_name(message.content.header.frame_id)
        if len(points) < _MIN_POINTS or (self._icp and frame != self._frame):
            return None
        self._icp = self._icp or self._begin(frame, points)
        self._icp.register_frame(points, np.empty(0))
        with suppress(TransformError):
            self._mount = self._tree.latest(self._root, frame)
        pose: Floats = self._start @ self._icp.last_pose @ inverse(self._mount)
        return pose

    def _begin(self, frame: str, points: Floats) -> KissICP:
        sensor = for_sensor(self._config, f"{self._topic} ({frame})").sensor
        if len(sensor.mounting) and frame not in self._tree.parents:
            mounting = pose_of(from_angles(*sensor.mounting))
            self._tree.add([(frame_name(sensor.mounted_on) or BASE, frame, 0, mounting)], 0, True)
        ancestors = self._tree.ancestry(frame)
        if not frame:
            self._refuse("its scans have no frame_id")
        if world := next(filter(is_world, ancestors), ""):
            self._refuse(f"TF already gives its pose in {world}")
        self._frame = frame
        self._root = ancestors[-1]
        self._start = self._mount = self._tree.latest(self._root, frame)
        farthest = np.percentile(np.linalg.norm(points, axis=1), 99)
        max_range = float(np.clip(2 * farthest, _MIN_RANGE, _MAX_RANGE))
        config = KISSConfig()
        config.data.max_range = max_range
        config.data.min_range = _OWN_BODY * max_range
        config.data.deskew = False  # Treat all points of a scan as simultaneous.
        config.mapping.voxel_size = max_range / 100
        config.adaptive_threshold.initial_threshold = max_range / 50
        config.adaptive_threshold.min_motion_th = max_range / 1000
        # With one thread the sums, and therefore the tracks, are exactly reproducible.
        config.registration.max_num_threads = 1
        return KissICP(config)

    def _refuse(self, reason: str) -> None:
        raise InputError(f"--estimate-odometry cannot be used on {self._topic}: {reason}")


def _transform(scan: Message, child: str, pose: Floats) -> Message:
    data = encode_transform(stamp_of(scan.content.header), ODOM, child, pose_of(pose))
    return Message(
        "/tf", TRANSFORMS, scan.time, data, typestore().deserialize_cdr(data, TRANSFORMS)
    )
