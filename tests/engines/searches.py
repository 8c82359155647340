"""Objectives and a loop that the tests of `auto` and its methods share."""

import numpy as np

from cuckoopt import engines


def search(objective, bounds, budget, *, algorithm="auto", goal=-np.inf, seed=1, **options):
    """The engine at the end, and its batches.

    An objective may return values and violations. With `constraints`, it returns values and levels.
    """
    engine = engines.create(algorithm, bounds, max_evaluations=budget, seed=seed, **options)
    batches = []
    while not engine.done and not (engine.best_value <= goal and engine.best_violation == 0):
        batches.append(engine.ask())
        told = objective(batches[-1])
        if not isinstance(told, tuple):
            engine.tell(told)
        elif "constraints" in options:
            engine.tell(told[0], levels=np.column_stack(told[1:]))
        else:
            engine.tell(*told)
    return engine, batches


def ellipsoid(centre, condition=1.0):
    n = len(centre)
    rotation = np.linalg.qr(np.random.default_rng(n).normal(size=(n, n)))[0]
    axes = rotation * np.geomspace(1, condition**0.5, n)
    return lambda points: (((points - centre) @ axes) ** 2).sum(axis=1)


def rastrigin(centre):
    return lambda x: ((x - centre) ** 2 + 20 * np.sin(np.pi * (x - centre)) ** 2).sum(axis=1)
