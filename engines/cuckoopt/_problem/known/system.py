"""Known constraints as a matrix, and how well points meet them in floating point."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from cuckoopt._inputs.numbers import Floats
from cuckoopt._problem.constraints import Constraint, as_fraction, grid_of
from cuckoopt._problem.parameters import Parameter

Mask = NDArray[np.bool_]

# How a point meets a row: with room for any order of summation; in our order, with no room; only
# within rounding; or not at all. Each is worse than any number of rows with the one before.
SAFE, BARE, ROUNDED, BROKEN = 0.0, 1.0, 1e4, 1e8

_EPSILON = float(np.finfo(float).eps)
# A user's own point may be off by this share of a sum's terms: a sheet keeps 15 digits.
_TYPED_ERROR = 1e-12
# More rounds find narrower ranges along a chain of rows, and cost a pass over the matrix each.
_TIGHTENING_ROUNDS = 8
# An implied bound is widened by this share of the numbers that it was computed from.
_TIGHTENING_PAD = 1e-6


class System:
    """The rows `low <= matrix @ x <= high`, for x from `least` to `most`, in the user's units.

    `rounded` puts points within their ranges and on their grids.
    """

    def __init__(
        self,
        parameters: Sequence[Parameter],
        constraints: Sequence[Constraint],
        rounded: Callable[[Floats], Floats],
    ) -> None:
        self.rounded = rounded
        self.least = np.array([each.low for each in parameters])
        self.most = rounded(np.array([[each.high for each in parameters]]))[0]
        free = self.least < self.most
        self.stride = np.array([each.stride or 0.0 for each in parameters]) * free
        self.grid: Mask = self.stride > 0
        self.continuous: Mask = free & ~self.grid
        self.log: Mask = np.array([each.log for each in parameters]) & free

        columns = {each.name: column for column, each in enumerate(parameters)}
        self.matrix = np.zeros((len(constraints), len(parameters)))
        ends = []
        for row, constraint in zip(self.matrix, constraints, strict=True):
            row[[columns[name] for name in constraint.coefficients]] = [
                *constraint.coefficients.values()
            ]
            ends.append(_limits(constraint, row, parameters, self.continuous))
        self.low, self.high, self.spacing = np.array(ends).T.copy()
        self.sizes = np.abs(self.matrix)
        # The rows that keep a margin. An equality cannot, and a grid is exact in decimals.
        self.guarded: Mask = (self.low < self.high) & (self.sizes @ self.continuous > 0)

        # A bound on a sum's relative error. exp(log(x)) adds to it, by the size of log(x).
        logs = np.zeros(len(parameters))
        through_log = self.log & self.continuous
        logs[through_log] = 2 + np.abs(
            np.log([self.least[through_log], self.most[through_log]])
        ).max(0)
        used = self.sizes > 0
        self.error: Floats = _EPSILON * (2 + used.sum(axis=1) + (used * logs).max(axis=1))
        self._most_error = np.where(self.spacing > 0, self.spacing / 2, np.inf)
        self.origin, self.width = self._tightened_ranges()

    def margins(self, points: Floats) -> Floats:
        """For each point and row, the most by which two ways to compute its sum differ."""
        errors: Floats = self.error * (np.abs(points) @ self.sizes.T)
        return errors.clip(max=self._most_error / 2)

    def excess(self, points: Floats) -> Floats:
        """For each point and row, how far it is beyond a limit; negative within them."""
        levels = points @ self.matrix.T
        excess: Floats = np.maximum(self.low - levels, levels - self.high)
        return excess

    def grades(self, points: Floats) -> Floats:
        """For each point and row: SAFE, BARE, ROUNDED or BROKEN."""
        excess, margins = self.excess(points), self.margins(points)
        near = np.where(excess > 0, ROUNDED, BARE) * (self.guarded & (excess > -margins))
        return np.where(excess <= 2 * margins, near, BROKEN)

    def faults(self, points: Floats) -> Floats:
        """The sum of each point's grades."""
        faults: Floats = self.grades(points).sum(axis=1)
        return faults

    def violations(self, points: Floats) -> Floats:
        """For each point and row, the excess that no rounding of a typed number explains."""
        allowed = _TYPED_ERROR * (np.abs(points) + 1e-3 * self.width * ~self.log) @ self.sizes.T
        allowed = np.minimum(allowed + 4 * self.margins(points), self._most_error)
        excess = self.excess(points)
        return np.where(excess > allowed, excess, 0.0)

    def within_reach(self, points: Floats, movable: Mask) -> Mask:
        """Whether each row by itself could be met by moving these parameters."""
        centres = np.where(movable, (self.least + self.most) / 2, points)
        reach = (movable * (self.most - self.least) / 2) @ self.sizes.T
        allowed = reach * (1 + 2 * self.error) + 2 * self.margins(centres)
        within: Mask = (self.excess(centres) <= allowed).all(axis=1)
        return within

    def _tightened_ranges(self) -> tuple[Floats, Floats]:
        """The start and width of a range around each parameter's feasible values.

        They are the scale for every solver, so that "a + b <= 10" is as well conditioned within
        bounds of 1e9 as within 10.
        """
        matrix = np.concatenate([self.matrix, -self.matrix])
        limits = np.concatenate([self.high, -self.low])
        rows, columns = np.nonzero(matrix * np.isfinite(limits)[:, None])
        factors, limits = matrix[rows, columns], limits[rows]
        least, most, rising = self.least, self.most, factors > 0
        for _ in range(_TIGHTENING_ROUNDS):
            ends = np.where(rising, least[columns], most[columns])
            room = limits - np.bincount(rows, factors * ends)[rows]
            room += _TIGHTENING_PAD * np.bincount(rows, np.abs(factors * ends))[rows]
            with np.errstate(over="ignore"):
                implied = ends + room / factors
            above, below = least.copy(), most.copy()
            np.maximum.at(above, columns[~rising], implied[~rising])
            np.minimum.at(below, columns[rising], implied[rising])
            least, most = np.where(above < below, [above, below], [least, most])
        return least, np.maximum(most - least, self.stride)


def _limits(
    constraint: Constraint, row: Floats, parameters: Sequence[Parameter], continuous: Mask
) -> tuple[float, float, float]:
    """The limits, drawn in to values that the sum can take, and the spacing of those, or 0."""
    ends = [constraint.low, constraint.high]
    terms = [(float(row[column]), parameters[column]) for column in row.nonzero()[0].tolist()]
    origin, spacing = (None if row[continuous].any() else grid_of(terms)) or (0, 0)
    # Coefficients such as π and 1 leave no spacing that floating point could tell.
    if spacing <= 2 * _EPSILON * sum(abs(factor) * max(-p.low, p.high) for factor, p in terms):
        return constraint.low, constraint.high, 0.0
    for side, sign in enumerate((-1, 1)):
        if math.isfinite(end := ends[side]):
            # A limit that was computed, like 0.7 + 0.1, may fall just short of its grid.
            slack = min(as_fraction(4 * _EPSILON * abs(end)), spacing / 4)
            steps = (sign * (as_fraction(end) - origin) + slack) // spacing
            ends[side] = float(origin + sign * steps * spacing)
    return ends[0], ends[1], float(spacing)
