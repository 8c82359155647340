"""The unit cube in which this family searches, and the record that its methods share."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cuckoopt._inputs.numbers import Floats
from cuckoopt.engines._framework.algorithm import Phases
from cuckoopt.engines._framework.scores import Score, Scores
from cuckoopt.engines._framework.search import Kind, Search

_REMEMBERED = 2_048


def to_cube(points: Floats, search: Search) -> Floats:
    return (points - search.lower) / search.span


def to_box(points: Floats, search: Search) -> Floats:
    box = points * search.span
    box += search.lower
    np.copyto(box, search.upper, where=points >= 1)  # the sum may round to just below it
    return box


def snapped(points: Floats, search: Search) -> Floats:
    """A copy of the points, with each discrete coordinate in the middle of its value's cell."""
    result = points.copy()
    if len(search.discrete):
        cells = search.span[search.discrete]
        index = np.clip(np.floor(points[..., search.discrete] * cells), 0, cells - 1)
        result[..., search.discrete] = (index + 0.5) / cells
    return result


def columns(search: Search, kind: Kind) -> NDArray[np.intp]:
    return np.flatnonzero(search.kinds == kind)


def whole_batches(count: float, search: Search, least: int = 1) -> int:
    """The nearest count that leaves no worker idle."""
    batches = max(round(count / search.parallelism), -(-least // search.parallelism))
    return batches * search.parallelism


@dataclass
class Record:
    """The best point so far and, where every parameter is discrete, the latest points' scores."""

    point: Floats
    score: Score
    # Some point has broken a constraint.
    constrained: bool
    known_keys: NDArray[np.uint64]
    known_scores: Scores

    def evaluate(self, points: Floats, search: Search) -> Phases[Scores]:
        """Score points of the unit cube."""
        if _repeats_are_waste(search):
            return (yield from self._evaluate_unknown(snapped(points, search), search))
        scores = yield to_box(points, search)
        self.note(points, scores, search)
        return scores

    def note(self, points: Floats, scores: Scores, search: Search) -> None:
        winner = scores.argmin()
        if scores[winner] < self.score:
            self.point, self.score = snapped(points[winner], search), scores[winner]
        if not self.constrained and np.count_nonzero(scores.real):
            self.constrained = bool(np.isfinite(scores.real[scores.real > 0]).any())
        if _repeats_are_waste(search):
            self.known_keys = np.append(self.known_keys, _keys(points, search))[-_REMEMBERED:]
            self.known_scores = np.append(self.known_scores, scores)[-_REMEMBERED:]

    def _evaluate_unknown(self, points: Floats, search: Search) -> Phases[Scores]:
        """Answer repeats from memory, and fill the batch with new neighbours of the best point."""
        keys = _keys(points, search)
        batch = self._unknown(points, search)
        size = max(-(-len(batch) // search.parallelism), 1) * search.parallelism
        for changes in (1, 2, 4, search.dimension):
            if len(batch) < size:
                draws = search.rng.random((2, 2 * size + 16, search.dimension))
                near = np.where(draws[0] * search.dimension < changes, draws[1], self.point)
                batch = self._unknown(np.concatenate([batch, snapped(near, search)]), search)[:size]
        # Only a space that is all but exhausted leaves a gap.
        batch = np.concatenate([batch, np.resize(points, (size - len(batch), search.dimension))])

        scores = yield to_box(batch, search)
        all_keys = np.append(self.known_keys, _keys(batch, search))
        all_scores = np.append(self.known_scores, scores)
        self.note(batch, scores, search)
        order = all_keys.argsort(kind="stable")
        return all_scores[order[np.searchsorted(all_keys, keys, sorter=order)]]

    def _unknown(self, points: Floats, search: Search) -> Floats:
        known = len(self.known_keys)
        _, first = np.unique(np.append(self.known_keys, _keys(points, search)), return_index=True)
        return points[np.sort(first[first >= known]) - known]


def first_sample(search: Search, count: int) -> Phases[tuple[Record, Floats, Scores]]:
    """Evaluate the user's starting points and uniform ones, and open the record with them."""
    count = max(count, len(search.starting_points))
    box = search.first_points(count + -count % search.parallelism)
    scores = yield box
    points = snapped(to_cube(box, search), search)
    record = Record(points[0].copy(), scores[0], False, np.empty(0, np.uint64), scores[:0])
    record.note(points, scores, search)
    return record, points, scores


def _repeats_are_waste(search: Search) -> bool:
    return len(search.discrete) == search.dimension and not search.noisy


def _keys(points: Floats, search: Search) -> NDArray[np.uint64]:
    """A 64-bit hash of each point's cell."""
    cells = (points * search.span).astype(np.uint64)
    keys: NDArray[np.uint64] = cells @ _multipliers(search.dimension)
    return keys


@functools.lru_cache(maxsize=16)
def _multipliers(dimension: int) -> NDArray[np.uint64]:
    return np.random.SFC64(0).random_raw(dimension) | np.uint64(1)
