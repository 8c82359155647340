"""The problems of `make quality` that have constraints, and how a run on them is scored.

Budgets are in evaluations for each parameter.
"""

import functools

import numpy as np

from cuckoopt import benchmarks
from tests.perf.quality_constrained_solvers import COBYQA
from tests.perf.quality_runs import Task, error_at

# No feasible point of g20 is known, and hardly any algorithm finds one of g22.
CEC_FUNCTIONS = tuple(function for function in range(1, 25) if function not in (20, 22))
CEC_BUDGETS = (20, 100, 2_000)
# A run on CEC2006 is solved within this share of the optimum.
CEC_GAP = 1e-3
BBOB_BUDGETS = (100, 1_000)
BBOB_TARGETS = np.logspace(2, -6, 41)
# COBYQA takes 4 to 10 ms to choose a point, so it runs no further than this.
COBYQA_BUDGET = 100


@functools.cache
def cec_task(function, seed):
    problem = benchmarks.problem("cec2006", function)
    goal = CEC_GAP * abs(problem.optimum)
    return Task(problem.name, problem, problem.bounds, seed, optimum=problem.optimum, goal=goal)


@functools.cache
def bbob_task(function, dimension, seed):
    problem = benchmarks.problem("bbob-constrained", function, dimension, seed=seed)
    name, goal = f"{problem.name} in {dimension}", BBOB_TARGETS[-1]
    return Task(name, problem, problem.bounds, seed, optimum=problem.optimum, goal=goal)


def able(solvers, budget):
    return [each for each in solvers if each is not COBYQA or budget <= COBYQA_BUDGET]


def _error(solver, task, budget, longest):
    """The least error of a feasible point."""
    longest = COBYQA_BUDGET if solver is COBYQA else longest
    return error_at(solver, task, budget * len(task.bounds), longest * len(task.bounds))


def solved(solver, task, budget):
    return _error(solver, task, budget, CEC_BUDGETS[-1]) <= task.goal


def reached(solver, task, budget):
    """The share of the targets that the run reaches."""
    return (_error(solver, task, budget, BBOB_BUDGETS[-1]) <= BBOB_TARGETS).mean()
