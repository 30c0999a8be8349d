"""Determines from the parameters which kinds (classes) of object are tracked."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from rmvb_ros.config.preset_layers import chosen_values, preset_names, read_preset
from rmvb_ros.config.schema import Config, Objects
from rmvb_ros.config.values import members, nearest
from rmvb_ros.core.classes import KINDS, ROAD_USERS, UNKNOWN, Kind
from rmvb_ros.core.errors import ConfigError

OBJECT = "object"
ONE_KIND = ("objects.typical_size", "objects.max_speed")
"""The parameters that describe the kind `OBJECT`."""
MAX_KINDS = 32
OUTSIZE, OUTSIZE_SHARE = 3.0, 0.3
"""A built-in kind over OUTSIZE times `objects.typical_size` is rarer by this factor. Indoors, a
long surface is far more often a wall than a vehicle.
"""


def kinds_in_play(config: Config) -> tuple[Kind, ...]:
    """Returns the kinds in `objects.kinds`, then any others that are defined under `kinds`.

    Raises:
        ConfigError: if a kind is unknown, or its definition is incomplete.
    """
    known = KINDS | {OBJECT: _one_kind(config.objects)}
    defined = members(config.kinds)
    for name, kind in KINDS.items():
        if kind.length > OUTSIZE * config.objects.typical_size:
            known[name] = replace(kind, share=OUTSIZE_SHARE * kind.share)
    names = dict.fromkeys((*_listed(config), *defined))
    if len(names) > MAX_KINDS:
        raise ConfigError(
            f"{len(names)} kinds of object are listed or defined; the limit is {MAX_KINDS}"
        )
    return tuple(_kind(name, defined.get(name, {}), known) for name in names)


def _listed(config: Config) -> tuple[str, ...]:
    """Returns the names of the listed kinds.

    If the user sets a size or speed, the kind `OBJECT` replaces a preset's list, or is added to the
    user's own list.
    """
    objects = config.objects
    chosen = chosen_values(config)
    pair = objects.typical_size, objects.max_speed
    is_sized = any(name in chosen for name in ONE_KIND)
    if len(objects.kinds) == 0:
        is_default = pair == (Objects.typical_size, Objects.max_speed)
        return ROAD_USERS if is_default and not is_sized else (OBJECT,)
    if not is_sized:
        return tuple(objects.kinds)
    if "objects.kinds" not in chosen:
        return (OBJECT,)
    # A copy of a preset's file sets the size, the speed and the list. In that case use only the
    # list.
    is_copied = any(pair == tuple(map(read_preset(each).get, ONE_KIND)) for each in preset_names())
    return tuple(objects.kinds) if is_copied else (*objects.kinds, OBJECT)


def _one_kind(objects: Objects) -> Kind:
    length = objects.typical_size
    width = length if length < 1.0 else 0.4 * length  # People and small robots are round.
    return Kind(OBJECT, length, width, objects.max_speed, size_spread=0.5)


def _kind(name: str, fields: Mapping[str, float], known: Mapping[str, Kind]) -> Kind:
    if name == UNKNOWN:
        raise ConfigError(f"no kind can be called {UNKNOWN}: that name is for unclassified tracks")
    missing = [f"kinds.{name}.{n}" for n in ("length", "width", "max_speed") if n not in fields]
    if name not in known and missing:
        raise ConfigError(
            f"unknown kind {name!r:.60}; the nearest is {nearest(name, known)}, of "
            f"{', '.join(known)}. A new kind needs {', '.join(missing)}"
        )
    kind = replace(known.get(name) or Kind(name, 0.0, 0.0, 0.0), **fields)  # type: ignore[arg-type]
    if kind.usual_speed <= kind.max_speed:
        return kind
    if "usual_speed" in fields:
        raise ConfigError(
            f"kinds.{name}.usual_speed ({kind.usual_speed:g}) must not be above "
            f"its max_speed ({kind.max_speed:g})"
        )
    return replace(kind, usual_speed=0.0)
