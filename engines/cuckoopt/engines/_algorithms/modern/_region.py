"""One descent by quadratic models, in a trust region that takes on the objective's shape."""

from dataclasses import dataclass

import numpy as np

from cuckoopt._inputs.numbers import Floats
from cuckoopt.engines._algorithms.modern._quadratic import Quadratic, fit
from cuckoopt.engines._algorithms.modern._record import Record
from cuckoopt.engines._framework.algorithm import Phases
from cuckoopt.engines._framework.moves import Indices
from cuckoopt.engines._framework.scores import Score, Scores, values_of, violations_of
from cuckoopt.engines._framework.search import Search

# A batch tries the model's step at these multiples of the radius. Its other points are probes.
_REACHES = (1.0, 0.4, 2.5, 0.15)
_PROBE_REACH = 0.5
_SMALLEST_REGION = 1e-11
_MOST_POINTS = 6  # for each parameter


def sample_size(dimension: int) -> int:
    """Enough points for a slope and one curvature."""
    return dimension + 2


@dataclass
class Region:
    # The parameters that the descent moves, and a point that holds the others.
    free: Indices
    anchor: Floats
    centre: Floats
    score: Score
    # The other points that the model rests on, nearest first.
    points: Floats
    scores: Scores
    # The region is centre + axes·u for |u| ≤ radius, and the Hessian is in the coordinates u.
    axes: Floats
    inverse: Floats
    hessian: Floats
    radius: float
    allowance: int  # of evaluations; those made while behind the record count fourfold
    trusted: bool = True  # the last step gained some of what the model promised
    converged: bool = False

    @classmethod
    def among(
        cls,
        points: Floats,
        scores: Scores,
        allowance: int,
        free: Indices | None = None,
        reach: float = 0.15,
    ) -> "Region":
        """Start at the best of some points. The radius is `reach` in every free parameter."""
        free = np.arange(points.shape[1]) if free is None else free
        n, best = len(free), scores.argmin()
        region = cls(
            free=free,
            anchor=points[best].copy(),
            centre=points[best, free],
            score=scores[best],
            points=np.empty((0, n)),
            scores=scores[:0],
            axes=np.eye(n),
            inverse=np.eye(n),
            hessian=np.zeros((n, n)),
            radius=reach * n**0.5,
            allowance=allowance,
        )
        region.take(points[:, free], scores)
        return region

    @property
    def finished(self) -> bool:
        return self.converged or self.allowance <= 0

    def take(self, points: Floats, scores: Scores) -> None:
        """Add points to the model. The best becomes the centre, and the farthest are dropped."""
        points = np.concatenate([self.centre[None], self.points, points])
        scores = np.concatenate([[self.score], self.scores, scores])
        best, n = scores.argmin(), len(self.free)
        if self.score.real > 0 and scores[best].real == 0:
            self.hessian[:] = 0  # it was the violation's
        self.centre, self.score = points[best].copy(), scores[best]
        steps = self._steps_to(points)
        distances = np.vecdot(steps, steps)
        usable = np.flatnonzero((distances > 0) & np.isfinite(scores))
        room = min(int(0.6 * n * (n + 3)), _MOST_POINTS * n)  # a fifth more than a quadratic needs
        kept = usable[distances[usable].argsort(kind="stable")[:room]]
        self.points, self.scores = points[kept], scores[kept]

    def step(self, search: Search, record: Record) -> Phases[None]:
        steps, count = self._steps_to(self.points), search.parallelism
        model = fit(steps, self._rises(self.scores), self.hessian * self.radius**2)
        if model is None or not np.isfinite(self.score):
            self.converged = True
            return
        self.hessian = model.hessian / self.radius**2
        # After a bad step the model may be at fault, and not the radius: mend it first.
        if count == 1 and not self.trusted and (unseen := _blind_spots(steps))[0]:
            yield from self._evaluate(
                self._probes(self.centre, unseen[1][:1], model), search, record
            )
            # A probe that failed, or that a bound cut short, must not be tried for ever.
            self._scale(0.98)
            return

        reaches = _REACHES[: max(count // 4, 1)]
        axes = self.axes * self.radius
        points = np.array([model.least_in_box(reach, self.centre, axes) for reach in reaches])
        moves = self._steps_to(points)
        lengths, promised = np.sqrt(np.vecdot(moves, moves)), model(moves)
        if not (lengths[0] > 1e-6 and promised[0] < 0) and (count == 1 or self.trusted):
            self.trusted = False
            self._scale(1e-3)
            return
        if count > len(points):
            extra = search.rng.standard_normal((count, len(self.free)))
            directions = np.concatenate([_blind_spots(steps)[1], extra])[: count - len(points)]
            origin = points[0] if self.trusted else self.centre
            points = np.concatenate([points, self._probes(origin, directions, model)])

        before = self.score
        scores = yield from self._evaluate(points, search, record)

        best = scores[: len(reaches)].argmin()
        gain = scores[best] - before
        ratio = (
            (gain.real if before.real else gain.imag) / promised[best]
            if scores[best] < before
            else 0
        )
        if abs(ratio - 1) < 0.3:
            self._reshape(model, count)
        if ratio > 0.1:
            # A model this good can be believed when it promises too little to catch up.
            lag = self.score - record.score
            self.converged = bool(
                lengths[best] < 0.8 and lag.imag > -20 * promised[best] and not lag.real
            )
        self._resize(ratio, lengths[best], count)

    def _evaluate(self, points: Floats, search: Search, record: Record) -> Phases[Scores]:
        whole = np.tile(self.anchor, (len(points), 1))
        whole[:, self.free] = points
        scores = yield from record.evaluate(whole, search)
        self.take(points, scores)
        self.allowance -= len(points) * (1 if self.score <= record.score else 4)
        return scores

    def _steps_to(self, points: Floats) -> Floats:
        """In units of the radius."""
        return (points - self.centre) @ self.inverse.T / self.radius

    def _rises(self, scores: Scores) -> Floats:
        """What the model fits: the violation until a point is feasible, and then the value."""
        part = violations_of if self.score.real > 0 else values_of
        return part(scores - self.score)

    def _probes(self, origin: Floats, directions: Floats, model: Quadratic) -> Floats:
        """A point along each direction: downhill, unless a bound is in the way."""
        lengths = np.copysign(
            np.sqrt(np.vecdot(directions, directions)), -directions @ model.gradient
        )
        moves = directions / lengths[:, None] @ self.axes.T * (_PROBE_REACH * self.radius)
        ahead, behind = (origin + moves).clip(0, 1), (origin - moves).clip(0, 1)
        blocked = np.vecdot(ahead - origin, moves) < 0.7 * np.vecdot(origin - behind, moves)
        return np.where(blocked[:, None], behind, ahead)

    def _resize(self, ratio: float, length: float, count: int) -> None:
        """By the share of its promise that a step kept, and by the step's length."""
        self.trusted = bool(ratio > 0.1)
        if self.trusted:
            self._scale(max(2 * length if ratio > 0.7 else length, 0.5))
        else:
            # The more parameters there are, the more bad steps it takes to blame the radius.
            blame = min(3 * count / (len(self.free) + 2), 1.3)
            self._scale(max(min(0.5**blame, 2 * length), 0.2))

    def _scale(self, factor: float) -> None:
        self.radius = min(self.radius * float(factor), len(self.free) ** 0.5)
        near = np.abs(self._rises(self.scores[: len(self.free) + 1]))
        level = len(near) > 0 and near.max() <= 1e-14 * abs(self.score)
        self.converged |= bool(level or self.radius * np.abs(self.axes).max() < _SMALLEST_REGION)

    def _reshape(self, model: Quadratic, count: int) -> None:
        """Stretch the axes a little towards those in which the model is round."""
        curvatures, axes = np.linalg.eigh(model.hessian)
        sizes = np.abs(curvatures)
        # A curvature that is slight beside the others, or beside the slope, is poorly known.
        logs = np.log(sizes + 0.01 * sizes.mean() + 0.1 * np.abs(model.gradient).max() + 1e-300)
        rate = min(0.6 * count / len(logs), 0.25)
        stretches = np.exp(-0.5 * rate * (logs - logs.mean()))
        self.axes = self.axes @ (axes * stretches) @ axes.T
        self.inverse = (axes / stretches) @ axes.T @ self.inverse
        self.hessian = (axes * (curvatures * (stretches / self.radius) ** 2)) @ axes.T


def _blind_spots(steps: Floats) -> tuple[bool, Floats]:
    """Whether the near points leave a direction unseen, and all directions, least seen first."""
    squares = np.vecdot(steps, steps)
    # A point counts fully out to about three radii.
    weights = 1 / (1e-3 + squares * (1 + (squares / 9) ** 2))
    seen, directions = np.linalg.eigh((steps.T * weights) @ steps)
    return bool(seen[0] < 0.02), directions.T
