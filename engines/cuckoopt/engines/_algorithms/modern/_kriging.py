"""Points of the greatest expected improvement under a Gaussian process.

Jones, Schonlau and Welch, 1998, "Efficient global optimization of expensive black-box
functions". Its cost grows with the cube of the number of points, so it only opens a search.
"""

from dataclasses import dataclass

import numpy as np

from cuckoopt._inputs.numbers import Floats
from cuckoopt.engines._algorithms.modern._process import Kernel, Process
from cuckoopt.engines._algorithms.modern._record import Record, snapped
from cuckoopt.engines._framework.algorithm import Phases
from cuckoopt.engines._framework.scores import Scores, best_first, values_of, violations_of
from cuckoopt.engines._framework.search import Kind, Search

_PROPOSALS = 110
_MOST_POINTS = 120
_CANDIDATES = 100
# The scale of the logistic distribution that stands in for a standard normal one.
_LOGISTIC = 0.55


@dataclass
class Kriging:
    points: Floats
    scores: Scores
    value_kernel: Kernel
    violation_kernel: Kernel
    # The point that the model takes for the best, which under noise is not the luckiest.
    leader: Floats
    proposed: int = 0

    @classmethod
    def among(cls, points: Floats, scores: Scores) -> "Kriging":
        n = points.shape[1]
        kriging = cls(
            points[:0], scores[:0], Kernel.plain(n), Kernel.plain(n), points[scores.argmin()]
        )
        kriging.take(points, scores)
        return kriging

    @property
    def finished(self) -> bool:
        return self.proposed >= _PROPOSALS

    def favourite(self, search: Search) -> Floats:
        return self.leader

    def take(self, points: Floats, scores: Scores) -> None:
        points, scores = np.concatenate([self.points, points]), np.append(self.scores, scores)
        kept = best_first(scores)[:_MOST_POINTS]
        self.points, self.scores = points[kept], scores[kept]

    def step(self, search: Search, record: Record) -> Phases[None]:
        if np.isfinite(self.scores).any():
            points = self._propose(search)
        else:
            points = snapped(search.rng.random((search.parallelism, search.dimension)), search)
        self.take(points, (yield from record.evaluate(points, search)))
        self.proposed += len(points)

    def _propose(self, search: Search) -> Floats:
        categorical = search.kinds == Kind.CATEGORICAL
        targets = _warped(values_of(self.scores))
        model = Process(self.value_kernel, self.points, targets, categorical)
        violations, barrier = violations_of(self.scores), None
        feasible = violations == 0
        if not feasible.all():
            # All feasible points report 0, so they are put on a floor below the boundary.
            heights = np.where(feasible, -0.5, 0.1 + _warped(np.append(violations, 0))[:-1])
            barrier = Process(self.violation_kernel, self.points, heights, categorical)
        fitted = model.predict(self.points)[0]
        order = np.lexsort((fitted, violations))
        self.leader = self.points[order[0]]
        lead = fitted[order[0]] if feasible.any() else fitted.max()

        def promise(means: Floats, explained: Floats) -> Floats:
            scales = _LOGISTIC * model.deviations(explained)
            gains: Floats = np.log(scales * np.logaddexp(0, (lead - means) / scales) + 1e-300)
            return gains

        def safety(points: Floats) -> Floats:
            """The logarithm of the chance that a point is feasible, and worth measuring."""
            chances = np.zeros(len(points))
            if barrier is not None:
                means, explained = barrier.predict(points)
                chances -= np.logaddexp(0, means / (_LOGISTIC * barrier.deviations(explained)))
            if not search.noisy:
                chances[np.isin(_fingerprints(points), _fingerprints(self.points))] = -np.inf
            return chances

        # A few rounds of mutation and selection climb the promise, from the best points.
        pool, merits = np.empty((0, search.dimension)), np.empty(0)
        parents = self.points[order[:3]]
        for _ in range(3):
            fresh = _mutants(parents, _CANDIDATES + search.parallelism, search)
            pool = np.concatenate([pool, fresh])
            merits = np.append(merits, promise(*model.predict(fresh)) + safety(fresh))
            parents = pool[np.argsort(-merits, kind="stable")[:3]]
        if search.parallelism == 1:
            return parents[:1]

        # Each pick is taken to be measured as predicted, which lowers its neighbours' promise.
        (means, explained), safe, picks = model.predict(pool), safety(pool), []
        for _ in range(search.parallelism):
            picks.append(pick := np.argmax(promise(means, explained) + safe))
            shared = model.correlations(pool, pool[[pick]])[:, 0] - explained @ explained[pick]
            explained = np.column_stack(
                [explained, shared / np.sqrt(abs(shared[pick]) + model.noise)]
            )
            if safe[pick] > -1:
                lead = min(lead, means[pick])
            safe[(pool == pool[pick]).all(axis=1)] = -np.inf
        batch: Floats = pool[picks]
        return batch


def _warped(values: Floats) -> Floats:
    """Values from 0 upwards, whatever their units, with the worst drawn in. Failures go on top."""
    finite = values[np.isfinite(values)]
    if len(finite) == 0:
        return np.zeros(len(values))
    heights = values.clip(finite.min(), finite.max()) / 2 - finite.min() / 2
    typical = np.median(heights[heights > 0]) if heights.any() else 1.0
    warped: Floats = np.log1p(np.minimum(heights / typical, 1e6))
    return warped


def _mutants(parents: Floats, count: int, search: Search) -> Floats:
    """Copies of the parents, changed in one to all coordinates by steps of every size."""
    rng, n = search.rng, search.dimension
    points = parents[rng.integers(len(parents), size=count)]
    changed = rng.random((count, n)) < float(n) ** -rng.random((count, 1)) - 1 / n
    changed[np.arange(count), rng.integers(n, size=count)] = True
    sizes = 0.5 * 0.01 ** rng.random((count, 1))
    sizes = np.maximum(sizes, np.where(search.kinds == Kind.INTEGER, 0.7 / search.span, 0))
    moved = (points + sizes * rng.standard_normal((count, n))).clip(0, 1)
    moved = np.where(search.kinds == Kind.CATEGORICAL, rng.random((count, n)), moved)
    return snapped(np.where(changed, moved, points), search)


def _fingerprints(points: Floats) -> Floats:
    prints: Floats = (points * np.cos(np.arange(points.shape[1]))).sum(axis=1)
    return prints
