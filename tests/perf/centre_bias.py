"""Each published engine with the optimum at the origin, and with it moved.

An engine counts as centre-biased if moving the optimum raises its median error more than a
hundredfold on either function. The check is that the catalogue's flags say the same.

    python -m tests.perf.centre_bias [--quick]
"""

import argparse
import statistics
import sys

from cuckoopt import benchmarks
from cuckoopt.engines._registry import PUBLISHED
from tests.perf.paper_regression import best_value

DIMENSION = 30
BUDGET = 10_000 * DIMENSION
FUNCTIONS = ("sphere", "rastrigin")
BIASED_ABOVE = 100
# Away from the origin, doubles cannot resolve a much smaller error.
ROUNDING = 1e-20


def median_error(algorithm, suite, function, runs):
    errors = []
    for seed in range(runs):
        problem = benchmarks.problem(suite, function, DIMENSION, seed=seed)
        errors.append(best_value(algorithm, problem, BUDGET, seed) - problem.optimum)
    return statistics.median(errors)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="3 runs of three engines")
    quick = parser.parse_args().quick
    runs = 3 if quick else 9
    print(f"Median error of {runs} runs of {BUDGET:,} evaluations at {DIMENSION} dimensions\n")
    print("| engine | sphere | shifted | Rastrigin | shifted | biased |\n" + "|---" * 6 + "|")
    wrong = []
    for algorithm in PUBLISHED:
        if quick and algorithm.name not in ("cs", "ecs2", "cssin"):
            continue
        cells, biased = [], False
        for function in FUNCTIONS:
            centred = median_error(algorithm.name, "classic", function, runs)
            shifted = median_error(algorithm.name, "classic-shifted", function, runs)
            cells += [f"{centred:.3g}", f"{shifted:.3g}"]
            biased |= shifted > BIASED_ABOVE * max(centred, ROUNDING)
        print(f"| `{algorithm.name}` | {' | '.join(cells)} | {'yes' if biased else 'no'} |")
        if biased != algorithm.centre_biased:
            wrong.append(algorithm.name)
    if wrong:
        print(f"\nThe catalogue's flag disagrees for: {', '.join(wrong)}")
    return bool(wrong)


if __name__ == "__main__":
    sys.exit(main())
