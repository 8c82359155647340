"""`auto` and the peers under constraints, with one rule for what counts and what is feasible.

A task's objective is a `ConstrainedProblem`. The peers work in the unit cube, and restart from
random points until the meter stops them.
"""

import functools
import itertools
import warnings

import cma
import numpy as np
from scipy import optimize

from cuckoopt import engines
from cuckoopt._problem.constraints import EQUALITY_TOLERANCE
from tests.perf.quality_runs import Solver
from tests.perf.quality_solvers import FIRST_STEP

# SQP methods come to an active constraint from outside, and never quite reach it.
INEQUALITY_TOLERANCE = 1e-6
# scipy's own step for SLSQP's forward differences.
DIFFERENCE_STEP = np.finfo(float).eps ** 0.5


class Evaluator:
    """Gives a row for each point: its value, then its levels. A distinct point counts once."""

    def __init__(self, meter):
        self.meter, self.problem = meter, meter.task.objective
        self._rows = {}

    def __call__(self, points):
        new = {key: point for point in points if (key := point.tobytes()) not in self._rows}
        if new:
            values, levels = self.problem.evaluate(np.array(list(new.values())))
            self._rows.update(zip(new, np.column_stack([values, levels]), strict=True))
            holds = np.where(
                self.problem.equalities,
                np.abs(levels) <= EQUALITY_TOLERANCE,
                levels <= INEQUALITY_TOLERANCE,
            )
            self.meter.record(np.where(holds.all(axis=1), values, np.inf))
        return np.array([self._rows[point.tobytes()] for point in points])

    def in_unit_cube(self, points):
        low, high = self.problem.bounds.T
        return self(low + (high - low) * np.clip(points, 0, 1))


def _auto(meter):
    evaluate, problem = Evaluator(meter), meter.task.objective
    engine = engines.create(
        "auto",
        problem.bounds,
        constraints=problem.constraints,
        max_evaluations=meter.budget,
        seed=meter.task.seed,
    )
    while not engine.done:
        rows = evaluate(engine.ask())
        engine.tell(rows[:, 0], levels=rows[:, 1:])


def _starts(meter):
    rng = np.random.default_rng(meter.task.seed)
    while True:
        yield rng.random(len(meter.task.bounds))


def _slsqp(meter, *, scaled):
    """With scipy's defaults, or as an expert would set it up.

    SLSQP starts from a unit Hessian, and often stops at once where slopes are far above 1. So
    `scaled` divides each function by its slope at the start, and tightens the tolerance to match.
    """
    evaluate, equalities = Evaluator(meter).in_unit_cube, meter.task.objective.equalities

    def row(point):
        return evaluate([point])[0] / scales

    def slopes(point):
        """Forward differences as scipy takes them, but in one batch, which is much quicker."""
        steps = np.where(point + DIFFERENCE_STEP > 1, -DIFFERENCE_STEP, DIFFERENCE_STEP)
        here = row(point)
        return (evaluate(point + np.diag(steps)) / scales - here).T / steps

    # SLSQP wants its inequalities at or above 0.
    constraints = [
        {
            "type": kind,
            "fun": lambda point, chosen=chosen: -row(point)[1:][chosen],
            "jac": lambda point, chosen=chosen: -slopes(point)[1:][chosen],
        }
        for kind, chosen in (("eq", equalities), ("ineq", ~equalities))
        if chosen.any()
    ]
    with warnings.catch_warnings(action="ignore"):
        for start in _starts(meter):
            scales = 1.0
            if scaled:
                scales = np.linalg.norm(slopes(start), axis=1).clip(1)
            optimize.minimize(
                lambda point: row(point)[0],
                start,
                method="SLSQP",
                jac=lambda point: slopes(point)[0].copy(),  # its C code needs a contiguous row
                bounds=[(0, 1)] * len(start),
                constraints=constraints,
                options={"ftol": 1e-12} if scaled else {},
            )


def _cobyqa(meter):
    evaluate, equalities = Evaluator(meter).in_unit_cube, meter.task.objective.equalities
    constraints = optimize.NonlinearConstraint(
        lambda point: evaluate([point])[0, 1:], np.where(equalities, 0, -np.inf), 0
    )
    with warnings.catch_warnings(action="ignore"):
        for start in _starts(meter):
            optimize.minimize(
                lambda point: evaluate([point])[0, 0],
                start,
                method="COBYQA",
                bounds=[(0, 1)] * len(start),
                constraints=constraints,
                options={"initial_tr_radius": FIRST_STEP, "final_tr_radius": 1e-10},
            )


def _pycma(meter):
    """Active CMA-ES on an augmented Lagrangian, as `cma.fmin_con2` sets it up, with IPOP restarts.

    It takes inequalities only.
    """
    evaluate = Evaluator(meter).in_unit_cube
    rng = np.random.default_rng(meter.task.seed)
    options = {"bounds": [0, 1], "verbose": -9, "tolx": 1e-13, "tolstagnation": 0}
    rows = {}
    with warnings.catch_warnings(action="ignore"):
        for restart in itertools.count():
            options |= {"seed": int(rng.integers(1, 2**31)), "popsize_factor": 2**restart}
            start = rng.uniform(0.1, 0.9, len(meter.task.bounds))
            strategy = cma.CMAEvolutionStrategy(start, FIRST_STEP, options)
            lagrangian = cma.ConstrainedFitnessAL(
                lambda point: rows[point.tobytes()][0],
                lambda point: rows[point.tobytes()][1:],
                logging=0,
                archives=False,
            )
            while not strategy.stop():
                points = strategy.ask()
                rows.clear()
                for point, row in zip(points, evaluate(points).tolist(), strict=True):
                    rows[point.tobytes()] = row
                strategy.tell(points, [lagrangian(point) for point in points])
                lagrangian.update(strategy)


AUTO = Solver("auto", _auto, True)
SLSQP = Solver("SLSQP", functools.partial(_slsqp, scaled=False), False, "scipy")
SCALED_SLSQP = Solver("scaled SLSQP", functools.partial(_slsqp, scaled=True), False, "scipy")
COBYQA = Solver("COBYQA", _cobyqa, False, "scipy")
PYCMA = Solver("pycma", _pycma, False, "cma")
