"""What a step asks of a sensor's model, and what every model keeps track of."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import deque
from dataclasses import replace
from statistics import median

import numpy as np

from rmvb_ros.config.schema import Config
from rmvb_ros.core.arrays import Bools, Floats
from rmvb_ros.filter.association import make_scheme
from rmvb_ros.filter.gating import gate
from rmvb_ros.filter.observation import Observation, Update
from rmvb_ros.filter.state import Targets
from rmvb_ros.filter.update import update as variational_update
from rmvb_ros.tracking.detections import Detections
from rmvb_ros.tracking.evidence import Findings
from rmvb_ros.tracking.management.existence import LIFETIME
from rmvb_ros.tracking.objects.classification import Bodies, Kinds
from rmvb_ros.tracking.scene.field_of_view import FieldOfView
from rmvb_ros.tracking.table import TrackTable

LONGEST_INTERVAL = 0.2
"""s that one scan stands for at most. A slower sensor needs as many scans as one of this period."""
MAX_RATE_SHAPE = 3.0
"""The greatest shape of the gamma on a track's points in one scan, for a real sensor."""
SILENT_SCANS = 5
"""A sensor has stopped when it has missed so many scans, and a second."""


class SensorModel(ABC):
    """One sensor. It reads the track table and returns values, which the step applies.

    A step calls the abstract methods in their order here. A scan may be refused until `learn`, so
    nothing before that may change what the model has learned.
    """

    keeps_static_tracks = False
    """Whether a track that is known to be static is kept, as the model has no map to hold it."""
    lifetime_at_rest = LIFETIME
    """s for which an object that stands, and cannot be detected, is expected to stay."""
    limits_width = True
    """Whether a track is kept from growing much wider than the widest kind."""
    shared_error = 0.0
    """The variance that a track's points share in one scan, as a share of their own: limbs swing,
    and a radar's scattering centres change. With it, their number varies more than a Poisson count."""
    size_prior_points: float
    """Points per scan that a kind's typical size is worth, beside a track's own points."""

    def __init__(self, number: int, config: Config, kinds: Kinds) -> None:
        self.number, self.config, self.kinds = number, config, kinds
        self.field_of_view = FieldOfView(config.sensor)
        self.scans = 0
        self.is_shared = False
        """Whether other sensors feed the same tracks."""
        self.last: Detections | None = None
        self.period = kinds.typical_length / float(kinds.max_speed.max())
        """The usual s between scans. It is a guess until there have been two."""
        self._periods: deque[float] = deque(maxlen=2 * SILENT_SCANS - 1)

    @abstractmethod
    def update(self, table: TrackTable, scan: Detections, in_view: Bools) -> tuple[Update, Bodies]:
        """Associate the points with the predicted tracks, and fit each track to its own.

        A posterior's position is the centre of the part that the sensor sees.
        """

    @abstractmethod
    def evidence(self, table: TrackTable, update: Update, scan: Detections) -> Findings:
        """What the scan says of each track, against all else that could explain its points."""

    @abstractmethod
    def births(
        self, table: TrackTable, update: Update, scan: Detections, unexplained: Floats
    ) -> TrackTable | None:
        """Tentative tracks, given the probability that each point is no track's."""

    @abstractmethod
    def learn(
        self, table: TrackTable, update: Update, scan: Detections, unexplained: Floats
    ) -> None:
        """Take in what the scan shows of the static scene and the clutter."""

    @property
    def interval(self) -> float:
        """s that one scan stands for, in memories and in evidence."""
        return min(self.period, LONGEST_INTERVAL)

    @property
    def stride(self) -> int:
        """Scans between two judgements of the tracks' kinds, merges and splits."""
        return 1

    @property
    def is_decision_scan(self) -> bool:
        return self.scans % self.stride == 0

    def fit(
        self,
        table: TrackTable,
        expected: Targets,
        scan: Detections,
        clutter: Floats,
        detectable: Bools,
    ) -> Update:
        """The paper's update of the `expected` states, which is every sensor's association.

        Args:
            clutter: (m,), its intensity at each point.
            detectable: (n,), the tracks for which no points would be a missed detection.
        """
        self.unseen = scan.time - table.history.last_seen
        """(n,), s since each track last had points, before this scan."""
        config, noise, prior = self.config, scan.noise(expected.position), expected
        if self.shared_error:
            looser = np.minimum(MAX_RATE_SHAPE / prior.rate_points, 1.0)
            prior = replace(
                prior, rate_points=looser * prior.rate_points, rate_scans=looser * prior.rate_scans
            )
        covariance = prior.spread(noise + prior.position_covariance)
        gated = gate(scan.points, prior.position, covariance, config.gating.threshold * ~table.lost)
        scheme = make_scheme(config.scheme, gated.pairs, scan.points, self.kinds.typical_length)
        shared = self.shared_error * prior.spread(noise)
        seen = Observation(
            gated, scheme, clutter, noise, table.existence, detectable, scan.doppler, shared
        )
        settings = config.filter
        update = variational_update(prior, seen, settings.max_iterations, settings.tolerance)
        update.posterior.rate_points += expected.rate_points - prior.rate_points
        update.posterior.rate_scans += expected.rate_scans - prior.rate_scans
        return update

    def count_scan(self, scan: Detections, shared: bool) -> None:
        """Note its time and reach. The reach matters only if the scene is `shared`."""
        if self.last is not None and scan.time > self.last.time:
            self._periods.append(scan.time - self.last.time)
            self.period = median(self._periods)
        if shared or self.last is None:
            self.field_of_view.learn(scan, self.interval)
        self.last, self.scans, self.is_shared = scan, self.scans + 1, shared

    def watches(self, positions: Floats, time: float) -> Bools:
        """Which of `positions` (d, n) the last scan covered, unless the sensor has stopped."""
        if self.last is None or time - self.last.time > max(SILENT_SCANS * self.period, 1.0):
            return np.zeros(positions.shape[1], bool)
        return self.field_of_view.covers(positions, self.last)
