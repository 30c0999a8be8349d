"""Track objects as ellipses in radar and lidar points, by random-matrix variational Bayes.

The names in `__all__` are the public API. Every other module is internal.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rmvb_ros.config import Config
    from rmvb_ros.errors import ConfigError, InputError, ScanError
    from rmvb_ros.parameters import load_config
    from rmvb_ros.predicted_paths import Paths, predict_paths
    from rmvb_ros.recordings.tracked_scans import TrackedScan, track_recording
    from rmvb_ros.scan import Viewpoint
    from rmvb_ros.smoothing import Smoother
    from rmvb_ros.tracking.tracker import Tracker
    from rmvb_ros.tracks import Tracks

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
    "Config": "config",
    "ConfigError": "errors",
    "InputError": "errors",
    "Paths": "predicted_paths",
    "ScanError": "errors",
    "Smoother": "smoothing",
    "TrackedScan": "recordings.tracked_scans",
    "Tracker": "tracking.tracker",
    "Tracks": "tracks",
    "Viewpoint": "scan",
    "load_config": "parameters",
    "predict_paths": "predicted_paths",
    "track_recording": "recordings.tracked_scans",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `rmvb --help` does not wait for SciPy.
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
