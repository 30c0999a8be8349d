"""Writes config/tracker.yaml and docs/parameters.md from `Config`.

From the repository's root: python -m rmvb_ros.parameters.reference
"""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

from rmvb_ros.config import Config
from rmvb_ros.kinds import KINDS
from rmvb_ros.parameters.checks import MAX_SENSORS
from rmvb_ros.parameters.kinds import MAX_KINDS, ONE_KIND
from rmvb_ros.parameters.places import MAX_CORNERS, MAX_CORNERS_IN_ALL, MAX_PLACES
from rmvb_ros.parameters.presets import AUTO, preset_names, read_preset
from rmvb_ros.parameters.values import FAMILIES, PARAMETERS, SENSOR_GROUPS, Parameter, find

_PLACE_FIELDS = [
    f"{family}.NAME.{name}" for family in ("zones", "lines") for name in FAMILIES[family]
]

_YAML_HEADER = """\
# Every parameter, at its default. Written by `python -m rmvb_ros.parameters.reference`.
#
# A parameter file is laid over the preset, so a whole copy of this one would undo the preset.
# In your copy, keep only the lines that you change.
#
# ROS 2 cannot read an empty list, so those are commented out. So are the two values that,
# once set, replace the kinds of object with one.
/**:
  ros__parameters:
    # Values for a kind of sensor: {presets}.
    # preset: ""
"""

_PAGE_HEADER = """\
<!-- Written by `python -m rmvb_ros.parameters.reference`: edit that, or rmvb_ros/config.py. -->

# Parameters

Start from a preset, and change little: [sensors.md](sensors.md) says which parameter answers
which symptom. Each row here overrides those above it.

| Source | Node | `rmvb track` | `load_config` |
|---|---|---|---|
| The defaults below | | | |
| A preset | `preset:=NAME` | `--preset NAME` | `preset=` |
| A file | `params_file:=FILE` | `--params FILE` | `params_file=` |
| One value | `--ros-args -p name:=value` | `--set name=value` | `overrides=` |

The presets are {presets}. `auto` chooses one for each sensor, from its first scans.

Parameters marked *live* can be changed with `ros2 param set` while the node runs, and the tracks
survive. An unknown name is answered with the nearest known one, and a bad value with its range.

## The values in force

```bash
rmvb params --preset lidar_2d --set sensor.max_range=8
rmvb params BAG --preset auto > mine.yaml
```

`rmvb params` takes the options of `rmvb track`, except those for outputs. It prints every value
with its unit, its meaning and its source: `default`, `preset`, `--params`, `--set` or `auto`. Given
an input, it tracks that first, to show what `auto` chose; `--end 5` shortens the wait. Comments at
the end give the values of each kind in play, and of each sensor that has its own preset.

The output is a parameter file, which loads back to the same values. Any value that you edit counts
as set. For a running node, use `ros2 param dump /tracker_node`.

## Files

```yaml
/**:
  ros__parameters:
    preset: lidar_2d
    objects:
      kinds: [pedestrian]
    sensor.max_range: 15
```

- Keep only what you change. A whole copy of [tracker.yaml](../config/tracker.yaml) undoes the
  preset.
- Any node name or namespace may stand for `/**`, and the first two lines may be left out. Only
  ROS's own `--params-file` needs `/**` or the node's exact name.
- Keys may be nested or dotted, and `15` will do for `15.0`. A name with two values is an error.
- Other nodes' sections, `use_sim_time` and `qos_overrides` are passed over.
- UTF-8 and UTF-16 are both read, up to the sizes in [limits.md](limits.md).
- ROS 2 cannot read `[]`. To empty a list that a preset fills, write `""`.
- What `ros2 param dump` writes loads back to the same behaviour. Its list `chosen` names the
  values that were set; any that you edit count as set too.

## Kinds of object

```yaml
objects.kinds: [pedestrian]  # Takes the place of the preset's list.
kinds:
  forklift: {{length: 2.5, width: 1.2, max_speed: 5}}  # A new kind needs these three.
  pedestrian: {{max_speed: 2}}
```

The kinds in play are those in `objects.kinds`, and any that you define or change under `kinds`:
at most {max_kinds}. These are built in, with the values in [kinds.py](../rmvb_ros/kinds.py):

{kinds}

{kind_fields}

Setting `objects.typical_size` or `objects.max_speed` makes one kind, `object`, of that length and
speed. It takes the place of a preset's list, and joins a list of your own. It is 0.4 times as wide
as it is long, or round if it is under 1 m.

## Several sensors

```yaml
sensors:
  front:
    topic: /radar/points
    preset: automotive_radar
    doppler.sign: -1
  roof:
    topic: /lidar/points
    preset: lidar_3d
```

- Each sensor may have its own `preset`, and its own values of {groups}.
- For those parameters, a sensor's own value comes first, then one that you set for all sensors,
  then that of its preset. The common preset applies only to sensors that have none.
- The kinds of all the sensors' presets are tracked, unless you set `objects.kinds`. Their
  `objects.moving_only` applies too, unless you set it.
- If sensors share a topic, write `topic: /points (FRAME)`. With no `topic`, the values go to the
  sensors that have the name as their frame, or as a part of their topic.
- At most {max_sensors} may be named.
- In Python, pass the name or the topic as the `Viewpoint`'s name.

## Zones and lines

[counting.md](counting.md) shows how to use them. There may be {max_places} zones and as many lines.
A zone may have {max_corners} corners, and all zones together {max_corners_in_all:,}.
A NAME is a letter, then up to 39 letters, digits and underscores.

{zone_fields}
"""


def render() -> dict[str, str]:
    """The text of each file, by its path in the repository."""
    names = [*preset_names(), AUTO]
    header = _PAGE_HEADER.format(
        presets=_quoted(names),
        max_kinds=MAX_KINDS,
        max_sensors=MAX_SENSORS,
        kinds="\n".join(_kind_lines()),
        kind_fields="\n".join(_table(FAMILIES["kinds"].values(), "kinds.NAME.")),
        max_places=MAX_PLACES,
        max_corners=MAX_CORNERS,
        max_corners_in_all=MAX_CORNERS_IN_ALL,
        zone_fields="\n".join(_table(map(find, _PLACE_FIELDS))),
        groups=_quoted(f"{group}.*" for group in SENSOR_GROUPS),
    )
    return {
        "config/tracker.yaml": _YAML_HEADER.format(presets=", ".join(names))
        + "".join(f"{line}\n" for line in _yaml_lines()),
        "docs/parameters.md": header + "".join(f"{line}\n" for line in _page_lines()),
    }


def _groups() -> Iterator[tuple[str, str, list[Parameter]]]:
    """Each group's name, summary and members. The top level's name is empty."""
    for name, members in groupby(PARAMETERS.values(), lambda each: each.name.rpartition(".")[0]):
        summary = str(getattr(Config(), name).__doc__).splitlines()[0] if name else ""
        yield name, summary, list(members)


def _yaml_lines() -> Iterator[str]:
    for group, summary, members in _groups():
        indent = " " * (6 if group else 4)
        if group:
            yield from ("", f"    {'# ' * all(map(_is_hidden, members))}{group}:  # {summary}")
        for parameter in members:
            spec = parameter.spec
            notes = [spec.unit, " | ".join(map(str, spec.choices)), "live" if spec.live else ""]
            note = f"  # {', '.join(filter(None, notes))}" if any(notes) else ""
            hidden = "# " * _is_hidden(parameter)
            key = parameter.name.rpartition(".")[2]
            yield f"{indent}# {spec.help}"
            yield f"{indent}{hidden}{key}: {literal(parameter.default)}{note}"


def _is_hidden(parameter: Parameter) -> bool:
    return parameter.default == () or parameter.name in ONE_KIND


def _page_lines() -> Iterator[str]:
    for group, summary, members in _groups():
        yield from ("", f"## {group}", "", summary) if group else ("", "## General")
        yield from ("", *_table(members))


def _table(parameters: Iterable[Parameter], prefix: str = "") -> Iterator[str]:
    yield from ("| Name | Default | Unit | Values | Meaning |", "|---|---|---|---|---|")
    for parameter in parameters:
        spec = parameter.spec
        values = _quoted(spec.choices) if spec.low is None else f"{spec.low:g} to {spec.high:g}"
        meaning = spec.help.replace("|", "\\|") + (" *Live.*" if spec.live else "")
        default = "" if parameter.default is None else f"`{literal(parameter.default)}`"
        yield f"| `{prefix}{parameter.name}` | {default} | {spec.unit} | {values} | {meaning} |"


def _kind_lines() -> Iterator[str]:
    yield from ("| Kind | In the presets |", "|---|---|")
    for name in KINDS:
        presets = [p for p in preset_names() if name in read_preset(p).get("objects.kinds", ())]
        yield f"| `{name}` | {_quoted(presets)} |"


def _quoted(names: Iterable[object]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def literal(value: Any) -> str:
    """A value as YAML."""
    text = json.dumps(value, ensure_ascii=False)
    # YAML takes a number with an exponent for text, unless it has a point.
    return text.replace("e", ".0e") if isinstance(value, float) and "." not in text else text


if __name__ == "__main__":
    for path, content in render().items():
        Path(path).write_text(content, encoding="utf-8")
