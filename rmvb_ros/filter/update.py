"""The variational measurement update (the paper's section IV).

Each iteration computes the association weights w from each target's intensity at each point y, and
then refits each target's centre and spread S = s X + R to its weighted points:

    intensity = rate * N(y; centre, S + P) * (Doppler likelihood)
    S = (k * S_prior + sum(w * (y - centre)(y - centre)^T) + sum(w) * P) / (k + sum(w))

P is the covariance of the centre, k the extent's weight, X the extent and R the measurement noise.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from rmvb_ros.core.arrays import Floats
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.kalman import Gaussian, correct_position, correct_scalar
from rmvb_ros.filter.observation import Observation, Update, allow_for_missed_detection
from rmvb_ros.filter.radial import RadialSpeeds
from rmvb_ros.filter.state import ANGLE, EXTENT_TO_SPREAD, Targets

SETTLING_SCANS = 3.0
"""The angle measurement has half its full weight when the extent's weight equals the points of this
many scans.
"""


@dataclass
class _Fit:
    """One iterate: the weighted sums of 1, y and y y^T over a target's points, and its centre."""

    count: Floats
    offset_sum: Floats
    square_sum: Floats
    shift: Floats
    """(d, n), m: the vector from the predicted centre to the posterior centre."""
    position_covariance: Floats
    assumed_spread: Floats
    """(d, d, n), m^2: the covariance of the points that was assumed in fitting the centre."""


class _Shape(NamedTuple):
    scatter: Floats
    """The second moment of the points about the posterior centre."""
    spread: Floats


def update(prior: Targets, seen: Observation, max_iterations: int, tolerance: float) -> Update:
    """Alternates between the association and the targets' states until the centres converge."""
    pairs, offset = seen.gated.pairs, seen.gated.offset
    spread, body = prior.spread(seen.noise), prior
    # The iteration finds the centre of this scan's points. That differs from the object's centre by
    # the shared error.
    prior = replace(body, covariance=body.covariance.copy())
    prior.position_covariance[:] += seen.shared_error
    speeds = RadialSpeeds(seen.doppler, prior, pairs) if seen.doppler else None
    powers = _powers(offset)
    settled = tolerance**2 * mx.trace(spread)

    shift: Floats = np.zeros(prior.position.shape)
    error, rate = offset, prior.rate
    covariance, fitted_spread = spread + prior.position_covariance, spread
    for iteration in range(max_iterations):
        precision, volume = mx.invert(covariance)
        peak = rate / np.sqrt((2 * np.pi) ** prior.dimensions * volume)
        distance = mx.quadratic(pairs.of_target(precision), error)
        intensity = pairs.of_target(peak) * np.exp(-0.5 * distance)
        if speeds:
            intensity *= speeds.likelihood()
        weights = seen.associate(intensity)
        fit = _fit_centre(prior, fitted_spread, pairs.by_target(weights * powers))
        if speeds:
            speeds.fit(weights)
        step, shift, error = fit.shift - shift, fit.shift, offset - pairs.of_target(fit.shift)
        # The first pass's weights include the prediction's uncertainty, and would inflate the
        # extent.
        if iteration or max_iterations == 1:
            shape = _fit_extent(prior, spread, fit)
            fitted_spread = shape.spread
            if (mx.dot(step, step) <= settled).all():
                break
        rate = (prior.rate_points + fit.count) / (prior.rate_scans + 1)
        covariance = fitted_spread + fit.position_covariance

    # The evidence is the larger of two lower bounds: the variational bound, and the bound from
    # assigning no point to the target.
    competing = seen.competing(intensity)
    rest = 1 - weights
    choice = weights * np.log(weights * competing + 1e-300) + rest * np.log(rest + 1e-300)
    evidence: Floats = _log_evidence(prior, spread, fit, shape) - pairs.by_target(choice)
    if speeds:
        evidence += speeds.log_evidence()
    silence = prior.rate_points * np.log1p(1 / prior.rate_scans)
    evidence = np.maximum(evidence, 0.0) - seen.in_view * silence

    detected, log_likelihood_ratio = allow_for_missed_detection(evidence)
    fit.assumed_spread = fit.assumed_spread + fit.count * seen.shared_error
    posterior = _posterior(body, spread, fit, shape, detected, speeds)
    posterior.rate_scans += detected * np.maximum(seen.in_view, np.minimum(fit.count, 1.0))
    count = detected * fit.count
    variance = count * mx.diagonal(shape.spread + count * prior.position_covariance)
    innovation = detected * fit.offset_sum / np.sqrt(variance + 1e-300)
    weights *= pairs.of_target(detected)
    return Update(posterior, pairs, weights, count, log_likelihood_ratio, innovation)


def _powers(offset: Floats) -> Floats:
    """1, y and y y^T for each column y, as rows, so that one reduction gives the three sums."""
    d, count = offset.shape
    squares = mx.outer(offset, offset).reshape(d * d, count)
    return np.concatenate([np.ones((1, count)), offset, squares])


def _fit_centre(prior: Targets, spread: Floats, sums: Floats) -> _Fit:
    """The paper's equations for the centre, given the current `spread`."""
    d = prior.dimensions
    count, offset_sum, square_sum = sums[0], sums[1 : d + 1], sums[d + 1 :].reshape(spread.shape)
    centre = (np.zeros(offset_sum.shape), prior.position_covariance)
    shift, covariance = correct_position(centre, count, offset_sum, spread)
    return _Fit(count, offset_sum, square_sum, shift, covariance, spread)


def _fit_extent(prior: Targets, prior_spread: Floats, fit: _Fit) -> _Shape:
    """The paper's update of the extent, in the form D X D^T. `_posterior` converts it back to X."""
    count, weight = fit.count, prior.extent_weight
    cross = mx.outer(fit.shift, 0.5 * count * fit.shift - fit.offset_sum)
    scatter = fit.square_sum + cross + cross.swapaxes(0, 1)
    total = weight * prior_spread + scatter + count * fit.position_covariance
    return _Shape(scatter, total / (weight + count))


def _log_evidence(prior: Targets, prior_spread: Floats, fit: _Fit, shape: _Shape) -> Floats:
    """The log density of each target's weighted points, minus the log probability of no points."""
    d, count, weight = prior.dimensions, fit.count, prior.extent_weight
    precision, volume = mx.invert(shape.spread)
    centre_precision, centre_volume = mx.invert(prior.position_covariance)
    misfit = count * np.log((2 * np.pi) ** d * volume)
    misfit += mx.trace_of_product(precision, shape.scatter)
    centre_cost = mx.quadratic(centre_precision, fit.shift) + np.log(
        centre_volume / mx.determinant(fit.position_covariance)
    )
    stretch = mx.trace_of_product(precision, prior_spread) - d
    stretch -= np.log(mx.determinant(prior_spread) / volume)
    extent_cost = weight * stretch + d * (d + 1) / 2 * np.log1p(count / (weight + d + 1))
    number = gammaln(prior.rate_points + count) - gammaln(prior.rate_points)
    evidence: Floats = number - count * np.log1p(prior.rate_scans)
    evidence -= 0.5 * (misfit + centre_cost + extent_cost)
    return evidence


def _posterior(
    prior: Targets,
    prior_spread: Floats,
    fit: _Fit,
    shape: _Shape,
    detected: Floats,
    speeds: RadialSpeeds | None,
) -> Targets:
    """The full state after the last iterate."""
    count, offset_sum = detected * fit.count, detected * fit.offset_sum
    state = correct_position((prior.mean, prior.covariance), count, offset_sum, fit.assumed_spread)
    if speeds:
        state = speeds.correct(state, prior, detected)
    mean, covariance = _correct_angle(state, prior, prior_spread, count, detected * shape.scatter)

    weight = prior.extent_weight + count
    share = detected * (prior.extent_weight + fit.count) / weight
    spread = prior_spread + share * (shape.spread - prior_spread)
    # The inverse of the paper's distortion matrix, D = (s X + R)^(1/2) X^(-1/2).
    undistort = mx.product(mx.root(prior.extent), mx.invert(mx.root(prior_spread))[0])
    turn = mx.rotation(mean[ANGLE] - prior.mean[ANGLE], prior.dimensions)
    extent = mx.symmetrised(mx.sandwich(mx.product(turn, undistort), spread))

    return Targets(
        mean,
        mx.symmetrised(covariance),
        extent,
        weight,
        prior.rate_points + count,
        prior.rate_scans.copy(),
    )


def _correct_angle(
    state: Gaussian, prior: Targets, spread: Floats, count: Floats, scatter: Floats
) -> Gaussian:
    """Updates each angle from the rotation of the points' scatter relative to the extent."""
    mean, covariance = state
    extent = EXTENT_TO_SPREAD[prior.dimensions] * prior.extent
    stretch, shear = extent[0, 0] - extent[1, 1], 2 * extent[0, 1]
    # The derivative of the spread with respect to the angle, per rad.
    slope = np.array([[-shear, stretch], [stretch, shear]])
    precision = mx.invert(spread[:2, :2])[0]
    sensitivity = mx.sandwich(precision, slope)
    # A new extent is too uncertain to serve as the reference for an angle.
    trust = 0.5 * prior.extent_weight / (prior.extent_weight + SETTLING_SCANS * count)
    information = trust * count * mx.trace_of_product(sensitivity, slope)
    pull = trust * mx.trace_of_product(sensitivity, (scatter - count * spread)[:2, :2])
    pull -= information * (mean[ANGLE] - prior.mean[ANGLE])
    return correct_scalar(state, covariance[ANGLE], covariance[ANGLE, ANGLE], information, pull)
