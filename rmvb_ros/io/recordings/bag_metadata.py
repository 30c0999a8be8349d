"""Reads a ROS 2 bag's metadata.yaml. Unlike `bags`, this module needs no optional package."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any

import yaml

from rmvb_ros.config import sensor_topics, topic_of
from rmvb_ros.config.bounded_yaml import compose
from rmvb_ros.config.files import read_text
from rmvb_ros.config.schema import Config
from rmvb_ros.frontend.decoding.point_lists import SCAN_TYPE_NAMES
from rmvb_ros.frontend.transforms.pose_topics import pose_topics
from rmvb_ros.io.recordings.bag_names import METADATA

_DAMAGE = KeyError, TypeError, ValueError


def listed_files(folder: Path) -> list[str]:
    """The names of a bag's files, or none if its metadata cannot be read."""
    with suppress(*_DAMAGE):
        return [Path(name).name for name in _metadata(folder)["relative_file_paths"]]
    return []


def scan_topics(bag: Path) -> list[str]:
    """The topics that can hold scans, or none if the bag's metadata cannot be read."""
    return sorted(name for name, kind in _listed_types(bag).items() if kind in SCAN_TYPE_NAMES)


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
        topics = (each["topic_metadata"] for each in _metadata(folder)["topics_with_message_count"])
        return {str(topic["name"]): str(topic["type"]) for topic in topics}
    return {}


def _metadata(folder: Path) -> Any:
    """The metadata as dictionaries, lists and text."""
    (root,) = compose(read_text(folder.absolute() / METADATA))
    return yaml.BaseLoader("").construct_document(root)["rosbag2_bagfile_information"]
