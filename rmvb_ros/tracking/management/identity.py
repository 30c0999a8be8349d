"""Confirmation and re-identification: gives a track a new id, or the id of a missing track.

A missing track and a new track are the same object if gap < reach and

    m^2 + (RETURN_SIGMAS * gap / reach)^2 / 2 < RETURN_SIGMAS^2

m is the Mahalanobis distance between their velocities, and gap is the distance between their
positions. reach is about the object's length, and grows with the time undetected.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy.spatial.distance import cdist

from rmvb_ros.core.arrays import Bools, Floats, Ints
from rmvb_ros.tracking.management.merge import one_to_one
from rmvb_ros.tracking.objects.motion import squared_velocity_sigmas
from rmvb_ros.tracking.table import TrackTable

RETURN_SIGMAS = 4.0
"""The gate for re-identification, in standard deviations."""
UNSEEN_ACCELERATION = 2.2
"""The acceleration that is allowed for an undetected object, as a multiple of its usual value."""
REACTION_TIME = 0.5
"""The time in s for which the unseen change of velocity is assumed to have acted."""
MAX_SWERVE = 8.0
"""The largest unseen change of velocity, in half lengths per second, for which an id is given back.
So a walker must reappear within 2 to 3 s. After that, anybody nearby would match. The limit does
not apply if the user sets `objects.max_coast_time`.
"""
OVERLAP = 1.0
"""The longest time in s for which the old track may have been detected after the new one's birth.
"""


class Identities:
    """Assigns ids and serial numbers in increasing order."""

    def __init__(self) -> None:
        self._last_id = self._last_serial = 0

    def assign(
        self,
        table: TrackTable,
        thresholds: Mapping[str, float],
        agility: Floats,
        time: float,
        coast_time: float,
    ) -> TrackTable:
        """Gives an id to each track that passes the `thresholds`: a missing track's or a new one.

        `agility` (n,) is each track's usual acceleration, m/s^2. `coast_time` is the user's limit
        in s, or 0. The returned table leaves out the missing tracks whose ids were taken over.
        """
        history, evidence = table.history, table.evidence
        self._last_serial = _number(history.serial, history.serial == 0, self._last_serial)
        history.id[evidence.surely_static] = 0
        passes = evidence.passes(thresholds)
        ready = ~table.confirmed & passes["exists"] & passes["distinct"] & passes["direct"]
        if not ready.any():
            return table
        lost, found = _returns(table, ready.nonzero()[0], agility, time, coast_time)
        history.id[found], history.born[found] = history.id[lost], history.born[lost]
        evidence.put(found, evidence.take(found).pooled(evidence.take(lost)))
        self._last_id = _number(
            history.id, ready & passes["moves"] & ~table.confirmed, self._last_id
        )
        return table.without(lost)


def _number(numbers: Ints, wanted: Bools, last: int) -> int:
    """Fill the `wanted` entries with the numbers after `last`, and return the new last one."""
    count = int(np.count_nonzero(wanted))
    numbers[wanted] = last + 1 + np.arange(count)
    return last + count


def _returns(
    table: TrackTable, new: Ints, agility: Floats, time: float, coast_time: float
) -> tuple[Ints, Ints]:
    """The indices of missing tracks, and of the `new` tracks that match their predictions."""
    states, bodies, history = table.states, table.bodies, table.history
    unseen = time - history.last_seen
    size = bodies.half.max(0) + 2 * bodies.resolution
    swerve = UNSEEN_ACCELERATION * agility * unseen
    is_predictable = (swerve < MAX_SWERVE * size) | history.resting | (unseen < coast_time)
    (missing,) = (table.confirmed & (unseen > 0) & is_predictable).nonzero()
    reach = 2 * size + REACTION_TIME * swerve
    position = states.position
    gaps = cdist(position.T[missing], position.T[new])
    rows, columns = (gaps < reach[missing, None]).nonzero()
    lost, found, gap = missing[rows], new[columns], gaps[rows, columns]

    cost = squared_velocity_sigmas(states.take(lost), states.take(found), swerve[lost])
    cost += (RETURN_SIGMAS * gap / reach[lost]) ** 2 / 2
    fits = (cost < RETURN_SIGMAS**2) & (history.last_seen[lost] <= history.born[found] + OVERLAP)
    # An object that was occluded while stationary gets its id back without moving again, if it is
    # still in the same position.
    travel = states.speed[lost] * unseen[lost] + gap
    fits &= ~table.evidence.static[found] | (travel < size[lost])
    chosen = one_to_one(lost, found, cost, fits)
    return lost[chosen], found[chosen]
