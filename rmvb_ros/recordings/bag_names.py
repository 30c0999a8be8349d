"""How recorders name a bag's files. Unlike `bags`, this needs no extra installed."""

from __future__ import annotations

import re
from pathlib import Path

METADATA = "metadata.yaml"
BAG_SUFFIX = re.compile(r"\.(mcap|db3|bag)(\.zstd?|\.active)?$", re.IGNORECASE)
SWEEP_SUFFIXES = (".pcd", ".bin")


def whole_recording(path: Path) -> Path:
    """A bag's metadata stands for its folder, and any other path for itself."""
    return path.parent if path.name == METADATA else path
