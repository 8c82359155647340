"""Cuckoo flights from the best point, each along one coordinate.

Where parameters act apart from one another, they cross ridges that no smooth model sees, and
the gains of one batch add up.
"""

from dataclasses import dataclass

import numpy as np

from cuckoopt._inputs.numbers import Floats
from cuckoopt.engines._algorithms.modern._record import Record, whole_batches
from cuckoopt.engines._framework.algorithm import Phases
from cuckoopt.engines._framework.moves import Indices
from cuckoopt.engines._framework.scores import best_first, values_of
from cuckoopt.engines._framework.search import Kind, Search

_LARGEST_BATCH = 100
_LONG_REACH = 0.1
# A flight has landed if it gains from at least this far. Short flights then home in.
_LANDING = 0.02
_SHORT_REACH = 0.003
# Each landing earns this many times the patience of one coordinate.
_EARNINGS = 3
# A sum of one-parameter terms is worth this many times the patience, and nothing is worth more.
_MOST_PATIENCE = 15


@dataclass
class Flights:
    tries: int  # along each coordinate, before the flights are given up
    patience: int  # how many flights may go by without a landing
    short_reach: Floats
    # Several moves of the last batch in one point, which the next batch tries and flies from.
    joined: Floats | None = None
    # Its value, if the objective is a sum of one-parameter terms.
    additive_value: float | None = None
    flown: int = 0
    landed_at: int = 0

    @classmethod
    def along(cls, dimension: int, tries: int) -> "Flights":
        return cls(tries, tries * dimension, np.zeros(dimension))

    @property
    def paid(self) -> bool:
        return self.landed_at > 0

    @property
    def finished(self) -> bool:
        return self.flown - self.landed_at >= self.patience

    def step(self, search: Search, record: Record) -> Phases[None]:
        n, score = search.dimension, record.score
        origin = record.point if self.joined is None else self.joined
        size = whole_batches(min(max(2 * n, 16), _LARGEST_BATCH), search)
        count = size - (self.joined is not None)
        axes = (self.flown + np.arange(count)) % n
        short = (self.short_reach[axes] > 1e-5) & (search.rng.random(count) < 0.4)
        reaches = np.where(short, self.short_reach[axes], _LONG_REACH)
        targets = _targets(origin, axes, reaches, search)
        points = np.tile(origin, (size, 1))
        points[np.arange(count), axes] = targets

        scores = yield from record.evaluate(points, search)

        first_batch, self.flown = self.flown == 0, self.flown + count
        better = scores[:count] < min([score, *scores[count:]])
        self.short_reach[axes[short]] *= np.where(better[short], 1.5, 0.75)
        self.short_reach[axes[better & ~short]] = _SHORT_REACH
        if landings := int(np.sum(better & (np.abs(targets - origin[axes]) > _LANDING))):
            self.landed_at = self.flown
            self.patience += _EARNINGS * self.tries * landings
        rises, most = values_of(scores - score), _MOST_PATIENCE * self.tries * n
        if self.additive_value is not None:
            additive = np.isclose(rises[-1], self.additive_value - score.imag, rtol=1e-6, atol=0)
            self.patience = most if additive else self.patience
        self.patience = min(self.patience, most)

        # Join the gains. The first time, join any moves, to see whether their effects add up.
        testing = first_batch and not len(search.discrete)
        rows = np.arange(min(count, n)) if testing else best_first(scores[:count])[: better.sum()]
        changed, firsts = np.unique(axes[rows], return_index=True)
        self.joined = self.additive_value = None
        if len(changed) > 1:
            self.joined = origin.copy()
            self.joined[changed] = targets[rows[firsts]]
            if testing:
                self.additive_value = float(score.imag + rises[rows].sum())


def _targets(origin: Floats, axes: Indices, reaches: Floats, search: Search) -> Floats:
    """A Cauchy step along each axis, or a uniform draw where that leaves the cube."""
    kinds = search.kinds[axes]
    steps = reaches * search.rng.standard_cauchy(len(axes))
    cells = np.where(kinds == Kind.INTEGER, 1 / search.span[axes], 0)
    targets = origin[axes] + np.copysign(np.maximum(np.abs(steps), cells), steps)
    anywhere = (np.abs(targets - 0.5) > 0.5) | (kinds == Kind.CATEGORICAL)
    return np.where(anywhere, search.rng.random(len(axes)), targets)
