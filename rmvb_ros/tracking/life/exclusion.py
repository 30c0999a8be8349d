"""Keeps tracks from starting in excluded places. One that has an id may go there.

What is in such a place keeps a tentative track, or a passer-by's would take its points.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from rmvb_ros.arrays import Bools, Floats
from rmvb_ros.tracking.detections import Detections
from rmvb_ros.tracking.evidence import CONFIRM, EXISTS
from rmvb_ros.tracking.table import TrackTable

Place = Callable[[Floats], Bools]
"""Says which of some positions (2, n), in m in the fixed frame, it covers."""


def hold_back(table: TrackTable, scan: Detections, place: Place) -> None:
    """Leave each tentative track whose centre is in the place just short of an id."""
    log_odds, enough = table.evidence.log_odds[EXISTS], CONFIRM[EXISTS, 0]
    if len(due := ((log_odds > enough) & ~table.confirmed).nonzero()[0]):
        centres = np.take(table.states.position[:2], due, axis=1)
        log_odds[due[place(centres if scan.origin is None else centres + scan.origin[:2])]] = enough
