"""The constrained suites: CEC 2006 from pymoo, and bbob-constrained from COCO."""

import numpy as np

from cuckoopt._inputs.errors import import_extra
from cuckoopt._inputs.numbers import Floats
from cuckoopt.benchmarks._problem import ConstrainedProblem, Suite

_EXTRA = "benchmarks"

# Each problem's dimension, and its best known value with equalities held to 1e-4 (Liang et al.,
# 2006). pymoo's own optima hold some equalities exactly, and are then too high.
_CEC2006 = {
    1: (13, -15.0),
    2: (20, -0.80361910412559),
    3: (10, -1.00050010001000),
    4: (5, -30665.53867178332),
    5: (4, 5126.4967140071),
    6: (2, -6961.81387558015),
    7: (10, 24.30620906818),
    8: (2, -0.0958250414180359),
    9: (7, 680.630057374402),
    10: (8, 7049.24802052867),
    11: (2, 0.75),  # pymoo states the equality as an inequality, which has no tolerance
    12: (3, -1.0),
    13: (5, 0.053941514041898),
    14: (10, -47.7648884594915),
    15: (3, 961.715022289961),
    16: (5, -1.90515525853479),
    17: (6, 8853.5338748065),  # a feasible point beats the report's 8853.5397
    18: (9, -0.866025403784439),
    19: (15, 32.6555929502463),
    20: (24, 0.2049794002),  # of a point that is not quite feasible; no feasible one is known
    21: (7, 193.724510070035),
    22: (22, 236.430975504001),
    23: (9, -400.0551),
    24: (2, -5.50801327159536),
}
# COCO's generator multiplies the instance by 20,000, and must stay within 32 bits.
_COCO_INSTANCES = 100_000


class Cec2006(ConstrainedProblem):
    def __init__(self, function: int, dimension: int, seed: int) -> None:
        self._problem = getattr(import_extra("pymoo.problems.single.g", _EXTRA), f"G{function}")()
        self.name = f"cec2006 F{function}"
        self.bounds = np.column_stack(self._problem.bounds())
        self.optimum = _CEC2006[function][1]
        counts = self._problem.n_ieq_constr, self._problem.n_eq_constr
        self.equalities = np.repeat([False, True], counts)

    def _evaluate_with_levels(self, points: Floats) -> tuple[Floats, Floats]:
        if not len(points):
            return np.empty(0), np.empty((0, len(self.equalities)))
        values, *levels = self._problem.evaluate(points, return_values_of=["F", "G", "H"])
        return values[:, 0], np.hstack(levels)


class BbobConstrained(ConstrainedProblem):
    def __init__(self, function: int, dimension: int, seed: int) -> None:
        instance = seed % _COCO_INSTANCES or _COCO_INSTANCES  # COCO counts from 1
        self._suite = import_extra("cocoex", _EXTRA).Suite(
            "bbob-constrained",
            f"instances: {instance}",
            f"dimensions: {dimension} function_indices: {function}",
        )
        self._problem = self._suite.get_problem(0)
        self.name = f"bbob-constrained F{function}"
        self.bounds = np.column_stack([self._problem.lower_bounds, self._problem.upper_bounds])
        self.optimum = float(self._problem(coco_optimal_point(function, dimension, instance)))
        self.equalities = np.zeros(self._problem.number_of_constraints, bool)

    def _evaluate_with_levels(self, points: Floats) -> tuple[Floats, Floats]:
        # COCO takes one point at a time.
        values = np.array([self._problem(point) for point in points], float)
        levels = np.array([self._problem.constraint(point) for point in points], float)
        return values, levels.reshape(len(points), len(self.equalities))


def coco_optimal_point(function: int, dimension: int, instance: int) -> Floats:
    """Where COCO puts the optimum of a problem of bbob-constrained.

    COCO tells that only by writing a file into the working directory, so this repeats its draw:
    Park and Miller's generator behind a shuffle table, rounded to a grid in [-4, 4).
    """
    modulus, slots, warm_up = 2**31 - 1, 32, 40
    seed = function + 10_000 * instance
    states = [seed * pow(16_807, n + 1, modulus) % modulus for n in range(warm_up + dimension)]
    table = states[:warm_up][::-1][:slots]
    drawn = [table[0]]
    for state in states[warm_up:]:
        slot = drawn[-1] // (2**26 + 1)
        drawn.append(table[slot])
        table[slot] = state
    point = 8 * np.floor(1e4 * (np.array(drawn[1:]) / modulus)) / 1e4 - 4
    return np.where(point == 0, -1e-5, point)


CEC2006 = Suite(
    name="cec2006",
    summary="The 24 constrained problems of the CEC 2006 competition. F1 is its g01.",
    functions=tuple(_CEC2006),
    dimensions=lambda function: (_CEC2006[int(function)][0],),
    make=Cec2006,
    default_dimensions=tuple(sorted({dimension for dimension, _ in _CEC2006.values()})),
    runs=25,
    budget=lambda _: 500_000,
    checkpoints=lambda _: (0.01, 0.1, 1.0),
    zero_below=1e-4,
    # No feasible point of g20 is known, and hardly any algorithm finds one of g22.
    left_out=frozenset({(20, 24), (22, 22)}),
    constrained=True,
    package="pymoo",
)

BBOB_CONSTRAINED = Suite(
    name="bbob-constrained",
    summary="The 54 constrained functions of COCO. The seed is the instance.",
    functions=tuple(range(1, 55)),
    dimensions=lambda _: (2, 3, 5, 10, 20, 40),
    make=BbobConstrained,
    default_dimensions=(10,),
    runs=15,
    budget=lambda dimension: 2_000 * dimension,
    zero_below=1e-8,
    constrained=True,
    package="coco-experiment",
)
