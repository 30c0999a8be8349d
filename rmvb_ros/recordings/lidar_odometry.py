"""Estimates a lidar's motion from its own scans with KISS-ICP, for a bag that has no odometry."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np
from kiss_icp.config import KISSConfig
from kiss_icp.kiss_icp import KissICP

from rmvb_ros.arrays import Floats
from rmvb_ros.config import Config
from rmvb_ros.errors import InputError, ScanError
from rmvb_ros.parameters import for_sensor
from rmvb_ros.recordings.bags import Message
from rmvb_ros.recordings.bags.types import TRANSFORMS, encode_transform, typestore
from rmvb_ros.recordings.poses import add_pose
from rmvb_ros.sensing.cloud import decode
from rmvb_ros.sensing.frame_names import BASE, ODOM, is_world
from rmvb_ros.sensing.poses import from_angles, inverse, pose_of
from rmvb_ros.sensing.stamps import stamp_of
from rmvb_ros.sensing.transforms import TransformBuffer, TransformError, frame_name

_FEWEST_POINTS = 50
_SHORTEST_REACH, _LONGEST_REACH = 5.0, 100.0
"""m. KISS-ICP takes its cells to be a hundredth of the sensor's reach."""
_OWN_BODY = 0.03
"""Of the reach. What is nearer may ride along."""


class LidarOdometry:
    """Hangs the lidar's tree of frames on `odom`, which is where its root began.

    Args:
        topic: the lidar's.
        tree: the bag's transforms as they stand early on. It is kept up to date here.
    """

    def __init__(self, topic: str, tree: TransformBuffer, config: Config) -> None:
        self._topic, self._tree, self._config = topic, tree, config
        self._icp: KissICP | None = None
        self._frame = self._root = ""
        self._start: Floats = np.eye(4)
        self._mount: Floats = np.eye(4)
        """From the lidar to the root: at the first scan, and at the last."""

    def added_to(self, messages: Iterable[Message]) -> Iterator[Message]:
        """The messages, with a transform on /tf before each of the lidar's scans.

        Raises:
            InputError: the scans have a place in the world already, or cannot be matched.
        """
        for message in messages:
            if message.topic == self._topic:
                if (pose := self._register(message)) is not None:
                    yield _transform(message, self._root, pose)
            elif message.type == TRANSFORMS:
                add_pose(self._tree, message)
            yield message
        if not self._icp:
            self._refuse(f"no scan has the {_FEWEST_POINTS} points that matching needs")

    def _register(self, message: Message) -> Floats | None:
        """(4, 4), the root's pose in `odom`."""
        try:
            points = np.ascontiguousarray(decode(message.content).points)
        except ScanError:  # The pipeline tells of it.
            return None
        frame = frame_name(message.content.header.frame_id)
        if len(points) < _FEWEST_POINTS or (self._icp and frame != self._frame):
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
        line = self._tree.ancestry(frame)
        if not frame:
            self._refuse("its scans have no frame_id")
        if world := next(filter(is_world, line), ""):
            self._refuse(f"it already has a place in {world}")
        self._frame, self._root = frame, line[-1]
        self._start = self._mount = self._tree.latest(self._root, frame)
        farthest = np.percentile(np.linalg.norm(points, axis=1), 99)
        reach = float(np.clip(2 * farthest, _SHORTEST_REACH, _LONGEST_REACH))
        config = KISSConfig()
        config.data.max_range, config.data.min_range = reach, _OWN_BODY * reach
        config.data.deskew = False  # The tracker takes a scan as one moment too.
        config.mapping.voxel_size = reach / 100
        config.adaptive_threshold.initial_threshold = reach / 50
        config.adaptive_threshold.min_motion_th = reach / 1000
        config.registration.max_num_threads = 1  # So that sums, and so tracks, repeat exactly.
        return KissICP(config)

    def _refuse(self, reason: str) -> None:
        raise InputError(f"--estimate-odometry does not suit {self._topic}: {reason}")


def _transform(scan: Message, child: str, pose: Floats) -> Message:
    data = encode_transform(stamp_of(scan.content.header), ODOM, child, pose_of(pose))
    return Message(
        "/tf", TRANSFORMS, scan.time, data, typestore().deserialize_cdr(data, TRANSFORMS)
    )
