"""The input and the output of a measurement update."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit

from rmvb_ros.core.arrays import Bools, Floats
from rmvb_ros.filter.association import Scheme
from rmvb_ros.filter.gating import Gated, Pairs
from rmvb_ros.filter.radial import Doppler
from rmvb_ros.filter.state import Targets

DETECTION_PROBABILITY = 0.98
"""The probability that a target in view gives a Poisson number of points, rather than none."""


@dataclass(frozen=True)
class Observation:
    """One scan, gated against n targets."""

    gated: Gated
    scheme: Scheme
    clutter: Floats
    """(points,): the clutter intensity at each point, per m^d, and per m/s if there is Doppler."""
    noise: Floats
    """(d, d, n), m^2: the measurement noise covariance at each target's position."""
    existence: Floats
    """(n,): each target's existence probability, which scales its intensity in the association."""
    in_view: Bools | Floats
    """(n,): the fraction of its usual points that each target is expected to give in this scan."""
    doppler: Doppler | None
    shared_error: Floats | float = 0.0
    """(d, d, n), m^2: the covariance of an error common to all of a target's points in one scan."""

    def associate(self, intensity: Floats) -> Floats:
        """Each pair's association probability, given that the pair's target exists."""
        existence = self.gated.pairs.of_target(self.existence)
        joint = self.scheme(existence * intensity, self.clutter)
        return joint / (joint + existence * (1 - joint))

    def competing(self, intensity: Floats) -> Floats:
        """For each pair, the intensity of clutter and all other targets at the pair's point."""
        pairs = self.gated.pairs
        claim = pairs.of_target(self.existence) * intensity
        others = np.maximum(pairs.of_point(pairs.by_point(claim)) - claim, 0.0)
        return pairs.of_point(self.clutter) + others


@dataclass(frozen=True)
class Update:
    """The result of updating n targets with one scan."""

    posterior: Targets
    pairs: Pairs
    weights: Floats
    """(pairs,): the probability that the point came from the target, given that the target exists.
    """
    count: Floats
    """(n,): the sum of each target's weights, which is its expected number of points."""
    log_likelihood_ratio: Floats
    """(n,): the log of the scan's likelihood with the target over its likelihood without it."""
    innovation: Floats
    """(d, n): the measured centre minus the predicted centre, in standard deviations."""

    @cached_property
    def hit(self) -> Floats:
        """(n,): `count` limited to 1. It is a soft indicator that the target gave a point."""
        return np.minimum(self.count, 1.0)


def allow_for_missed_detection(log_evidence: Floats) -> tuple[Floats, Floats]:
    """Returns each target's posterior probability of detection, and log(1 - pD + pD * L).

    L = exp(`log_evidence`) is the likelihood ratio given a detection. pD is DETECTION_PROBABILITY.
    """
    log_odds = log_evidence + math.log(DETECTION_PROBABILITY / (1 - DETECTION_PROBABILITY))
    return expit(log_odds), np.logaddexp(log_odds, 0.0) + math.log1p(-DETECTION_PROBABILITY)
