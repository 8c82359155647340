"""A smooth moving problem, and a loop that follows any moving problem."""

from dataclasses import dataclass, replace

import numpy as np

from cuckoopt import engines
from cuckoopt.benchmarks._problems.dynamic._moving import (
    Landscape,
    MovingProblem,
    Settings,
    reflect,
    with_length,
)

# A prime, so that the samples fall on all parts of a period.
SAMPLE_EVERY = 211


@dataclass
class Valley(Landscape):
    axes: np.ndarray

    def drops(self, offsets):
        return ((offsets @ self.axes) ** 2).sum(axis=-1)

    def changed(self, rng):
        move = with_length(rng.standard_normal(self.centres.shape), self.settings.shift)
        centres = reflect(self.centres + move, 0, 100)
        return replace(self, centres=centres, heights=self.heights + rng.standard_normal(1))


def valley(dimension=5, seed=0, **given):
    """A rotated quadratic bowl, 10,000 times more curved across than along."""
    settings, rng = Settings(**given), np.random.default_rng(seed)
    axes = np.linalg.qr(rng.standard_normal((dimension, dimension))).Q
    axes *= np.geomspace(0.1, 10, dimension)
    first = Valley(settings, rng.uniform(10, 90, (1, dimension)), np.zeros(1), axes)
    return MovingProblem("valley", np.tile([0.0, 100.0], (dimension, 1)), first, rng)


@dataclass
class Run:
    offline_error: float
    best_error_before_change: float
    # The mean true error of the point that the engine calls its best, from the first change on.
    error_of_best: float
    round_trips_per_5000: float
    changes_counted: int


def follow(problem, algorithm, seed=1, **options):
    engine = engines.create(
        algorithm, problem.bounds, max_evaluations=problem.budget, seed=seed, **options
    )
    batches, errors = 0, []
    while not engine.done:
        values = problem(engine.ask())
        due = problem.evaluations // SAMPLE_EVERY - engine.evaluations // SAMPLE_EVERY
        if due and problem.environment and engine.best_x is not None:
            errors += [problem.true_errors(engine.best_x)[0]] * due
        engine.tell(values)
        batches += 1
    return Run(
        problem.offline_error,
        problem.best_error_before_change,
        float(np.mean(errors)),
        batches * 5000 / problem.budget,
        engine.environment,
    )
