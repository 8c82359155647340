"""The functions of the ECS and WCSDE papers, as printed and with the optimum moved."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cuckoopt._inputs.errors import InvalidInput
from cuckoopt._inputs.limits import LARGEST_BOUND, MAX_PARAMETERS
from cuckoopt._inputs.numbers import Floats
from cuckoopt.benchmarks._problem import FunctionId, Problem, Suite
from cuckoopt.benchmarks._problems.static import fixed, scalable
from cuckoopt.engines._framework.params import param, params_of

# A shifted optimum keeps this share of the range away from each bound.
_MARGIN = 0.1
# Keeps a shift apart from the first draws of an optimiser that has the same seed.
_STREAM = 0xC1A551C

# One number for every coordinate, or one for each.
Coordinates = float | tuple[float, ...]


@dataclass(frozen=True)
class Function:
    formula: Callable[[Floats], Floats]
    low: Coordinates
    high: Coordinates
    minimiser: Coordinates = 0.0
    least_dimension: int = 1
    # Uniform noise from 0 to 1 is added to each value.
    noisy: bool = False
    # It has lower values outside its range.
    confined: bool = False

    @property
    def dimensions(self) -> Sequence[int]:
        if isinstance(self.minimiser, tuple):
            return (len(self.minimiser),)
        return range(self.least_dimension, MAX_PARAMETERS + 1)


# The ECS paper's F1 to F21 in order, then those that only the WCSDE paper has.
FUNCTIONS: dict[FunctionId, Function] = {
    "sphere": Function(scalable.sphere, -100, 100),
    "schwefel-2.22": Function(scalable.schwefel_2_22, -10, 10),
    "schwefel-1.2": Function(scalable.schwefel_1_2, -100, 100),
    "schwefel-2.21": Function(scalable.schwefel_2_21, -100, 100),
    "rosenbrock": Function(scalable.rosenbrock, -30, 30, 1.0, least_dimension=2),
    "step": Function(scalable.step, -100, 100),
    "quartic": Function(scalable.quartic, -1.28, 1.28, noisy=True),
    "schwefel-2.26": Function(scalable.schwefel_2_26, -500, 500, 420.96874636, confined=True),
    "rastrigin": Function(scalable.rastrigin, -5.12, 5.12),
    "ackley": Function(scalable.ackley, -32, 32),
    "griewank": Function(scalable.griewank, -600, 600),
    "foxholes": Function(fixed.foxholes, -65.536, 65.536, (-31.978337, -31.978339)),
    "kowalik": Function(fixed.kowalik, -5, 5, (0.19283345, 0.19083624, 0.1231173, 0.13576599)),
    "six-hump-camel": Function(fixed.six_hump_camel, -5, 5, (0.08984202, -0.7126564)),
    "branin": Function(fixed.branin, (-5, 0), (10, 15), (math.pi, 2.275)),
    "goldstein-price": Function(fixed.goldstein_price, -2, 2, (0, -1)),
    "hartman-3": Function(fixed.hartman, 0, 1, (0.11461434, 0.55564885, 0.85254695)),
    "hartman-6": Function(
        fixed.hartman,
        0,
        1,
        (0.20168951, 0.15001069, 0.47687397, 0.27533243, 0.31165162, 0.65730054),
    ),
    "shekel-5": Function(
        partial(fixed.shekel, wells=5), 0, 10, (4.00003715, 4.00013328, 4.00003715, 4.00013328)
    ),
    "shekel-7": Function(
        partial(fixed.shekel, wells=7), 0, 10, (4.00057291, 4.00068937, 3.99948971, 3.99960616)
    ),
    "shekel-10": Function(
        partial(fixed.shekel, wells=10), 0, 10, (4.00074653, 4.00059294, 3.9996634, 3.9995098)
    ),
    "bohachevsky": Function(scalable.bohachevsky, -15, 15, least_dimension=2),
    "sum-squares": Function(scalable.sum_squares, -100, 100),
    "elliptic": Function(scalable.elliptic, -100, 100),
    "alpine": Function(scalable.alpine, -10, 10),
    "powell": Function(scalable.powell, -4, 5, least_dimension=4),
    "offset-sphere": Function(scalable.offset_sphere, -100, 100, -0.5),
}


@dataclass(frozen=True)
class Settings:
    low: float | None = param(
        None, "The lower bound, if not the function's usual one.", -LARGEST_BOUND, LARGEST_BOUND
    )
    high: float | None = param(
        None, "The upper bound, if not the function's usual one.", -LARGEST_BOUND, LARGEST_BOUND
    )


class Classic(Problem):
    def __init__(self, name: FunctionId, dimension: int, seed: int, **settings: float) -> None:
        self.name = str(name)
        self._function = function = FUNCTIONS[name]
        self._rng = np.random.default_rng([_STREAM, seed])
        self._minimiser = np.full(dimension, function.minimiser, float)
        self.optimum = float(function.formula(self._minimiser[None])[0])
        low = np.full(dimension, settings.get("low", function.low), float)
        high = np.full(dimension, settings.get("high", function.high), float)
        self._check_range(low, high)
        self.bounds = np.column_stack([low, high])

    def _check_range(self, low: Floats, high: Floats) -> None:
        function = self._function
        if (low >= high).any():
            raise InvalidInput(f"low: must be below high, got {low.max():g} and {high.min():g}")
        if (low > self._minimiser).any() or (high < self._minimiser).any():
            raise InvalidInput(
                f"low, high: the range must hold the optimum of {self.name}, "
                f"at {function.minimiser}"
            )
        if function.confined and ((low < function.low).any() or (high > function.high).any()):
            raise InvalidInput(
                f"low, high: {self.name} falls below its optimum beyond its usual range; "
                f"stay within {function.low} to {function.high}"
            )

    # Schwefel 2.22 overflows at high dimensions, and Kowalik has poles.
    @np.errstate(all="ignore")
    def _evaluate(self, points: Floats) -> Floats:
        values = self._function.formula(points)
        return values + self._rng.random(len(values)) if self._function.noisy else values


class Shifted(Classic):
    """The same function in the same box, with its optimum at a place that the seed picks."""

    def __init__(self, name: FunctionId, dimension: int, seed: int, **settings: float) -> None:
        super().__init__(name, dimension, seed, **settings)
        self.name = f"shifted {name}"
        self._low, high = self.bounds.T.copy()
        self._span = high - self._low
        self.place = self._low + self._span * self._rng.uniform(_MARGIN, 1 - _MARGIN, dimension)

    def _evaluate(self, points: Floats) -> Floats:
        moved = points - self.place + self._minimiser
        if self._function.confined:
            # What the shift pushes out on one side comes back in on the other.
            moved = self._low + (moved - self._low) % self._span
        return super()._evaluate(moved)


CLASSIC = Suite(
    name="classic",
    summary="The functions of the ECS and WCSDE papers. Most have their optimum at the origin.",
    functions=tuple(FUNCTIONS),
    dimensions=lambda name: FUNCTIONS[name].dimensions,
    make=Classic,
    default_dimensions=(30,),
    runs=30,
    budget=lambda dimension: 10_000 * dimension,
    settings=params_of(Settings),
)

SHIFTED = replace(
    CLASSIC,
    name="classic-shifted",
    summary="The classic functions, with the optimum moved to a place that the seed picks.",
    make=Shifted,
)
