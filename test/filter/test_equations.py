"""The filter against the paper's equations, worked out one target and one point at a time."""

import numpy as np
import pytest
from scipy.linalg import sqrtm
from scipy.stats import multivariate_normal

from rmvb_ros.filter.association import make_scheme
from rmvb_ros.filter.gating import gate
from rmvb_ros.filter.observation import Observation
from rmvb_ros.filter.prediction import Dynamics, predict
from rmvb_ros.filter.state import Targets
from rmvb_ros.filter.update import update

CLUTTER = 1e-4


def random_targets(random, d, count=2):
    def positive_definite(size):
        roots = random.normal(size=(count, size, size))
        return (roots @ roots.swapaxes(1, 2) / size + np.eye(size)).T

    mean, covariance = np.zeros((2 * d + 2, count)), np.zeros((2 * d + 2, 2 * d + 2, count))
    mean[: 2 * d] = random.normal(0, 1.5, (2 * d, count))
    covariance[: 2 * d, : 2 * d] = 0.3 * positive_definite(2 * d)
    weight, points, scans = (random.uniform(low, 2 * low, count) for low in (10, 20, 2))
    return Targets(mean, covariance, 4 * positive_definite(d), weight, points, scans)


def by_the_paper(prior, points, noise, iterations):
    """Each target's m, P, E[X], gamma, alpha and beta: equations 6, 31 to 35 and 39."""
    d = len(noise)
    s, H = 1 / (d + 2), np.eye(d, 2 * d + 2)
    fields = prior.mean, prior.covariance, prior.extent, prior.extent_weight
    priors = list(zip(*(f.T for f in (*fields, prior.rate_points, prior.rate_scans)), strict=True))
    Ds = [sqrtm(s * X + noise) @ np.linalg.inv(sqrtm(X)) for _, _, X, *_ in priors]
    current = priors
    for iteration in range(iterations):
        # The first pass's extent is not used: see docs/method.md.
        extents = [state[2] for state in (current if iteration > 1 else priors)]
        likelihoods = [
            alpha / beta * multivariate_normal(H @ m, H @ P @ H.T + D @ X @ D.T).pdf(points)
            for (m, P, _, _, alpha, beta), D, X in zip(current, Ds, extents, strict=True)
        ]
        marginals, current = likelihoods / (np.sum(likelihoods, 0) + CLUTTER), []
        for (m, P, X, gamma, alpha, beta), D, latest, w in zip(
            priors, Ds, extents, marginals, strict=True
        ):
            K = P @ H.T @ np.linalg.inv(H @ P @ H.T + D @ latest @ D.T / w.sum())
            m, P = m + K @ (w @ points / w.sum() - H @ m), P - K @ H @ P
            V, inverse = gamma * X, np.linalg.inv(D)
            for weight, y in zip(w, points, strict=True):
                V = (
                    V
                    + weight * inverse @ (np.outer(y - H @ m, y - H @ m) + H @ P @ H.T) @ inverse.T
                )
            current.append(
                (m, P, V / (gamma + w.sum()), gamma + w.sum(), alpha + w.sum(), beta + 1)
            )
    return current


def updated(prior, points, noise, iterations, tolerance=0.0):
    count = len(prior)
    gated = gate(points.T, prior.position, prior.extent, np.full(count, 100.0))
    scheme = make_scheme("marginal", gated.pairs, points.T, 4.0)
    clutter, ones = np.full(len(points), CLUTTER), np.ones(count)
    seen = Observation(gated, scheme, clutter, noise[..., None], ones, ones > 0, None)
    return update(prior, seen, iterations, tolerance).posterior


def scan_of(prior, random):
    return random.normal(prior.position.T.repeat(12, axis=0), 1.2)


@pytest.mark.parametrize("iterations", [1, 2, 6])
@pytest.mark.parametrize("d", [2, 3])
def test_an_update_matches_the_papers_equations(d, iterations):
    random = np.random.default_rng(d)
    prior, noise = random_targets(random, d), np.diag([0.2, 0.05, 0.1][:d])
    points = scan_of(prior, random)
    posterior = updated(prior, points, noise, iterations)
    for n, expected in enumerate(by_the_paper(prior, points, noise, iterations)):
        for field, value in zip(vars(posterior).values(), expected, strict=True):
            # The rest is the chance that the target was missed, which these equations leave out.
            assert field[..., n] == pytest.approx(value, rel=1e-6, abs=1e-8)


def test_iteration_stops_early_once_the_centres_settle():
    random = np.random.default_rng(0)
    prior = random_targets(random, 2)
    scan = prior, scan_of(prior, random), 0.1 * np.eye(2)
    assert np.array_equal(updated(*scan, 50, tolerance=1.0).mean, updated(*scan, 2).mean)
    assert not np.array_equal(updated(*scan, 50).mean, updated(*scan, 2).mean)


def dynamics(count, extent_memory=50.0):
    ones = np.ones(count)
    return Dynamics(3 * ones, 0 * ones, 0.5, 1e12 * ones, extent_memory, 2 / np.log(1.25))


def test_a_prediction_matches_the_papers_equations():
    prior = random_targets(np.random.default_rng(0), 2, count=1)
    prior.extent_weight[:] = 200.0
    predicted = predict(prior, 2.0, dynamics(1))
    transition = np.kron([[1, 2], [0, 1]], np.eye(2))
    noise = np.kron(3 * np.array([[8 / 3, 2], [2, 2]]) + [[1, 0], [0, 0]], np.eye(2))
    assert predicted.mean[:4, 0] == pytest.approx(transition @ prior.mean[:4, 0])
    expected = transition @ prior.covariance[:4, :4, 0] @ transition.T + noise
    assert predicted.covariance[:4, :4, 0] == pytest.approx(expected)
    assert predicted.extent == pytest.approx(prior.extent)
    assert predicted.extent_weight == pytest.approx(2 * 50 * 201 * 199 * 198 / (200**2 * 250) + 2)
    assert predicted.rate_points == pytest.approx(prior.rate_points / 1.25)
    assert predicted.rate == pytest.approx(prior.rate)


def test_a_prediction_never_makes_the_extent_surer_nor_improper():
    prior = random_targets(np.random.default_rng(0), 2, count=4)
    prior.extent_weight[:] = 2, 2.5, 20, 1e6
    weight = predict(prior, 1.0, dynamics(4)).extent_weight
    assert ((weight >= 2) & (weight <= prior.extent_weight)).all()


def test_a_turn_rotates_the_velocity_and_the_extent():
    targets = random_targets(np.random.default_rng(0), 2, count=1)
    targets.mean[:, 0], targets.extent[..., 0] = (0, 0, 10, 0, np.pi / 2, 0), np.diag([9.0, 1.0])
    for _ in range(20):
        targets = predict(targets, 0.05, dynamics(1))
    radius = 10 / (np.pi / 2)
    assert targets.mean[:4, 0] == pytest.approx([radius, radius, 0, 10], abs=0.01)
    assert targets.extent[..., 0] == pytest.approx(np.diag([1.0, 9.0]), abs=1e-9)
