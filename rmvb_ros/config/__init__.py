"""Makes a valid `Config` from presets, parameter files and values given by dotted name."""

from rmvb_ros.config.active_classes import kinds_in_play
from rmvb_ros.config.checks import validate
from rmvb_ros.config.loading import (
    load_config,
    parse_assignments,
    with_changes,
    with_live_changes,
    with_preset,
)
from rmvb_ros.config.places import Places, places_of
from rmvb_ros.config.preset_layers import AUTO, is_chosen, preset_names
from rmvb_ros.config.sensors import (
    for_sensor,
    sensor_entry,
    sensor_model,
    sensor_topics,
    topic_of,
)
from rmvb_ros.config.values import PARAMETERS, flatten, is_ros_parameter

__all__ = [
    "AUTO",
    "PARAMETERS",
    "Places",
    "flatten",
    "for_sensor",
    "is_chosen",
    "is_ros_parameter",
    "kinds_in_play",
    "load_config",
    "parse_assignments",
    "places_of",
    "preset_names",
    "sensor_entry",
    "sensor_model",
    "sensor_topics",
    "topic_of",
    "validate",
    "with_changes",
    "with_live_changes",
    "with_preset",
]
