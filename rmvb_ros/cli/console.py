"""Prints warnings, errors and progress, all to standard error."""

from __future__ import annotations

import logging
import os
import shutil
import sys
from collections.abc import Iterable
from typing import TypeVar

from rmvb_ros.core.errors import InputError

Item = TypeVar("Item")

_EXTRAS = {
    "offline": (
        *("rosbags", "mcap", "zstandard", "lz4", "tqdm", "joblib"),
        *("dateutil", "matplotlib", "PIL", "pypcd4"),
    ),
    "dask": ("dask", "distributed"),
    "odometry": ("kiss_icp",),
    "viewer": ("rerun",),
}
"""The packages that each of the optional extras installs."""


def notify(level: int, text: str) -> None:
    """Prints one line, after erasing any progress bar."""
    label = {logging.WARNING: "warning: ", logging.ERROR: "error: "}.get(level, "")
    wipe = "\r\x1b[K" if sys.stderr.isatty() else ""
    print(f"{wipe}rmvb: {label}{printable(text)}", file=sys.stderr)


def warn(text: str) -> None:
    notify(logging.WARNING, text)


def printable(text: str) -> str:
    """Escapes control characters, such as a newline in a file name, so the text is one line."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


def progress(items: Iterable[Item], total: int, unit: str) -> Iterable[Item]:
    """Wraps the items in a progress bar, if standard error is a terminal."""
    if not sys.stderr.isatty():
        return items
    try:
        from tqdm import tqdm
    except ModuleNotFoundError:  # Tables can be tracked without the `offline` extra.
        return items
    # Pass the size explicitly: tqdm draws nothing if the terminal reports no size, as it may
    # in a container.
    columns, rows = shutil.get_terminal_size()
    width = (columns or 80) - 1
    height = rows or 24
    return tqdm(items, total=total, unit=f" {unit}", leave=False, ncols=width, nrows=height)


def explain(error: Exception) -> str:
    """One line that names an error's cause."""
    if os.environ.get("RMVB_DEBUG"):
        raise error
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, ModuleNotFoundError):
        package = (error.name or "").partition(".")[0]
        for extra, packages in _EXTRAS.items():
            if package in packages:
                return (
                    f"this needs {package}, from rmvb_ros[{extra}]. In a clone, with a venv "
                    f"active, run: pip install '.[{extra}]'"
                )
        if package in ("rclpy", "nav_msgs", "rosgraph_msgs", "sensor_msgs", "tf2_msgs"):
            return f"this needs ROS 2 ({package}): source its setup.bash. `rmvb track` needs no ROS"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, MemoryError):
        return "out of memory"
    return f"unexpected {type(error).__name__}: {error} (RMVB_DEBUG=1 shows where)"
