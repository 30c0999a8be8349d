"""The file names that bag recorders use. Unlike `bags`, this module needs no optional package."""

from __future__ import annotations

import re
from pathlib import Path

from rmvb_ros.core.errors import InputError

METADATA = "metadata.yaml"
BAG_SUFFIX = re.compile(r"\.(mcap|db3|bag)(\.zstd?|\.active)?$", re.IGNORECASE)
SWEEP_SUFFIXES = (".pcd", ".bin")


def require_exists(path: Path) -> None:
    if not path.exists():
        raise InputError(f"{path} does not exist")


def whole_recording(path: Path) -> Path:
    """Returns the bag's folder if `path` is its metadata.yaml, and otherwise `path` itself."""
    return path.parent if path.name == METADATA else path
