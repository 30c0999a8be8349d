"""Whether a track's object exists: a Bernoulli filter, and the one deleter of tracks.

The existence probability r is predicted with a survival probability, and updated by the scan's
likelihood ratio L, which allows for the detection probability pD:

    r <- r * exp(-dt / lifetime)        r / (1 - r) <- r / (1 - r) * (1 - pD + pD * L)

A sensor's model sets pD to 0 for a track that is out of view, or that stands where it cannot be
detected. See Ristic, Vo, Vo and Farina, "A tutorial on Bernoulli filters" (2013).
"""

from __future__ import annotations

import numpy as np

from rmvb_ros.core.arrays import Bools, Floats
from rmvb_ros.tracking.evidence import UNLIKELY
from rmvb_ros.tracking.table import TrackTable

LIFETIME = 10.0
"""s for which an object is expected to stay."""
COAST_TIME, COAST_SCANS = 4.0, 8
"""An unseen track keeps its id for so many s or so many scans, whichever is longer."""
PATIENCE = 4.0
"""An unlikely tentative track is deleted so many times sooner."""
DISPROVED = -8.0
"""Log odds of existence at which a tentative track is deleted."""


def survived(log_odds: Floats, lifetimes: Floats) -> Floats:
    """The `log_odds` of existence after each object has been there for so many more `lifetimes`."""
    hazard = lifetimes + 1e-9
    predicted: Floats = -hazard - np.logaddexp(-log_odds, np.log(-np.expm1(-hazard)))
    return predicted


def to_delete(
    table: TrackTable, time: float, coast_time: float, period: float, keeps_static: bool
) -> Bools:
    """The tracks that are disproved, static, or unseen for longer than the user's `coast_time`."""
    history, evidence = table.history, table.evidence
    exists = evidence.exists
    longest = coast_time or max(COAST_TIME, COAST_SCANS * period)
    limit = np.where(table.confirmed | (exists > UNLIKELY), longest, longest / PATIENCE)
    is_stale = time - history.last_seen > limit
    is_stale &= ~history.resting | table.lost | bool(coast_time)
    # A large static track that has gone missing has a wide gate, and is not worth its cost.
    is_useful = keeps_static & ((exists > UNLIKELY) | ~table.bodies.rigid)
    return is_stale | ~table.confirmed & (exists < DISPROVED) | evidence.surely_static & ~is_useful
