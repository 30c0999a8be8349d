"""The scans of a recording: their points on disk, and a summary in memory."""

from __future__ import annotations

import pickle
import weakref
from collections.abc import Callable
from tempfile import TemporaryFile, gettempdir
from typing import NamedTuple

from rmvb_ros.core.arrays import Floats, Names
from rmvb_ros.core.errors import InputError
from rmvb_ros.core.scan import Scan

GAP_TIME, GAP_SCANS = 8.0, 16
"""A gap is not bridged if it is longer than both this time (s) and this many scans."""


class Scans(NamedTuple):
    """How each scan was taken."""

    times: Floats
    """(scans,), s."""
    sensors: Floats
    """(scans, 3), m: the sensor's position."""
    models: Names
    """(scans,): the sensor's `sensor.model`."""
    read: Callable[[int], Scan]
    """The whole scan with this number."""

    @property
    def longest_gap(self) -> float:
        """The longest gap that may be bridged, s."""
        return max(GAP_TIME, GAP_SCANS * float(self.times[-1] - self.times[0]) / len(self.times))


class ScanStore:
    """A list of scans. Its file has no name, so it is deleted however the process ends."""

    def __init__(self) -> None:
        self._file = TemporaryFile(buffering=0)  # noqa: SIM115 (it lives as long as this object)
        weakref.finalize(self, self._file.close)
        self._edges = [0]

    def append(self, scan: Scan) -> None:
        """Writes a scan to the temporary file. Raises InputError if the disk is full."""
        data = pickle.dumps((scan.time, scan.points, scan.doppler, scan.viewpoint))
        left = memoryview(data)
        try:
            self._file.seek(self._edges[-1])
            while left:
                left = left[self._file.write(left) :]
        except OSError as error:
            raise InputError(
                f"smoothing cannot keep the scans in {gettempdir()}: {error.strerror}. "
                "Set TMPDIR to a folder with more room"
            ) from None
        self._edges.append(self._edges[-1] + len(data))

    def read(self, number: int, start: int = 0) -> Scan:
        """The scan with this number, counted from the scan `start`."""
        self._file.seek(self._edges[start + number])
        return Scan(*pickle.load(self._file))
