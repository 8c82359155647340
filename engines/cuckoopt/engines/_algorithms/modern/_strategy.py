"""One run of CMA-ES, with what it takes to meet bounds, discrete parameters and constraints."""

import functools
import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from cuckoopt._inputs.numbers import Floats
from cuckoopt.engines._algorithms.modern._gaussian import Gaussian
from cuckoopt.engines._algorithms.modern._record import Record, columns, whole_batches
from cuckoopt.engines._framework.algorithm import Phases
from cuckoopt.engines._framework.moves import normals
from cuckoopt.engines._framework.scores import (
    FAILED,
    Score,
    Scores,
    best_first,
    values_of,
    violations_of,
)
from cuckoopt.engines._framework.search import MAX_POPULATION, Kind, Search

# The deviation with which a run looks at the whole cube.
WIDE = 0.2
_WIDEST = 1 / 3
_MARGIN = 0.05
# The share of points in which some discrete parameter should still leave its best value.
_RESTLESS = 0.3
_PARENT_POOL = 24
_INFEASIBLE_SHARE = 0.6
# The gap in rank between equal points, as a share of the population. Pure noise gives 1/3.
_MOST_BLUR = 0.15
_MOST_COORDINATES = 1_000_000


def default_population(search: Search) -> int:
    return 4 + int(3 * math.log(search.dimension))


@dataclass
class Strategy:
    population: int
    gaussian: Gaussian  # over the parameters that have an order
    # The categories of recent parents, newest first. A point inherits each from any of them.
    choices: Floats | None
    # The scores of the best and the median point of each generation in this stretch.
    stretch: Scores
    # Under noise: the mean, averaged since the run last improved.
    settled_mean: Floats
    rival: Score = FAILED  # the record when the run began
    best: Score = FAILED
    best_median: Score = FAILED
    generations: int = 0
    improved_at: int = 0
    penalty: float = 0.0
    blur: float = 0.0
    converged: bool = False
    stalled: bool = False

    @classmethod
    def around(
        cls,
        point: Floats,
        deviation: float,
        population: float,
        search: Search,
        axes: Floats | None = None,
    ) -> "Strategy":
        most = min(MAX_POPULATION, _MOST_COORDINATES // search.dimension)
        population = whole_batches(min(population, most), search, least=4)
        choices = None
        if len(categorical := columns(search, Kind.CATEGORICAL)):
            choices = search.rng.random((_PARENT_POOL, len(categorical)))
            choices[: _PARENT_POOL // 2 if deviation >= WIDE else None] = point[categorical]
        gaussian = Gaussian.around(_unfold(point[_ordered(search)]), deviation, axes)
        length = 6 + min(10 * search.dimension // population, 50)
        return cls(
            population, gaussian, choices, np.full((length, 2), FAILED), gaussian.mean.copy()
        )

    @property
    def finished(self) -> bool:
        return self.converged or self.stalled

    def favourite(self, search: Search) -> Floats:
        """The mean, with the commonest of each category."""
        point = np.empty(search.dimension)
        point[_ordered(search)] = _fold(self.settled_mean.copy())
        if self.choices is not None:
            categorical = columns(search, Kind.CATEGORICAL)
            cells = np.floor(self.choices * search.span[categorical])
            commonest = (cells[:, None] == cells).sum(axis=1).argmax(axis=0)
            point[categorical] = self.choices[commonest, np.arange(len(categorical))]
        return point

    def widened(self, search: Search) -> "Strategy":
        """The same run with twice the population, to see through more noise."""
        wider = Strategy.around(self.favourite(search), WIDE, 2 * self.population, search)
        wider.gaussian, wider.penalty = self.gaussian, self.penalty
        return wider

    def move_to(self, point: Floats, search: Search) -> None:
        """Go on from a better point that came from elsewhere."""
        mean, gaussian = _unfold(point[_ordered(search)]), self.gaussian
        leap = np.abs(mean - _unfold(_fold(gaussian.mean))).mean()
        gaussian.deviations *= max(1.0, 0.1 * leap / gaussian.deviations.max())
        gaussian.mean = mean
        if self.choices is not None:
            self.choices[: _PARENT_POOL // 2] = point[columns(search, Kind.CATEGORICAL)]
        self.best_median = FAILED

    def step(self, search: Search, record: Record) -> Phases[None]:
        gaussian = self.gaussian
        if self.generations == 0:
            self.rival = record.score
        np.minimum(gaussian.deviations, _WIDEST, out=gaussian.deviations)
        if len(search.discrete):
            np.maximum(gaussian.deviations, _least_deviations(search), out=gaussian.deviations)
        z = normals(search.rng, 1, (self.population, len(gaussian.mean)))[0].astype(float)
        points = gaussian.steps(z)
        points += gaussian.mean
        points = self._with_categories(_fold(points), search)
        twins = max(self.population // 16, 1) if search.noisy else 0
        if twins:
            z[:twins], points[:twins] = z[-twins:], points[-twins:]

        scores = yield from record.evaluate(points, search)

        order = best_first(scores)
        self._watch(scores[order[0]], scores[order[len(order) // 2]], search, record)
        if record.constrained:
            order = self._penalised_order(scores, order)
        gaussian.learn(z.take(order, axis=0))
        if twins:
            self._face_noise(order, twins)
        if self.choices is not None:
            parents = points[order[: min(len(order) // 4, _PARENT_POOL // 2)]]
            newest = parents[:, columns(search, Kind.CATEGORICAL)]
            self.choices = np.concatenate([newest, self.choices])[:_PARENT_POOL]

    def _with_categories(self, ordered: Floats, search: Search) -> Floats:
        if self.choices is None:
            return ordered
        shape = (self.population, self.choices.shape[1])
        inherited = np.take_along_axis(
            self.choices, search.rng.integers(_PARENT_POOL, size=shape), 0
        )
        mutated = search.rng.random(shape) < _RESTLESS / max(len(search.discrete), 2)
        points = np.empty((self.population, search.dimension))
        points[:, _ordered(search)] = ordered
        points[:, columns(search, Kind.CATEGORICAL)] = np.where(
            mutated, search.rng.random(shape), inherited
        )
        return points

    def _face_noise(self, order: NDArray[np.intp], twins: int) -> None:
        """Widen the step while equal points rank far apart, and average the wandering mean."""
        ranks = order.argsort()
        gap = (np.abs(ranks[:twins] - ranks[-twins:]).mean() - 1) / len(order)
        self.blur += 0.1 * (gap - self.blur)
        if self.blur > _MOST_BLUR:
            self.gaussian.deviations *= 1.1
        weight = 1 / (1 + self.generations - self.improved_at)
        self.settled_mean += weight * (self.gaussian.mean - self.settled_mean)

    def _penalised_order(self, scores: Scores, strict: NDArray[np.intp]) -> NDArray[np.intp]:
        """Rank by value + penalty·violation, which lets the run straddle an active constraint.

        Feasible-first ranking makes a cliff there, and the step shrinks before the optimum is
        reached. The penalty adapts to keep a share of the best quarter infeasible.
        """
        values, violations = values_of(scores), violations_of(scores)
        usable = np.isfinite(values)
        if not (self.best.real == 0 and violations[usable].any()):
            return strict
        if not 0 < self.penalty < np.inf:
            self.penalty = float(np.ptp(values[usable]) / violations[usable].max())
            return strict
        order = (values + self.penalty * violations).argsort(kind="stable")
        lead = violations[order[: len(order) // 4]]
        self.penalty *= math.exp(np.mean(lead > 0) - _INFEASIBLE_SHARE)
        return order

    def _watch(self, best: Score, median: Score, search: Search, record: Record) -> None:
        """After each stretch of generations, decide whether the run is worth going on with."""
        length = len(self.stretch)
        self.stretch[self.generations % length] = best, median
        self.generations += 1
        if self.generations % length:
            return
        bests, medians = np.sort(self.stretch, axis=0).T
        if medians[length // 2] < self.best_median:
            self.improved_at = self.generations
        self.best = np.minimum(self.best, bests[0])
        self.best_median = np.minimum(self.best_median, medians[length // 2])
        patience = 3 * length + (0 if search.noisy else 0.1 * self.generations)
        self.stalled = self.generations - self.improved_at >= patience

        # The medians would never settle while discrete parameters are kept restless.
        top = bests[-1] if len(search.discrete) else medians[-1]
        spread = top - bests[0]
        least_deviation = 1e-13
        outclassed = False
        if not search.noisy:
            # Precision is only worth its price in the best basin, and needs no large population.
            least_deviation = 1e-5 if self.best > record.score else least_deviation
            outclassed = _slight(spread, 0.03, bests[0] - record.score)
            usual = default_population(search)
            if self.population > 2 * usual and _slight(spread, 1e-3, self.rival - record.score):
                self.population = whole_batches(usual, search, least=4)
        self.converged = bool(
            outclassed
            or top == bests[0]
            or (spread.real == 0 and spread.imag <= 1e-14 * abs(top.imag))
            or self.gaussian.deviations.max() < least_deviation
            or self.gaussian.elongation > 3e7
        )


def _slight(spread: Score, share: float, gap: Score) -> bool:
    """Whether a spread of values is below a share of a gap, with no violation in either."""
    return bool(spread.real == gap.real == 0 and spread.imag < share * gap.imag)


def _ordered(search: Search) -> NDArray[np.bool_]:
    """Which parameters the Gaussian covers. If none has an order, it idles on the first."""
    ordered: NDArray[np.bool_] = search.kinds != Kind.CATEGORICAL
    ordered[0] |= not ordered.any()
    return ordered


def _least_deviations(search: Search) -> Floats:
    """Wide enough that an integer parameter does not freeze on one value."""
    cells = np.where(search.kinds == Kind.INTEGER, 1 / search.span, 0.0)[_ordered(search)]
    return cells * _deviation_to_leave_cell(_RESTLESS / max(len(search.discrete), 2))


@functools.lru_cache(maxsize=16)
def _deviation_to_leave_cell(chance: float) -> float:
    return -0.5 / NormalDist().inv_cdf(chance / 2)


def _fold(points: Floats) -> Floats:
    """Mirror points into the cube, in place, along a curve that is level at the bounds.

    An optimum on a bound then looks like any other smooth minimum.
    """
    flat = points.reshape(-1)
    outer = (np.abs(flat - 0.5) > 0.5 - _MARGIN).nonzero()[0]
    if len(outer):
        width = 1 + 2 * _MARGIN
        along = np.abs((flat[outer] + (_MARGIN + width)) % (2 * width) - width)
        depth = np.minimum(along, width - along)
        depth = np.where(depth < 2 * _MARGIN, depth * depth / (4 * _MARGIN), depth - _MARGIN)
        flat[outer] = np.where(along < width / 2, depth, 1 - depth)
    return points


def _unfold(point: Floats) -> Floats:
    depth = np.maximum(np.minimum(point, 1 - point), 0)
    depth = np.where(depth < _MARGIN, np.sqrt(4 * _MARGIN * depth) - _MARGIN, depth)
    return np.where(point < 0.5, depth, 1 - depth)
