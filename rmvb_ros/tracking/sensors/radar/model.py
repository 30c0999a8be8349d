"""The radar model: the paper's model, applied to the side of each object that faces the radar.

Doppler enters the association and the update through filter/radial.py. One scan's evidence is

    points = (1 - exp(-period / FADING_TIME)) * min(log likelihood ratio, MAX_LOG_RATIO)
    travel = TRAVEL_BESIDE_DOPPLER * t
    doppler = max(t, 0) * share / 2
    sum of the terms of `direct` = -log(UNEXPLAINED + G) * (time observed) / COINCIDENCE

t is the result of `by_travel`, scaled down for detections less than FADING_TIME apart. `share` is
the fraction of the points that move and are the track's own. G is the sum of the odds from
ghosts.py, times (UNEXPLAINED + |innovation|^2). Without Doppler or without `objects.moving_only`,
the only evidence of motion is `travel`, and there is no test for ghosts.
"""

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
from rmvb_ros.tracking.sensors.model import LONGEST_INTERVAL
from rmvb_ros.tracking.sensors.radar import ghosts
from rmvb_ros.tracking.table import TrackTable

MISPLACED_SHARE = 0.1
"""The fraction of static returns that a moving radar reports at a wrong bearing. These misplaced
returns appear to move.
"""
MISPLACED_DENSITY = 0.2
"""Converts the misplaced returns, summed over the map's scans, to points per scan and rad."""
MISPLACED_SCANS, NEAREST = 10, 15.0
"""The memory in scans of the map of misplaced returns, and the range in m below which its density
stops rising. A nearer object spans so wide an angle that the map of its own points would mask it.
"""

FADING_TIME = 0.13
"""The correlation time of a radar's fading, s. Scans closer in time are not independent."""
MAX_LOG_RATIO = 3.8
"""The upper limit on one scan's log likelihood ratio for existence, in nats."""
TRAVEL_BESIDE_DOPPLER = 0.15
"""The weight of `travel` if there is Doppler. It is low, as a track can jump along a row of posts.
"""
MAX_GAP_SCANS = 3
"""The most independent scans that one detection after a gap counts for in the test for ghosts."""
COINCIDENCE = 0.33
"""The correlation time of the test for ghosts, s. For about this long, a real object may match a
cause by chance, or a ghost may fail to match its cause.
"""
UNEXPLAINED = 0.24
"""The odds that a track is a ghost whose cause is not observed."""


EMPTY_SHARE, EMPTY_MEMORY = 0.25, 5.0
"""A radar is assumed to remove static clutter if more than this fraction of its scans have no
static return. The fraction is averaged over EMPTY_MEMORY s.
"""
MIN_RESTING_RATE = 1.5
"""The lowest rate, in points per scan, at which missed detections show that an object stopped. A
weaker track is often missed anyway.
"""


class RadarModel(FilledModel):
    keeps_static_tracks, limits_width, size_prior_points = False, True, 1.5
    shared_error, max_rate_shape = 0.2, 2
    least_score, occlusion_std, direct, lifetime_at_rest = 1.5, 0.65, 0.0, 500.0

    def __init__(self, number: int, config: Config, kinds: Kinds) -> None:
        super().__init__(number, config, kinds)
        self._misplaced = FadingGrid(2, 1.0, 20)
        self._empty_share = 0.0
        """The fraction of recent scans that had no static return."""

    @property
    def stride(self) -> int:
        # With a single radar, there is enough time to decide in every scan.
        return max(round(LONGEST_INTERVAL / self.period), 1) if self.is_shared else 1

    @property
    def _removes_static(self) -> bool:
        """Whether the radar filters out static returns, and so cannot detect a standing person."""
        return self._empty_share > EMPTY_SHARE

    @property
    def _independence(self) -> float:
        """The weight of one scan, as a fraction of an independent scan."""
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
            "points": self._independence * np.minimum(update.log_likelihood_ratio, MAX_LOG_RATIO)
        }
        resting = self._removes_static and self._stopped(table, update)
        pairs = update.pairs
        if self._static is None:
            # A false track can slide along a wall or a shore. So travel counts for motion only if
            # the track, rather than the map, explains the gated points.
            mapped = pairs.mean(1 - update.weights)
            travel = by_travel(table, update, scan, np.maximum)
            terms["travel"] = np.clip(travel * (1 - 2 * mapped), np.minimum(travel, -0.5), travel)
            return Findings(terms, resting)
        # Doppler alone is not enough: a fan has Doppler, but does not travel.
        travel = by_travel(table, update, scan, np.minimum) * np.minimum(
            self.unseen / FADING_TIME, 1.0
        )
        moves = pairs.of_point(1 - self._static)
        own, near = pairs.by_target(np.array([update.weights * moves, moves]))
        # A fan's blades have many radial speeds, so one track explains only a small share of them.
        share = own / (np.maximum(update.count, near) + 1e-9)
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
            return None  # A moving radar's false alarms would otherwise start tracks in every scan.
        # Static points start no track. An object is tracked once it moves.
        if self._static is not None:
            unexplained = unexplained * (self._static < 0.5)
        if newborn := super().births(table, update, scan, unexplained):
            newborn.evidence.exists += math.log(self._independence)
        return newborn

    def learn(
        self, table: TrackTable, update: Update, scan: Detections, unexplained: Floats
    ) -> None:
        super().learn(table, update, scan, unexplained)
        if self._range_doppler is not None and self._static is not None:
            # What a confirmed track leaves in its gate would add up, and take more of its points.
            gated = update.pairs.by_point(update.pairs.of_target(table.confirmed * table.existence))
            unclaimed = (gated < 0.5) * (1 - table.claims(update, table.evidence.direct > -1))
            weights = unclaimed + self._static * (MISPLACED_SHARE - unclaimed)
            self._misplaced.add_scan(self._cells, weights, MISPLACED_SCANS)
        static: float = len(scan)
        if scan.doppler:
            unclaimed = 1 - table.claims(update, table.confirmed)
            static = float(unclaimed @ static_probability(scan.doppler, blind=True))
        gain = max(1 / (self.scans + 1), self.interval / EMPTY_MEMORY)
        self._empty_share += gain * ((static < 1) - self._empty_share)

    def _stopped(self, table: TrackTable, update: Update) -> Bools:
        """(n,): the confirmed tracks that were slow at their last detection, and are not ghosts."""
        usual_speed = table.bodies.expected(self.kinds.usual_speed)
        is_slow = speed_lower_bound(table.states) < STANDING * usual_speed
        is_sure = table.confirmed & (table.evidence.direct > PROVEN)
        is_sure &= table.states.rate > MIN_RESTING_RATE
        return np.where(update.count > 0.5, is_slow & is_sure, table.history.resting)

    def _against_ghosts(
        self, table: TrackTable, update: Update, scan: Detections, still: Floats
    ) -> tuple[Terms, Ints | None]:
        """The evidence terms of `direct`, and the new `Evidence.cause`.

        `still` (m,) is the probability that each point is static.
        """
        evidence, blind = table.evidence, self._removes_static
        (tracks,) = (is_likely := evidence.exists > UNLIKELY).nonzero()
        background = self.clutter.background
        # Until the background is mapped, it is unknown whether there is a reflector.
        if not (self.is_decision_scan and len(tracks) and background and background.has_learned):
            return {"sighting": 0 * update.hit}, None
        states = update.posterior.take(tracks)
        seen = ghosts.sight(states, scan, self._sensor_velocity, None if blind else background)
        real = (table.existence * expit(evidence.direct) * (evidence.moves > 0))[tracks]
        length = table.bodies.expected(self.kinds.length)[tracks]
        odds, sources = np.zeros((len(CAUSES), len(table))), np.full((len(CAUSES), len(table)), -1)
        odds[:-2, tracks], source = ghosts.of_tracks(seen, real, length, scan.errors.doppler_std)
        sources[:-2, tracks] = table.history.id[tracks[source]]
        if self._range_doppler is not None:
            rays = scan.points[:, (still > 0.5) & (table.claims(update) < 0.5)] - scan.sensor
            odds[-2, tracks] = ghosts.of_own_vehicle(seen, self._sensor_velocity, rays)
            odds[-1, tracks] = ghosts.of_scenery(seen, self._range_doppler[:, still > 0.5], scan)
        # A ghost's bearing fluctuates, so large innovations raise the odds of a ghost.
        odds *= UNEXPLAINED + mx.dot(update.innovation, update.innovation)

        seconds = np.minimum(
            self.unseen * self.stride, MAX_GAP_SCANS * max(FADING_TIME, self.period)
        )
        weight = is_likely * update.hit * seconds / COINCIDENCE
        # A stationary object cannot be told from a post, so its log odds are left unchanged.
        if not blind:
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
