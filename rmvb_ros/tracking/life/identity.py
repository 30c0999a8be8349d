"""Ids: given once, handed back to an object that returns from hiding, and ended."""

from __future__ import annotations

import numpy as np

from rmvb_ros.arrays import Bools, Floats, Ints
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.gating import gate
from rmvb_ros.tracking.evidence import DIRECT, DISPROVED, DISTINCT, EXISTS, LIKELY, MOVES
from rmvb_ros.tracking.life.merge import one_to_one
from rmvb_ros.tracking.objects.motion import squared_velocity_sigmas
from rmvb_ros.tracking.table import TrackTable

COAST_TIME, COAST_SCANS = 4.0, 8
"""An unseen track keeps its id for so many s or so many scans, whichever is longer."""
RETURN_SIGMAS = 4.0
"""How far from a missing track, in position and velocity, its object may turn up."""
SWERVE = 2.2
"""A hidden object may accelerate so many times as hard as usual."""
OVERLAP = 1.0
"""s for which a track may have been seen beside the one that takes over its id."""
LEAP, REACTION = 2.0, 0.5
"""An id goes no farther from where its velocity led than so many half lengths, with the sensor's
error, and so many s of that swerve."""


def pruned(
    table: TrackTable, time: float, coast_time: float, period: float, keeps_scenery: bool
) -> TrackTable:
    """Without the tracks that failed, and those that have been unseen for too long."""
    history, evidence, confirmed = table.history, table.evidence, table.confirmed
    alive = history.last_seen >= time - (coast_time or max(COAST_TIME, COAST_SCANS * period))
    if not coast_time and np.count_nonzero(history.resting):
        alive |= history.resting & ~table.lost
    alive &= confirmed | (evidence.log_odds[EXISTS] > DISPROVED)
    if np.count_nonzero(evidence.must_move):
        # Large scenery that has gone missing has a wide gate, and is not worth its cost.
        worth_keeping = (evidence.log_odds[EXISTS] > LIKELY) | ~table.bodies.rigid
        alive &= ~evidence.surely_scenery | keeps_scenery & worth_keeping
    return table if np.count_nonzero(alive) == len(table) else table.take(alive)


class Identities:
    """Counts the ids and serials given so far."""

    def __init__(self) -> None:
        self._last_id = self._last_serial = 0

    def assign(self, table: TrackTable, agility: Floats, time: float) -> TrackTable:
        """Give an id to each track that has earned one: a missing track's, or else a new one.

        `agility` (n,) is each track's usual acceleration, m/s^2.
        """
        history, evidence = table.history, table.evidence
        self._last_serial = _number(history.serial, history.serial == 0, self._last_serial)
        if np.count_nonzero(evidence.must_move):
            history.id[evidence.surely_scenery] = 0
        passes, lost = evidence.passes(), np.zeros(0, int)
        ready = ~table.confirmed & passes[EXISTS] & passes[DISTINCT] & passes[DIRECT]
        if np.count_nonzero(ready):
            lost, found = _returns(table, ready.nonzero()[0], ~evidence.scenery, agility, time)
            history.id[found], history.born[found] = history.id[lost], history.born[lost]
            history.shown[:, found] = history.shown[:, lost]
            evidence.put(found, evidence.take(found).pooled(evidence.take(lost)))
            ready &= passes[MOVES] & ~table.confirmed
            history.shown[:, ready] = _whereabouts(table, time)[:, ready]
            self._last_id = _number(history.id, ready, self._last_id)
        _stop_leaps(table, agility, time)
        return table.without(lost) if len(lost) else table


def _number(numbers: Ints, wanted: Bools, last: int) -> int:
    """Fill the `wanted` entries with the numbers after `last`, and return the new last one."""
    count = int(np.count_nonzero(wanted))
    if count:
        numbers[wanted] = np.arange(last + 1, last + 1 + count)
    return last + count


def _whereabouts(table: TrackTable, time: float) -> Floats:
    """See `History.shown`."""
    bodies, motion = table.bodies, table.states.mean[: 2 * table.states.dimensions]
    whereabouts = np.empty(table.history.shown.shape)
    whereabouts[:-2], whereabouts[-1] = motion, time
    whereabouts[-2] = np.maximum(*bodies.half) + 2 * bodies.resolution
    return whereabouts


def _stop_leaps(table: TrackTable, agility: Floats, time: float) -> None:
    """Take the id from a track that is about to be shown far from where it was last going."""
    d, history, shown = table.states.dimensions, table.history, table.shown
    then, now = history.shown, _whereabouts(table, time)
    elapsed = time - then[-1]
    error = now[:d] - then[:d] - elapsed * then[d:-2]
    # The centre of an object that proves to be larger has moved, though the object has not.
    size = np.sqrt(then[-2] * np.maximum(then[-2], now[-2]))
    leapt = shown & (mx.dot(error, error) > _reach(size, agility, elapsed) ** 2)
    history.shown = np.where(shown, now, then)
    if np.count_nonzero(leapt):
        table.disown(leapt.nonzero()[0], time)


def _reach(size: Floats, agility: Floats, elapsed: Floats) -> Floats:
    reach: Floats = LEAP * size + REACTION * SWERVE * agility * elapsed
    return reach


def _returns(
    table: TrackTable, new: Ints, has_moved: Bools, agility: Floats, time: float
) -> tuple[Ints, Ints]:
    """Pairs of a missing track and the `new` one that is where it should be by now."""
    states, bodies, history = table.states, table.bodies, table.history
    missing = (table.confirmed & (history.last_seen < time)).nonzero()[0]
    if not len(missing):
        return missing, missing
    unit, size = mx.identity(states.dimensions), history.shown[-2]
    reach = _reach(size, agility, time - history.last_seen)[missing]
    places = states.position[:, new], states.position[:, missing]
    near = gate(*places, unit.repeat(len(missing), -1), reach)
    lost, found = missing[near.pairs.target], new[near.pairs.point]
    if not len(lost):
        return lost, found

    before, now = states.take(lost), states.take(found)
    unseen = time - history.last_seen[lost]
    swerve = SWERVE * agility[lost] * unseen
    covariance = bodies.extent(states.extent)[..., lost] / 4 + (0.5 * swerve * unseen) ** 2 * unit
    covariance += before.position_covariance + now.position_covariance
    distance = mx.quadratic(mx.invert(covariance)[0], near.offset)
    distance += squared_velocity_sigmas(before, now, swerve)
    fits = distance < RETURN_SIGMAS**2
    fits &= history.last_seen[lost] <= history.born[found] + OVERLAP
    # An object that was hidden while it stood need not move again to be known, if it is in place.
    travel = np.hypot(*before.velocity[:2]) * unseen + np.hypot(*near.offset[:2])
    fits &= has_moved[found] | (travel < 1.5 * size[lost])

    lost, found = lost[fits], found[fits]
    chosen = one_to_one(lost, found, distance[fits])
    return lost[chosen], found[chosen]
