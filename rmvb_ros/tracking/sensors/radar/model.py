"""The model of a radar: the paper's, fitted to the side of each object that faces it."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from rmvb_ros.arrays import Bools, Floats
from rmvb_ros.config import Config
from rmvb_ros.filter.observation import Update
from rmvb_ros.filter.state import Targets
from rmvb_ros.tracking.detections import Detections
from rmvb_ros.tracking.evidence import EXISTS, Terms
from rmvb_ros.tracking.objects.kinds import Kinds
from rmvb_ros.tracking.objects.shape import along_course
from rmvb_ros.tracking.scene.doppler_clutter import stillness
from rmvb_ros.tracking.sensors.filled import FilledModel, by_travel
from rmvb_ros.tracking.sensors.model import by_sighting
from rmvb_ros.tracking.sensors.radar import ghosts
from rmvb_ros.tracking.sensors.radar.rest import Blindness, put_to_rest
from rmvb_ros.tracking.table import TrackTable

FADE = 0.13
"""s for which a fade or a flash lasts. Scans that come sooner after each other say less."""
MOST_A_SCAN = 4.5
"""Nats."""
STEADINESS = 3.0
"""The greatest shape of the gamma on a track's points in one scan. Its echo flickers."""
KIND_POINTS, LEAST_SCORE, SHORTFALL, WANDER = 1.5, 1.5, 0.55, 0.2
"""See `FilledModel`."""
TRAVEL_BESIDE_DOPPLER = 0.15
"""The share of its weight that travel keeps where there is Doppler: tracks hop along posts."""


class RadarModel(FilledModel):
    follows_still_things = False  # Doppler shows at once when one sets off.

    def __init__(self, number: int, config: Config, kinds: Kinds) -> None:
        super().__init__(number, config, kinds)
        self.kind_points, self.shortfall, self.wander = KIND_POINTS, SHORTFALL, WANDER
        self.least_score = LEAST_SCORE
        self.direct, self.judge_every = ghosts.PRIOR, 1
        self._blindness = Blindness()

    def update(self, table: TrackTable, scan: Detections, in_view: Bools) -> Update:
        states = table.states
        looser = np.minimum(STEADINESS / states.rate_points, 1.0)
        spots = replace(
            states,
            mean=states.mean.copy(),
            rate_points=looser * states.rate_points,
            rate_scans=looser * states.rate_scans,
        )
        to_spots = table.to_seen_part(scan.sensor)
        spots.position[:] += to_spots
        update = self.fit(table, spots, scan, in_view & ~table.history.resting)
        update.posterior.position[:] -= to_spots
        update.posterior.rate_points += states.rate_points - spots.rate_points
        update.posterior.rate_scans += states.rate_scans - spots.rate_scans
        return update

    def heading(self, states: Targets, before: Floats) -> Floats:
        return along_course(states, before)

    def reshape(self, table: TrackTable, update: Update, scan: Detections) -> None:
        with table.seen_parts_held(scan.sensor):
            super().reshape(table, update, scan)
            # Bounces off a near lorry's side would draw its track out behind it.
            table.states.extent = self.kinds.narrowed(table.states.extent, table.bodies)
        put_to_rest(table, scan, self.kinds, self._blindness.to_still_things)

    def evidence(self, table: TrackTable, update: Update, scan: Detections) -> Terms:
        terms = {
            "points": self._news(scan) * np.minimum(update.log_likelihood_ratio, MOST_A_SCAN),
            "travel": by_travel(table, update, scan, self.kinds),
        }
        doppler, background = scan.doppler, self.clutter.background
        if not (doppler and background):
            return terms | {"sighting": by_sighting(update)}
        moving = 1 - stillness(doppler, self._blindness.to_still_things)
        net = update.pairs.by_target(update.weights * update.pairs.of_point(2 * moving - 1))
        terms["doppler"] = np.minimum(np.maximum(net, 0.0), 2.0)
        terms["travel"] *= TRAVEL_BESIDE_DOPPLER
        clutter, velocity = self.intensity.diffuse, self.velocity(scan)
        terms |= ghosts.against_ghosts(
            table, update, scan, doppler, moving, clutter, background, velocity
        )
        return terms

    def births(self, update: Update, scan: Detections, unexplained: Floats) -> TrackTable | None:
        if newborn := super().births(update, scan, unexplained):
            newborn.evidence.log_odds[EXISTS] += math.log(self._news(scan))
        return newborn

    def learn(
        self, table: TrackTable, update: Update, scan: Detections, unexplained: Floats
    ) -> None:
        super().learn(table, update, scan, unexplained)
        self._blindness.learn(table, update, scan)

    def is_crowded(self, table: TrackTable, update: Update) -> bool:
        return True  # The spots of one lorry may be too far apart to share any point.

    def _news(self, scan: Detections) -> float:
        """The share of an independent look that a scan is worth."""
        return -math.expm1(-self.period(scan.time) / FADE)
