"""Workers of uneven speed, on a simulated clock.

Each evaluation takes a lognormal time whose mean is 1. A worker asks as soon as it is free.
"""

import heapq
import itertools

import numpy as np

from cuckoopt.engines.hosting import KnownPoints, Optimizer, Progress


def simulate(ask, tell, workers, sigma, horizon, seed):
    """Return the share of the time that was spent on evaluations. `ask` gives a job or None."""
    rng, order = np.random.default_rng(seed), itertools.count()
    running, now, busy = [], 0.0, 0.0
    while now < horizon:
        while len(running) < workers and (job := ask()) is not None:
            duration = rng.lognormal(-(sigma**2) / 2, sigma)
            busy += min(duration, horizon - now)
            heapq.heappush(running, (now + duration, next(order), job))
        if not running:
            break
        now = running[0][0]
        while running and running[0][0] == now <= horizon:
            tell(heapq.heappop(running)[2])
    return busy / (workers * horizon)


def optimizer_calls(spec, objective):
    """An optimizer with an ask and a tell for `simulate`. The objective returns `Results`."""
    optimizer = Optimizer.prepare(spec, None, Progress(), KnownPoints(), "x0")
    optimizer.advance()

    def ask():
        ids = optimizer.propose(1)
        return ids if len(ids) else None

    def tell(ids):
        optimizer.observe(ids, objective(optimizer.points_of(ids)))

    return optimizer, ask, tell
