"""Keeps tracks from starting in excluded places. One that has an id may go there.

What is in such a place keeps a tentative track, or a passer-by's would take its points.
"""

from __future__ import annotations

from collections.abc import Callable

from rmvb_ros.core.arrays import Bools, Floats
from rmvb_ros.tracking.detections import Detections
from rmvb_ros.tracking.table import TrackTable

Place = Callable[[Floats], Bools]
"""Says which of some positions (2, n), in m in the fixed frame, it covers."""


def block_confirmation(table: TrackTable, scan: Detections, place: Place, enough: float) -> None:
    """Leave each tentative track whose centre is in the place at the log odds that are just `enough`."""
    log_odds = table.evidence.exists
    if len(due := ((log_odds > enough) & ~table.confirmed).nonzero()[0]):
        log_odds[due[place(table.states.position[:2, due] + scan.origin[:2])]] = enough
