"""A radar that removes static clutter goes quiet when a person stands. They have not left."""

from __future__ import annotations

import numpy as np

from rmvb_ros.filter.observation import Update
from rmvb_ros.filter.state import ANGLE
from rmvb_ros.tracking.detections import Detections
from rmvb_ros.tracking.evidence import DIRECT, PROVEN
from rmvb_ros.tracking.objects.kinds import Kinds, sure_speed
from rmvb_ros.tracking.scene.doppler_clutter import stillness
from rmvb_ros.tracking.table import TrackTable

BLIND_SHARE, MEMORY = 0.25, 50.0
"""A radar is blind to still things if this share of so many scans shows none."""
SLOW = 0.25
"""Of its kind's usual speed. A track that goes quiet when it is slower has stopped."""
BRIGHT = 1.5
"""Points a scan that it needs to rest. A fainter one is often silent anyway."""


class Blindness:
    """Whether a radar shows still things. One that does, shows some in every scan."""

    def __init__(self) -> None:
        self._empty_share, self._scans = 0.0, 0

    @property
    def to_still_things(self) -> bool:
        return self._empty_share > BLIND_SHARE

    def learn(self, table: TrackTable, update: Update, scan: Detections) -> None:
        still: float = len(scan)
        if scan.doppler:
            unclaimed = 1 - table.claims(update, table.confirmed)
            still = float(unclaimed @ stillness(scan.doppler, blind=True))
        self._scans += 1
        self._empty_share += ((still < 1) - self._empty_share) / min(self._scans, MEMORY)


def put_to_rest(table: TrackTable, scan: Detections, kinds: Kinds, blind: bool) -> None:
    """Mark the tracks whose silence would mean nothing, and hold the silent ones in place."""
    states, history = table.states, table.history
    seen = history.last_seen == scan.time
    if not blind:
        history.resting &= ~seen
        return
    usual_speed = kinds.usual_speed[:, 0] @ table.bodies.kinds
    slow = sure_speed(states) < SLOW * usual_speed
    sure = table.confirmed & (table.evidence.log_odds[DIRECT] > PROVEN)  # A ghost would stay.
    history.resting = np.where(seen, slow & sure & (states.rate > BRIGHT), history.resting)

    silent, d = (history.resting & ~seen).nonzero()[0], states.dimensions
    states.mean[d:ANGLE, silent] = 0.0
    states.covariance[..., silent] = 0.0
    for axis in range(d):
        states.covariance[axis, axis, silent] = table.bodies.half[0, silent] ** 2
        states.covariance[d + axis, d + axis, silent] = (SLOW * usual_speed[silent]) ** 2
