"""Whether a track's object exists: a Bernoulli filter, and the one deleter of tracks.

The existence probability r is predicted with a survival probability. It is updated with the scan's
likelihood ratio L and the detection probability pD:

    r <- r * exp(-dt / lifetime)
    r / (1 - r) <- r / (1 - r) * (1 - pD + pD * L)

The update is the evidence term `points`, which a sensor model may scale or limit. For a track that
is out of view, occluded or resting, a scan with no points gives L = 1, as if pD were 0. See Ristic,
Vo, Vo and Farina, "A tutorial on Bernoulli filters" (2013).
"""

from __future__ import annotations

import numpy as np

from rmvb_ros.core.arrays import Bools, Floats
from rmvb_ros.tracking.evidence import UNLIKELY
from rmvb_ros.tracking.table import TrackTable

LIFETIME = 10.0
"""The mean time in s for which an object stays in the scene."""
COAST_TIME, COAST_SCANS = 4.0, 8
"""An undetected track is kept for this time in s or this number of scans, whichever is longer."""
UNLIKELY_SPEEDUP = 4.0
"""The coast time is divided by this factor for a tentative track that is unlikely to exist."""
DISPROVED = -7.0
"""Log odds of existence at which a tentative track is deleted."""


def survived(log_odds: Floats, lifetimes: Floats) -> Floats:
    """Predicts the `log_odds` (n,) of existence. `lifetimes` is elapsed time over mean lifetime."""
    hazard = lifetimes + 1e-9
    predicted: Floats = -hazard - np.logaddexp(-log_odds, np.log(-np.expm1(-hazard)))
    return predicted


def to_delete(
    table: TrackTable, time: float, coast_time: float, period: float, keeps_static: bool
) -> Bools:
    """(n,): the tracks that are disproved, static background, or undetected for too long.

    Args:
        coast_time: s, the user's limit on the time undetected. 0 selects the default limit, which
            does not apply to resting tracks.
        period: s, the time between the sensor's scans.
        keeps_static: whether some sensor model needs tracks on static objects.
    """
    history, evidence = table.history, table.evidence
    exists = evidence.exists
    longest = coast_time or max(COAST_TIME, COAST_SCANS * period)
    limit = np.where(table.confirmed | (exists > UNLIKELY), longest, longest / UNLIKELY_SPEEDUP)
    is_stale = time - history.last_seen > limit
    is_stale &= ~history.resting | table.lost | bool(coast_time)
    # A large static track that is no longer detected has a wide gate, which is slow to process.
    is_useful = keeps_static & ((exists > UNLIKELY) | ~table.bodies.rigid)
    return is_stale | ~table.confirmed & (exists < DISPROVED) | evidence.surely_static & ~is_useful
