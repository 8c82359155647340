"""Points spread over a polytope, by coordinate hit-and-run after rounding.

Haraldsdóttir, Cousins, Thiele, Fleming and Vempala, 2017, "CHRR: coordinate hit-and-run with
rounding for uniform sampling of constraint-based models". The axes here are those of Dikin's
ellipsoid at the analytic centre. A Metropolis test gives log parameters their density of 1/x.
"""

import numpy as np

from cuckoopt._inputs.numbers import Floats
from cuckoopt._problem.known.system import Mask, System

# Long walks are made once, and every draw is a short walk from the end of one.
_CHAINS = 256
# Sweeps times directions times sides. More spreads a large system's points better, and later.
_MOST_WORK, _LEAST_SWEEPS, _MOST_SWEEPS = 1_000_000, 3, 20
_SHORT_WALK = 24
_MOST_NEWTON_STEPS = 50
_STEP_SHARES = 0.99 * 0.7 ** np.arange(24)


def null_space(rows: Floats) -> Floats:
    """An orthonormal basis, as columns. Rows that all but repeat others count once."""
    lengths = np.abs(rows).max(axis=1, initial=0.0)
    _, sizes, axes = np.linalg.svd(rows[lengths > 0] / lengths[lengths > 0, None])
    basis: Floats = axes[np.count_nonzero(sizes > 1e-11) :].T
    return basis


class Sampler:
    """Walks in z, with x = origin + width·z, within `normals @ z <= limits`.

    `point` has room on all sides that are not `flat`.
    """

    def __init__(
        self, system: System, normals: Floats, limits: Floats, point: Floats, flat: Mask
    ) -> None:
        self._system = system
        equalities = np.concatenate([normals[flat], np.eye(len(point))[system.width == 0]])
        basis = null_space(equalities)
        roomy = ~flat & (limits > normals @ point)
        self._normals, self._limits = normals[roomy], limits[roomy]
        centre, axes = _analytic_centre(self._normals, self._limits, point, basis)
        self._log = np.flatnonzero(system.log)
        columns, moves = _log_moves(equalities, system.log)
        self._directions = np.concatenate([axes.T, moves])
        # For each direction, the log parameter in whose logarithm it steps, or -1.
        self._columns = np.append(np.full(axes.shape[1], -1), columns)
        self._rates = self._directions @ self._normals.T
        sweeps = min(max(_MOST_WORK // (self._rates.size + 1), _LEAST_SWEEPS), _MOST_SWEEPS)
        steps = np.tile(np.arange(len(self._directions)), sweeps)
        rng = np.random.Generator(np.random.SFC64(0))
        self._pool = self._walk(np.tile(centre, (_CHAINS, 1)), steps.tolist(), rng)

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Points in the user's units, feasible but for rounding and the grids."""
        starts = self._pool[np.resize(rng.permutation(_CHAINS), count)]
        steps = np.resize(rng.permutation(len(self._directions)), _SHORT_WALK)
        steps = steps[: 3 * len(self._directions)]
        return self._system.origin + self._system.width * self._walk(starts, steps.tolist(), rng)

    @np.errstate(all="ignore")
    def _walk(self, points: Floats, steps: list[int], rng: np.random.Generator) -> Floats:
        origin, width, log = self._system.origin, self._system.width, self._log
        slacks = self._limits - points @ self._normals.T
        for step in steps:
            direction, rates, column = (
                self._directions[step],
                self._rates[step],
                self._columns[step],
            )
            approach = rates / np.maximum(slacks, 1e-300)
            back, ahead = 1 / approach.min(axis=1), 1 / approach.max(axis=1)
            shares = rng.random(len(points))
            if column < 0:
                lengths = back + shares * (ahead - back)
            else:
                value = origin[column] / width[column] + points[:, column]
                first = np.maximum(value + back, origin[column] / width[column])
                lengths = first * ((value + ahead) / first) ** shares - value
            if len(others := log[log != column]):
                values = origin[others] / width[others] + points[:, others]
                growth = np.log1p(lengths[:, None] * direction[others] / values).sum(axis=1)
                lengths *= growth < rng.standard_exponential(len(points))
            lengths[~np.isfinite(lengths)] = 0.0
            points += lengths[:, None] * direction
            slacks -= lengths[:, None] * rates
        return points


def _analytic_centre(
    normals: Floats, limits: Floats, point: Floats, basis: Floats
) -> tuple[Floats, Floats]:
    """The point whose slacks have the largest product, and axes in which the set is round there."""
    rates, axes = normals @ basis, basis
    for _ in range(_MOST_NEWTON_STEPS if basis.size else 0):
        slacks = limits - normals @ point
        orthogonal, triangle = np.linalg.qr(rates / slacks[:, None])
        axes, gradient = basis @ np.linalg.inv(triangle), orthogonal.sum(axis=0)
        if gradient @ gradient < 0.1:
            break
        # The share of each slack that Newton's step uses up.
        used = -orthogonal @ gradient
        lengths = _STEP_SHARES / max(used.max(), 1e-3)
        best = np.log1p(-lengths[:, None] * used).sum(axis=1).argmax()
        point = point - lengths[best] * axes @ gradient
    return point, axes


def _log_moves(equalities: Floats, log: Mask) -> tuple[list[int], Floats]:
    """Directions that each move one log parameter by 1, and as few others as the equalities allow.

    A value near the low end of a log scale blocks any direction that moves it much.
    """
    from scipy.linalg import qr

    rank = len(log) - null_space(equalities).shape[1]
    basic: list[int] = []
    if rank and log.any():
        order = qr(equalities * np.where(log, 1e-3, 1.0), mode="r", pivoting=True)[1]
        basic = order[:rank].tolist()
    columns = [int(column) for column in np.flatnonzero(log) if column not in basic]
    moves = np.eye(len(log))[columns]
    if basic and columns:
        moves[:, basic] = -np.linalg.lstsq(equalities[:, basic], equalities[:, columns])[0].T
    return columns, moves
