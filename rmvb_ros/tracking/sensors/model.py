"""The interface between `Tracker.step` and a sensor model, and the code that all models share."""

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
"""The longest time in s that one scan counts for. A slower sensor therefore needs as many scans to
learn or forget as a sensor with this period.
"""
SILENT_SCANS = 5
"""A sensor counts as stopped after this number of periods without a scan, and at least 1 s."""


class SensorModel(ABC):
    """The model of one sensor. It reads the track table and returns values for the step to apply.

    A step calls the abstract methods in the order in which they are defined. A scan may be refused
    until `learn` is called, so the earlier methods must not change what the model has learned.
    """

    keeps_static_tracks = False
    """Whether tracks on static objects are kept, to explain points that the model does not map."""
    lifetime_at_rest = LIFETIME
    """The mean time in s for which a stationary, undetectable object stays in the scene."""
    limits_width = True
    """Whether a track's width is limited by that of the widest kind."""
    shared_error = 0.0
    """The variance of an error common to a track's points in one scan, as a fraction of their
    spread. Limbs swing, and a radar's scattering centres change.
    """
    max_rate_shape = np.inf
    """The limit on the gamma shape of the measurement rate during an update. It allows for a real
    sensor's point counts, which vary more than Poisson counts.
    """
    size_prior_points: float
    """The weight, in points per scan, with which an extent is pulled towards its kind's size."""

    def __init__(self, number: int, config: Config, kinds: Kinds) -> None:
        self.number, self.config, self.kinds = number, config, kinds
        self.field_of_view = FieldOfView(config.sensor)
        self.scans = 0
        self.is_shared = False
        """Whether other sensors update the same tracks."""
        self.last: Detections | None = None
        self.period = kinds.typical_length / kinds.max_speed.max()
        """The median time between scans, s. It is a guess until the second scan."""
        self._periods: deque[float] = deque(maxlen=2 * SILENT_SCANS - 1)

    @abstractmethod
    def update(self, table: TrackTable, scan: Detections, in_view: Bools) -> tuple[Update, Bodies]:
        """Associates the points with the predicted tracks, and updates each track with its points.

        `in_view` (n,) marks the tracks that the scan is expected to detect. A posterior's position
        is the centre of the part that the sensor sees.
        """

    @abstractmethod
    def evidence(self, table: TrackTable, update: Update, scan: Detections) -> Findings:
        """The scan's log likelihood ratios for the hypotheses of each track."""

    @abstractmethod
    def births(
        self, table: TrackTable, update: Update, scan: Detections, unexplained: Floats
    ) -> TrackTable | None:
        """New tentative tracks, given each point's probability (m,) of belonging to no track."""

    @abstractmethod
    def learn(
        self, table: TrackTable, update: Update, scan: Detections, unexplained: Floats
    ) -> None:
        """Updates the model's maps of the static background and the clutter."""

    @property
    def interval(self) -> float:
        """The time in s that one scan counts for, in the maps' memories and in the evidence."""
        return min(self.period, LONGEST_INTERVAL)

    @property
    def stride(self) -> int:
        """The number of scans from one decision on kinds, merges and splits to the next."""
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
        """Runs the paper's association and update on the `expected` states. All models use it.

        Args:
            clutter: (m,), the clutter intensity at each point.
            detectable: (n,), the tracks for which a scan with no points is a missed detection.
        """
        self.unseen = scan.time - table.history.last_seen
        """(n,): the time in s since each track's last detection before this scan."""
        config, noise = self.config, scan.noise(expected.position)
        looser = np.minimum(self.max_rate_shape / expected.rate_points, 1.0)
        prior = replace(
            expected,
            rate_points=looser * expected.rate_points,
            rate_scans=looser * expected.rate_scans,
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
        """Updates the period and the field of view, which is needed only with several sensors."""
        if self.last is not None and scan.time > self.last.time:
            self._periods.append(scan.time - self.last.time)
            self.period = median(self._periods)
        if shared or not self.scans:
            self.field_of_view.learn(scan, self.interval)
        self.last, self.scans, self.is_shared = scan, self.scans + 1, shared

    def watches(self, positions: Floats, time: float) -> Bools:
        """Which of `positions` (d, n) the last scan covered. All false if the sensor stopped."""
        if self.last is None or time - self.last.time > max(SILENT_SCANS * self.period, 1.0):
            return np.zeros(positions.shape[1], bool)
        return self.field_of_view.covers(positions, self.last)
