"""Doppler: a measurement of each target's velocity along the ray from the sensor.

A point's Doppler innovation e has a Gaussian mixture likelihood:

    (1 - OUTLIER_SHARE) * N(e; 0, P + R) + OUTLIER_SHARE * N(e; 0, P + R_outlier)
    R_outlier = OUTLIER_WIDTH^2 * R + (OUTLIER_SPEED * speed)^2

R is the Doppler variance, and P is the variance of the target's velocity along the ray.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rmvb_ros.core.arrays import Floats
from rmvb_ros.filter.gating import Pairs
from rmvb_ros.filter.kalman import Gaussian, correct_scalar
from rmvb_ros.filter.matrices import apply, dot, quadratic
from rmvb_ros.filter.state import TURN_RATE, Targets

OUTLIER_SHARE = 0.1
"""The fraction of a target's points on wheels and limbs, which do not move with the body."""
OUTLIER_WIDTH, OUTLIER_SPEED = 5.0, 0.5
"""The two parts of those outliers' standard deviation: a multiple of the Doppler noise, and a
fraction of the target's speed.
"""
SHARED_ERROR = 0.3
"""The fraction of the Doppler variance that a target's points share. It does not average out."""


@dataclass(frozen=True)
class Doppler:
    """One scan's radial speeds over the ground."""

    speed: Floats
    """(m,), m/s, positive receding."""
    rays: Floats
    """(d, m): unit vectors from the sensor to the points. In planar tracking, z is left out."""
    variance: float
    """The variance of one point's Doppler, m^2/s^2."""


class RadialSpeeds:
    """The Doppler part of one scan's variational update."""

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
        """(pairs,): the density per m/s of each pair's Doppler, under the current iterate."""
        variance = self._variance + self._noise
        wide = self._variance + self._outlier_noise
        error = self._residual - self._shift
        body = (1 - OUTLIER_SHARE) * _normal(error, variance)
        self._density = body + OUTLIER_SHARE * _normal(error, wide) + 1e-300
        self._on_body = body / self._density
        return self._density

    def fit(self, weights: Floats) -> None:
        """Updates the iterate with the points' mean Doppler, given their `weights` (pairs,)."""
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
        """(n,): the log likelihood of each target's Doppler, minus the cost of the fit."""
        fit = self._pairs.by_target(self._weights * np.log(self.likelihood()))
        surprise = self._innovation**2 * self._information * self._ratio / (1 + self._ratio) ** 2
        evidence: Floats = fit - 0.5 * (surprise + np.log1p(self._ratio))
        return evidence

    def correct(self, state: Gaussian, prior: Targets, detected: Floats) -> Gaussian:
        """Updates `state` with the fitted Doppler, weighted by the probability `detected`."""
        change = state[0][prior.dimensions : TURN_RATE] - prior.velocity
        innovation = self._innovation - dot(self._ray, change)
        return correct_radial_speed(state, self._ray, innovation, detected * self._information)


def correct_radial_speed(
    state: Gaussian, ray: Floats, innovation: Floats, information: Floats | float
) -> Gaussian:
    """Kalman update with each speed along its `ray` (d, n), of variance 1 / `information`."""
    velocity = slice(len(ray), TURN_RATE)
    cross = apply(state[1][:, velocity], ray)
    variance = dot(cross[velocity], ray)
    return correct_scalar(state, cross, variance, information, information * innovation)


def _normal(error: Floats, variance: Floats) -> Floats:
    density: Floats = np.exp(-0.5 * error**2 / variance) / np.sqrt(2 * np.pi * variance)
    return density
