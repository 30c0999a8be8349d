"""Writes config/tracker.yaml and docs/parameters.md from `Config`.

From the repository's root: python -m rmvb_ros.config.reference
"""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

from rmvb_ros.config.active_classes import MAX_KINDS, ONE_KIND
from rmvb_ros.config.checks import MAX_SENSORS
from rmvb_ros.config.parameter import Parameter
from rmvb_ros.config.places import MAX_CORNERS, MAX_CORNERS_IN_ALL, MAX_PLACES
from rmvb_ros.config.preset_layers import AUTO, preset_names, read_preset
from rmvb_ros.config.schema import Config
from rmvb_ros.config.values import FAMILIES, PARAMETERS, SENSOR_GROUPS, find
from rmvb_ros.core.classes import KINDS

_YAML_HEADER = """\
# Every parameter, at its default. Written by `python -m rmvb_ros.config.reference`.
#
# A parameter file overrides the preset, so a full copy of this file would cancel the preset.
# In your copy, keep only the lines that you change.
#
# ROS 2 cannot read an empty list, so empty lists are commented out. So are typical_size and
# max_speed, because setting either replaces all kinds of object with a single kind.
/**:
  ros__parameters:
    # Values for a kind of sensor: {presets}.
    # preset: ""
"""

_PAGE_HEADER = """\
<!-- Written by `python -m rmvb_ros.config.reference`: edit that, or rmvb_ros/config/schema.py. -->

# Parameters

Start from a preset, and change little: [sensors.md](sensors.md) says which parameter to change
for which symptom. In this table, each source overrides the sources above it.

| Source | Node | `rmvb track` | `load_config` |
|---|---|---|---|
| The defaults below | | | |
| A preset | `preset:=NAME` | `--preset NAME` | `preset=` |
| A file | `params_file:=FILE` | `--params FILE` | `params_file=` |
| One value | `--ros-args -p name:=value` | `--set name=value` | `overrides=` |

The presets are {presets}. `auto` chooses one for each sensor, from its first scans.

Parameters marked *live* can be changed with `ros2 param set` while the node runs, and the tracks
survive. The error for an unknown name suggests the most similar known name. The error for a bad
value gives the allowed range.

## The values in force

```bash
rmvb params --preset lidar_2d --set sensor.max_range=8
rmvb params BAG --preset auto > mine.yaml
```

`rmvb params` takes the options of `rmvb track`, except those for outputs. It prints every value
with its unit, its meaning and its source: `default`, `preset`, `--params`, `--set` or `auto`.
If you give an input, it is tracked first, to show what `auto` chose; `--end 5` shortens the wait.
Comments at the end give the values of each tracked kind, and of each sensor with its own preset.

The output is a parameter file, and loading it gives the same values. A value that you edit in it
counts as set by you. For a running node, use `ros2 param dump /tracker_node`.

## Files

```yaml
/**:
  ros__parameters:
    preset: lidar_2d
    objects:
      kinds: [pedestrian]
    sensor.max_range: 15
```

- Keep only what you change. A full copy of [tracker.yaml](../config/tracker.yaml) cancels the
  preset.
- Any node name or namespace may replace `/**`, and the first two lines may be left out. Only
  ROS's own `--params-file` needs `/**` or the node's exact name.
- Keys may be nested or dotted, and `15` is accepted for `15.0`. Two different values for one name
  are an error.
- Other nodes' sections, `use_sim_time` and `qos_overrides` are ignored.
- UTF-8 and UTF-16 are both read, up to the sizes in [limits.md](limits.md).
- ROS 2 cannot read `[]`. To empty a list that a preset fills, write `""`.
- Loading the output of `ros2 param dump` gives the same behaviour. Its list `chosen` names the
  values that you set. A value that you edit in the dump also counts as set by you.

## Kinds of object

```yaml
objects.kinds: [pedestrian]  # Replaces the preset's list.
kinds:
  forklift: {{length: 2.5, width: 1.2, max_speed: 5}}  # A new kind needs these three.
  pedestrian: {{max_speed: 2}}
```

A kind is a class of object, such as `car`. The tracker uses the kinds in `objects.kinds`, and any
that you define or change under `kinds`: at most {max_kinds} in total. These kinds are
built in, with the values in [classes.py](../rmvb_ros/core/classes.py):

{kinds}

{kind_fields}

A built-in kind that is over three times as long as `objects.typical_size` gets 0.3 of its share. So
vehicles are rarer under the indoor presets.

Setting `objects.typical_size` or `objects.max_speed` defines a kind called `object`, with that
length and speed. This kind replaces a preset's list of kinds, or is added to a list that you set.
Its width is 0.4 times its length, or equal to its length if that is under 1 m.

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
- For those parameters, the order of priority is: the sensor's own value, a value that you set for
  all sensors, and the sensor's preset. The common preset applies only to sensors without a preset.
- The kinds of all the sensors' presets are tracked, unless you set `objects.kinds`. The presets'
  `objects.moving_only` also applies, unless you set it.
- If sensors share a topic, write `topic: /points (FRAME)`. An entry without `topic` applies to
  each sensor whose frame, or a part of whose topic, equals the entry's name.
- At most {max_sensors} sensors may be named.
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
        kind_fields=_family_table("kinds"),
        max_places=MAX_PLACES,
        max_corners=MAX_CORNERS,
        max_corners_in_all=MAX_CORNERS_IN_ALL,
        zone_fields=_family_table("zones", "lines"),
        groups=_quoted(f"{group}.*" for group in SENSOR_GROUPS),
    )
    yaml_header = _YAML_HEADER.format(presets=", ".join(names))
    return {
        "config/tracker.yaml": yaml_header + "\n".join(_yaml_lines()) + "\n",
        "docs/parameters.md": header + "".join(_page_sections()),
    }


def _groups() -> Iterator[tuple[str, str, list[Parameter]]]:
    """Yields each group's name, summary and parameters. The name of the top level is empty."""
    for name, members in groupby(PARAMETERS.values(), lambda each: each.name.rpartition(".")[0]):
        summary = str(getattr(Config(), name).__doc__).splitlines()[0] if name else ""
        yield name, summary, list(members)


def _yaml_lines() -> Iterator[str]:
    for group, summary, members in _groups():
        indent = " " * (6 if group else 4)
        if group:
            yield from ("", f"    {'# ' * all(map(_is_hidden, members))}{group}:  # {summary}")
        for parameter in members:
            choices = " | ".join(map(str, parameter.choices))
            notes = [parameter.unit, choices, "live" if parameter.live else ""]
            note = f"  # {', '.join(filter(None, notes))}" if any(notes) else ""
            hidden = "# " * _is_hidden(parameter)
            key = parameter.name.rpartition(".")[2]
            yield f"{indent}# {parameter.help}"
            yield f"{indent}{hidden}{key}: {literal(parameter.default)}{note}"


def _is_hidden(parameter: Parameter) -> bool:
    return parameter.default == () or parameter.name in ONE_KIND


def _page_sections() -> Iterator[str]:
    for group, summary, members in _groups():
        heading = f"{group}\n\n{summary}" if group else "General"
        yield f"\n## {heading}\n\n{_table(members)}\n"


def _family_table(*families: str) -> str:
    return _table(find(f"{family}.NAME.{name}") for family in families for name in FAMILIES[family])


def _table(parameters: Iterable[Parameter]) -> str:
    lines = ["| Name | Default | Unit | Values | Meaning |", "|---|---|---|---|---|"]
    for each in parameters:
        values = _quoted(each.choices) if math.isinf(each.low) else f"{each.low:g} to {each.high:g}"
        meaning = each.help.replace("|", "\\|") + (" *Live.*" if each.live else "")
        default = "" if each.default is None else f"`{literal(each.default)}`"
        lines.append(f"| `{each.name}` | {default} | {each.unit} | {values} | {meaning} |")
    return "\n".join(lines)


def _kind_lines() -> Iterator[str]:
    yield from ("| Kind | In the presets |", "|---|---|")
    for name in KINDS:
        presets = [p for p in preset_names() if name in read_preset(p).get("objects.kinds", ())]
        yield f"| `{name}` | {_quoted(presets)} |"


def _quoted(names: Iterable[object]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def literal(value: Any) -> str:
    """Formats a value as YAML."""
    text = json.dumps(value, ensure_ascii=False)
    # YAML reads a number with an exponent as text, unless it has a decimal point.
    return text.replace("e", ".0e") if isinstance(value, float) and "." not in text else text


if __name__ == "__main__":
    for path, content in render().items():
        Path(path).write_text(content, encoding="utf-8")
