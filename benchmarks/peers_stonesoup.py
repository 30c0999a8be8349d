"""The usual recipe, from Stone Soup's parts: DBSCAN, then a Kalman filter on each centroid."""

from collections import deque
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
from sklearn.cluster import DBSCAN
from stonesoup.dataassociator.neighbour import GNNWith2DAssignment
from stonesoup.dataassociator.probability import JPDAwithEHM2
from stonesoup.deleter.time import UpdateTimeStepsDeleter
from stonesoup.hypothesiser.distance import DistanceHypothesiser
from stonesoup.hypothesiser.probability import PDAHypothesiser
from stonesoup.initiator.simple import MultiMeasurementInitiator
from stonesoup.measures import Mahalanobis
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.transition.linear import (
    CombinedLinearGaussianTransitionModel,
    ConstantVelocity,
)
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.tracker.simple import MultiTargetMixtureTracker, MultiTargetTracker
from stonesoup.types.detection import Detection
from stonesoup.types.multihypothesis import MultipleHypothesis
from stonesoup.types.state import GaussianState
from stonesoup.updater.kalman import KalmanUpdater

START = datetime(2000, 1, 1)
GATE = 4.0
"""Mahalanobis distance."""


class Ellipses(NamedTuple):
    ids: np.ndarray
    position: np.ndarray
    extent: np.ndarray


def cluster(points, distance, min_points):
    """Each cluster as an ellipse. Points spread evenly over one have a quarter of its extent."""
    labels = DBSCAN(distance, min_samples=min_points).fit_predict(points) if len(points) else []
    groups = [points[labels == label] for label in range(max(labels, default=-1) + 1)]
    groups = [group for group in groups if len(group) > 1]
    return Ellipses(
        np.arange(len(groups)),
        np.reshape([group.mean(0) for group in groups], (-1, 2)),
        np.reshape([4 * np.cov(group.T) for group in groups], (-1, 2, 2)),
    )


class ClusterTracker:
    """JPDA if `settings` has a clutter density, and otherwise global nearest neighbour.

    A track's extent is the mean of its latest clusters' extents.
    """

    def __init__(self, settings):
        self._settings = settings
        self._known = {}
        self._sensor = LinearGaussian(4, (0, 2), settings["centroid_std"] ** 2 * np.eye(2))
        motion = [ConstantVelocity(settings["process_noise"])] * 2
        predictor = KalmanPredictor(CombinedLinearGaussianTransitionModel(motion))
        updater = KalmanUpdater(self._sensor)
        nearest = GNNWith2DAssignment(DistanceHypothesiser(predictor, updater, Mahalanobis(), GATE))
        initiator = MultiMeasurementInitiator(
            GaussianState(np.zeros(4), np.diag([0.0, 15.0, 0.0, 15.0]) ** 2),
            UpdateTimeStepsDeleter(2),
            nearest,
            updater,
            self._sensor,
            min_points=settings["hits_to_confirm"],
        )
        kind, associator = MultiTargetTracker, nearest
        if density := settings.get("clutter_density"):
            gated = 1 - np.exp(-(GATE**2) / 2)
            hypothesiser = PDAHypothesiser(predictor, updater, density, 0.9, gated)
            kind, associator = MultiTargetMixtureTracker, JPDAwithEHM2(hypothesiser)
        deleter = UpdateTimeStepsDeleter(settings["misses_to_delete"])
        scans = iter(lambda: self._scan, None)
        self._steps = iter(kind(initiator, deleter, scans, associator, updater))

    def step(self, time, points):
        stamp = START + timedelta(seconds=time)
        clusters = cluster(points, self._settings["distance"], self._settings["min_points"])
        detections = {
            Detection(centre, stamp, measurement_model=self._sensor, metadata={"extent": extent})
            for centre, extent in zip(clusters.position, clusters.extent, strict=True)
        }
        self._scan = stamp, detections
        tracks = list(next(self._steps)[1])
        described = [self._describe(track) for track in tracks]
        return Ellipses(
            np.array([number for number, _ in described], int),
            np.reshape([np.ravel(track.state_vector)[::2] for track in tracks], (-1, 2)),
            np.reshape([extent for _, extent in described], (-1, 2, 2)),
        )

    def _describe(self, track):
        states = [track.state] if track.id in self._known else track.states
        number, extents = self._known.setdefault(
            track.id, (len(self._known), deque(maxlen=self._settings["extents_averaged"]))
        )
        for state in states:
            hypothesis = getattr(state, "hypothesis", None)
            if isinstance(hypothesis, MultipleHypothesis):
                hypothesis = max(hypothesis, key=lambda each: each.probability)
            if hypothesis:
                extents.append(hypothesis.measurement.metadata["extent"])
        return number, np.mean(extents, axis=0)
