"""Groups the rows of a table of points into scans, and finds each scan's stamp."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from rmvb_ros.core.arrays import Bools, Floats, Ints
from rmvb_ros.core.errors import InputError
from rmvb_ros.frontend.decoding.stamps import SECOND
from rmvb_ros.io.recordings.tables.reader import Table

_FASTEST, _SLOWEST = 0.001, 30.0
"""The range of plausible scan periods, s."""
_LONGEST_SWEEP = 6 * SECOND
"""Even a ship's radar completes a turn within this time. A longer "frame" is not one scan."""
_FEWEST_COUNTED, _LARGEST_COUNT = 10, 10**8
"""Whole-number times may be frame numbers if there are at least this many, all below this value.

Fewer times may be whole by chance, and larger values come from a clock.
"""
_ROW_GAP = SECOND // 200
"""A logger that stamps each row writes the rows of one scan less than this time apart."""


def scan_stamps(table: Table, rate: float | None, warn: Callable[[str], None]) -> Ints:
    """Returns the stamp (ns) of the scan that each row belongs to, shape (n,).

    Args:
        rate: the scan rate in Hz. If given, the stamps come from the frame numbers, even if the
            table has times.
    """
    frames = _frame_numbers(table)
    if rate and frames is not None:
        return _at_rate(table, frames, rate)
    if not table.has_times:
        table.refuse(~np.isfinite(table.columns["frame"]), "the frame is not a number")
        raise InputError(f"{table.path} has frame numbers but no times; give their rate: --rate HZ")
    if _times_may_count_frames(table):
        if rate:
            return np.round(table.stamps / rate).astype(np.int64)
        effect = "disagree with the Doppler" if table.has("doppler") else "be wrong"
        warn(
            f"{table.path}: the times increase in steps of 1. If they are frame numbers, speeds "
            f"will {effect}: give --rate HZ. If they are seconds, name the column time [s]"
        )
    if rate:
        return _binned(table, rate, warn)
    stamps = _by_frame(table.stamps, frames) if frames is not None else None
    stamps = _by_gap(table.stamps) if stamps is None else stamps

    periods = np.diff(np.unique(stamps)) / SECOND
    if len(periods) and not _FASTEST <= (period := np.median(periods)) <= _SLOWEST:
        warn(
            f"{table.path}: scans are {period:.3g} s apart. Are the times in seconds? "
            "If each row has its own time, give the scans' rate: --rate HZ"
        )
    elif frames is not None and 2.5 * (len(periods) + 1) < len(np.unique(frames)) < len(frames):
        warn(f"{table.path}: several frames share each time; to separate them, give --rate HZ")
    return stamps


def _frame_numbers(table: Table) -> Floats | None:
    frames = table.columns.get("frame")
    if frames is None or not np.isfinite(frames).all():
        return None
    return frames if np.ptp(frames) or not table.has_times else None


def _times_may_count_frames(table: Table) -> bool:
    if not table.has_bare_times:
        return False
    times = np.unique(table.stamps) // SECOND
    is_counting = len(times) >= _FEWEST_COUNTED and np.median(np.diff(times)) == 1
    return bool(is_counting and times[-1] < _LARGEST_COUNT)


def _at_rate(table: Table, frames: Floats, rate: float) -> Ints:
    """Converts frame numbers to stamps.

    If the table also has times, the first frame keeps its time.
    """
    start = table.stamps.min() if table.has_times else 0
    seconds = (frames - (frames.min() if table.has_times else 0)) / rate
    table.refuse(np.abs(seconds) > 2**31, "the frame's number is too large")
    return start + np.round(seconds * SECOND).astype(np.int64)


def _binned(table: Table, rate: float, warn: Callable[[str], None]) -> Ints:
    """Cuts the rows into scans of 1/`rate` s, for a sensor that stamps points without pauses."""
    period = max(round(SECOND / rate), 1)
    stamps = _by_gap(table.stamps)
    gaps = np.diff(np.unique(stamps))
    if len(gaps) and np.median(gaps) < period / 2:
        return np.asarray(stamps - (stamps - stamps.min()) % period)
    warn(f"{table.path} has times, and no column named frame; ignoring --rate")
    return stamps


def _by_frame(stamps: Ints, frames: Floats) -> Ints | None:
    """Groups consecutive rows with the same frame number, so the frame counter may restart.

    Returns None if the groups are not plausible scans.
    """
    order = np.lexsort((frames, stamps))
    starts = np.r_[True, np.diff(frames[order]) != 0]
    grouped = _first_of_each(stamps, order, starts)
    if np.median(stamps - grouped) > _LONGEST_SWEEP / 2 or starts.all():
        return None
    return grouped


def _by_gap(stamps: Ints) -> Ints:
    """Groups the rows at pauses: a logger that stamps each row writes a scan as a burst of rows."""
    order = np.argsort(stamps, kind="stable")
    steps = np.diff(stamps[order])
    gaps = np.sort(steps[(steps > 0) & (steps < _LONGEST_SWEEP)])
    if not len(gaps):
        return stamps
    # The typical pause: half of the total time is spent in longer gaps.
    pause = gaps[np.searchsorted(gaps.cumsum(), gaps.sum() / 2)]
    short = np.count_nonzero(gaps < min(pause / 10, _ROW_GAP))
    # Two almost simultaneous sensors also cause short gaps, but only one per pause and few per row.
    # Their scans must not be merged.
    is_bursty = short > 0.6 * len(gaps) or short > 0.3 * len(stamps)
    if not is_bursty or len(gaps) - short < 2:
        return stamps
    return _first_of_each(stamps, order, np.r_[True, steps > pause / 3])


def _first_of_each(stamps: Ints, order: Ints, starts: Bools) -> Ints:
    """Gives each row the first stamp of its group.

    `starts` marks the first row of each group, after the rows are sorted by `order`.
    """
    first = np.empty_like(stamps)
    first[order] = stamps[order][starts][starts.cumsum() - 1]
    return first
