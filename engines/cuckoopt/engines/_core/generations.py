"""The driver: it turns an algorithm's phases into ask and tell."""

import zlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cuckoopt._inputs.errors import InvalidInput
from cuckoopt._inputs.numbers import Floats, as_whole
from cuckoopt._serialization import codec
from cuckoopt.engines._core.checkpoint import FORMAT, Boundary, Checkpoint, Newcomers, Setup
from cuckoopt.engines._framework.algorithm import Algorithm, Phases
from cuckoopt.engines._framework.scores import Score, Scores
from cuckoopt.engines._framework.search import Best, Search

_NO_SCORES: Scores = np.empty(0, Score)


@dataclass(slots=True)
class _Phase:
    points: Floats  # as the objective sees them, less the fixed parameters
    scores: Scores
    evaluations_at_end: int | None = None


class Driver:
    """Runs one algorithm: keeps the bounds and the budget, tracks the best, and checkpoints."""

    _boundary: Boundary

    def __init__(self, algorithm: Algorithm[Any], setup: Setup) -> None:
        self.algorithm = algorithm
        self.setup = setup
        self._free = np.flatnonzero(setup.bounds[:, 0] < setup.bounds[:, 1])
        self.search = Search(
            setup.bounds[self._free],
            setup.kinds[self._free],
            setup.starting_points[:, self._free],
            setup.seed,
            setup.parallelism,
            setup.noisy,
        )
        self._state: Any = None
        self._newcomers: Newcomers | None = None
        self._generation: Phases[Any] | None = None
        self._phases: list[_Phase] = []
        self._mark_boundary()

    @property
    def exhausted(self) -> bool:
        """Every parameter is fixed, and the only point has been told."""
        return self.search.dimension == 0 and self.search.evaluations > 0

    @property
    def done(self) -> bool:
        budget = self.setup.budget
        return (budget is not None and self.search.evaluations >= budget) or self.exhausted

    def ask(self) -> Floats:
        if (count := self.pending()) == 0:
            return np.empty((0, len(self.setup.bounds)))
        phase = self._phases[-1]
        told = len(phase.scores)
        return self.with_fixed(phase.points[told : told + count])

    def tell(self, scores: Scores, repeats: int = 0) -> None:
        """Take the scores of the batch. Its `repeats` known points cost no evaluations."""
        phase = self._phases[-1]
        told = len(phase.scores)
        self.search.best.consider(phase.points[told : told + len(scores)], scores)
        self.search.evaluations += len(scores) - repeats
        phase.scores = np.concatenate([phase.scores, scores]) if told else scores
        if len(phase.scores) == len(phase.points):
            self._end_phase()
            self.proceed()

    def pending(self) -> int:
        """The size of the batch: what is left of the phase, cut to the budget."""
        if self.done:
            return 0
        phase, budget = self._phases[-1], self.setup.budget
        left = len(phase.points) - len(phase.scores)
        return left if budget is None else min(left, budget - self.search.evaluations)

    def add(self, points: Floats, scores: Scores, spent: int = 0) -> None:
        """Take points that the algorithm did not propose, and charge `spent` evaluations."""
        points = points[:, self._free]
        self.search.best.consider(points, scores)
        self.search.evaluations += spent
        self._newcomers = Newcomers(points, scores).joined_by(self._newcomers)

    def notify_change(self, spent: int = 0) -> None:
        """Drop the generation, and charge the `spent` evaluations made of its last batch."""
        if not self.algorithm.dynamic:
            raise InvalidInput(
                f'algorithm: "{self.algorithm.name}" assumes that the objective stays the same; '
                'use "tracker" for one that changes'
            )
        self.search.evaluations += spent
        self.search.best = Best(environment=self.search.best.environment + 1)
        self._newcomers = None
        self._roll_back()
        self._mark_boundary(after_notice=True)
        self.proceed()

    def extend(self, max_evaluations: object) -> None:
        if self.algorithm.needs_budget:
            raise InvalidInput(
                f'max_evaluations: "{self.algorithm.name}" plans by its budget, so it cannot be '
                "extended; start a new search with this one's best points as starting points"
            )
        if self.setup.budget is None:
            raise InvalidInput("max_evaluations: there is no budget to raise")
        self.setup.budget = as_whole(max_evaluations, "max_evaluations", self.setup.budget)
        self.proceed()

    def proceed(self) -> None:
        """Begin the next generation, unless one is running or the budget is spent."""
        while self._generation is None and not self.done:
            self._boundary.budget = self.setup.budget
            if self._newcomers is not None and self._state is not None:
                self._boundary.newcomers = self._newcomers.joined_by(self._boundary.newcomers)
                self._newcomers = None
            self._begin_generation()

    def with_fixed(self, points: Floats) -> Floats:
        """A copy of the points with the fixed parameters put back."""
        if len(self._free) == len(self.setup.bounds):
            return points.copy()
        full = np.tile(self.setup.bounds[:, 0], (*points.shape[:-1], 1))
        full[..., self._free] = points
        return full

    def checkpoint(self) -> bytes:
        phases = self._phases
        # The starting points can be many, and only the first generation reads them.
        needed = len(self.setup.starting_points) if self._boundary.state is None else 0
        return codec.encode(
            Checkpoint(
                FORMAT,
                self.algorithm.revision,
                replace(self.setup, starting_points=self.setup.starting_points[:needed]),
                self._boundary,
                self.search.evaluations,
                self.search.best,
                self._newcomers,
                digests=[zlib.crc32(phase.points.tobytes()) for phase in phases],
                counts=[p.evaluations_at_end for p in phases if p.evaluations_at_end is not None],
                scores=np.concatenate([_NO_SCORES, *(phase.scores for phase in phases)]),
            )
        )

    def resume(self, saved: Checkpoint) -> bool:
        """Replay the checkpoint's generation, and say whether it gave the same points.

        With another numpy, BLAS or revision it may not. The generation then begins again, and
        what it had spent stays spent.
        """
        self._boundary = saved.boundary
        self._roll_back()
        self.search.rng.bit_generator.state = codec.flatten(saved.boundary.random_state)
        self.search.evaluations = saved.boundary.evaluations
        same = self._replay(saved)
        self.search.evaluations, self.search.best = saved.evaluations, saved.best
        self._newcomers = saved.newcomers
        if not same:
            self._boundary = saved.boundary
            self._roll_back()
            self._mark_boundary(saved.boundary.after_notice)
            self._boundary.newcomers = saved.boundary.newcomers
            self.proceed()
        return same

    def _replay(self, saved: Checkpoint) -> bool:
        if saved.digests:
            self._begin_generation()
        told = 0
        for index, digest in enumerate(saved.digests):
            if len(self._phases) != index + 1:
                return False
            phase = self._phases[index]
            if zlib.crc32(phase.points.tobytes()) != digest:
                return False
            phase.scores = saved.scores[told : told + len(phase.points)]
            told += len(phase.scores)
            if index < len(saved.counts):
                self.search.evaluations = saved.counts[index]
                self._end_phase()
        return True

    def _mark_boundary(self, after_notice: bool = False) -> None:
        self._generation, self._phases = None, []
        self._boundary = Boundary(
            codec.flatten(self._state),
            self.search.rng.bit_generator.state,
            self.search.evaluations,
            self.setup.budget,
            None,
            after_notice,
        )

    def _roll_back(self) -> None:
        saved_state = codec.flatten(self._boundary.state)
        self._state = codec.rebuild(self.algorithm.state_type, saved_state)

    def _begin_generation(self) -> None:
        self.search.budget = self._boundary.budget
        self._generation = self._run_generation(self._boundary)
        self._advance(None)

    def _run_generation(self, boundary: Boundary) -> Phases[None]:
        algorithm, search = self.algorithm, self.search
        if search.dimension == 0:
            yield np.empty((1, 0))
        elif self._state is None:
            self._state = yield from algorithm.start(search)
        else:
            if boundary.after_notice:
                yield from algorithm.respond(self._state, search)
            if (newcomers := boundary.newcomers) is not None:
                algorithm.adopt(
                    self._state, search, newcomers.points.copy(), newcomers.scores.copy()
                )
            if not boundary.after_notice:
                yield from algorithm.generation(self._state, search)

    def _end_phase(self) -> None:
        phase = self._phases[-1]
        phase.evaluations_at_end = self.search.evaluations
        self._advance(phase.scores.copy())

    # Heavy-tailed steps overflow, and failed points have infinite scores. Both are expected.
    @np.errstate(all="ignore")
    def _advance(self, scores: Any) -> None:
        assert self._generation is not None
        try:
            points = self._generation.send(scores)
            while len(points) == 0:
                points = self._generation.send(_NO_SCORES)
        except StopIteration:
            self._mark_boundary()
            return
        # Unlike clip, these also turn a NaN into a bound.
        np.fmax(points, self.search.lower, out=points)
        np.fmin(points, self.search.upper, out=points)
        self._phases.append(_Phase(self.search.snap(points), _NO_SCORES))
