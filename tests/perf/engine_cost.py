"""CPU per evaluation of each published engine, beside NiaPy's cuckoo search.

Everything minimises the same 30-dimensional sphere with 50 nests, and the objective's own cost is
included. The contenders take turns and the quickest run counts, as other work on the machine only
ever adds to a run's CPU time.

    python -m tests.perf.engine_cost [--quick]
"""

import argparse
import sys
import time
from functools import partial

import numpy as np
from niapy.algorithms.basic import CuckooSearch
from niapy.problems import Problem
from niapy.task import Task

from cuckoopt import engines
from cuckoopt.engines._registry import PUBLISHED

DIMENSION = 30
POPULATION = 50
REACH = 100.0
EVALUATIONS = 10_000
PEER = "niapy"
NAMES = [algorithm.name for algorithm in PUBLISHED]

# No engine may cost more than the larger of these two.
MOST_MICROSECONDS = 3.0
MOST_SHARE_OF_PEER = 1 / 3


def sphere(points):
    return np.vecdot(points, points)


class NiapySphere(Problem):
    def _evaluate(self, x):
        return sphere(x)


def engine_cost(name, seed=0, evaluations=EVALUATIONS):
    """Microseconds of CPU per evaluation in one run of an engine."""
    started = time.process_time()
    bounds = [(-REACH, REACH)] * DIMENSION
    engine = engines.create(
        name, bounds, max_evaluations=evaluations, seed=seed, population=POPULATION
    )
    while not engine.done:
        engine.tell(sphere(engine.ask()))
    return (time.process_time() - started) / engine.evaluations * 1e6


def niapy_cost(seed=0, evaluations=EVALUATIONS):
    """The same for NiaPy's cuckoo search."""
    started = time.process_time()
    task = Task(problem=NiapySphere(DIMENSION, -REACH, REACH), max_evals=evaluations)
    CuckooSearch(population_size=POPULATION, pa=0.25, seed=seed).run(task)
    return (time.process_time() - started) / task.evals * 1e6


def costs(names=NAMES, runs=100):
    """The least cost of NiaPy and of each engine, by name."""
    contenders = {PEER: niapy_cost} | {name: partial(engine_cost, name) for name in names}
    rounds = [[cost(seed) for cost in contenders.values()] for seed in range(runs)]
    return dict(zip(contenders, map(min, zip(*rounds, strict=True)), strict=True))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="10 runs: too few to fail on")
    quick = parser.parse_args().quick
    measured = costs(runs=10 if quick else 100)
    peer = measured.pop(PEER)
    limit = max(MOST_MICROSECONDS, MOST_SHARE_OF_PEER * peer)
    print(f"NiaPy's cuckoo search costs {peer:.2f} µs.\n")
    print("| engine | µs per evaluation | share of NiaPy's |\n|---|---|---|")
    for name, cost in measured.items():
        print(f"| `{name}` | {cost:.2f} | {cost / peer:.3f} |")
    if slow := [name for name, cost in measured.items() if cost > limit]:
        print(f"\nAbove the limit of {limit:.2f} µs: {', '.join(slow)}")
    return bool(slow) and not quick


if __name__ == "__main__":
    sys.exit(main())
