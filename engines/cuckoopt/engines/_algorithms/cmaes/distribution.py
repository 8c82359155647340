"""The normal distribution that CMA-ES samples, and how it learns from a ranking.

Akimoto and Hansen, 2020, "Diagonal acceleration for covariance matrix adaptation evolution
strategies": a point is mean + step·scales·(root·z), where the scales learn fast and the root of
the correlation matrix slowly. Both also learn from the worst points. We keep the evolution path
in the coordinates of z, so only a late point needs the root's inverse.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from cuckoopt._inputs.numbers import Floats

MAX_CORRELATED = 100  # dimensions; beyond, correlations cost more time and space than they repay
_STALE_SHARE = 0.12  # of the correlations, learnt anew between decompositions; less is slower
_MAX_VARIANCE_LOSS = 0.75  # in one update; below 1, so that the matrix stays positive definite


@dataclass(frozen=True)
class CovarianceRates:
    """The learning rates for a matrix with some number of free entries."""

    rank_one: float  # c_1
    weights: Floats  # of the ranked points, times c_μ; negative for the worse half
    decay: float  # c_1 + c_μ·Σw
    total: float  # c_1 + c_μ


@dataclass(frozen=True)
class Rates:
    """The paper's default strategy parameters for one dimension and population."""

    mean_weights: Floats  # of the better half
    mu_eff: float
    path_decays: Floats  # a column of 1 − c_σ and 1 − c_c
    path_gains: Floats
    step_rate: float  # c_σ / d_σ
    expected_norm: float  # of a standard normal vector
    scales: CovarianceRates
    correlations: CovarianceRates


@functools.lru_cache(maxsize=64)
def default_rates(n: int, population: int) -> Rates:
    raw = math.log((population + 1) / 2) - np.log(np.arange(1, population + 1))
    good, bad = raw[: population // 2], raw[population // 2 :]
    good, bad = good / good.sum(), bad / -bad.sum()
    mu_eff, mu_eff_bad = float(1 / (good @ good)), float(1 / (bad @ bad))

    def covariance_rates(entries: float) -> CovarianceRates:
        c_1 = 1 / (2 * (entries / n + 1) * (n + 1) ** 0.75 + mu_eff / 2)
        c_mu = min(1 - c_1, (mu_eff + 1 / mu_eff - 2 + population / (2 * population + 10)) * c_1)
        negative = bad * min(1 + c_1 / c_mu, 1 + 2 * mu_eff_bad / (mu_eff + 2))
        weights = c_mu * np.append(good, negative)
        return CovarianceRates(c_1, weights, c_1 + float(weights.sum()), c_1 + c_mu)

    scales, correlations = covariance_rates(n), covariance_rates(n * (n + 1) / 2)
    c_sigma = (mu_eff + 2) / (n + mu_eff + 5)
    c_c = math.sqrt(mu_eff * (correlations if n <= MAX_CORRELATED else scales).rank_one) / 2
    paths = np.array([[c_sigma], [c_c]])
    damping = 1 + c_sigma + 2 * max(0.0, math.sqrt((mu_eff - 1) / (n + 1)) - 1)
    return Rates(
        mean_weights=good,
        mu_eff=mu_eff,
        path_decays=1 - paths,
        path_gains=np.sqrt(paths * (2 - paths) * mu_eff),
        step_rate=c_sigma / damping,
        expected_norm=math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n)),
        scales=scales,
        correlations=correlations,
    )


@dataclass
class Distribution:
    """The normal distribution of mean + deviations·(root·z), for standard normal z.

    Attributes:
        deviations: The step size times the scale of each coordinate.
        paths: The evolution paths: a row for the step size and a row for the covariance.
        root: The symmetric square root of the correlation matrix; None in many dimensions.
        pending: The sum of the updates of the correlations since the root was taken.
        pending_share: The sum of their learning rates.
        condition: The root's condition number.
    """

    mean: Floats
    deviations: Floats
    paths: Floats
    root: Floats | None
    pending: Floats | None
    pending_share: float = 0.0
    condition: float = 1.0

    @classmethod
    def around(cls, mean: Floats, deviation: float, axes: Floats | None = None) -> "Distribution":
        """A sphere, or an ellipsoid whose axes are the columns given, times the deviation."""
        n = len(mean)
        root, pending = (np.eye(n), np.zeros((n, n))) if n <= MAX_CORRELATED else (None, None)
        distribution = cls(mean.copy(), np.full(n, deviation), np.zeros((2, n)), root, pending)
        if axes is not None:
            distribution._decompose(axes @ axes.T)
        return distribution

    def steps(self, z: Floats) -> Floats:
        """From rows of standard normal draws to steps from the mean."""
        return (z if self.root is None else z @ self.root) * self.deviations

    def draws(self, points: Floats) -> Floats:
        """The draws that give these points, cut to a likely length.

        Hansen, 2011, "Injecting external solutions into CMA-ES".
        """
        z, n = (points - self.mean) / self.deviations, len(self.mean)
        if self.root is not None:
            z = z @ np.linalg.inv(self.root)
        lengths = np.linalg.norm(z, axis=1, keepdims=True)
        z /= np.maximum(lengths / (n**0.5 + 2 * n / (n + 2)), 1)
        return z

    def update(self, z: Floats) -> None:
        """One generation's update from its draws, best first. The draws are overwritten."""
        population, n = z.shape
        rates = default_rates(n, population)
        half = population // 2
        shift = rates.mean_weights @ z[:half]
        self.mean += self.steps(shift)

        # Cumulative step-size adaptation.
        self.paths *= rates.path_decays
        self.paths += rates.path_gains * shift
        step_path, path = self.paths
        length = math.sqrt(step_path @ step_path)
        if length * length > n * (2 + 4 / (n + 1)):  # h_σ: stall while the step size grows fast
            path -= rates.path_gains[1] * shift
        growth = min(rates.step_rate * (length / rates.expected_norm - 1), 1.0)

        # Active update of the scales. Bad draws are normalised, which keeps variances positive.
        bad = z[half:]
        bad *= np.sqrt(n / (np.vecdot(bad, bad) + 1e-300))[:, None]
        change = rates.scales.weights @ (z * z)
        change += rates.scales.rank_one * path * path
        change -= rates.scales.decay
        change *= 0.5 / max(1.0, self.condition - 1)
        change += growth
        self.deviations *= np.exp(change)
        self._update_correlations(z, path, rates.correlations)

    def _update_correlations(self, z: Floats, path: Floats, rates: CovarianceRates) -> None:
        """Add the rank-one and rank-μ updates, and decompose once enough has changed."""
        if self.root is None or self.pending is None:
            return
        self.pending += (z.T * rates.weights) @ z
        self.pending += (rates.rank_one * path)[:, None] * path
        diagonal = self.pending.reshape(-1)[:: len(path) + 1]
        diagonal -= rates.decay
        self.pending_share += rates.total
        if self.pending_share < _STALE_SHARE:
            return
        # The norm bounds the least eigenvalue, and is far cheaper to compute.
        if np.vdot(self.pending, self.pending) > _MAX_VARIANCE_LOSS**2:
            loss = -np.linalg.eigvalsh(self.pending)[0]
            self.pending *= _MAX_VARIANCE_LOSS / max(loss, _MAX_VARIANCE_LOSS)
        diagonal += 1
        self._decompose(self.root @ self.pending @ self.root)
        self.pending[:] = 0
        self.pending_share = 0.0

    def _decompose(self, covariance: Floats) -> None:
        """Move the diagonal into the deviations, and take the root of the correlations."""
        scales = np.sqrt(covariance.diagonal())
        self.deviations *= scales
        variances, axes = np.linalg.eigh(covariance / scales / scales[:, None])
        lengths = np.sqrt(np.maximum(variances, 1e-16 * variances[-1]))
        self.root = (axes * lengths) @ axes.T
        self.condition = float(lengths[-1] / lengths[0])
