"""Distances within the box, where each parameter's range counts as 1."""

import numpy as np

from cuckoopt._inputs.numbers import Floats
from cuckoopt.engines._framework.search import Search

# Above this many differences, a matrix product is quicker and far smaller, though less exact.
_MAX_DIFFERENCES = 2_000


def squared_distances(points: Floats, others: Floats, search: Search) -> Floats:
    """A row for each point, and a column for each of the others."""
    squares: Floats
    if len(points) * others.size <= _MAX_DIFFERENCES:
        differences = (points[:, None] - others) / search.span
        squares = np.asarray(np.vecdot(differences, differences))
    else:
        a, b = (points - search.lower) / search.span, (others - search.lower) / search.span
        squares = a @ (-2 * b.T)
        squares += np.vecdot(a, a)[:, None]
        squares += np.vecdot(b, b)
    return squares
