"""The paper's measurement model: an object's points are spread over its whole ellipse.

    number of points ~ Poisson(rate)        point ~ N(centre, s X + R)

X is the extent, s is EXTENT_TO_SPREAD, and R is the covariance of the measurement noise.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rmvb_ros.config.schema import Config
from rmvb_ros.core.arrays import Bools, Floats
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.observation import Update
from rmvb_ros.filter.state import ANGLE, Targets
from rmvb_ros.tracking.detections import Detections
from rmvb_ros.tracking.evidence import CERTAIN, PROVEN, UNLIKELY, Evidence, Findings
from rmvb_ros.tracking.management.birth import first_states, new_tracks
from rmvb_ros.tracking.management.initiator import candidates
from rmvb_ros.tracking.objects.classification import Bodies, Kinds, squared_speed_sigmas
from rmvb_ros.tracking.objects.shape import along_extent
from rmvb_ros.tracking.scene.background import CLAIMED
from rmvb_ros.tracking.scene.clutter import Clutter, Intensity
from rmvb_ros.tracking.sensors.model import SensorModel
from rmvb_ros.tracking.table import TrackTable

MOVING_SIGMAS = 3.0
"""The Mahalanobis distance, of the velocity from zero or of the position from the track's start,
above which a scan is evidence for motion. Below it, the scan is evidence against.
"""


class FilledModel(SensorModel):
    keeps_static_tracks, limits_width, size_prior_points = True, False, 0.5
    least_score = 4.0
    """The log likelihood ratio against clutter that a group of points needs to start a track."""
    occlusion_std = 0.0
    """The `Bodies.occlusion_std` of a new track."""
    direct = CERTAIN
    """The initial log odds that a new track is not a ghost."""

    def __init__(self, number: int, config: Config, kinds: Kinds) -> None:
        super().__init__(number, config, kinds)
        self.clutter = Clutter(config, kinds)

    def update(self, table: TrackTable, scan: Detections, in_view: Bools) -> tuple[Update, Bodies]:
        self.intensity = self.expected_clutter(scan)
        update = self.fit(table, table.seen_parts(scan), scan, self.intensity.total, in_view)
        turned = table.bodies.heading + update.posterior.mean[ANGLE] - table.states.mean[ANGLE]
        return update, replace(table.bodies, heading=self.heading(update.posterior, turned))

    def expected_clutter(self, scan: Detections) -> Intensity:
        return self.clutter.intensity(scan, self.config.clutter.density)

    def heading(self, states: Targets, before: Floats) -> Floats:
        return along_extent(states, before)

    def evidence(self, table: TrackTable, update: Update, scan: Detections) -> Findings:
        terms = {"points": update.log_likelihood_ratio}
        if (must_move := table.evidence.must_move).any():
            terms["travel"] = must_move * by_travel(table, update, scan, np.minimum)
        return Findings(terms)

    def births(
        self, table: TrackTable, update: Update, scan: Detections, unexplained: Floats
    ) -> TrackTable | None:
        # A tentative track that fits well keeps its points. Otherwise a second track would start on
        # them, and the two would divide the evidence.
        fits = update.weights * (update.pairs.of_target(update.log_likelihood_ratio) > 1)
        (free,) = (np.minimum(unexplained, 1 - update.pairs.by_point(fits)) > 0.5).nonzero()
        if not len(free):
            return None
        groups, kind, log_odds = candidates(
            scan, free, self.intensity.total, self.kinds, self.least_score
        )
        if not len(kind):
            return None
        states = first_states(scan, groups, self.kinds, kind, self.config)
        heading = self.heading(states, np.arctan2(states.velocity[1], states.velocity[0]))
        evidence = Evidence.new(log_odds, self.direct)
        return new_tracks(scan, states, heading, self.occlusion_std, evidence, self.kinds)

    def learn(
        self, table: TrackTable, update: Update, scan: Detections, unexplained: Floats
    ) -> None:
        unclaimed = unexplained
        if self.clutter.background:
            movers = (table.evidence.moves > 0) & (table.evidence.direct > UNLIKELY)
            unclaimed = 1.0 * (table.claims(update, movers) < CLAIMED)
        self.clutter.learn(scan, self.intensity, unexplained, unclaimed, self.interval)


def by_travel(table: TrackTable, update: Update, scan: Detections, combine: np.ufunc) -> Floats:
    """(n,): the log likelihood ratio that each track moves, (m^2 - MOVING_SIGMAS^2) / 2.

    m is the Mahalanobis distance of the velocity from zero, or of the position from the track's
    start; `combine` chooses between them. The ratio is clipped to [-0.5, PROVEN]. It is 0 for a
    missed track, and for a track that is certain to have moved, which may therefore stop.
    """
    states = update.posterior
    covariance = 0.5 * (states.spread(scan.noise(states.position)) + states.position_covariance)
    travel = mx.quadratic(mx.invert(covariance)[0], states.position - table.history.start)
    ratio = 0.5 * (combine(travel, squared_speed_sigmas(states)) - MOVING_SIGMAS**2)
    evidence: Floats = np.clip(ratio, -0.5, PROVEN) * update.hit * (table.evidence.moves < CERTAIN)
    return evidence
