"""jSO: Brest, Maučec and Bošković, 2017, "Single objective real-parameter optimization:
algorithm jSO".

Differential evolution that draws F and CR around the values that lately succeeded, while its
population shrinks to nothing over the budget. We add a move for categorical parameters, which
have no differences to take.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from cuckoopt._inputs.numbers import Floats
from cuckoopt.engines._algorithms.modern._record import (
    Record,
    columns,
    first_sample,
    to_cube,
    whole_batches,
)
from cuckoopt.engines._framework.algorithm import Algorithm, Phases
from cuckoopt.engines._framework.moves import picks
from cuckoopt.engines._framework.nests import Nests
from cuckoopt.engines._framework.params import param
from cuckoopt.engines._framework.scores import Scores, best_first
from cuckoopt.engines._framework.search import MAX_POPULATION, Kind, Search

_LEAST_POPULATION = 4
_MEMORY = 5
# It keeps a checkpoint small at thousands of dimensions.
_MOST_COORDINATES = 100_000


def default_size(search: Search) -> int:
    n = max(search.dimension, 2)
    return min(round(25 * math.log(n) * math.sqrt(n)), _MOST_COORDINATES // n)


@dataclass
class Evolution:
    """One run, which plans to last from one count of evaluations to another."""

    nests: Nests
    archive: Floats  # parents that lost their place
    memory: Floats  # a row of F and a row of CR; the last column stays at 0.9
    first_size: int
    begins: int
    ends: int
    updates: int = 0
    finished: bool = False

    @classmethod
    def of(cls, nests: Nests, begins: int, ends: int) -> "Evolution":
        memory = np.repeat([[0.3], [0.8]], _MEMORY, axis=1)
        memory[:, -1] = 0.9
        return cls(nests, nests.points[:0].copy(), memory, len(nests), begins, ends)

    def step(self, search: Search, record: Record) -> Phases[None]:
        nests, rng = self.nests, search.rng
        progress = min((search.evaluations - self.begins) / max(self.ends - self.begins, 1), 1.0)
        size = self.first_size + progress * (_LEAST_POPULATION - self.first_size)
        nests.shrink(whole_batches(size, search, _LEAST_POPULATION))
        f, cr = self._draw_controls(progress, rng)
        trials = self._trials(f, cr, progress, search)

        scores = yield from record.evaluate(trials, search)

        better = scores < nests.scores
        if better.any():
            self._remember(f[better], cr[better], nests.scores[better] - scores[better])
            self.archive = np.concatenate([self.archive, nests.points[better]])
        if len(self.archive) > len(nests):
            self.archive = self.archive[rng.permutation(len(self.archive))[: len(nests)]]
        kept = scores <= nests.scores
        np.copyto(nests.points, trials, where=kept[:, None])
        np.copyto(nests.scores, scores, where=kept)
        level = nests.scores[0].real < np.inf and (nests.scores == nests.scores[0]).all()
        self.finished = bool(level) or search.evaluations >= self.ends

    def _draw_controls(self, progress: float, rng: Generator) -> tuple[Floats, Floats]:
        count = len(self.nests)
        f, cr = self.memory[:, picks(rng, _MEMORY, count)]
        # A Cauchy draw that is known to be positive.
        f = f + 0.1 * np.tan(rng.uniform(np.arctan(-10 * f), np.pi / 2))
        cr = cr + 0.1 * rng.standard_normal(count)
        least_cr = 0.7 if progress < 0.25 else 0.6 if progress < 0.5 else 0.0
        return np.minimum(f, 0.7 if progress < 0.6 else 1.0), cr.clip(least_cr, 1.0)

    def _trials(self, f: Floats, cr: Floats, progress: float, search: Search) -> Floats:
        """current-to-pBest-w/1, then binomial crossover."""
        points, rng = self.nests.points, search.rng
        count, own = len(points), np.arange(len(points))
        elite = best_first(self.nests.scores)[: max(2, round(count * 0.25 * (1 - progress / 2)))]
        leaders = points[elite[picks(rng, len(elite), count)]]
        first = (own + 1 + picks(rng, count - 1, count)) % count
        second = picks(rng, count + len(self.archive) - 2, count)
        second += second >= np.minimum(own, first)
        second += second >= np.maximum(own, first)
        others = points[first]

        pull = 0.7 if progress < 0.2 else 0.8 if progress < 0.4 else 1.2
        steps = pull * (leaders - points) + others - np.concatenate([points, self.archive])[second]
        donors = points + f[:, None] * steps
        inside = donors.clip(0, 1)
        donors = np.where(donors == inside, donors, (points + inside) / 2)
        if len(categorical := columns(search, Kind.CATEGORICAL)):
            source, fresh = rng.random((2, count, len(categorical)))
            inherited = np.where(source < 0.5, others[:, categorical], leaders[:, categorical])
            donors[:, categorical] = np.where(source < 0.2 / len(categorical), fresh, inherited)

        crossed = rng.random(points.shape) < cr[:, None]
        crossed[own, picks(rng, search.dimension, count)] = True
        return np.where(crossed, donors, points)

    def _remember(self, f: Floats, cr: Floats, gains: Scores) -> None:
        """Average a cell of the memory with the Lehmer means, weighted by improvement."""
        weights = gains.imag / gains.imag.max()
        if gains.real.any() or not np.isfinite(weights).all():
            weights = np.ones(len(gains))
        controls = np.array([f, cr])
        means = controls**2 @ weights / np.maximum(controls @ weights, 1e-300)
        cell = self.updates % (_MEMORY - 1)
        self.memory[:, cell] = (self.memory[:, cell] + means) / 2
        self.updates += 1


@dataclass
class JsoState:
    record: Record
    evolution: Evolution


@dataclass(frozen=True)
class Jso(Algorithm[JsoState]):
    name = "jso"
    summary = "jSO: differential evolution that learns its settings, with a shrinking population."
    citation = (
        'Brest, Maučec and Bošković, 2017, "Single objective real-parameter optimization: '
        'algorithm jSO"'
    )
    state_type = JsoState
    needs_budget = True

    population: int | None = param(
        None, "The first population; by default 25·ln D·√D.", _LEAST_POPULATION, MAX_POPULATION
    )

    def start(self, search: Search) -> Phases[JsoState]:
        assert search.budget is not None
        size = self.population or default_size(search)
        record, points, scores = yield from first_sample(search, size)
        nests = Nests(points, scores)
        nests.shrink(size + -size % search.parallelism)
        return JsoState(record, Evolution.of(nests, 0, search.budget))

    def generation(self, state: JsoState, search: Search) -> Phases[None]:
        return state.evolution.step(search, state.record)

    def adopt(self, state: JsoState, search: Search, points: Floats, scores: Scores) -> None:
        points = to_cube(points, search)
        state.record.note(points, scores, search)
        state.evolution.nests.adopt(points, scores)
