"""What a step asks of a sensor's model, and what every model keeps track of."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import deque
from dataclasses import replace
from statistics import median

import numpy as np

from rmvb_ros.arrays import Bools, Floats
from rmvb_ros.config import Config
from rmvb_ros.filter.association import make_scheme
from rmvb_ros.filter.gating import gate
from rmvb_ros.filter.observation import Observation, Update
from rmvb_ros.filter.state import Targets
from rmvb_ros.filter.update import update as variational_update
from rmvb_ros.tracking.detections import Detections
from rmvb_ros.tracking.evidence import Terms
from rmvb_ros.tracking.life.split import WINDOW, Splitter
from rmvb_ros.tracking.objects.kinds import Kinds
from rmvb_ros.tracking.scene.field_of_view import FieldOfView
from rmvb_ros.tracking.table import TrackTable

SURVEY_EVERY = 8
"""Scans between searches for faint objects, which take more scans than that to show."""
_SILENT_SCANS, _SILENT_TIME = 5, 1.0
"""A sensor has stopped when it has missed so many scans, and so many s."""


class SensorModel(ABC):
    """One sensor. A step calls the abstract methods in their order here.

    A scan may be refused until `learn`, so nothing before that may leave a lasting mark on it.
    """

    follows_still_things = True
    """Whether what is known to be scenery keeps its track, in case it sets off."""
    split_every = WINDOW // 2
    """Scans between looks for a track that holds two objects."""

    def __init__(self, number: int, config: Config, kinds: Kinds) -> None:
        self.number, self.config, self.kinds = number, config, kinds
        self.field_of_view = FieldOfView(config.sensor)
        self.splitter = Splitter()
        self.scans = 0
        self.is_shared = False
        """Whether other sensors feed the same tracks."""
        self.last: Detections | None = None
        self._intervals: deque[float] = deque(maxlen=9)
        self._period = 0.0

    @abstractmethod
    def update(self, table: TrackTable, scan: Detections, in_view: Bools) -> Update:
        """Share the points among the predicted tracks, and refit each to its own."""

    @abstractmethod
    def reshape(self, table: TrackTable, update: Update, scan: Detections) -> None:
        """Bring the headings, kinds and unseen sides of the updated tracks up to date."""

    @abstractmethod
    def evidence(self, table: TrackTable, update: Update, scan: Detections) -> Terms:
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
        """Take in what the scan shows of the scene."""

    def fit(
        self,
        table: TrackTable,
        expected: Targets,
        scan: Detections,
        clutter: Floats,
        exposure: Floats | Bools,
        wander: Floats | float = 0.0,
        steadiness: float = np.inf,
    ) -> Update:
        """The paper's update of the `expected` states, which is every sensor's association.

        Args:
            clutter: (m,), its intensity at each point.
            exposure: (n,), the share of its usual points that each track should give.
            wander: the variance that a track's points share in a scan, over that of their spread.
            steadiness: the greatest shape of the gamma on a track's points in one scan.
        """
        config, noise, prior = self.config, scan.noise(expected.position), expected
        if steadiness < np.inf:
            looser = np.minimum(steadiness / prior.rate_points, 1.0)
            prior = replace(
                prior, rate_points=looser * prior.rate_points, rate_scans=looser * prior.rate_scans
            )
        covariance = prior.spread(noise + prior.position_covariance)
        thresholds = config.gating.threshold * ~table.lost
        gated = gate(scan.points, prior.position, covariance, thresholds)
        seen = Observation(
            gated,
            make_scheme(config.scheme, gated.pairs, scan.points, self.kinds.typical_length),
            clutter,
            noise,
            table.existence,
            exposure,
            scan.doppler,
            wander * prior.spread(noise) if np.any(wander) else None,
        )
        settings = config.filter
        update = variational_update(prior, seen, settings.max_iterations, settings.tolerance)
        if prior is not expected:
            update.posterior.rate_points += expected.rate_points - prior.rate_points
            update.posterior.rate_scans += expected.rate_scans - prior.rate_scans
        return update

    def scans_a_look(self, time: float) -> int:
        """How many scans say no more than one of an object's shape and company."""
        return 1

    def ends_look(self, time: float) -> bool:
        """Whether the scan at `time` is one after which tracks are merged and split."""
        return self.scans % self.scans_a_look(time) == 0

    def is_crowded(self, table: TrackTable, update: Update) -> bool:
        """Whether any two tracks may be on one object."""
        return True

    def count_scan(self, scan: Detections, shared: bool) -> None:
        """Note its time and reach. The reach matters only if the scene is `shared`."""
        if self.last is not None and scan.time > self.last.time:
            self._intervals.append(scan.time - self.last.time)
            self._period = median(self._intervals)
        if shared or self.last is None:
            self.field_of_view.learn(scan)
        self.last, self.scans, self.is_shared = scan, self.scans + 1, shared

    def period(self, time: float) -> float:
        """The usual s between scans, as best it is known when a scan comes at `time`."""
        if self._period:
            return self._period
        guess = self.kinds.typical_length / float(self.kinds.max_speed.max())
        return (self.last is not None and time - self.last.time) or guess

    def watches(self, positions: Floats, time: float) -> Bools:
        """Which of `positions` (d, n) the last scan covered, unless the sensor has stopped."""
        patience = max(_SILENT_SCANS * self.period(time), _SILENT_TIME)
        if self.last is None or time - self.last.time > patience:
            return np.zeros(positions.shape[1], bool)
        return self.field_of_view.covers(positions, self.last)

    def velocity(self, scan: Detections) -> Floats:
        """(d, 1), m/s: the sensor's own, since its last scan."""
        if self.last is None or scan.time == self.last.time:
            return np.zeros(scan.sensor.shape)
        return (scan.sensor - self.last.sensor) / (scan.time - self.last.time)


def by_sighting(update: Update) -> Floats:
    """Evidence that a track is no ghost, from a sensor that has none or cannot tell them."""
    return np.minimum(update.count, 1.0)
