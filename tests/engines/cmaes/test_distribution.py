"""The CMA-ES update against the package `cmaes`, generation by generation along a real run.

Diagonal acceleration has learning rates of its own, and makes the classic covariance update twice:
for the scales and for the correlations. So each is tested alone, with the peer set to its rates.
The weights of the mean and the constants of step-size adaptation are the peer's own.
"""

import dataclasses

import cmaes
import numpy as np
import pytest

from cuckoopt.engines._algorithms.cmaes import distribution as module
from cuckoopt.engines._algorithms.cmaes.distribution import CovarianceRates, Distribution
from tests.engines.searches import ellipsoid

GENERATIONS = 40
SIZES = pytest.mark.parametrize(("n", "population"), [(3, 7), (10, 10), (6, 24)])


def factor(distribution):
    """The matrix A of x = mean + A·z."""
    return distribution.steps(np.eye(len(distribution.mean))).T


def peer_at(distribution, rates, covariance_rates):
    """The peer in the same state, with a step size of 1."""
    a, population = factor(distribution), len(covariance_rates.weights)
    peer = cmaes.CMA(distribution.mean.copy(), 1.0, population_size=population, cov=a @ a.T)
    left, _, right = np.linalg.svd(a)
    peer._p_sigma, peer._pc = left @ right @ distribution.paths[0], a @ distribution.paths[1]
    peer._c1, peer._cc = covariance_rates.rank_one, 1 - rates.path_decays[1, 0]
    peer._cmu = covariance_rates.total - covariance_rates.rank_one
    peer._weights[population // 2 :] = covariance_rates.weights[population // 2 :] / peer._cmu
    peer._g = 1_000  # we do not correct the length of a young path
    return peer


def updates(distribution, rates, covariance_rates):
    """After each generation: the covariance before it, and the peer that was told the same."""
    n, population = len(distribution.mean), len(covariance_rates.weights)
    rng, objective, compared = np.random.default_rng(1), ellipsoid(np.ones(n), 100), 0
    for _ in range(GENERATIONS):
        a, peer = factor(distribution), peer_at(distribution, rates, covariance_rates)
        z = rng.standard_normal((population, n))
        points = distribution.mean + distribution.steps(z)
        values = objective(points)
        peer.tell(list(zip(points, values, strict=True)))
        distribution.update(z[values.argsort()])
        assert distribution.mean == pytest.approx(peer.mean, abs=1e-12)
        assert np.linalg.norm(distribution.paths[0]) == pytest.approx(np.linalg.norm(peer._p_sigma))
        # Beyond this length both stall the covariance's path, each by a rule of its own.
        if np.linalg.norm(peer._p_sigma) < 1.4 * np.sqrt(n):
            compared += 1
            yield a @ a.T, peer
    assert compared >= GENERATIONS / 2


@SIZES
def test_mean_step_size_and_correlations_follow_the_peer(n, population, monkeypatch):
    frozen = CovarianceRates(0.0, np.zeros(population), 0.0, 0.0)
    rates = dataclasses.replace(module.default_rates(n, population), scales=frozen)
    monkeypatch.setattr(module, "default_rates", lambda *_: rates)
    monkeypatch.setattr(module, "_STALE_SHARE", 0)
    monkeypatch.setattr(module, "_MAX_VARIANCE_LOSS", 1)
    distribution = Distribution.around(np.zeros(n), 1.0)
    for _, peer in updates(distribution, rates, rates.correlations):
        a, expected = factor(distribution), peer._sigma**2 * peer._C
        assert a @ a.T == pytest.approx(expected, abs=1e-6 * expected.max())
    assert distribution.condition > 1.5


@SIZES
def test_scales_take_the_peers_change_of_variance_as_an_exponent(n, population):
    rates = module.default_rates(n, population)
    distribution = Distribution(np.zeros(n), np.ones(n), np.zeros((2, n)), None, None)
    for before, peer in updates(distribution, rates, rates.scales):
        change = peer._C.diagonal() / before.diagonal() - 1
        expected = peer._sigma**2 * before.diagonal() * np.exp(change)
        assert distribution.deviations**2 == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_with_its_own_rates_it_converges_about_as_fast_as_the_peer(seed):
    n, objective = 8, ellipsoid(np.ones(8), 1e4)
    rng, distribution = np.random.default_rng(seed), Distribution.around(np.zeros(n), 1.0)
    peer = cmaes.CMA(np.zeros(n), 1.0, seed=seed)
    while objective(peer.mean[None]) > 1e-10:
        points = np.array([peer.ask() for _ in range(peer.population_size)])
        peer.tell(list(zip(points, objective(points), strict=True)))
    for _ in range(int(1.25 * peer.generation)):
        z = rng.standard_normal((peer.population_size, n))
        distribution.update(z[objective(distribution.mean + distribution.steps(z)).argsort()])
    assert objective(distribution.mean[None]) <= 1e-10
