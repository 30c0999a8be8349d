"""Chooses which of a bag's sensors to track, and with which parameters, for `rmvb inspect`."""

from __future__ import annotations

import re
from collections.abc import Sequence

from rmvb_ros.frontend.transforms.frame_names import is_body, is_world
from rmvb_ros.frontend.transforms.tree import unjoined_odometry
from rmvb_ros.io.recordings.bags import Bag
from rmvb_ros.io.recordings.survey import Sensor

_MIN_SCAN_SHARE = 0.1
"""A topic with less than this fraction of the busiest topic's message count may be a map."""


def sensors_to_track(sensors: Sequence[Sensor], bag: Bag) -> list[Sensor]:
    """Returns the most informative sensor of a bag, then each radar on the same vehicle."""
    counts = {each.topic: bag.count([each.topic]) for each in sensors}
    busiest = max(counts.values())

    def priority(sensor: Sensor) -> tuple[bool, bool, bool, float]:
        points = counts[sensor.topic] * sensor.profile.size if sensor.profile else 0.0
        is_live = bool(points) and counts[sensor.topic] > min(_MIN_SCAN_SHARE * busiest, 10)
        # If a scan topic has a filtered copy, prefer the topic whose stamps are in order.
        points *= 1.0 if sensor.is_in_order else 0.8
        return is_live, _has_fixed_frame(sensor), not _is_derived(sensor, sensors), points

    first, *others = sorted(sensors, key=priority, reverse=True)
    chosen = [first]
    for other in others:
        is_radar = other.preset.endswith("_radar") and any(other.doppler.values())
        is_new = all(other.frames.isdisjoint(each.frames) for each in chosen)
        is_linked = first.tree.connects(first.frame, other.frame)
        is_on_same_vehicle = is_linked and first.pose_topics == other.pose_topics
        if is_radar and is_new and is_on_same_vehicle and not _is_derived(other, sensors):
            chosen.append(other)
    return chosen


def settings(chosen: Sequence[Sensor]) -> dict[str, str]:
    """Returns the parameter values to use together with the first sensor's preset."""
    first = chosen[0]
    values = {}
    if frame := _world_frame(first):
        values["fixed_frame"] = frame
    for other in chosen:
        if other.preset != first.preset:
            name = "_".join(re.findall(r"[a-z0-9]+", other.topic.lower())).lstrip("0123456789_")
            entry = f"sensors.{name or 'radar'}"
            values[f"{entry}.topic"] = other.topic
            values[f"{entry}.preset"] = other.preset
    return values


def needs_odometry(sensor: Sensor) -> bool:
    """Whether the sensor is a moving lidar without odometry, so `--estimate-odometry` may help."""
    if not (sensor.seems_to_move and sensor.frame and sensor.preset.startswith("lidar")):
        return False
    tree, frame = sensor.tree, sensor.frame
    return not (any(map(is_world, tree.ancestry(frame))) or unjoined_odometry(tree, frame))


def _has_fixed_frame(sensor: Sensor) -> bool:
    return sensor.placement.has_odometry or is_world(sensor.placement.frame)


def _is_derived(sensor: Sensor, sensors: Sequence[Sensor]) -> bool:
    """Whether the sensor's topic looks like a transformed or converted copy of another topic."""
    if is_world(sensor.frame) or is_body(sensor.frame):
        return True
    is_planar_cloud = bool(sensor.fields) and sensor.preset.startswith("lidar_2d")
    return is_planar_cloud and any(each.profile.is_laser_scan for each in sensors)


def _world_frame(sensor: Sensor) -> str:
    """Returns the world frame, such as `map`, in which TF places a static sensor, or else ""."""
    ancestors = sensor.tree.ancestry(sensor.frame)
    return "" if _has_fixed_frame(sensor) else next(filter(is_world, ancestors), "")
