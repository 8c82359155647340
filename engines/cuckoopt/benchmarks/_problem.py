"""What every benchmark problem and suite looks like."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cuckoopt._inputs.numbers import Floats, as_points
from cuckoopt._problem.constraints import EQUALITY_TOLERANCE
from cuckoopt._problem.measured import excess
from cuckoopt.engines._framework.params import Param

FunctionId = int | str


class Problem(ABC):
    """A function to minimise. Make it with `problem`, and call it with points.

    Attributes:
        name: Its name, for reports.
        bounds: A (low, high) row for each parameter.
        optimum: The best value; for a dynamic problem, that of the current environment.
    """

    name: str
    bounds: Floats
    optimum: float

    @property
    def dimension(self) -> int:
        """The number of parameters."""
        return len(self.bounds)

    @property
    def constraints(self) -> list[str]:
        """For `engines.create`. Only a `ConstrainedProblem` has any."""
        return []

    def __call__(self, points: ArrayLike) -> Floats:
        """Evaluate points.

        Args:
            points: One point, or rows of them.

        Returns:
            A number for one point, or an array with a value for each row.

        Raises:
            ValueError: The points are not numbers, or do not have `dimension` coordinates.
        """
        values = self._evaluate(as_points(points, self.dimension, "points"))
        return values[0] if np.ndim(points) == 1 else values

    @abstractmethod
    def _evaluate(self, points: Floats) -> Floats: ...


class ConstrainedProblem(Problem):
    """A problem with constraints. Calling it gives the values alone, feasible or not.

    An inequality holds where its level is at most 0, and an equality where its level is within
    1e-4 of 0. `optimum` is the best value that a feasible point is known to have.

    Attributes:
        equalities: Whether each constraint is an equality, in the order of `constraints`.
    """

    equalities: NDArray[np.bool_]

    @property
    def constraints(self) -> list[str]:
        """The constraints as an engine or a session takes them: "g1 <= 0", "h1 == 0" and so on."""
        g, h = itertools.count(1), itertools.count(1)
        return [f"h{next(h)} == 0" if equal else f"g{next(g)} <= 0" for equal in self.equalities]

    def evaluate(self, points: ArrayLike) -> tuple[Floats, Floats]:
        """Evaluate points with their constraints.

        Args:
            points: One point, or rows of them.

        Returns:
            The value of each point, and a row of its levels in the order of `constraints`.

        Raises:
            ValueError: The points are not numbers, or do not have `dimension` coordinates.
        """
        values, levels = self._evaluate_with_levels(as_points(points, self.dimension, "points"))
        return (values[0], levels[0]) if np.ndim(points) == 1 else (values, levels)

    def violation(self, levels: ArrayLike) -> Floats:
        """Sum what the levels exceed their limits by.

        Args:
            levels: As `evaluate` returns them.

        Returns:
            A sum for each row: 0 if the point is feasible, and inf if a level is NaN.
        """
        high = np.where(self.equalities, EQUALITY_TOLERANCE, 0.0)
        beyond = excess(np.asarray(levels, float), np.where(self.equalities, -high, -np.inf), high)
        total: Floats = np.where(np.isnan(beyond), np.inf, beyond).sum(axis=-1)
        return total

    def _evaluate(self, points: Floats) -> Floats:
        return self._evaluate_with_levels(points)[0]

    @abstractmethod
    def _evaluate_with_levels(self, points: Floats) -> tuple[Floats, Floats]: ...


class DynamicProblem(Problem):
    """A problem that changes as it is evaluated, and scores the search that it meets.

    Attributes:
        evaluations: How many points it has evaluated.
        environment: How many changes there have been.
        budget: The evaluations that a whole run takes.

    Example:
        >>> from cuckoopt import benchmarks
        >>> peaks = benchmarks.problem("mpb", dimension=2, period=10)
        >>> values = peaks([[50, 50]] * 25)
        >>> peaks.evaluations, peaks.environment
        (25, 2)
    """

    evaluations: int
    environment: int
    budget: int
    # Kept by `_evaluate`. The last errors are those of the environments that have ended.
    _error = math.inf
    _sum_of_errors = 0.0
    _sum_of_last_errors = 0.0

    @property
    def current_error(self) -> float:
        """The error of the best point evaluated since the last change."""
        return self._error

    @property
    def offline_error(self) -> float:
        """The mean of `current_error` over all evaluations."""
        return self._sum_of_errors / self.evaluations if self.evaluations else math.nan

    @property
    def best_error_before_change(self) -> float:
        """The mean of `current_error` over the last evaluations of the environments.

        An environment that is under way counts with its error so far.
        """
        return (self._sum_of_last_errors + self._error) / (self.environment + 1)


@dataclass(frozen=True)
class Suite:
    """A family of problems, with the protocol that its authors set."""

    name: str
    summary: str
    functions: tuple[FunctionId, ...]
    # The dimensions that a function allows.
    dimensions: Callable[[FunctionId], Sequence[int]]
    # Called as make(function, dimension, seed, **settings), with all four checked. The seed
    # picks what is random in the problem: its instance, shift, noise or changes.
    make: Callable[..., Problem]
    default_dimensions: tuple[int, ...]
    runs: int
    # Evaluations for a dimension. None for a dynamic suite, whose problems know their own.
    budget: Callable[[int], int] | None
    settings: Mapping[str, Param] = field(default_factory=dict)
    # Shares of the budget at which the protocol records the error, for a dimension.
    checkpoints: Callable[[int], Sequence[float]] | None = None
    # A smaller error counts as 0.
    zero_below: float = 0.0
    # (function, dimension) pairs that a campaign takes only when they are named.
    left_out: frozenset[tuple[FunctionId, int]] = frozenset()
    # It makes `ConstrainedProblem`s.
    constrained: bool = False
    # The package that evaluates it, if any. A run records its version.
    package: str = ""

    @property
    def scalable(self) -> bool:
        """False if each function has one dimension of its own."""
        return any(len(self.dimensions(function)) > 1 for function in self.functions)

    def protocol_dimensions(self, function: FunctionId) -> list[int]:
        allowed = self.dimensions(function)
        return [each for each in self.default_dimensions if each in allowed] or [allowed[0]]
