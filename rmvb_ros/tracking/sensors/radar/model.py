"""The model of a radar: the paper's, fitted to the side of each object that faces it."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import expit

from rmvb_ros.config.schema import Config
from rmvb_ros.core.arrays import Bools, Floats, Ints
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.observation import Update
from rmvb_ros.filter.state import Targets
from rmvb_ros.tracking.detections import Detections
from rmvb_ros.tracking.evidence import CAUSES, PROVEN, UNLIKELY, Findings, Terms
from rmvb_ros.tracking.objects.classification import Bodies, Kinds, speed_lower_bound
from rmvb_ros.tracking.objects.motion import STANDING
from rmvb_ros.tracking.objects.shape import along_course
from rmvb_ros.tracking.scene.clutter import Intensity
from rmvb_ros.tracking.scene.doppler_clutter import static_probability
from rmvb_ros.tracking.scene.grid import FadingGrid
from rmvb_ros.tracking.sensors.filled import FilledModel, by_travel
from rmvb_ros.tracking.sensors.radar import ghosts
from rmvb_ros.tracking.table import TrackTable

MISPLACED_SHARE = 0.1
"""The share of static returns that a moving radar reports at a wrong bearing, where they seem to move."""
MISPLACED_DENSITY = 0.15
"""Converts the map's sum over its scans to points per scan and rad of bearing."""
MISPLACED_SCANS, NEAREST = 10, 15.0
"""The scans that the map of such returns remembers, and the range in m below which its density stops
rising. A nearer object spans so much of the view that its own points would outweigh it."""

FADING_TIME = 0.13
"""s for which a fade or a flash lasts. Scans that come sooner after each other are one look."""
MAX_PER_SCAN = 4.5
"""Nats."""
TRAVEL_BESIDE_DOPPLER = 0.15
"""The share of its weight that travel keeps where there is Doppler: tracks hop along posts."""
PATIENCE = 3
"""Looks for which an unlikely track may go unseen."""
COINCIDENCE = 0.4
"""s for which an object may fit a cause of ghosts by chance, or a ghost miss its own."""
UNEXPLAINED = 0.3
"""The odds of a ghost whose cause is out of sight."""


EMPTY_SHARE, EMPTY_MEMORY = 0.25, 5.0
"""A radar removes static clutter if this share of its scans, over so many s, shows none."""
MIN_RESTING_RATE = 1.5
"""Points per scan. A fainter track is often silent anyway, so its silence does not show a stop."""


class RadarModel(FilledModel):
    keeps_static_tracks, limits_width, size_prior_points = False, True, 1.5
    shared_error = 0.2
    least_score, occlusion_std, direct, lifetime_at_rest = 1.5, 0.55, 0.0, 500.0

    def __init__(self, number: int, config: Config, kinds: Kinds) -> None:
        super().__init__(number, config, kinds)
        self._misplaced = FadingGrid(2, 1.0, 20)
        self._empty_share = 0.0
        """Of recent scans, those that had no static return."""

    @property
    def stride(self) -> int:
        # One radar alone can afford to judge every scan.
        return max(round(FADING_TIME / self.period), 1) if self.is_shared else 1

    @property
    def _removes_static(self) -> bool:
        """Whether it shows no static things, and so goes quiet when a person stands."""
        return self._empty_share > EMPTY_SHARE

    @property
    def _independence(self) -> float:
        """The share of an independent scan that one scan is worth."""
        return -math.expm1(-self.period / FADING_TIME)

    def update(self, table: TrackTable, scan: Detections, in_view: Bools) -> tuple[Update, Bodies]:
        last = self.last or scan
        self._sensor_velocity = (scan.sensor - last.sensor) / (scan.time - last.time or np.inf)
        self._static: Floats | None = None
        self._range_doppler: Floats | None = None
        if scan.doppler and self.clutter.background:
            self._static = static_probability(scan.doppler, self._removes_static)
            if np.linalg.norm(self._sensor_velocity) > 2 * scan.errors.doppler_std:
                range_rate = scan.doppler.speed - self._sensor_velocity[:, 0] @ scan.doppler.rays
                self._range_doppler = np.array([scan.polar(scan.points)[0], range_rate])
        return super().update(table, scan, in_view & ~table.history.resting)

    def expected_clutter(self, scan: Detections) -> Intensity:
        intensity = super().expected_clutter(scan)
        if self._range_doppler is not None:
            cell = np.array([[3 * scan.errors.measurement_std], [scan.errors.doppler_std]])
            self._cells = self._range_doppler / cell
            count = self._misplaced.densities_around(self._cells).mean(0) * self._misplaced.scans
            intensity.total[:] += (
                MISPLACED_DENSITY
                * count
                / (cell.prod() * np.maximum(self._range_doppler[0], NEAREST))
            )
        return intensity

    def heading(self, states: Targets, before: Floats) -> Floats:
        return along_course(states, before)

    def evidence(self, table: TrackTable, update: Update, scan: Detections) -> Findings:
        terms: dict[str, Floats] = {
            "points": self._independence * np.minimum(update.log_likelihood_ratio, MAX_PER_SCAN)
        }
        resting = self._removes_static and self._stopped(table, update)
        pairs = update.pairs
        if self._static is None:
            # A track can slide along a wall or a shore. A moving object arrives where nothing was.
            mapped = pairs.mean(1 - update.weights)
            travel = by_travel(table, update, scan, np.maximum)
            terms["travel"] = np.clip(travel * (1 - 2 * mapped), np.minimum(travel, -0.5), travel)
            return Findings(terms, resting)
        # Doppler alone is not enough: a fan has Doppler, and goes nowhere.
        travel = by_travel(table, update, scan, np.minimum) * np.minimum(
            self.unseen / FADING_TIME, 1.0
        )
        moves = pairs.of_point(1 - self._static)
        own, near = pairs.by_target(np.array([update.weights * moves, moves]))
        share = own / (np.maximum(update.count, near) + 1e-9)  # Blades move every way at once.
        terms["travel"] = TRAVEL_BESIDE_DOPPLER * travel
        terms["doppler"] = 0.5 * np.maximum(travel, 0.0) * share
        if not self.config.sensor.reject_ghosts:
            return Findings(terms, resting)
        against, cause = self._against_ghosts(table, update, scan, self._static)
        return Findings({**terms, **against}, resting, cause)

    def births(
        self, table: TrackTable, update: Update, scan: Detections, unexplained: Floats
    ) -> TrackTable | None:
        if self._range_doppler is not None and not self.is_decision_scan:
            return None  # A moving radar's strays would start tracks in every scan.
        if self._static is not None:  # What stands can wait until it sets off.
            unexplained = unexplained * (self._static < 0.5)
        if newborn := super().births(table, update, scan, unexplained):
            newborn.evidence.exists += math.log(self._independence)
        return newborn

    def learn(
        self, table: TrackTable, update: Update, scan: Detections, unexplained: Floats
    ) -> None:
        super().learn(table, update, scan, unexplained)
        if self._range_doppler is not None and self._static is not None:
            unclaimed = 1 - table.claims(update, table.evidence.direct > -1)
            weights = unclaimed + self._static * (MISPLACED_SHARE - unclaimed)
            self._misplaced.add_scan(self._cells, weights, MISPLACED_SCANS)
        static: float = len(scan)
        if scan.doppler:
            unclaimed = 1 - table.claims(update, table.confirmed)
            static = float(unclaimed @ static_probability(scan.doppler, blind=True))
        gain = max(1 / (self.scans + 1), self.interval / EMPTY_MEMORY)
        self._empty_share += gain * ((static < 1) - self._empty_share)

    def _stopped(self, table: TrackTable, update: Update) -> Bools:
        """The tracks that were slow when they were last seen, and are no ghosts."""
        usual_speed = self.kinds.usual_speed[:, 0] @ table.bodies.kinds
        is_slow = speed_lower_bound(table.states) < STANDING * usual_speed
        is_sure = table.confirmed & (table.evidence.direct > PROVEN)
        is_sure &= table.states.rate > MIN_RESTING_RATE
        return np.where(update.count > 0.5, is_slow & is_sure, table.history.resting)

    def _against_ghosts(
        self, table: TrackTable, update: Update, scan: Detections, still: Floats
    ) -> tuple[Terms, Ints | None]:
        """-log(UNEXPLAINED + the causes' odds), for each COINCIDENCE in which a track is seen."""
        evidence, blind = table.evidence, self._removes_static
        (tracks,) = (is_likely := evidence.exists > UNLIKELY).nonzero()
        background = self.clutter.background
        # Until the background is known, nothing tells whether a mirror is at hand.
        if not (self.is_decision_scan and len(tracks) and background and background.has_learned):
            return {"sighting": 0 * update.hit}, None
        states = table.seen_parts(scan).take(tracks)
        seen = ghosts.sight(states, scan, self._sensor_velocity, None if blind else background)
        real = (table.existence * expit(evidence.direct) * (evidence.moves > 0))[tracks]
        length = self.kinds.length[:, 0] @ table.bodies.kinds[:, tracks]
        odds, sources = np.zeros((len(CAUSES), len(table))), np.full((len(CAUSES), len(table)), -1)
        odds[:-2, tracks], source = ghosts.of_tracks(seen, real, length, scan.errors.doppler_std)
        sources[:-2, tracks] = table.history.id[tracks[source]]
        if self._range_doppler is not None:
            rays = scan.points[:, (still > 0.5) & (table.claims(update) < 0.5)] - scan.sensor
            odds[-2, tracks] = ghosts.of_own_vehicle(seen, self._sensor_velocity, rays)
            odds[-1, tracks] = ghosts.of_scenery(seen, self._range_doppler[:, still > 0.5], scan)
        # A ghost's bearing wanders, so its points are seldom where its velocity led.
        odds *= UNEXPLAINED + mx.dot(update.innovation, update.innovation)

        seconds = np.minimum(self.unseen * self.stride, PATIENCE * max(FADING_TIME, self.period))
        weight = is_likely * update.hit * seconds / COINCIDENCE
        if not blind:  # What stands looks like any post, so it keeps the answer that it had.
            weight *= -np.expm1(-0.5 * (table.states.speed / scan.errors.doppler_std) ** 2)
        total = odds.sum(0) + 1e-12
        against = odds / total * -weight * np.log1p(total / UNEXPLAINED)
        likeliest = odds.argmax(0)
        cause = np.where(
            (UNEXPLAINED + total > 1) & (update.count > 0.5),
            [likeliest, likeliest.choose(sources)],
            evidence.cause,
        )
        terms = {"sighting": -math.log(UNEXPLAINED) * weight}
        for term, share in zip(CAUSES.values(), against, strict=True):
            terms[term] = terms.get(term, 0.0) + share
        return terms, cause
