"""What goes into a measurement update, and what comes out."""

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
"""That a target in view gives its Poisson number of points, rather than none."""


@dataclass(frozen=True)
class Observation:
    """One scan, as n targets see it."""

    gated: Gated
    scheme: Scheme
    clutter: Floats
    """(points,): clutter intensity at each point, per unit of Doppler too if there is any."""
    noise: Floats
    """(d, d, n), m^2: the sensor's error at each target."""
    existence: Floats
    """(n,): each target's claim on a point is weighed by this."""
    in_view: Bools | Floats
    """(n,): the share of its usual points that each target is expected to give."""
    doppler: Doppler | None
    shared_error: Floats | float = 0.0
    """(d, d, n), m^2: an error that all of a target's points share, new in each scan."""

    def associate(self, intensity: Floats) -> Floats:
        """Each pair's probability, given that its own target exists."""
        existence = self.gated.pairs.of_target(self.existence)
        joint = self.scheme(existence * intensity, self.clutter)
        return joint / (joint + existence * (1 - joint))

    def competing(self, intensity: Floats) -> Floats:
        """For each pair, the intensity at its point of clutter and all other targets."""
        pairs = self.gated.pairs
        claim = pairs.of_target(self.existence) * intensity
        others = np.maximum(pairs.of_point(pairs.by_point(claim)) - claim, 0.0)
        return pairs.of_point(self.clutter) + others


@dataclass(frozen=True)
class Update:
    """What one scan did to n targets."""

    posterior: Targets
    pairs: Pairs
    weights: Floats
    """(pairs,): the probability that the point is the target's, if the target exists."""
    count: Floats
    """(n,): the sum of those weights."""
    log_likelihood_ratio: Floats
    """(n,): of the scan with the target, over the scan without it."""
    innovation: Floats
    """(d, n): the error of the predicted centre, in standard deviations."""

    @cached_property
    def hit(self) -> Floats:
        """(n,), from 0 to 1: whether the target gave a point."""
        return np.minimum(self.count, 1.0)


def allow_for_missed_detection(log_evidence: Floats) -> tuple[Floats, Floats]:
    """The probability that each target was detected, and its log likelihood ratio either way."""
    log_odds = log_evidence + math.log(DETECTION_PROBABILITY / (1 - DETECTION_PROBABILITY))
    return expit(log_odds), np.logaddexp(log_odds, 0.0) + math.log1p(-DETECTION_PROBABILITY)
