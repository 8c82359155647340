"""The CPU time that `auto` and its peers take for each evaluation, apart from the objective's."""

import contextlib
import dataclasses
import time

import numpy as np
from threadpoolctl import threadpool_limits

from tests.perf.quality_runs import Finished, Meter, Task, seeds, suite_task

SPHERE_DIMENSION = 30
# One of each of BBOB's five groups.
BBOB_FUNCTIONS = (1, 8, 10, 15, 21)


def sphere_costs(solvers, evaluations):
    """On a shifted sphere. With 1,000·D evaluations or more, `auto` fits hardly any model."""
    centre = np.random.default_rng([1, SPHERE_DIMENSION]).uniform(-4, 4, SPHERE_DIMENSION)
    bounds = np.tile([-5.0, 5.0], (SPHERE_DIMENSION, 1))
    task = Task("sphere", lambda x: ((x - centre) ** 2).sum(axis=1), bounds, seed=1)
    return _mean_costs(solvers, [task], evaluations)


def bbob_costs(solvers, dimension, instances):
    """On BBOB at 100·D, where `auto` fits models."""
    tasks = [suite_task("bbob", f, dimension, s) for f in BBOB_FUNCTIONS for s in seeds(instances)]
    return _mean_costs(solvers, tasks, 100 * dimension)


def _mean_costs(solvers, tasks, evaluations):
    """Microseconds for each evaluation, by solver. No run stops at a goal."""
    # The solvers take turns, so that a busy spell of the machine falls on all of them.
    costs = [[_cost(solver, task, evaluations) for solver in solvers] for task in tasks]
    return dict(zip((s.name for s in solvers), 1e6 * np.mean(costs, axis=0), strict=True))


class _TimedMeter(Meter):
    seconds = 0.0

    def __call__(self, points):
        began = time.process_time()
        try:
            return super().__call__(points)
        finally:
            self.seconds += time.process_time() - began


def _cost(solver, task, evaluations):
    meter = _TimedMeter(dataclasses.replace(task, goal=-np.inf), evaluations)
    with threadpool_limits(1):  # spinning BLAS threads would count as CPU time
        began = time.process_time()
        with contextlib.suppress(Finished):
            solver.solve(meter)
        return (time.process_time() - began - meter.seconds) / meter.evaluations
