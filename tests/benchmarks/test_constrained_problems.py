import math

import cocoex
import numpy as np
import pytest
from pymoo.problems import get_problem
from scipy import optimize

from cuckoopt import benchmarks
from cuckoopt.benchmarks._problems.static.constrained import coco_optimal_point


def test_a_problem_gives_each_constraints_signed_level():
    problem = benchmarks.problem("cec2006", 6)
    value, levels = problem.evaluate([15, 4])
    assert value == problem([15, 4]) == 5**3 - 16**3
    assert levels == pytest.approx([100 - 10**2 - 1, 9**2 + 1 - 82.81])


def test_constraints_are_named_in_the_order_of_their_levels():
    problem = benchmarks.problem("cec2006", 5)
    assert problem.constraints == ["g1 <= 0", "g2 <= 0", "h1 == 0", "h2 == 0", "h3 == 0"]
    assert problem.evaluate([0, 0, 0.25, 0])[1][:2] == pytest.approx([-0.3, -0.8])


def test_the_violation_sums_what_lies_beyond_each_limit():
    levels = [[-9, 0, 1e-4, -1e-4, 0], [2, -9, 0, -1.0001, 0], [math.nan, 0, 0, 0, 0]]
    assert benchmarks.problem("cec2006", 5).violation(levels) == pytest.approx([0, 3, math.inf])


@pytest.mark.parametrize("function", [f for f in range(1, 25) if f not in (20, 22)])
def test_a_cec2006_optimum_is_where_a_polish_of_pymoos_point_ends(function):
    problem = benchmarks.problem("cec2006", function)
    start = np.atleast_2d(get_problem(f"g{function}").pareto_set())[0]
    reach = 1e-3 * np.ptp(problem.bounds, axis=1)
    size = abs(problem.optimum)

    def slack(step):
        levels = problem.evaluate(start + reach * step)[1]
        return np.r_[1e-4 * problem.equalities - levels, 1e-4 + levels[problem.equalities]]

    polished = optimize.minimize(
        lambda step: 1e3 * (problem(start + reach * step) - problem.optimum) / size,
        np.zeros(problem.dimension),
        method="SLSQP",
        bounds=(problem.bounds - start[:, None]) / reach[:, None],
        constraints={"type": "ineq", "fun": slack},
        options={"ftol": 1e-9},
    )
    assert slack(polished.x).min() > -1e-5
    assert problem(start + reach * polished.x) == pytest.approx(problem.optimum, rel=1e-6)


@pytest.mark.parametrize("instance", [1, 101, 100_000])
@pytest.mark.parametrize("dimension", [2, 10])
def test_the_optimal_points_are_those_that_coco_prints(dimension, instance, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    suite = cocoex.Suite("bbob-constrained", f"instances: {instance}", f"dimensions: {dimension}")
    assert len(suite) == 54
    for theirs in suite:
        theirs._best_parameter("print")
        printed = np.loadtxt("._bbob_problem_best_parameter.txt")
        found = coco_optimal_point(theirs.id_function, dimension, instance)
        assert found == pytest.approx(printed, abs=1e-12)


def test_the_seed_is_cocos_instance():
    first, again, other = (
        benchmarks.problem("bbob-constrained", 3, 5, seed=seed) for seed in (7, 100_007, 0)
    )
    assert first.optimum == again.optimum != other.optimum
    value, levels = first.evaluate(coco_optimal_point(3, 5, 7))
    assert (value, len(levels)) == (first.optimum, 9)
    assert levels.max() == pytest.approx(0, abs=1e-9)
