"""The best point so far, through which the methods of `auto` have their points evaluated."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cuckoopt._inputs.numbers import Floats
from cuckoopt.engines._algorithms.unit_cube import snapped, to_box, to_cube
from cuckoopt.engines._framework.algorithm import Phases
from cuckoopt.engines._framework.scores import Score, Scores
from cuckoopt.engines._framework.search import Search

_CACHE_SIZE = 2_048  # points; more avoids older repeats, and makes every checkpoint larger


@dataclass
class Incumbent:
    """The best point so far, in the unit cube, and a cache for spaces that are wholly discrete.

    Attributes:
        constrained: Some point has broken a constraint.
        known_keys, known_scores: The cache: hashes of the latest points, and their scores.
    """

    point: Floats
    score: Score
    constrained: bool
    known_keys: NDArray[np.uint64]
    known_scores: Scores

    def evaluate(self, points: Floats, search: Search) -> Phases[Scores]:
        """Score points of the unit cube."""
        if _uses_cache(search):
            return (yield from self._evaluate_unknown(snapped(points, search), search))
        scores = yield to_box(points, search)
        self.update(points, scores, search)
        return scores

    def update(self, points: Floats, scores: Scores, search: Search) -> None:
        best = scores.argmin()
        if scores[best] < self.score:
            self.point, self.score = snapped(points[best], search), scores[best]
        if not self.constrained and np.count_nonzero(scores.real):
            self.constrained = bool(np.isfinite(scores.real[scores.real > 0]).any())
        if _uses_cache(search):
            self.known_keys = np.append(self.known_keys, _keys(points, search))[-_CACHE_SIZE:]
            self.known_scores = np.append(self.known_scores, scores)[-_CACHE_SIZE:]

    def _evaluate_unknown(self, points: Floats, search: Search) -> Phases[Scores]:
        """Answer repeats from the cache, and fill the batch with neighbours of the incumbent."""
        keys = _keys(points, search)
        batch = self._unknown(points, search)
        size = max(-(-len(batch) // search.parallelism), 1) * search.parallelism
        for changes in (1, 2, 4, search.dimension):  # ever more distant neighbours
            if len(batch) < size:
                draws = search.rng.random((2, 2 * size + 16, search.dimension))
                near = np.where(draws[0] * search.dimension < changes, draws[1], self.point)
                batch = self._unknown(np.concatenate([batch, snapped(near, search)]), search)[:size]
        # Only a space that is all but exhausted leaves a gap.
        batch = np.concatenate([batch, np.resize(points, (size - len(batch), search.dimension))])

        scores = yield to_box(batch, search)
        all_keys = np.append(self.known_keys, _keys(batch, search))
        all_scores = np.append(self.known_scores, scores)
        self.update(batch, scores, search)
        order = all_keys.argsort(kind="stable")
        return all_scores[order[np.searchsorted(all_keys, keys, sorter=order)]]

    def _unknown(self, points: Floats, search: Search) -> Floats:
        known = len(self.known_keys)
        _, first = np.unique(np.append(self.known_keys, _keys(points, search)), return_index=True)
        return points[np.sort(first[first >= known]) - known]


def first_sample(search: Search, count: int) -> Phases[tuple[Incumbent, Floats, Scores]]:
    """Evaluate the user's starting points and uniform ones, and take the best as the incumbent."""
    count = max(count, len(search.starting_points))
    box = search.first_points(count + -count % search.parallelism)
    scores = yield box
    points = snapped(to_cube(box, search), search)
    incumbent = Incumbent(points[0].copy(), scores[0], False, np.empty(0, np.uint64), scores[:0])
    incumbent.update(points, scores, search)
    return incumbent, points, scores


def _uses_cache(search: Search) -> bool:
    """Only a discrete space makes repeats likely, and under noise they tell something new."""
    return len(search.discrete) == search.dimension and not search.noisy


def _keys(points: Floats, search: Search) -> NDArray[np.uint64]:
    """A 64-bit hash of each point's cell."""
    cells = (points * search.span).astype(np.uint64)
    keys: NDArray[np.uint64] = cells @ _multipliers(search.dimension)
    return keys


@functools.lru_cache(maxsize=16)
def _multipliers(dimension: int) -> NDArray[np.uint64]:
    return np.random.SFC64(0).random_raw(dimension) | np.uint64(1)
