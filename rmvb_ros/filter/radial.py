"""Doppler: a measurement of each target's velocity along the ray from the sensor."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rmvb_ros.core.arrays import Floats
from rmvb_ros.filter.gating import Pairs
from rmvb_ros.filter.kalman import Gaussian, correct_scalar
from rmvb_ros.filter.matrices import apply, dot, quadratic
from rmvb_ros.filter.state import TURN_RATE, Targets

OUTLIER_SHARE = 0.1
"""Of a target's points: wheels and limbs, which do not move with the body."""
OUTLIER_WIDTH, OUTLIER_SPEED = 5.0, 0.5
"""Their Doppler spreads by so many standard deviations, and by this share of its speed."""
SHARED_ERROR = 0.3
"""The share of Doppler variance that is common to a target's points, and does not average out."""


@dataclass(frozen=True)
class Doppler:
    """One scan's radial speeds over the ground."""

    speed: Floats
    """(m,), m/s, positive receding."""
    rays: Floats
    """(d, m), unit vectors from the sensor, less their z when tracking in the plane."""
    variance: float
    """m^2/s^2."""


class RadialSpeeds:
    """The Doppler side of one scan's variational update."""

    def __init__(self, doppler: Doppler, prior: Targets, pairs: Pairs) -> None:
        self._pairs, self._noise = pairs, doppler.variance
        self._rays = pairs.of_point(doppler.rays)
        predicted = dot(self._rays, pairs.of_target(prior.velocity))
        self._residual = pairs.of_point(doppler.speed) - predicted
        self._prior_covariance = prior.velocity_covariance
        self._prior_variance = quadratic(pairs.of_target(prior.velocity_covariance), self._rays)
        speed_squared = pairs.of_target(dot(prior.velocity, prior.velocity))
        self._outlier_noise = OUTLIER_WIDTH**2 * self._noise + OUTLIER_SPEED**2 * speed_squared
        self._shift: Floats | float = 0.0
        self._variance = self._prior_variance

    def likelihood(self) -> Floats:
        """Of each pair's Doppler, under the current iterate."""
        variance = self._variance + self._noise
        wide = self._variance + self._outlier_noise
        error = self._residual - self._shift
        body = (1 - OUTLIER_SHARE) * _normal(error, variance)
        self._density = body + OUTLIER_SHARE * _normal(error, wide) + 1e-300
        self._on_body = body / self._density
        return self._density

    def fit(self, weights: Floats) -> None:
        """Move the iterate to the mean Doppler of the points with these `weights`."""
        pairs = self._pairs
        self._weights = weights
        trust = weights * (self._on_body + (1 - self._on_body) / OUTLIER_WIDTH**2)
        count = pairs.by_target(trust) + 1e-12
        self._ray = pairs.by_target(trust * self._rays) / count
        self._innovation = pairs.by_target(trust * self._residual) / count
        self._information = count / (self._noise * (1 + SHARED_ERROR * np.maximum(count - 1, 0)))
        self._ratio = self._information * quadratic(self._prior_covariance, self._ray)
        self._shift = pairs.of_target(self._innovation * self._ratio / (1 + self._ratio))
        self._variance = self._prior_variance / pairs.of_target(1 + self._ratio)

    def log_evidence(self) -> Floats:
        """Of each target's Doppler values: their fit, less what the fit cost."""
        fit = self._pairs.by_target(self._weights * np.log(self.likelihood()))
        surprise = self._innovation**2 * self._information * self._ratio / (1 + self._ratio) ** 2
        evidence: Floats = fit - 0.5 * (surprise + np.log1p(self._ratio))
        return evidence

    def correct(self, state: Gaussian, prior: Targets, detected: Floats) -> Gaussian:
        """Take the fitted Doppler into `state`, in so far as each target was `detected`."""
        change = state[0][prior.dimensions : TURN_RATE] - prior.velocity
        innovation = self._innovation - dot(self._ray, change)
        return correct_radial_speed(state, self._ray, innovation, detected * self._information)


def correct_radial_speed(
    state: Gaussian, ray: Floats, innovation: Floats, information: Floats | float
) -> Gaussian:
    """Take in each target's speed along its `ray` (d, n), of variance 1 / `information`."""
    velocity = slice(len(ray), TURN_RATE)
    cross = apply(state[1][:, velocity], ray)
    variance = dot(cross[velocity], ray)
    return correct_scalar(state, cross, variance, information, information * innovation)


def _normal(error: Floats, variance: Floats) -> Floats:
    density: Floats = np.exp(-0.5 * error**2 / variance) / np.sqrt(2 * np.pi * variance)
    return density
