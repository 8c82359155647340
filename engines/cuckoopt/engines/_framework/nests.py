"""A population with greedy selection, which most published algorithms share."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cuckoopt._inputs.numbers import Floats
from cuckoopt.engines._framework.algorithm import Phases
from cuckoopt.engines._framework.scores import Score, Scores, best_first
from cuckoopt.engines._framework.search import Search


@dataclass
class Nests:
    points: Floats
    scores: Scores

    def __len__(self) -> int:
        return len(self.points)

    @property
    def best(self) -> Floats:
        point: Floats = self.points[self.scores.argmin()]
        return point

    @property
    def best_score(self) -> Score:
        score: Score = self.scores[self.scores.argmin()]
        return score

    def try_moves(self, candidates: Floats, *, ties: bool = False) -> Phases[NDArray[np.bool_]]:
        """Each candidate replaces its own nest if it is better. Returns which did."""
        scores = yield candidates
        better = scores <= self.scores if ties else scores < self.scores
        np.copyto(self.points, candidates, where=better[:, None])
        np.copyto(self.scores, scores, where=better)
        return better

    def try_moves_of(self, movers: NDArray[np.intp], candidates: Floats) -> Phases[None]:
        """Like `try_moves`, with a candidate for only some of the nests."""
        scores = yield candidates
        better = scores < self.scores[movers]
        winners = movers[better]
        self.points[winners], self.scores[winners] = candidates[better], scores[better]

    def shrink(self, count: int) -> None:
        """Drop the worst nests, down to `count`."""
        if count < len(self):
            kept = np.sort(best_first(self.scores)[:count])
            self.points, self.scores = self.points[kept], self.scores[kept]

    def adopt(self, points: Floats, scores: Scores) -> None:
        """Put points in the places of the worst nests, where they are better."""
        newcomers = best_first(scores)[: len(self)]
        worst = best_first(self.scores)[::-1][: len(newcomers)]
        better = scores[newcomers] < self.scores[worst]
        self.points[worst[better]] = points[newcomers[better]]
        self.scores[worst[better]] = scores[newcomers[better]]


def scatter(search: Search, count: int) -> Phases[Nests]:
    """The first population: the user's starting points, and uniform ones."""
    points = search.first_points(count)
    nests = Nests(points, (yield points))
    nests.shrink(count)
    return nests
