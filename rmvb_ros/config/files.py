"""Reads parameter files: the ROS 2 format with any node name, or plain YAML.

Values are read as text, and converted according to their parameter's type. YAML's own rules would
read `1e-3` as text, a frame called `no` as false, and `010` as eight.
"""

from __future__ import annotations

import codecs
import os
import re
from collections.abc import Iterator
from difflib import get_close_matches
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from rmvb_ros.config.bounded_yaml import MAX_BYTES, compose
from rmvb_ros.config.values import (
    CHOSEN,
    FAMILIES,
    PARAMETERS,
    PRESET,
    find,
    is_ros_parameter,
    names_like,
)
from rmvb_ros.core.errors import ConfigError

SOURCES = {each.name: each for each in (PRESET, CHOSEN)}
"""The keys `preset` and `chosen`, which say where the other values come from."""
PATHS = "map.file", "counting.database", "output.file"
"""The parameters that name a file. A relative path starts from the parameter file's folder."""

_MARKER = "ros__parameters"
_MERGE = "<<"
"""YAML's key that includes another mapping, whose values may then be overridden."""
_GROUPS = {name.rpartition(".")[0] for name in PARAMETERS} | {*FAMILIES}


class _Entry(NamedTuple):
    section: str
    """The node's full name or a wildcard, or "" outside any `ros__parameters`."""
    name: str
    value: yaml.Node
    line: int


def read_parameter_file(path: Path, node: str = "") -> dict[str, Any]:
    """Returns the tracker's values by dotted name, including any keys of `SOURCES` in the file.

    Raises:
        ConfigError: the file is invalid. The message names the file, the cause and, if known, the
            line.
    """
    try:
        sections: dict[str, list[_Entry]] = {}
        for entry in _parse(read_text(path)):
            sections.setdefault(entry.section, []).append(entry)
        values: dict[str, Any] = {}
        for section in _tracker_sections(sections, node):
            values |= _convert(section)
    except ConfigError as error:
        raise ConfigError(f"{path}: {error}") from None
    for name in filter(values.get, PATHS):
        values[name] = str(full_path(values[name], full_path(path).parent))
    return values


def full_path(name: str | Path, folder: Path = Path()) -> Path:
    """Returns the absolute path for a name, which may start with ~ or be relative to `folder`."""
    return (folder / os.path.expanduser(name)).absolute()  # noqa: PTH111 (pathlib's may raise)


def read_text(path: Path) -> str:
    try:
        with full_path(path).open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ConfigError(f"cannot read it: {error.strerror}") from None
    except ValueError:
        raise ConfigError("no file can have that name") from None
    if len(data) > MAX_BYTES:
        raise ConfigError("over 1 MB, so not a parameter file")
    # Parameter names are ASCII, so a legacy code page can corrupt only comments.
    text = data.decode(encoding_of(data), errors="replace")
    return text.replace("\N{NO-BREAK SPACE}", " ").rstrip("\x1a")


def encoding_of(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if 0 in data[:2]:
        return "utf-16-le" if data[0] else "utf-16-be"
    return "utf-8-sig"


def _parse(text: str) -> list[_Entry]:
    entries = (entry for document in compose(text) for entry in _walk(document, (), 1))
    return [entry for entry in entries if not _is_ignored(entry)]


def _walk(value: yaml.Node, keys: tuple[str, ...], line: int) -> Iterator[_Entry]:
    if isinstance(value, yaml.MappingNode):
        if keys and keys[-1] != _MARKER and re.fullmatch(r"(?i)ros.?.?param\w*", keys[-1]):
            raise ConfigError(f"line {line}: write {_MARKER}, not {keys[-1]}")
        found = [
            entry
            for key, child in value.value
            if key.value != _MERGE
            for entry in _walk(child, (*keys, key.value), key.start_mark.line + 1)
        ]
        overridden = {entry.name for entry in found}
        yield from found
        for key, child in value.value:
            if key.value == _MERGE:
                yield from (e for e in _walk(child, keys, line) if e.name not in overridden)
    elif _MARKER in keys:
        split = keys.index(_MARKER)
        section = "/" + "/".join(key.strip("/") for key in keys[:split])
        yield _Entry(section, ".".join(keys[split + 1 :]), value, line)
    elif keys or _is_null(value):
        yield _Entry("", ".".join(keys), value, line)
    else:
        raise ConfigError(f"line {value.start_mark.line + 1}: expected `name: value`")


def _is_null(value: yaml.Node) -> bool:
    return str(value.tag).endswith(":null")


def _is_ignored(entry: _Entry) -> bool:
    """Whether to ignore an entry: a built-in ROS parameter, or a group with no values."""
    # A dump of the node has this name, but also all the values from that file.
    if entry.name == "params_file":
        return True
    return is_ros_parameter(entry.name) or (entry.name in _GROUPS and _is_null(entry.value))


def _tracker_sections(sections: dict[str, list[_Entry]], node: str) -> list[list[_Entry]]:
    """Returns the sections that apply to the tracker, the most general first."""
    if len(sections) <= 1:
        return list(sections.values())
    general = [name for name in sections if not name.strip("/*")]
    named = [name for name in sections if name.strip("/*")]
    own = [name for name in named if node and _matches(node, name)]
    if not own:
        own = [name for name in named if _is_for_tracker(sections[name])]
        if len(own) > 1:
            raise ConfigError(
                f"{' and '.join(own):.300} all look like trackers; keep one in the file"
            )
    # A wildcard section also applies to other nodes, so use only the names that resemble the
    # tracker's parameters.
    wildcards = general + [name for name in own if "*" in name]
    shared = [
        [entry for entry in sections[name] if _resembles_parameter(entry)] for name in wildcards
    ]
    if not own and not any(shared):
        raise ConfigError(f"none of its sections ({', '.join(named):.300}) has tracker parameters")
    return shared + [sections[name] for name in own if "*" not in name]


def _matches(node: str, section: str) -> bool:
    full = "/" + node.strip("/")
    return any(fnmatchcase(full, p) for p in (section, section.replace("/**", "")))


def _resembles_parameter(entry: _Entry) -> bool:
    """Whether the name is one of the tracker's parameters, possibly misspelt."""
    name = entry.name.lower()
    return bool(get_close_matches(name, [*names_like(name), *SOURCES], n=1, cutoff=0.85))


def _is_for_tracker(entries: list[_Entry]) -> bool:
    # Many nodes have a parameter fixed_frame, so that name does not identify the tracker.
    votes = [_resembles_parameter(entry) for entry in entries if entry.name != "fixed_frame"]
    return 2 * sum(votes) >= len(votes) and (any(votes) or "track" in entries[0].section)


def _convert(entries: list[_Entry]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    lines: dict[str, int] = {}
    for entry in entries:
        name = entry.name
        text = text_of(entry.value)
        try:
            value = (SOURCES.get(name) or find(name)).convert(text)
        except ConfigError as error:
            raise ConfigError(f"line {entry.line}: {error}") from None
        if values.setdefault(name, value) != value:
            raise ConfigError(f"line {entry.line}: {name} has another value on line {lines[name]}")
        lines[name] = entry.line
    return values


def text_of(value: yaml.Node) -> Any:
    """Returns a value, or a list of values, as text.

    Deeper nesting gives a value that is rejected.
    """
    if isinstance(value, yaml.SequenceNode):
        return [item.value if isinstance(item, yaml.ScalarNode) else None for item in value.value]
    if isinstance(value, yaml.MappingNode):
        return {}
    return "" if _is_null(value) else value.value
