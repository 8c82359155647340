"""The Gaussian process against the textbook formulas, written out anew with scipy."""

import numpy as np
import pytest
from scipy import special, stats

from cuckoopt.engines._algorithms.bayesian.gaussian_process import GaussianProcess, Kernel

CATEGORICAL = np.array([False, False, True])


def sample(rng, count):
    points = rng.random((count, 3))
    points[:, 2] = rng.integers(3, size=count) / 3
    return points, np.sin(5 * points[:, 0]) + (points[:, 2] == 0)


def gaps_between(these, those):
    differences = these[:, None] - those
    return np.where(CATEGORICAL, 0.25 * (differences != 0), differences**2)


def matern(gaps, logs, nu=2.5):
    """The general Matérn kernel, by its Bessel function."""
    scaled = np.sqrt(2 * nu * gaps @ np.exp(logs[:-1])) + 1e-30
    return 2 ** (1 - nu) / special.gamma(nu) * scaled**nu * special.kv(nu, scaled)


def log_posterior(logs, gaps, targets):
    """With the signal variance at its most likely value."""
    correlations = matern(gaps, logs) + np.exp(logs[-1]) * np.eye(len(targets))
    variance = targets @ np.linalg.solve(correlations, targets) / len(targets)
    prior = stats.norm.logpdf(logs, Kernel.prior(3).logs, [1.3, 1.3, 1.3, 5]).sum()
    return stats.multivariate_normal.logpdf(targets, cov=variance * correlations) + prior


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("count", [3, 25])
def test_gradient_agrees_with_finite_differences(seed, count):
    rng = np.random.default_rng(seed)
    points, values = sample(rng, count)
    gaps, targets = gaps_between(points, points), values - values.mean()
    kernel = Kernel.prior(3)
    kernel.logs = rng.uniform([-1, -1, -1, -7], [3, 3, 3, 0])
    ahead, behind = (
        np.array([log_posterior(logs, gaps, targets) for logs in kernel.logs + step * np.eye(4)])
        for step in (1e-4, -1e-4)
    )
    assert kernel.gradient(gaps, targets) == pytest.approx((ahead - behind) / 2e-4, abs=1e-5)


def test_posterior_mean_and_deviation_are_the_textbooks():
    rng, kernel = np.random.default_rng(0), Kernel.prior(3)
    (points, values), (others, _) = sample(rng, 20), sample(rng, 10)
    model = GaussianProcess(kernel, points, values, CATEGORICAL)
    known = matern(gaps_between(points, points), kernel.logs) + model.noise * np.eye(20)
    cross, targets = matern(gaps_between(others, points), kernel.logs), values - values.mean()
    variance = targets @ np.linalg.solve(known, targets) / 20
    unexplained = 1 - (cross @ np.linalg.solve(known, cross.T)).diagonal()

    means, explained = model.predict(others)
    assert means == pytest.approx(values.mean() + cross @ np.linalg.solve(known, targets))
    assert model.deviations(explained) == pytest.approx(np.sqrt(variance * unexplained))


def test_fitting_raises_the_posterior_and_finds_the_parameter_without_effect():
    points, values = sample(np.random.default_rng(0), 30)
    gaps, targets, kernel = gaps_between(points, points), values - values.mean(), Kernel.prior(3)
    before = log_posterior(kernel.logs, gaps, targets)
    for _ in range(10):
        GaussianProcess(kernel, points, values, CATEGORICAL)
    assert log_posterior(kernel.logs, gaps, targets) > before + 10
    assert kernel.logs[1] < kernel.logs[0] - 3
