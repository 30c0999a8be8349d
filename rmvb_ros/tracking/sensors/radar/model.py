"""The model of a radar: the paper's, fitted to the side of each object that faces it."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy.special import expit

from rmvb_ros.arrays import Bools, Floats
from rmvb_ros.config import Config
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.observation import Update
from rmvb_ros.filter.state import Targets
from rmvb_ros.tracking.detections import Detections
from rmvb_ros.tracking.evidence import CAUSES, DIRECT, EXISTS, LIKELY, MOST, MOVES, Terms
from rmvb_ros.tracking.objects.kinds import Kinds
from rmvb_ros.tracking.objects.motion import squared_speed_sigmas
from rmvb_ros.tracking.objects.shape import along_course
from rmvb_ros.tracking.scene.doppler_clutter import stillness
from rmvb_ros.tracking.sensors.filled import FilledModel, by_sigmas, by_travel, squared_way_sigmas
from rmvb_ros.tracking.sensors.model import by_sighting
from rmvb_ros.tracking.sensors.radar import ghosts
from rmvb_ros.tracking.sensors.radar.arrivals import Arrivals
from rmvb_ros.tracking.sensors.radar.rest import Blindness, put_to_rest
from rmvb_ros.tracking.sensors.radar.strays import Strays
from rmvb_ros.tracking.table import TrackTable

FADE = 0.13
"""s for which a fade or a flash lasts. Scans that come sooner after each other are one look."""
MOST_A_SCAN = 4.5
"""Nats."""
STEADINESS = 3.0
"""The greatest shape of the gamma on a track's points in one scan. Its echo flickers."""
KIND_POINTS, LEAST_SCORE, SHORTFALL, WANDER = 1.5, 1.5, 0.55, 0.2
"""See `FilledModel`."""
TRAVEL_BESIDE_DOPPLER = 0.15
"""The share of its weight that travel keeps where there is Doppler: tracks hop along posts."""
PATIENCE = 3
"""Looks for which an unlikely track may go unseen."""
COINCIDENCE = 0.4
"""s for which an object may fit a cause of ghosts by chance, or a ghost miss its own."""
UNEXPLAINED = 0.3
"""The odds of a ghost whose cause is out of sight."""


class RadarModel(FilledModel):
    follows_still_things = False  # Doppler shows at once when one sets off.

    def __init__(self, number: int, config: Config, kinds: Kinds) -> None:
        super().__init__(number, config, kinds)
        self.kind_points, self.shortfall = KIND_POINTS, SHORTFALL
        self.least_score = LEAST_SCORE
        self.direct = 0.0
        self._blindness, self._strays = Blindness(), Strays()
        self._arrivals = Arrivals()

    def scans_a_look(self, time: float) -> int:
        # One radar alone can afford to look at every scan.
        return max(round(FADE / self.period(time)), 1) if self.is_shared else 1

    def update(self, table: TrackTable, scan: Detections, in_view: Bools) -> Update:
        self.intensity = self.clutter.intensity(scan, self.config.clutter.density)
        self._unseen = scan.time - table.history.last_seen
        self._own = self.velocity(scan)
        self._still: Floats | None = None
        self._echoes: Floats | None = None
        if scan.doppler and self.clutter.background:
            self._still = stillness(scan.doppler, self._blindness.to_still_things)
            if np.linalg.norm(self._own) > 2 * scan.errors.doppler_std:
                range_rate = scan.doppler.speed - self._own[:, 0] @ scan.doppler.rays
                self._echoes = np.array([scan.polar(scan.points)[0], range_rate])
                self.intensity.total[:] += self._strays.intensity(self._echoes, scan)

        spots = replace(table.states, mean=table.states.mean.copy())
        to_spots, in_view = table.to_seen_part(scan.sensor), in_view & ~table.history.resting
        spots.position[:] += to_spots
        update = self.fit(table, spots, scan, self.intensity.total, in_view, WANDER, STEADINESS)
        self._spots = update.posterior.position.copy()
        update.posterior.position[:] -= to_spots
        return update

    def heading(self, states: Targets, before: Floats) -> Floats:
        return along_course(states, before)

    def reshape(self, table: TrackTable, update: Update, scan: Detections) -> None:
        if self.ends_look(scan.time):
            self.judge_kinds(table, update, scan, self.scans_a_look(scan.time))
            # Bounces off a near lorry's side would draw its track out behind it.
            table.states.extent = self.kinds.narrowed(table.states.extent, table.bodies)
            table.states.position[:] = self._spots - table.to_seen_part(scan.sensor)
        put_to_rest(table, scan, self.kinds, self._blindness.to_still_things)

    def evidence(self, table: TrackTable, update: Update, scan: Detections) -> Terms:
        points = self._news(scan) * np.minimum(update.log_likelihood_ratio, MOST_A_SCAN)
        terms: dict[str, Floats] = {"points": points}
        if self._still is None:
            travel = by_travel(table, update, scan, self.kinds)
            travel = self._arrivals.discounted(travel, table.states.velocity, update, scan)
            return terms | {"travel": travel, "sighting": by_sighting(update)}
        # Doppler alone would not do: a fan has it, and goes nowhere.
        way = squared_way_sigmas(table, self._spots, scan)
        travel = by_sigmas(np.minimum(way, squared_speed_sigmas(table.states)), update)
        travel *= table.evidence.log_odds[MOVES] < MOST[MOVES]  # It may stop now.
        travel *= np.minimum(self._unseen / FADE, 1.0)
        moves = update.pairs.of_point(1 - self._still)
        own, near = update.pairs.by_target(np.array([update.weights * moves, moves]))
        share = own / (np.maximum(update.count, near) + 1e-9)  # Blades move every way at once.
        terms["travel"] = TRAVEL_BESIDE_DOPPLER * travel
        terms["doppler"] = 0.5 * np.maximum(travel, 0.0) * share
        if self.ends_look(scan.time):
            terms |= self._against_ghosts(table, update, scan, self._still)
        return terms

    def births(
        self, table: TrackTable, update: Update, scan: Detections, unexplained: Floats
    ) -> TrackTable | None:
        if self._echoes is not None and not self.ends_look(scan.time):
            return None  # A moving radar's strays would start tracks in every scan.
        if self._still is not None:  # What stands can wait until it sets off.
            unexplained = unexplained * (self._still < 0.5)
        if newborn := super().births(table, update, scan, unexplained):
            newborn.evidence.log_odds[EXISTS] += math.log(self._news(scan))
        return newborn

    def learn(
        self, table: TrackTable, update: Update, scan: Detections, unexplained: Floats
    ) -> None:
        super().learn(table, update, scan, unexplained)
        log_odds = table.evidence.log_odds
        if self._echoes is not None and self._still is not None:
            stray = 1 - table.claims(update, log_odds[DIRECT] > LIKELY / 2)
            # What a shown track leaves in its gate would mount up, and take ever more of its own.
            stray *= update.pairs.by_point(update.pairs.of_target(1.0 * table.shown)) == 0
            self._strays.learn(self._echoes, scan, self._still, stray)
        if self._still is None:
            self._arrivals.learn(scan)
        self._blindness.learn(table, update, scan)
        stale = scan.time - table.history.last_seen > self._patience(scan)
        table.end((stale & ~table.confirmed & (log_odds[EXISTS] < LIKELY)).nonzero()[0])

    def is_crowded(self, table: TrackTable, update: Update) -> bool:
        return True  # The spots of one lorry may be too far apart to share any point.

    def _patience(self, scan: Detections) -> float:
        """PATIENCE, in s."""
        return PATIENCE * max(FADE, self.period(scan.time))

    def _news(self, scan: Detections) -> float:
        """The share of an independent look that a scan is worth."""
        return -math.expm1(-self.period(scan.time) / FADE)

    def _against_ghosts(
        self, table: TrackTable, update: Update, scan: Detections, still: Floats
    ) -> Terms:
        """-log(UNEXPLAINED + the causes' odds), for each COINCIDENCE in which a track is seen."""
        evidence, blind = table.evidence, self._blindness.to_still_things
        tracks = (evidence.log_odds[EXISTS] > LIKELY).nonzero()[0]
        background = self.clutter.background
        # Until the background is known, nothing tells whether a mirror is at hand.
        if not (len(tracks) and background and background.has_learned):
            return {}
        states, log_odds = table.states.take(tracks), evidence.log_odds[:, tracks]
        states.position[:] = self._spots[:, tracks]
        seen = ghosts.sight(states, scan, self._own, None if blind else background)
        real = expit(log_odds[EXISTS]) * expit(log_odds[DIRECT]) * (log_odds[MOVES] > 0)
        odds = np.zeros((len(CAUSES), len(table)))
        sources = np.full(odds.shape, -1)
        length = self.kinds.length[:, 0] @ table.bodies.kinds[:, tracks]
        odds[:4, tracks], source = ghosts.of_tracks(seen, real, length, scan.errors.doppler_std)
        sources[:4, tracks] = table.history.id[tracks[source]]
        if self._echoes is not None:
            fixed = (still > 0.5) & (table.claims(update) < 0.5)
            rays = scan.points[:, fixed] - scan.sensor
            odds[4, tracks] = ghosts.of_own_vehicle(seen, self._own, rays)
            odds[5, tracks] = ghosts.of_scenery(seen, self._echoes[:, still > 0.5], scan)
        # A ghost's bearing wanders, so its points are seldom where its velocity led.
        odds *= 0.3 + mx.dot(update.innovation, update.innovation)

        seconds = self._unseen * self.scans_a_look(scan.time)
        seconds = np.minimum(seconds, self._patience(scan))
        weight = np.minimum(update.count, 1.0) * seconds / COINCIDENCE
        weight *= evidence.log_odds[EXISTS] > LIKELY
        if not blind:  # What stands looks like any post, so it keeps the answer that it had.
            velocity = table.states.velocity
            weight *= -np.expm1(-0.5 * mx.dot(velocity, velocity) / scan.errors.doppler_std**2)
        total = odds.sum(0) + 1e-12
        against = odds / total * -weight * np.log1p(total / UNEXPLAINED)
        evidence.blame((UNEXPLAINED + total > 1) & (weight > 0.01), odds, sources)
        terms = {"sighting": -math.log(UNEXPLAINED) * weight}
        for term, share in zip(CAUSES.values(), against, strict=True):
            terms[term] = terms.get(term, 0.0) + share
        return terms
