"""Track objects as ellipses in radar and lidar points, by random-matrix variational Bayes.

The names in `__all__` are the public API. Every other module is internal.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rmvb_ros.config import load_config
    from rmvb_ros.config.schema import Config
    from rmvb_ros.core.errors import ConfigError, InputError, ScanError
    from rmvb_ros.core.scan import Viewpoint
    from rmvb_ros.core.tracks import Tracks
    from rmvb_ros.io.recordings.tracked_scans import TrackedScan, track_recording
    from rmvb_ros.postprocess.predicted_paths import Paths, predict_paths
    from rmvb_ros.postprocess.smoothing import Smoother
    from rmvb_ros.tracking.tracker import Tracker

__version__ = "0.1.0"
__all__ = [
    "Config",
    "ConfigError",
    "InputError",
    "Paths",
    "ScanError",
    "Smoother",
    "TrackedScan",
    "Tracker",
    "Tracks",
    "Viewpoint",
    "load_config",
    "predict_paths",
    "track_recording",
]

_MODULES = {
    "Config": "config.schema",
    "ConfigError": "core.errors",
    "InputError": "core.errors",
    "Paths": "postprocess.predicted_paths",
    "ScanError": "core.errors",
    "Smoother": "postprocess.smoothing",
    "TrackedScan": "io.recordings.tracked_scans",
    "Tracker": "tracking.tracker",
    "Tracks": "core.tracks",
    "Viewpoint": "core.scan",
    "load_config": "config",
    "predict_paths": "postprocess.predicted_paths",
    "track_recording": "io.recordings.tracked_scans",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `rmvb --help` does not wait for SciPy.
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
