"""How well the points near a trust region's centre show the slope in each direction."""

import numpy as np

from cuckoopt._inputs.numbers import Floats

# Asking for more makes better models, and leaves fewer evaluations to use them.
MIN_COVERAGE, _RANGE = 0.02, 3  # what each direction needs from points within this range
COVERAGE_RIDGE = 1e-3  # keeps a point at the centre from counting as coverage


def coverage_of(steps: Floats) -> Floats:
    """A matrix whose eigenvalues are the coverage along its eigenvectors. Steps are in radii."""
    squares = np.vecdot(steps, steps)
    weights: Floats = 1 / (COVERAGE_RIDGE + squares * (1 + (squares / _RANGE**2) ** 2))
    return (steps.T * weights) @ steps
