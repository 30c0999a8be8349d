"""Reads a map as map_server does: a YAML file, and the image that it names."""

from __future__ import annotations

import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from rmvb_ros.config.bounded_yaml import compose
from rmvb_ros.config.files import full_path, read_text, text_of
from rmvb_ros.config.parameter import Parameter
from rmvb_ros.core.arrays import Bools, Floats
from rmvb_ros.core.errors import ConfigError, InputError
from rmvb_ros.frontend.decoding.occupancy_grid import OCCUPIED, Grid, check_size, occupied_cells
from rmvb_ros.frontend.transforms.poses import from_angles

_KEYS = (
    Parameter(None, name="image", kind=str),
    Parameter(None, name="resolution", unit="m", low=1e-4, high=1e4),
    Parameter((), name="origin"),
    Parameter(False, name="negate", kind=bool),
    Parameter(OCCUPIED / 100, name="occupied_thresh", low=0.0, high=1.0),
    Parameter(0.25, name="free_thresh", low=0.0, high=1.0),
    Parameter("trinary", name="mode", kind=str, choices=("trinary", "scale", "raw")),
)


def read_map(name: str) -> Grid:
    """Reads the map with this YAML file. Raises ConfigError, naming the file and the cause."""
    path = full_path(name)
    try:
        values = _read_values(path)
        x, y, yaw = values["origin"]
        shade, is_opaque = _read_image(full_path(values["image"], path.parent))
        # An image's first row is its top.
        cells = occupied_cells(np.where(is_opaque, _occupancy(shade, values), 0)[::-1])
        return Grid(cells, values["resolution"], from_angles(x, y, 0, 0, 0, yaw))
    except InputError as error:
        raise ConfigError(f"map.file {path}: {error}") from None


def _occupancy(shade: Floats, values: dict[str, Any]) -> Floats:
    """Each cell's occupancy in percent, as Jazzy's map_server publishes it. Unknown cells are 0."""
    if values["mode"] == "raw":
        percent = np.round(255 * shade)
        return np.where(percent <= 100, percent, 0)
    darkness = shade if values["negate"] else 1 - shade
    free, occupied = values["free_thresh"], values["occupied_thresh"]
    if values["mode"] == "scale" and free < occupied:
        share: Floats = np.clip((darkness - free) / (occupied - free), 0, 1)
        return np.round(100 * share)
    return np.where(darkness >= occupied, np.float32(100), 0)


def _read_values(path: Path) -> dict[str, Any]:
    if path.suffix.lower() in (".pgm", ".png", ".bmp"):
        raise InputError("that is the image; name the YAML file that goes with it")
    roots = [root for root in compose(read_text(path)) if isinstance(root, yaml.MappingNode)]
    given: dict[str, Any] = {}
    for key, value in (pair for root in roots for pair in root.value):
        if given.setdefault(key.value, text_of(value)) != text_of(value):
            raise InputError(f"line {key.start_mark.line + 1}: {key.value} has a second value")
    if missing := [name for name in ("image", "resolution", "origin") if not given.get(name)]:
        raise InputError(f"it lacks {', '.join(missing)}, so it is not a map_server file")
    known = {each.name for each in _KEYS}
    for name in given.keys() - known:
        if name.lower().strip() in known:
            raise InputError(f"write {name.lower().strip()}, not {name!r}")
    values = {k.name: k.convert(given[k.name]) if k.name in given else k.default for k in _KEYS}
    if len(values["origin"]) != 3 or abs(values["origin"][2]) > math.tau:
        raise InputError(f"origin must be [x, y, yaw], in m and rad, not {list(values['origin'])}")
    return values


def _read_image(path: Path) -> tuple[Floats, Bools]:
    """Each pixel's brightness from 0 to 1, and whether it is opaque."""
    try:
        from PIL import Image
    except ModuleNotFoundError:
        raise InputError("it needs Pillow: install python3-pil, or rmvb_ros[offline]") from None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)  # See `check_size`.
            image = Image.open(path, formats=("PPM", "PNG", "BMP", "JPEG", "GIF", "TIFF"))
        with image:
            check_size(*image.size)
            if image.mode.startswith("I"):  # Pillow would clip 16 bits to 8.
                return np.asarray(image, np.float32) / 65535, np.ones((1, 1), bool)
            pixels = np.asarray(image.convert("RGBA"))
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read its image {path}: {reason}") from None
    return pixels[..., :3].mean(axis=2, dtype=np.float32) / 255, pixels[..., 3] == 255
