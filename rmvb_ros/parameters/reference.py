"""Writes config/tracker.yaml and docs/parameters.md from `Config`.

From the repository's root: python -m rmvb_ros.parameters.reference
"""

from __future__ import annotations

import json
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

from rmvb_ros.config import Config
from rmvb_ros.parameters.loading import preset_names
from rmvb_ros.parameters.values import PARAMETERS, Parameter

_YAML_HEADER = """\
# Every parameter, at its default. Written by `python -m rmvb_ros.parameters.reference`.
#
# A parameter file is laid over the preset, so a whole copy of this one would undo the preset.
# In your copy, keep only the lines that you change.
#
# ROS 2 cannot read an empty list, so those are commented out.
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

The presets are {presets}.

Parameters marked *live* can be changed with `ros2 param set` while the node runs, and the tracks
survive. An unknown name is answered with the nearest known one, and a bad value with its range.

## Files

```yaml
/**:
  ros__parameters:
    preset: lidar_2d
    objects:
      typical_size: 0.6
    sensor.max_range: 15
```

- Keep only what you change. A whole copy of [tracker.yaml](../config/tracker.yaml) undoes the
  preset.
- Any node name or namespace may stand for `/**`, and the first two lines may be left out. Only
  ROS's own `--params-file` needs `/**` or the node's exact name.
- Keys may be nested or dotted, and `15` will do for `15.0`. A name with two values is an error.
- Other nodes' sections, `use_sim_time` and `qos_overrides` are passed over.
- UTF-8 and UTF-16 are both read.
- ROS 2 cannot read `[]`. To empty a list that a preset fills, write `""`.
"""


def render() -> dict[str, str]:
    """The text of each file, by its path in the repository."""
    names = preset_names()
    return {
        "config/tracker.yaml": _YAML_HEADER.format(presets=", ".join(names))
        + "".join(f"{line}\n" for line in _yaml_lines()),
        "docs/parameters.md": _PAGE_HEADER.format(presets=", ".join(f"`{n}`" for n in names))
        + "".join(f"{line}\n" for line in _page_lines()),
    }


def _groups() -> Iterator[tuple[str, str, Iterator[Parameter]]]:
    """Each group's name, summary and members. The top level's name is empty."""
    for name, members in groupby(PARAMETERS.values(), lambda each: each.name.rpartition(".")[0]):
        yield name, str(getattr(Config(), name).__doc__).splitlines()[0] if name else "", members


def _yaml_lines() -> Iterator[str]:
    for group, summary, members in _groups():
        indent = " " * (6 if group else 4)
        if group:
            yield from ("", f"    {group}:  # {summary}")
        for parameter in members:
            spec = parameter.spec
            notes = [spec.unit, " | ".join(map(str, spec.choices)), "live" if spec.live else ""]
            note = f"  # {', '.join(filter(None, notes))}" if any(notes) else ""
            hidden = "# " if parameter.default == () else ""
            key = parameter.name.rpartition(".")[2]
            yield f"{indent}# {spec.help}"
            yield f"{indent}{hidden}{key}: {_literal(parameter.default)}{note}"


def _page_lines() -> Iterator[str]:
    for group, summary, members in _groups():
        yield from ("", f"## {group}", "", summary) if group else ("", "## General")
        yield from ("", "| Name | Default | Unit | Values | Meaning |", "|---|---|---|---|---|")
        for parameter in members:
            spec = parameter.spec
            values = ", ".join(f"`{choice}`" for choice in spec.choices)
            if spec.low is not None:
                values = f"{spec.low:g} to {spec.high:g}"
            meaning = spec.help.replace("|", "\\|") + (" *Live.*" if spec.live else "")
            default = _literal(parameter.default)
            yield f"| `{parameter.name}` | `{default}` | {spec.unit} | {values} | {meaning} |"


def _literal(value: Any) -> str:
    text = json.dumps(value)
    # YAML takes a number with an exponent for text, unless it has a point.
    return text.replace("e", ".0e") if isinstance(value, float) and "." not in text else text


if __name__ == "__main__":
    for path, content in render().items():
        Path(path).write_text(content, encoding="utf-8")
