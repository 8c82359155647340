"""The published engines against figures from their papers' tables.

Each row has the range that our result must lie in, from both sides where the paper allows: an
engine that is far better than its paper is not the paper's algorithm either. A row with no range
is shown and not checked.

    python -m tests.perf.paper_regression [--quick] [ALGORITHM ...]
"""

import argparse
import math
import statistics
import sys
from collections.abc import Callable
from dataclasses import dataclass, field

from cuckoopt import benchmarks, engines

# What 2,000 generations cost in the ECS paper, and 1,000 in the WCSDE paper, where three nests in
# four migrate.
GENERATION_BUDGETS = {"cs": 100_025, "ecs": 150_025, "ecs2": 100_025, "wcsde": 96_285}


@dataclass(frozen=True)
class Table:
    title: str
    suite: str
    dimension: int
    runs: int
    average: Callable
    # None if the table counts generations.
    budget: int | None = None


@dataclass(frozen=True)
class Row:
    algorithm: str
    function: int | str
    paper: float
    allowed: tuple[float, float] | None
    params: dict = field(default_factory=dict)
    settings: dict = field(default_factory=dict)


def under(limit):
    return -math.inf, limit


def within(factor, algorithm, figures, **params):
    return [
        Row(algorithm, function, paper, (paper / factor, paper * factor), params)
        for function, paper in figures.items()
    ]


TABLES = {
    Table("ECS, Tables I and II: median value", "classic", 30, 15, statistics.median): [
        Row("cs", "sphere", 4.5e-10, (5e-11, 5e-9)),
        Row("cs", "schwefel-1.2", 13.0, (6, 26)),
        Row("cs", "schwefel-2.21", 5.15, (3, 11)),
        Row("cs", "rosenbrock", 25.3, (12, 40)),
        Row("cs", "quartic", 0.0317, (0.015, 0.07)),
        Row("cs", "schwefel-2.26", -9289, (-9800, -8700)),
        Row("cs", "rastrigin", 54.4, (40, 70)),
        Row("ecs", "sphere", 0, under(1e-200)),
        Row("ecs", "schwefel-1.2", 0, under(1e-200)),
        Row("ecs", "schwefel-2.21", 0, under(1e-100)),
        Row("ecs", "rosenbrock", 14.0, (5, 22)),
        Row("ecs", "quartic", 3.01e-5, under(2e-4)),
        Row("ecs", "schwefel-2.26", -12569, under(-11500)),
        Row("ecs", "rastrigin", 0, under(0)),
        Row("ecs2", "rosenbrock", 18.4, None),
        Row("ecs2", "schwefel-2.26", -10289, None),
    ],
    Table("WCSDE, Table 3: median value", "classic", 30, 15, statistics.median): [
        Row("wcsde", "sphere", 0, under(1e-200), settings={"low": -5.12, "high": 5.12}),
        Row("wcsde", "rastrigin", 0, under(1e-200), settings={"low": -600, "high": 600}),
        Row("wcsde", "ackley", 0, under(1e-14)),
        Row("wcsde", "quartic", 1.94e-5, None, settings={"low": -100, "high": 100}),
        Row("wcsde", "rosenbrock", 0, None),
        Row("wcsde", "offset-sphere", 2.29e-25, None),
    ],
    Table("CSDE, Table 2: mean error", "cec2013", 30, 5, statistics.mean, 300_000): [
        *within(2, "csde", {2: 1.23e7, 11: 37.7, 14: 2380, 17: 95.5, 19: 6.32}),
        Row("csde", 12, 82.6, None),
        *within(2, "de", {2: 3.59e7, 12: 160, 14: 19.7, 17: 30.5, 19: 3.11}, f=0.6, cr=0.1),
        Row("de", 11, 5.49e-14, under(1e-8), {"f": 0.6, "cr": 0.1}),
    ],
    Table("CSsin, Table II: mean error", "cec2017", 10, 15, statistics.mean, 100_000): within(
        3, "cssin", {5: 13.8, 7: 29.0, 8: 13.7, 10: 233, 12: 2300, 13: 14.5, 18: 14.7, 21: 94.2}
    ),
}

# Rows whose runs vary so little that a few of them can be held to the range.
QUICK = {
    ("cs", "rosenbrock"): 5,
    ("cs", "rastrigin"): 5,
    ("ecs", "sphere"): 3,
    ("ecs", "schwefel-2.26"): 3,
    ("wcsde", "ackley"): 3,
    ("csde", 11): 1,
    ("de", 17): 1,
    ("cssin", 13): 3,
}


def best_value(algorithm, problem, budget, seed, **params):
    engine = engines.create(algorithm, problem.bounds, max_evaluations=budget, seed=seed, **params)
    while not engine.done:
        engine.tell(problem(engine.ask()))
    return engine.best_value


def measure(table, row, runs):
    budget = table.budget or GENERATION_BUDGETS[row.algorithm]
    results = []
    for seed in range(runs):
        problem = benchmarks.problem(
            table.suite, row.function, table.dimension, seed=seed, **row.settings
        )
        value = best_value(row.algorithm, problem, budget, seed, **row.params)
        # The classic tables print values, and the CEC tables errors.
        results.append(value if table.suite == "classic" else value - problem.optimum)
    return table.average(results)


def report(table, row, runs):
    """Print a row, and say whether it lies outside its range."""
    ours = measure(table, row, runs)
    allowed, outside = "not checked", False
    if row.allowed:
        low, high = row.allowed
        allowed = f"{low:.5g} to {high:.5g}" if low > -math.inf else f"at most {high:.5g}"
        outside = not low <= ours <= high
    cells = f"`{row.algorithm}`", row.function, f"{row.paper:.5g}", f"{ours:.5g}", allowed, runs
    print("|", " | ".join(map(str, cells)), "| OUTSIDE" if outside else "|", flush=True)
    return outside


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="a few runs of a few rows")
    parser.add_argument("algorithms", nargs="*", help="only the rows of these")
    options = parser.parse_args()
    known = {row.algorithm for rows in TABLES.values() for row in rows}
    if not known.issuperset(options.algorithms):
        parser.error(f"choose algorithms from {', '.join(sorted(known))}")
    outliers = 0
    for table, rows in TABLES.items():
        print(f"\n{table.title}, {table.suite} at {table.dimension} dimensions\n")
        print("| engine | function | paper | ours | range | runs |\n" + "|---" * 6 + "|")
        for row in rows:
            runs = QUICK.get((row.algorithm, row.function)) if options.quick else table.runs
            if runs and row.algorithm in (options.algorithms or known):
                outliers += report(table, row, runs)
    print(f"\nRows outside their range: {outliers}")
    return outliers > 0


if __name__ == "__main__":
    sys.exit(main())
