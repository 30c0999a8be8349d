"""A test rig that feeds a pipeline with rosbags messages."""

import numpy as np
import pytest
from rosbags.typesys import Stores, get_typestore

from rmvb_ros import load_config
from rmvb_ros.frontend.pipeline import Pipeline

TYPES = get_typestore(Stores.ROS2_JAZZY).types


def message(name, /, *args, **kwargs):
    return TYPES[name.replace("/", "/msg/")](*args, **kwargs)


def nanoseconds(seconds):
    return round(seconds * 1e6) * 1000


def header(stamp, frame):
    return message(
        "std_msgs/Header", message("builtin_interfaces/Time", *divmod(stamp, 10**9)), frame
    )


class Rig:
    """Times are in seconds. A message arrives at its stamp, unless `arrival` says otherwise."""

    def __init__(self, parameters=(), *, epoch=0, eager=True):
        self.notices, self.results = [], []
        self.epoch, self.eager = epoch, eager
        config = load_config(overrides=dict(parameters))
        self.pipeline = Pipeline(config, lambda level, text: self.notices.append(text))
        self.drops = self.pipeline.drops

    def cloud(self, stamp, points=((5, 1, 0),), frame="radar", **fields):
        columns = dict(zip("xyz", np.reshape(points, (-1, 3)).T, strict=True)) | fields
        table = np.column_stack(np.broadcast_arrays(*columns.values())).astype("<f8")
        layout = [message("sensor_msgs/PointField", n, 8 * i, 8, 1) for i, n in enumerate(columns)]
        return message(
            "sensor_msgs/PointCloud2",
            header(self.epoch + nanoseconds(stamp), frame),
            height=1,
            width=len(table),
            fields=layout,
            is_bigendian=False,
            point_step=8 * len(columns),
            row_step=table.nbytes,
            data=np.frombuffer(table.tobytes(), np.uint8),
            is_dense=True,
        )

    def send(self, scan, arrival, topic="/points"):
        self.pipeline.add_scan(scan, topic, self.epoch + nanoseconds(arrival))
        if self.eager:
            self.wait_until(arrival)

    def scan(self, stamp, *args, arrival=None, topic="/points", **kwargs):
        self.send(self.cloud(stamp, *args, **kwargs), stamp if arrival is None else arrival, topic)

    def transform(self, stamp, position=(0, 0, 0), turn=0.0, frames="odom radar", arrival=None):
        """`turn` is a yaw or a quaternion. A stamp of None makes it static."""
        parent, child = frames.split()
        quaternion = turn if np.ndim(turn) else (0, 0, np.sin(turn / 2), np.cos(turn / 2))
        pose = message(
            "geometry_msgs/Transform",
            message("geometry_msgs/Vector3", *map(float, position)),
            message("geometry_msgs/Quaternion", *map(float, quaternion)),
        )
        head = header(self.epoch + nanoseconds(stamp or 0), parent)
        stamped = message("geometry_msgs/TransformStamped", head, child, pose)
        arrival = (stamp or 0) if arrival is None else arrival
        self.pipeline.add_transforms(
            message("tf2_msgs/TFMessage", [stamped]),
            self.epoch + nanoseconds(arrival),
            static=stamp is None,
        )
        if self.eager and stamp is not None:
            self.wait_until(arrival)

    def wait_until(self, now):
        self.results += self.pipeline.process(self.epoch + nanoseconds(now))

    def finish(self):
        self.results += self.pipeline.flush()
        return self.results

    def said(self, words):
        return [text for text in self.notices if words in text]

    @property
    def stamps(self):
        return [(result.stamp - self.epoch) / 1e9 for result in self.results]

    @property
    def times(self):
        return [result.scan.time for result in self.results]

    @property
    def resets(self):
        return [index for index, result in enumerate(self.results) if result.was_reset]

    @staticmethod
    def car(time, y=5.0):
        """The points of a car that passes x = 10 at time 0, at 5 m/s."""
        random = np.random.default_rng(round(abs(time) * 1000))
        return random.uniform(-1, 1, (15, 3)) * (1.8, 0.7, 0.3) + (10 + 5 * time, y, 0)


@pytest.fixture
def make_rig():
    return Rig


@pytest.fixture
def rig():
    """A rig that tracks in the sensor's frame, so that scans need no transform."""
    return Rig({"fixed_frame": "radar"})
