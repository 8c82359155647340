"""Giving an algorithm points that it did not propose."""

from typing import Any

import numpy as np

from cuckoopt.engines._framework.algorithm import Algorithm, Phases
from cuckoopt.engines._framework.evaluated import Evaluated
from cuckoopt.engines._framework.scores import Score
from cuckoopt.engines._framework.search import Search


def adopt(added: Evaluated, algorithm: Algorithm[Any], state: Any, search: Search) -> None:
    search.levels = search.limits.widened(added.levels, len(added.scores)).copy()
    algorithm.adopt(state, search, added.points.copy(), added.scores.copy())


def start_among(known: Evaluated, algorithm: Algorithm[Any], search: Search) -> Phases[Any]:
    """Start with the best known points in the place of uniform ones, and adopt the others."""
    start = algorithm.start(search)
    search.known_results = len(known.points)
    points, first = next(start), len(search.starting_points)
    search.known_results = 0
    count = min(len(known.points), len(points) - first)
    rows = np.arange(first, first + count)
    unknown = np.delete(np.arange(len(points)), rows)
    if (quorum := search.quorum) is not None:
        search.quorum = quorum.given(int(rows.searchsorted(quorum.rows)), count)
    scores, batch = np.empty(len(points), Score), points[unknown]
    scores[rows], scores[unknown] = known.scores[:count], (yield batch)
    points[rows], points[unknown] = known.points[:count], batch
    levels = search.limits.widened(None, len(points))
    levels[rows], levels[unknown] = (
        search.limits.widened(known[:count].levels, count),
        search.levels,
    )
    search.levels = levels
    if search.missing is not None:
        search.missing = np.isin(np.arange(len(points)), unknown[search.missing])
    try:
        while True:
            scores = yield start.send(scores)
    except StopIteration as stop:
        if count < len(known.points):
            adopt(known[count:], algorithm, stop.value, search)
        return stop.value
