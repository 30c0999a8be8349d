"""Declares the fields of `Config` as ROS parameters."""

from __future__ import annotations

import logging
import math
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.parameter import Parameter as RosParameter
from rclpy.timer import Timer

from rmvb_ros.config import (
    flatten,
    is_ros_parameter,
    load_config,
    preset_names,
    with_live_changes,
)
from rmvb_ros.config.files import read_parameter_file
from rmvb_ros.config.parameter import Parameter
from rmvb_ros.config.schema import Config
from rmvb_ros.config.values import CHOSEN, find
from rmvb_ros.core.errors import ConfigError

_SOURCES = {
    "preset": f"Values for a kind of sensor: auto, {', '.join(preset_names())}.",
    "params_file": "A parameter file under any node name, which overrides the preset.",
}


class ConfiguredNode(Node):
    """A node that declares every parameter, and keeps `config` equal to their values.

    Raises:
        ConfigError: A value given at the start is not allowed.
    """

    def __init__(self, name: str, **options: Any) -> None:
        self._in_force: dict[str, Any] = {}
        self._is_loaded = False
        super().__init__(name, **options)
        self.start()

    def start(self) -> None:
        """The last step of construction. A lifecycle node does this work at `configure` instead."""
        self.load_parameters()

    def load_parameters(self) -> None:
        """Reads the preset, the file and the individual values, and declares every parameter."""
        given = {name: parameter.value for name, parameter in self._parameter_overrides.items()}
        self.given_names = frozenset(given)
        """The parameters that were set by name."""
        self._warn_of_unread_files()

        sources = {name: str(given.pop(name, None) or "") for name in _SOURCES}
        self.config = load_config(
            params_file=sources["params_file"],
            overrides=self._known(given) | {"preset": sources["preset"]},
            node=self.get_fully_qualified_name(),
        )
        sources["preset"] = self.config.origin.preset
        for source, description in _SOURCES.items():
            descriptor = ParameterDescriptor(description=description, read_only=True)
            self.declare_parameter(source, sources[source], descriptor, ignore_override=True)
        self._declare(CHOSEN, self.config.origin.chosen)
        self._declare_missing(flatten(self.config))
        self._is_loaded = True

    def unload_parameters(self) -> None:
        """Undoes `load_parameters`. The values that were set by name are kept for the next load."""
        self._in_force = {}
        self._is_loaded = False
        for name in list(self._parameters):
            if not is_ros_parameter(name):  # rclpy refuses to undeclare a read-only parameter.
                del self._parameters[name], self._descriptors[name]

    def adopt(self, config: Config) -> None:
        """Makes the parameter services report `config`, for example after `preset:=auto`."""
        self.config = config
        origin = config.origin
        values = flatten(config)
        self._declare_missing(values)
        self._in_force = values | {"preset": origin.preset, CHOSEN.name: origin.chosen}

    def get_parameter(self, name: str) -> RosParameter:
        """Returns the value in force.

        The parameter services call this method. It is overridden because rclpy does not let a node
        update a read-only parameter.
        """
        declared = super().get_parameter(name)
        if name not in self._in_force:
            return declared
        return RosParameter(name, declared.type_, self._in_force[name])

    def now(self) -> int:
        """The node's time in ns, which may be simulated."""
        return int(self.get_clock().now().nanoseconds)

    def create_steady_timer(self, period: float, callback: Callable[[], None]) -> Timer:
        """A timer that also runs while simulated time is paused. `period` is in s."""
        return self.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def log(self, level: int, text: str) -> None:
        """Logs a line as information or as a warning, given a level of `logging`."""
        # rclpy allows only one severity for each line of source code that logs.
        if level >= logging.WARNING:
            self.get_logger().warning(text)
        else:
            self.get_logger().info(text)

    def on_reconfigured(self, config: Config) -> None:
        """Called after a change has been accepted."""

    def set_parameters_atomically(self, parameter_list: list[RosParameter]) -> SetParametersResult:
        """Validates and applies changes. The parameter services call this method.

        It is overridden because rclpy would refuse 50 for 50.0, or a misspelt name, before it calls
        any callback.
        """
        if not self._is_loaded:
            return self._set_for_next_load(parameter_list)
        others = [p for p in parameter_list if _is_not_in_config(p.name)]
        changes = {p.name: p.value for p in parameter_list if p not in others}
        try:
            config = with_live_changes(self.config, changes)
        except ConfigError as error:
            self.get_logger().warning(f"Refused a change: {error}")
            return SetParametersResult(successful=False, reason=str(error))
        values = flatten(config)
        live = {key: values[key] for key in changes if find(key).live}
        self._declare_missing(live)  # A sensor's or a zone's parameter may be new.
        typed = [RosParameter(key, self.get_parameter(key).type_, live[key]) for key in live]
        result = super().set_parameters_atomically(typed + others)
        if result.successful:
            self._parameter_overrides.update((each.name, each) for each in typed)
            self.adopt(config)
            self.on_reconfigured(config)
        return result

    def _set_for_next_load(self, parameters: list[RosParameter]) -> SetParametersResult:
        """Stores values for the next `load_parameters`, which checks them.

        Read-only parameters are accepted too.
        """
        try:
            for each in parameters:
                if not _is_not_in_config(each.name):
                    find(each.name)
        except ConfigError as error:
            return SetParametersResult(successful=False, reason=str(error))
        result = super().set_parameters_atomically(
            [each for each in parameters if self.has_parameter(each.name)]
        )
        if result.successful:
            self._parameter_overrides.update((each.name, each) for each in parameters)
        return result

    def _declare_missing(self, values: dict[str, Any]) -> None:
        for name, value in values.items():
            if not self.has_parameter(name):
                self._declare(find(name), value)

    def _declare(self, parameter: Parameter, value: Any) -> None:
        descriptor = _describe(parameter)
        if not parameter.is_list or value:
            self.declare_parameter(parameter.name, value, descriptor, ignore_override=True)
            return
        # rclpy treats an empty list as a byte array, so declare the type first and then set the
        # value.
        types = RosParameter.Type
        kind = types.STRING_ARRAY if parameter.kind is str else types.DOUBLE_ARRAY
        self.declare_parameter(parameter.name, kind, descriptor, ignore_override=True)
        self._parameters[parameter.name] = RosParameter(parameter.name, kind, [])

    def _known(self, given: dict[str, Any]) -> dict[str, Any]:
        """Keeps the known parameters.

        An unknown name only causes a warning, because a launch file may give the same parameters to
        every node.
        """
        known = {}
        for name, value in given.items():
            if is_ros_parameter(name):
                continue
            try:
                # ROS reads [] as no value at all.
                parameter = CHOSEN if name == CHOSEN.name else find(name)
                known[name] = () if parameter.is_list and value is None else value
            except ConfigError as error:
                if re.fullmatch(r"zones\..*\.(polygon|exclude)|lines\..*\.points", name):
                    raise  # If this were ignored, a zone or line would not be counted.
                self.get_logger().warning(f"Ignored: {error}")
        return known

    def _warn_of_unread_files(self) -> None:
        """Warns about sections for other node names, which ROS skips silently: a common mistake."""
        for flag, path in pairwise(sys.argv):
            if flag != "--params-file":
                continue
            with suppress(ConfigError):  # The file may be meant for other nodes.
                meant = read_parameter_file(Path(path), self.get_fully_qualified_name())
                if missed := sorted(meant.keys() - self.given_names):
                    self.get_logger().warning(
                        f"{path} sets {missed[0]} under another node's name, so ROS skipped it. "
                        "Start the file with /**, or give it as -p params_file:=FILE."
                    )


def _is_not_in_config(name: str) -> bool:
    return name in (*_SOURCES, CHOSEN.name) or is_ros_parameter(name)


def _describe(parameter: Parameter) -> ParameterDescriptor:
    descriptor = ParameterDescriptor(
        description=parameter.description,
        additional_constraints=parameter.allowed,
        read_only=not parameter.live,
    )
    if math.isfinite(parameter.low):
        low, high = parameter.kind(parameter.low), parameter.kind(parameter.high)
        if parameter.kind is int:
            descriptor.integer_range = [IntegerRange(from_value=low, to_value=high)]
        else:
            descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
    return descriptor
