"""`auto` and Optuna with workers of uneven speed. A result counts if it is in on time."""

import warnings

import numpy as np
import optuna

from cuckoopt._problem.parameters import read_parameters
from cuckoopt._problem.results import Results
from cuckoopt._problem.spec import Spec
from tests.perf.quality_runs import Solver
from tests.perf.simulated_clock import optimizer_calls, simulate

WORKERS = 16


def ours(name, algorithm="auto", *, sigma, asynchronous, workers=WORKERS, parallelism=None):
    def solve(meter):
        spec = Spec(
            read_parameters(meter.task.bounds, "bounds"),
            algorithm=algorithm,
            max_evaluations=meter.budget,
            seed=meter.task.seed,
            parallelism=parallelism or workers,
            asynchronous=asynchronous,
        )
        _, ask, tell = optimizer_calls(spec, lambda points: Results.of(meter(points)))
        simulate(ask, tell, workers, sigma, meter.budget / workers, meter.task.seed)

    return Solver(name, solve, plans=True)


def _optuna(name, sampler):
    def solve(meter):
        space = {
            f"x{i}": optuna.distributions.FloatDistribution(*each)
            for i, each in enumerate(meter.task.bounds)
        }
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        with warnings.catch_warnings(action="ignore"):
            study = optuna.create_study(sampler=sampler(meter.task.seed))

            def tell(trial):
                study.tell(trial, meter(np.array([[trial.params[each] for each in space]]))[0])

            horizon = meter.budget / WORKERS
            simulate(lambda: study.ask(space), tell, WORKERS, 1, horizon, meter.task.seed)

    return Solver(name, solve, False, "optuna")


def _tpe(seed):
    """As Optuna advises for parallel workers: it keeps away from the running trials."""
    return optuna.samplers.TPESampler(seed=seed, constant_liar=True)


UNEVEN = ours("auto", sigma=1, asynchronous=True)
OURS = (
    UNEVEN,
    ours("in lock-step", sigma=1, asynchronous=False),
    ours("in lock-step with equal durations", sigma=0, asynchronous=False),
)
PEERS = (
    _optuna("TPE with uneven workers", _tpe),
    _optuna("Optuna's CMA-ES", lambda seed: optuna.samplers.CmaEsSampler(seed=seed)),
)
