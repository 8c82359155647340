"""Quadratic models of the objective and of every constraint, fitted to the same points."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cuckoopt._inputs.numbers import Floats

# Prior variances of a Hessian's parts, against 1 for a single entry. A higher one learns that
# part from fewer points, and the others from more.
_DIAGONAL, _ISOTROPIC, _REMEMBERED = 10.0, 3.0, 100.0
# What a quadratic may leave unexplained, as variances: of cubic terms, and of noise or rounding.
# Each function takes the likeliest pair. More pairs fit better, at one factorisation each.
_ERRORS = [(1e-4, 0.0), (1e-10, 0.0), (1e-1, 0.0), (1e-4, 1e-3), (1e-4, 1.0), (1e-4, 1e3)]
_NOISY_ERRORS = [(c, w) for c in (1e-2, 1) for w in (1e-2, 1e-4, 1, 1e2)]
_NOISE_EVIDENCE = 6.0  # in deviance; less sees noise sooner, and mistakes more for it
_LINEAR_RANGE = 2  # of the warp, in typical changes; less heeds huge outputs less, and bends more
_RIDGE = 1e-12  # trades an exact fit for a solvable system


@dataclass(frozen=True)
class Models:
    """For each function, constant + gradient·step + weights·(bases·step)².

    The functions share the bases, so a thousand constraints need no thousand Hessians.

    Attributes:
        noise: The deviation of each function's measurements from its model.
    """

    constants: Floats
    gradients: Floats
    weights: Floats
    noise: Floats
    bases: Floats

    def __call__(self, steps: Floats) -> Floats:
        curved = (steps @ self.bases.T) ** 2 @ self.weights.T
        return self.constants + steps @ self.gradients.T + curved

    def __getitem__(self, rows: Any) -> "Models":
        return self._mapped(lambda part: part[rows])

    def __add__(self, shifts: Floats) -> "Models":
        return replace(self, constants=self.constants + shifts)

    def __truediv__(self, scales: Floats) -> "Models":
        return self._mapped(lambda part: (part.T / scales).T)

    def _mapped(self, change: Callable[[Floats], Floats]) -> "Models":
        constants, gradients = change(self.constants), change(self.gradients)
        return Models(constants, gradients, change(self.weights), change(self.noise), self.bases)

    def moved(self, origin: Floats, axes: Floats) -> "Models":
        """The same functions of a new step, at origin + axes·step."""
        gradients = self.jacobian(origin) @ axes
        return Models(self(origin), gradients, self.weights, self.noise, self.bases @ axes)

    def jacobian(self, step: Floats) -> Floats:
        return self.gradients + (self.weights * (2 * self.bases @ step)) @ self.bases

    def hessian(self, multipliers: Floats) -> Floats:
        """That of a weighted sum of the functions."""
        return 2 * (self.bases.T * (multipliers @ self.weights)) @ self.bases

    def variations(self) -> Floats:
        """About how much each function changes within the unit ball."""
        curvatures = self.weights @ self.bases**2
        squares: Floats = (self.gradients**2).sum(axis=1) + (curvatures**2).mean(axis=1)
        return np.sqrt(squares)


def fit(steps: Floats, outputs: Floats, axes: Floats, remembered: Floats, noisy: bool) -> Models:
    """Models with the least curvature that explains the outputs, a column for each function.

    This is a Gaussian process with a quadratic kernel and a free linear part. It expects
    curvature along the parameters' `axes`, and like the `remembered` Hessian. Each function's
    errors and warp are chosen by restricted maximum likelihood: a quadratic one learns from far
    points, a wild one from near ones alone, and a noisy one averages.
    """
    if not (measured := np.isfinite(outputs)).all():
        # Gaps are filled from the complete points, or else with a constant that breaks no limit.
        rows = measured.all(axis=1)
        guesses = np.minimum(np.min(outputs, axis=0, where=measured, initial=0), 0)
        if rows.any():
            guesses = fit(steps[rows], outputs[rows], axes, remembered, noisy)(steps)
        outputs = np.where(measured, outputs, guesses)
    curvatures, directions = np.linalg.eigh(remembered)
    curvatures *= _REMEMBERED**0.5 / (np.linalg.norm(curvatures) + 1e-300)
    axes = axes / (np.linalg.norm(axes, axis=1, keepdims=True) + 1e-300)
    along, across = (steps @ axes.T) ** 2, (steps @ directions) ** 2
    squares, curved = across.sum(axis=1), across @ curvatures
    features = np.column_stack([_DIAGONAL**0.5 * along, _ISOTROPIC**0.5 * squares, curved])
    kernel = (steps @ steps.T) ** 2 + features @ features.T

    nearest, count = outputs[squares.argmin()], len(steps)
    solution, noise = _likeliest(steps, kernel, outputs - nearest, noisy)
    weights = solution[:count].T
    shared = _ISOTROPIC * (weights @ squares)[:, None] + np.outer(weights @ curved, curvatures)
    return Models(
        nearest + solution[count],
        solution[count + 1 :].T,
        np.hstack([weights, _DIAGONAL * weights @ along, shared]),
        noise,
        np.vstack([steps, axes, directions.T]),
    )


def _likeliest(
    steps: Floats, kernel: Floats, changes: Floats, noisy: bool
) -> tuple[Floats, Floats]:
    """For each function, its weights, constant and gradient in a column, and its noise."""
    from scipy.linalg.lapack import dgesv

    (count, n), squares = steps.shape, np.vecdot(steps, steps)
    linear = np.column_stack([np.ones(count), steps])
    system = np.block([[kernel, linear], [linear.T, -_RIDGE * np.eye(n + 1)]])
    warped, warp_costs = _warped(changes, squares)
    targets = np.vstack([np.hstack([changes, warped]), np.zeros((n + 1, 2 * len(warp_costs)))])
    costs = np.append(np.zeros_like(warp_costs), warp_costs)

    spare = max(count - n - 1, 1)  # with one or none, every choice explains the points alike
    solution, noise, least = np.zeros_like(targets), np.zeros_like(costs), costs + np.inf
    for cubic, white in (_NOISY_ERRORS if noisy else _ERRORS)[: 1 if spare == 1 else None]:
        errors = cubic * squares**3 + white + _RIDGE * (1 + squares**2)
        np.fill_diagonal(system[:count], kernel.diagonal() + errors)
        factors, _, solved, _ = dgesv(system, targets)
        variances = np.abs(np.vecdot(solved.T, targets.T)) / spare + 1e-300
        deviances = spare * (np.log(variances) + costs) + np.log(np.abs(factors.diagonal())).sum()
        deviances += _NOISE_EVIDENCE * (white > 0 and not noisy)
        likelier, least = deviances < least, np.fmin(deviances, least)
        solution = np.where(likelier, solved, solution)
        noise = np.where(likelier, np.sqrt(white * variances), noise)

    is_warped = least.reshape(2, -1).argmin(axis=0) * (spare > 1)
    chosen = np.arange(len(warp_costs)) + len(warp_costs) * is_warped
    return solution[:, chosen], noise[chosen]


def _warped(changes: Floats, squares: Floats) -> tuple[Floats, Floats]:
    """The changes under an arcsinh, which keeps the slopes at the centre and shrinks huge outputs.

    With them comes the deviance for each point that the warp's Jacobian adds.
    """
    slopes = np.abs(changes) / np.sqrt(squares + _RIDGE)[:, None]
    typical = _LINEAR_RANGE * np.median(slopes, axis=0) + 1e-300
    costs = 2 * np.log(np.hypot(1, changes / typical)).mean(axis=0)
    mostly_flat = typical <= 1e-9 * np.abs(changes).max(axis=0)
    return typical * np.arcsinh(changes / typical), np.where(mostly_flat, np.inf, costs)
