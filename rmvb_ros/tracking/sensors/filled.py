"""The paper's model: an object's points fill its ellipse."""

from __future__ import annotations

import numpy as np

from rmvb_ros.arrays import Bools, Floats, Ints
from rmvb_ros.config import Config
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.observation import Update
from rmvb_ros.filter.state import ANGLE, Targets
from rmvb_ros.tracking.detections import Detections
from rmvb_ros.tracking.evidence import DIRECT, EXISTS, LIKELY, MOST, MOVES, Evidence, Terms
from rmvb_ros.tracking.life.birth import first_states
from rmvb_ros.tracking.life.initiator import candidates, in_crowds
from rmvb_ros.tracking.objects.kinds import Kinds, note_speed
from rmvb_ros.tracking.objects.motion import squared_speed_sigmas
from rmvb_ros.tracking.objects.shape import along_extent
from rmvb_ros.tracking.scene.background import HELD
from rmvb_ros.tracking.scene.clutter import Clutter
from rmvb_ros.tracking.sensors.model import SURVEY_EVERY, SensorModel, by_sighting
from rmvb_ros.tracking.table import History, TrackTable

KIND_POINTS, LEAST_SCORE = 0.5, 4.0
YOUNG = 8
"""Scans with points, after which a track's kind changes only slowly."""
MOVING_SIGMAS = 2.5
"""A track farther than this from rest, or from its start, seems to move. A nearer one does not."""


class FilledModel(SensorModel):
    def __init__(self, number: int, config: Config, kinds: Kinds) -> None:
        super().__init__(number, config, kinds)
        self.clutter = Clutter(config, kinds)
        self.kind_points = KIND_POINTS
        """Points a scan that a kind's size is worth, beside a track's own."""
        self.least_score = LEAST_SCORE
        """Nats by which a group of points must stand out from clutter to be tried."""
        self.shortfall = 0.0
        """See `Bodies`."""
        self.direct = MOST[DIRECT]
        """The log odds that a new track is no ghost."""
        self._scans_unjudged = 0

    def update(self, table: TrackTable, scan: Detections, in_view: Bools) -> Update:
        self.intensity = self.clutter.intensity(scan, self.config.clutter.density)
        update = self.fit(table, table.states, scan, self.intensity.total, in_view)
        table.bodies.heading += update.posterior.mean[ANGLE] - table.states.mean[ANGLE]
        return update

    def heading(self, states: Targets, before: Floats) -> Floats:
        return along_extent(states, before)

    def reshape(self, table: TrackTable, update: Update, scan: Detections) -> None:
        self._scans_unjudged += 1
        young = (table.history.hits < YOUNG) & (table.evidence.log_odds[EXISTS] > LIKELY)
        if self._scans_unjudged >= SURVEY_EVERY or np.count_nonzero(young):
            self.judge_kinds(table, update, scan, self._scans_unjudged)
            self._scans_unjudged = 0

    def judge_kinds(self, table: TrackTable, update: Update, scan: Detections, scans: int) -> None:
        """Find the headings and kinds, and give the kinds their say of so many `scans`."""
        states, bodies = table.states, table.bodies
        bodies.heading = self.heading(states, bodies.heading)
        bodies.resolution = np.minimum(bodies.resolution, scan.resolution(states.position))
        note_speed(bodies, states)
        self.kinds.classify(bodies, states.extent)
        # The paper has no kinds.
        hit = (update.count > 0.5) & (not self.config.known_targets.states)
        points = self.kind_points * scans * hit
        states.extent = self.kinds.drawn_towards_kind(states, bodies, points)

    def evidence(self, table: TrackTable, update: Update, scan: Detections) -> Terms:
        terms = {"points": update.log_likelihood_ratio, "sighting": by_sighting(update)}
        if np.count_nonzero(table.evidence.must_move):
            terms["travel"] = by_travel(table, update, scan, self.kinds)
        return terms

    def births(
        self, table: TrackTable, update: Update, scan: Detections, unexplained: Floats
    ) -> TrackTable | None:
        free: Ints = (unexplained > 0.5).nonzero()[0]
        if self.scans % SURVEY_EVERY and not self.clutter.background:
            free = in_crowds(scan, free, self.kinds)
        if len(free):
            # A tentative track that does well keeps its points, or twins would share its evidence.
            thriving = update.pairs.of_target(update.log_likelihood_ratio) > 1
            free = free[update.pairs.by_point(update.weights * thriving)[free] < 0.5]
        if not len(free):
            return None
        groups, kind, log_odds = candidates(
            scan, free, self.intensity.total, self.kinds, self.least_score
        )
        if not (count := len(kind)):
            return None
        states = first_states(scan, groups, self.kinds, kind, self.config.filter.turning)
        heading = self.heading(states, np.arctan2(states.velocity[1], states.velocity[0]))
        shortfall, error = np.full((2, count), self.shortfall), scan.resolution(states.position)
        newborn = TrackTable(
            states,
            self.kinds.bodies(states, heading, shortfall, error),
            Evidence.new(log_odds, self.direct),
            History.new(scan.time, states.position),
        )
        states.position[:] -= newborn.to_seen_part(scan.sensor)
        return newborn

    def learn(
        self, table: TrackTable, update: Update, scan: Detections, unexplained: Floats
    ) -> None:
        unmoved = unexplained
        if self.clutter.background:
            log_odds = table.evidence.log_odds
            movers = (log_odds[MOVES] > 0) & (log_odds[DIRECT] > LIKELY)
            unmoved = 1.0 * (table.claims(update, movers) < HELD)
        self.clutter.learn(scan, self.intensity, unexplained, unmoved)

    def is_crowded(self, table: TrackTable, update: Update) -> bool:
        likely = 1.0 * (table.evidence.log_odds[EXISTS] > LIKELY)
        return bool(np.count_nonzero(update.pairs.by_point(update.pairs.of_target(likely)) > 1))


def by_travel(table: TrackTable, update: Update, scan: Detections, kinds: Kinds) -> Floats:
    """Evidence of motion from each track's velocity, and from how far it has come."""
    states = table.states
    way_sigmas = squared_way_sigmas(table, states.position + table.to_seen_part(scan.sensor), scan)
    proven = table.evidence.log_odds[MOVES] >= MOST[MOVES]  # It may stop now.
    # The centre of a wall has a velocity while more of it is found, but gets nowhere.
    proven &= ~kinds.oversized(table.bodies) | (way_sigmas > MOVING_SIGMAS**2)
    evidence: Floats = ~proven * by_sigmas(
        np.maximum(squared_speed_sigmas(states), way_sigmas), update
    )
    return evidence


def squared_way_sigmas(table: TrackTable, spots: Floats, scan: Detections) -> Floats:
    """The squared Mahalanobis distance of the seen parts, `spots` (d, n), from their starts."""
    states = table.states
    doubt = 0.5 * (states.spread(scan.noise(states.position)) + states.position_covariance)
    return mx.quadratic(mx.invert(doubt)[0], spots - table.history.start)


def by_sigmas(squared_sigmas: Floats, update: Update) -> Floats:
    """Evidence of motion from tracks that are so far from rest."""
    ratio = np.minimum(np.maximum(0.5 * (squared_sigmas - MOVING_SIGMAS**2), -0.5), 4.0)
    evidence: Floats = np.minimum(update.count, 1.0) * ratio
    return evidence
