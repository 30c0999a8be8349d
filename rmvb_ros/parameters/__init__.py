"""Makes a valid `Config` from presets, parameter files and values given by dotted name."""

from rmvb_ros.parameters.loading import load_config, parse_assignments, preset_names
from rmvb_ros.parameters.values import (
    PARAMETERS,
    Parameter,
    flatten,
    is_ros_parameter,
    validate,
    with_changes,
    with_live_changes,
)

__all__ = [
    "PARAMETERS",
    "Parameter",
    "flatten",
    "is_ros_parameter",
    "load_config",
    "parse_assignments",
    "preset_names",
    "validate",
    "with_changes",
    "with_live_changes",
]
