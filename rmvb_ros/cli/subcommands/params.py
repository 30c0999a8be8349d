"""`rmvb params`: prints the effective parameters as a parameter file."""

from __future__ import annotations

from argparse import Namespace
from collections import deque
from collections.abc import Collection, Iterator
from typing import Any

from rmvb_ros.cli import console
from rmvb_ros.cli.subcommands.track import job_of
from rmvb_ros.config import AUTO, flatten, for_sensor, kinds_in_play, parse_assignments
from rmvb_ros.config.files import PATHS, full_path
from rmvb_ros.config.reference import literal
from rmvb_ros.config.schema import Config
from rmvb_ros.config.values import FAMILIES, find, members
from rmvb_ros.core.errors import InputError
from rmvb_ros.frontend.pipeline import Pipeline


def run(args: Namespace) -> int:
    job = job_of(args, args.input, None)
    config = job.config
    if args.input:
        recording = job.open(console.warn)
        pipeline = Pipeline(config, console.notify)
        # A sensor may start late, so read the whole input to see the preset chosen for each sensor.
        if not deque(recording.feed(pipeline, None, console.progress), maxlen=1):
            raise InputError(f"{job.source}: no scan could be tracked")
        config = pipeline.config
    if config.origin.preset == AUTO:
        console.warn("auto chooses the preset from the scans; give an INPUT to see its values")
    print("/**:\n  ros__parameters:")
    for line in _lines(config, job.config, parse_assignments(args.set)):
        print(f"    {line}")
    return 0


def _lines(config: Config, asked: Config, assigned: Collection[str]) -> Iterator[str]:
    """Yields the lines of the parameter file.

    `asked` is `config` before `auto` chose any preset. `assigned` holds the names given with --set.
    """
    sources = {
        **dict.fromkeys(dict(config.origin.inherited), "preset"),
        **dict.fromkeys(config.origin.chosen, AUTO),
        **dict.fromkeys(asked.origin.chosen, "--params"),
        **dict.fromkeys(assigned, "--set"),
    }
    yield _line("preset", config.origin.preset)
    yield _line("chosen", config.origin.chosen)
    values = flatten(config)
    for name, value in values.items():
        # In a parameter file, a relative path would be relative to that file.
        if name in PATHS and value:
            value = str(full_path(value))
        yield f"{_line(name, value)}  # {sources.get(name, 'default')}: {find(name).description}"

    yield "# The values below are in force too. Uncomment one to change it."
    for sensor in members(config.sensors):
        for name, value in flatten(for_sensor(config, sensor)).items():
            if value != values[name] and (full := f"sensors.{sensor}.{name}") not in values:
                yield f"# {_line(full, value)}  # the sensor's preset"
    for kind in kinds_in_play(config):
        for field in FAMILIES["kinds"]:
            if (full := f"kinds.{kind.name}.{field}") not in values:
                yield f"# {_line(full, getattr(kind, field))}  # built in"


def _line(name: str, value: Any) -> str:
    # ROS 2 cannot read an empty list, so write "", which loads as an empty list.
    return f"{name}: {literal('' if value == () else value)}"
