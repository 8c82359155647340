"""CPU per evaluation with and without known constraints, and the time to create or refuse them.

Each search minimises a sphere in 10 parameters whose centre is infeasible, through
`engines.minimize`. The quickest of three seeds counts, as other work only ever adds CPU time.

    python -m tests.perf.known_cost [--quick]
"""

import argparse
import time
from functools import partial

import numpy as np
from scipy.optimize import LinearConstraint

from cuckoopt import engines
from cuckoopt.client import Continuous, Integer

ALGORITHMS = ["cs", "cmaes", "auto"]
DIMENSION = 10
CENTRE = np.random.default_rng(0).uniform(0, 60, DIMENSION)
REAL, WHOLE = [Continuous(0, 100)] * DIMENSION, [Integer(0, 100)] * DIMENSION
MIXTURE = LinearConstraint(np.ones(DIMENSION), 100, 100)
PRICES = np.arange(3, 3 + DIMENSION)
CASES = {
    "continuous, no constraint": (REAL, ()),
    "continuous, a mixture": (REAL, MIXTURE),
    "continuous, in order": (REAL, " <= ".join(f"x{index}" for index in range(DIMENSION))),
    "integers, no constraint": (WHOLE, ()),
    "integers, a mixture": (WHOLE, MIXTURE),
    "integers, a budget": (WHOLE, LinearConstraint(PRICES, ub=1_000)),
    "integers, a budget spent exactly": (WHOLE, LinearConstraint(PRICES, 1_000, 1_000)),
}


def sphere(points):
    return np.vecdot(points - CENTRE, points - CENTRE)


def point_cost(algorithm, space, constraints, evaluations, seed):
    """Milliseconds of CPU per evaluation."""
    options = {"algorithm": algorithm, "max_evaluations": evaluations, "seed": seed}
    started = time.process_time()
    result = engines.minimize(sphere, space, constraints=constraints, vectorized=True, **options)
    return (time.process_time() - started) / result.nfev * 1e3


def start_cost(rows, columns, exact):
    """Binary choices that must use up half of each budget, `exact`ly or at most."""
    prices = np.random.default_rng(0).integers(1, 100, (rows, columns))
    halves = prices.sum(axis=1) // 2
    options = {
        "kinds": ["integer"] * columns,
        "constraints": LinearConstraint(prices, halves if exact else -np.inf, halves),
    }
    started, outcome = time.process_time(), "first batch"
    try:
        engines.create("cs", [(0, 1)] * columns, seed=0, **options)
    except ValueError:
        outcome = "refused"
    return f"{outcome} after {time.process_time() - started:.1f} s"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="one short run, and small systems")
    quick = parser.parse_args().quick
    evaluations, seeds = (50, 1) if quick else (1_000, 3)
    print("| ms per evaluation |", " | ".join(f"`{each}`" for each in ALGORITHMS), "|")
    print("|---" * (1 + len(ALGORITHMS)) + "|")
    for title, case in CASES.items():
        runs = [partial(point_cost, name, *case, evaluations) for name in ALGORITHMS]
        costs = [f"{min(map(run, range(seeds))):.2g}" for run in runs]
        print(f"| {title} | {' | '.join(costs)} |", flush=True)
    print()
    for rows, columns in [(6, 50)] if quick else [(6, 50), (100, 500)]:
        for kind in "inequalities", "equalities":
            cost = start_cost(rows, columns, kind == "equalities")
            print(f"{rows} {kind} over {columns} binary parameters: {cost}")


if __name__ == "__main__":
    main()
