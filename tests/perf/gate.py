"""A check that an engine has not become clearly worse than its recorded results.

A case is a fixed set of runs, and its figure is the geometric mean of their errors. A search is
chaotic, so another processor's rounding acts as another seed for the engine. Each case therefore
records the mean and the deviation of its figure over repeats with other seeds on the same problems,
and its limit lies a number of those deviations above the mean.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

# More would let larger losses through. Fewer would raise false alarms, as a run that misses a
# basin gives the figures a longer tail than the normal law's.
DEVIATIONS = 4


@dataclass(frozen=True)
class Case:
    name: str
    # Called with the number of a repeat. It returns log10 of the error of each run.
    log_errors: Callable
    # Of the mean of those logarithms, as `calibrate` prints them.
    mean: float
    deviation: float


def with_total(cases, mean, deviation):
    """Add a case of all the runs, for a loss that is too small to show in any one case."""
    cases = [replace(case, log_errors=functools.cache(case.log_errors)) for case in cases]

    def log_errors(repeat):
        return np.concatenate([case.log_errors(repeat) for case in cases])

    return *cases, Case("all the cases above", log_errors, mean, deviation)


def engine_seed(problem_seed, repeat):
    return problem_seed + 10_000 * repeat


def check(cases):
    """For each case, whether it is within its limit, and a line that gives the figures."""
    for case in cases:
        found, limit = np.mean(case.log_errors(0)), case.mean + DEVIATIONS * case.deviation
        figures = f"error {10**found:.3g}, recorded {10**case.mean:.3g}, limit {10**limit:.3g}"
        yield bool(found <= limit), f"{case.name}: {figures}"


def calibrate(cases, repeats):
    """Print what each case should record, from repeats that `check` does not use."""
    for case in cases:
        table = np.array([case.log_errors(repeat) for repeat in range(1, repeats + 1)])
        # The runs are independent, so their variances add up. That is a steadier estimate than
        # the variance of the few means.
        deviation = np.sqrt(table.var(axis=0, ddof=1).sum()) / table.shape[1]
        worst = (table.mean(axis=1).max() - table.mean()) / deviation
        print(
            f"{case.name}: mean {table.mean():.3f}, deviation {deviation:.3f}; "
            f"the worst repeat is {worst:.1f} deviations above the mean",
            flush=True,
        )
