"""Finds the files that make up a recording, and the format of each file."""

from __future__ import annotations

import re
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import zstandard

from rmvb_ros.core.errors import InputError
from rmvb_ros.io.recordings.bag_metadata import listed_files
from rmvb_ros.io.recordings.bag_names import BAG_SUFFIX, METADATA, require_exists, whole_recording
from rmvb_ros.io.recordings.bags.mcap_file import MCAP
from rmvb_ros.io.recordings.bags.ros1_file import ROS1
from rmvb_ros.io.recordings.bags.sqlite_file import SQLITE
from rmvb_ros.io.recordings.bags.storage import Storage
from rmvb_ros.io.recordings.git_lfs import refuse_pointer

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"

_STORAGES = (MCAP, SQLITE, ROS1)
_FILE_NAME = re.compile(
    r"(?P<recording>.*?)((_?\d{4}(-\d\d){5})?_(?P<part>\d+))?" + BAG_SUFFIX.pattern,
    re.IGNORECASE,
)


def find_files(path: Path, warn: Callable[[str], None]) -> list[Path]:
    """Returns a recording's files in order. `path` is a file, a folder or a metadata.yaml."""
    require_exists(path)
    folder = whole_recording(path)
    if not folder.is_dir():
        return [path]
    present = {file.name for file in folder.iterdir() if file.is_file()}
    listed = listed_files(folder)
    if found := [name for name in listed if name in present]:
        if missing := [name for name in listed if name not in present]:
            warn(f"{folder} lacks {', '.join(missing)}, which its {METADATA} lists")
        return [folder / name for name in found]
    return [folder / name for name in _parts_by_name(folder, present)]


def holds_bag(folder: Path) -> bool:
    return any(BAG_SUFFIX.search(path.name) for path in folder.iterdir())


@contextmanager
def opened(path: Path) -> Iterator[tuple[Storage, Path]]:
    """Yields a file's format and the path to read.

    A compressed file is unpacked to a temporary copy.
    """
    if not _head(path).startswith(ZSTD_MAGIC):
        yield _storage(path, shown_as=path), path
        return
    with TemporaryDirectory(prefix="rmvb-") as folder:
        copy = Path(folder, path.stem)
        # If the data are damaged, keep the part before the damage. It is then read as a truncated
        # file.
        with path.open("rb") as source, copy.open("wb") as target, suppress(zstandard.ZstdError):
            shutil.copyfileobj(zstandard.ZstdDecompressor().stream_reader(source), target)
        yield _storage(copy, shown_as=path), copy


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.peek()


def _storage(path: Path, shown_as: Path) -> Storage:
    head = _head(path)
    refuse_pointer(head, shown_as)
    for storage in _STORAGES:
        if head.startswith(storage.magic):
            return storage
    fault = "is not a ROS 1 bag, an MCAP file or an sqlite3 bag" if head else "is empty"
    raise InputError(f"{shown_as} {fault}")


def _parts_by_name(folder: Path, names: set[str]) -> list[str]:
    # `ros2 bag play` leaves an unpacked copy beside a compressed file.
    matches = (_FILE_NAME.fullmatch(name) for name in sorted(names) if f"{name}.zstd" not in names)
    parts = [match for match in matches if match and not match[0].startswith(".")]
    if not parts:
        raise InputError(
            f"{folder} holds no .mcap, .db3 or .bag file, nor .pcd, .bin or .csv sweeps"
        )
    numbers = {part["part"] for part in parts}
    if len({part["recording"] for part in parts}) > 1 or len(numbers) < len(parts):
        raise InputError(
            f"{folder} holds several recordings, such as {parts[0][0]} and {parts[-1][0]}: "
            "name the files themselves"
        )
    return [part[0] for part in sorted(parts, key=lambda part: int(part["part"] or 0))]
