"""Finds the stamp of each file in a folder of sweeps."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from rmvb_ros.config.files import encoding_of
from rmvb_ros.core.errors import InputError
from rmvb_ros.frontend.decoding.stamps import SECOND
from rmvb_ros.io.recordings.git_lfs import refuse_pointer
from rmvb_ros.io.recordings.tables.cells import Notation

USUAL_RATE = 10.0
"""The scan rate that is assumed if the folder gives no times, Hz."""

_SINCE_EPOCH = re.compile(r"(?<![\d.])(1\d{9})[._-]?(\d{1,9})(?!\d)")
"""Matches a Unix time from 2001 to 2033, in s, ms, µs or ns, as whole seconds and a fraction."""
_LARGEST_NUMBER = 10**7
_LISTS_ABOVE = {"data": "timestamps.txt", "velodyne": "times.txt"}
"""By the name of the sweeps' folder: the file of times that KITTI keeps in the parent folder."""
_LARGEST_LIST = 50_000_000
"""The size limit for a file of times, in bytes."""


def sweep_stamps(
    files: Sequence[Path], rate: float | None, warn: Callable[[str], None]
) -> list[int]:
    """Returns each file's stamp in ns.

    The first available source is used: `rate` (Hz), Unix times in the file names, a file that lists
    the times, or `USUAL_RATE`.
    """
    if not rate and (stamps := _stamps_in_names(files)):
        return stamps
    names = [re.split(r"(\d+)", path.stem) for path in files]
    if len({tuple(name[::2]) for name in names}) > 1:
        warn(f"the names in {files[0].parent} differ in more than a number; is it one sequence?")
    in_names = [tuple(map(int, name[1::2])) for name in names]
    numbers = _frame_numbers(in_names, files)
    if not rate and (listing := _list_of_times(files[0].parent)):
        stamps = _listed_stamps(listing, numbers, [each[-1] if each else -1 for each in in_names])
    else:
        stamps = [round(number * SECOND / (rate or USUAL_RATE)) for number in numbers]
    return [max(stamp, 1) for stamp in stamps]  # In ROS, a stamp of zero means "no stamp".


def _stamps_in_names(files: Sequence[Path]) -> list[int]:
    """Returns the Unix times (ns) in the file names, or [] if the names have none.

    If the fractions differ in length, their leading or their trailing zeros were omitted. The
    interpretation that gives the steadier rate is used.
    """
    times = [found.groups() for path in files if (found := _SINCE_EPOCH.search(path.name))]
    if len(times) < len(files) or (digits := max(len(part) for _, part in times)) < 3:
        return []
    readings = [
        [int(whole + pad(part, digits, "0").ljust(9, "0")) for whole, part in times]
        for pad in (str.ljust, str.rjust)
    ]
    if any(len(part) < digits and part.startswith("0") and int(part) for _, part in times):
        return readings[0]
    return min(readings, key=_unevenness)


def _unevenness(stamps: Sequence[int]) -> float:
    gaps = np.diff(sorted(stamps))
    return float(np.abs(gaps - np.median(gaps)).sum()) if len(gaps) else 0.0


def _list_of_times(folder: Path) -> Path | None:
    folder = folder.resolve()
    places = [folder / "timestamps.txt"]
    if folder.name in _LISTS_ABOVE:
        places.append(folder.parent / _LISTS_ABOVE[folder.name])
    return next(filter(Path.is_file, places), None)


def _listed_stamps(path: Path, order: list[int], numbers: list[int]) -> list[int]:
    """Reads the files' stamps (ns) from a list of times.

    The list has one line per file, in `order`. If some files are missing, `numbers` gives each
    file's line, counted from 0.
    """
    if path.stat().st_size > _LARGEST_LIST:
        raise InputError(f"{path} is over the limit of 50 MB")
    refuse_pointer(data := path.read_bytes(), path)
    notation = Notation()
    listed = dict[int, int]()
    for row, line in enumerate(data.decode(encoding_of(data), "replace").splitlines()):
        notation.line = row + 1
        try:
            if text := line.strip(' \t\x1a"'):
                listed[row] = notation.stamp(text, SECOND)
        except ValueError as error:
            raise InputError(f"{path}: line {row + 1}: {text!r:.40} {error}") from None
    if (np.diff(list(listed.values())) <= 0).any():
        raise InputError(f"{path}: its times do not always increase; to ignore it, give --rate HZ")
    if len(listed) == len(numbers):
        listed = dict(zip(sorted(order), listed.values(), strict=True))
        numbers = order
    if len(listed.keys() & numbers) < len(numbers):
        raise InputError(
            f"{path} has {len(listed)} times for {len(numbers)} sweeps, and the sweeps' names "
            "are not its line numbers; to ignore it, give --rate HZ"
        )
    return [listed[number] for number in numbers]


def _frame_numbers(numbers: list[tuple[int, ...]], files: Sequence[Path]) -> list[int]:
    """Returns each file's frame number.

    If the numbers in the names count frames, they are used, so that a missing file leaves a gap.
    Otherwise the files are numbered in sorted order.
    """
    last = [each[-1] for each in numbers if each and each[:-1] == numbers[0][:-1]]
    is_distinct = len(set(last)) == len(files) > 1
    if is_distinct and max(last) < _LARGEST_NUMBER and np.median(np.diff(sorted(last))) == 1:
        return last
    keys = list(zip(numbers, files, strict=True))
    ranks = {key: rank for rank, key in enumerate(sorted(keys))}
    return [ranks[key] for key in keys]
