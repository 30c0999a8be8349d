"""Prevents the confirmation of tracks in excluded regions. A confirmed track may enter them.

An object in such a region keeps a tentative track. Otherwise a passing track would take its points.
"""

from __future__ import annotations

from rmvb_ros.core.geometry import Place
from rmvb_ros.tracking.detections import Detections
from rmvb_ros.tracking.table import TrackTable


def block_confirmation(table: TrackTable, scan: Detections, place: Place, enough: float) -> None:
    """Limits the existence log odds of tentative tracks whose centres are in `place`.

    The limit is `enough`, the threshold that a track must exceed to be confirmed.
    """
    log_odds = table.evidence.exists
    if len(due := ((log_odds > enough) & ~table.confirmed).nonzero()[0]):
        log_odds[due[place(table.states.position[:2, due] + scan.origin[:2])]] = enough
