"""Reads a ROS 2 bag's metadata.yaml. Unlike `bags`, this module needs no optional package."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any

from rmvb_ros.config import sensor_topics, topic_of
from rmvb_ros.config.bounded_yaml import MAX_BYTES, compose
from rmvb_ros.config.schema import Config
from rmvb_ros.frontend.decoding.point_lists import POINT_LISTS
from rmvb_ros.frontend.transforms.pose_topics import pose_topics
from rmvb_ros.io.recordings.bag_names import METADATA

_DAMAGE = OSError, AttributeError, KeyError, TypeError, ValueError


def listed_files(folder: Path) -> list[str]:
    """The names of a bag's files, or none if its metadata cannot be read."""
    with suppress(*_DAMAGE):
        return [Path(item.value).name for item in _listed(folder, "relative_file_paths")]
    return []


def scan_topics(bag: Path) -> list[str]:
    """The topics that can hold scans, or none if the bag's metadata cannot be read."""
    kinds = "sensor_msgs/msg/PointCloud2", "sensor_msgs/msg/LaserScan", *POINT_LISTS
    return sorted(name for name, kind in _listed_types(bag).items() if kind in kinds)


def input_topics(bag: Path, points: Sequence[str], namespace: str, config: Config) -> list[str]:
    """Returns the full names of the scan, pose and map topics to play to a node in `namespace`."""
    names = *points, *config.input.extra_topics, *map(topic_of, sensor_topics(config).values())

    def full(name: str) -> str:
        return str(PurePosixPath("/", namespace, name))

    scans = list(map(full, names))
    if types := _listed_types(bag):
        poses = pose_topics(types, scans, config.input)
    else:
        # A single bag file has no metadata, so guess. A player ignores topics that the bag lacks.
        spaces = (space for scan in scans for space in PurePosixPath(scan).parents)
        poses = [str(space / name) for space in spaces for name in ("tf", "tf_static")]
        poses.append(full(config.input.odometry_topic or "odom"))
    maps = [full(config.map.topic)] if config.map.topic else []
    return sorted({*scans, *poses, *maps})


def _listed_types(bag: Path) -> dict[str, str]:
    folder = bag if bag.is_dir() else bag.parent
    with suppress(*_DAMAGE):
        counted = _listed(folder, "topics_with_message_count")
        topics = [_fields(_fields(each)["topic_metadata"]) for each in counted]
        return {str(topic["name"].value): str(topic["type"].value) for topic in topics}
    return {}


def _listed(folder: Path, name: str) -> Any:
    with (folder / METADATA).open(encoding="utf-8", errors="replace") as file:
        text = file.read(MAX_BYTES + 1)
    (root,) = compose(text) if len(text) <= MAX_BYTES else []
    return _fields(_fields(root)["rosbag2_bagfile_information"])[name].value


def _fields(node: Any) -> dict[str, Any]:
    return {key.value: value for key, value in node.value}
