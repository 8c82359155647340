"""One search as a session sees it: points are proposed and observed, by id."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from cuckoopt._inputs.errors import InvalidInput
from cuckoopt._inputs.numbers import Floats, Ids
from cuckoopt._problem.results import OwnPoints, Results
from cuckoopt._problem.space import Space
from cuckoopt._problem.spec import Spec
from cuckoopt.engines._core.checkpoint import Evaluated
from cuckoopt.engines._core.generations import GenerationAdapter
from cuckoopt.engines._core.progress import BestPoint, PendingBatch, Progress, State
from cuckoopt.engines._core.repeats import KnownPoints
from cuckoopt.engines._core.setup import new_adapter, restored_adapter
from cuckoopt.engines._framework.scores import FAILED, Scores, scores_of

# After this many batches of nothing but repeats the algorithm has converged, and we look for new
# points ourselves, so that the budget is spent or the space exhausted.
_MOST_REPEATED_BATCHES = 10


class Optimizer:
    """An algorithm, seen through the user's space and sign, less the repeats.

    It works in lock-step: the algorithm hears of a batch once all of it is observed, so the
    points do not depend on how the work is split. To store it, keep `progress` after every call,
    and `adapter.checkpoint()` and `points` whenever `changed` is set.
    """

    def __init__(
        self,
        spec: Spec,
        space: Space,
        adapter: GenerationAdapter,
        progress: Progress,
        known: KnownPoints | None,
    ) -> None:
        self.spec = spec
        self.space = space
        self.adapter = adapter
        self.progress = progress
        self.known = known
        # Those of the pending batch.
        self.points: Floats = np.empty((0, space.dimension))
        self.changed = True
        # The next batch begins with these, which the way to the box and back might round.
        self._starting_points = self.points

    @classmethod
    def prepare(
        cls, spec: Spec, own: OwnPoints | None, progress: Progress, known: KnownPoints, field: str
    ) -> "Optimizer":
        """From a checked spec. `add` the starting points that have results, and then `advance`."""
        space, x0 = Space(spec.space), None
        if own is not None:
            own.points = space.checked(own.points, field)
            x0 = own.points[~own.known]
        adapter = new_adapter(spec, space, x0)
        repeatable = not (spec.noisy or adapter.algorithm.dynamic)
        if spec.skip_repeats and not repeatable:
            raise InvalidInput(
                "skip_repeats: a noisy or dynamic session must measure points again; leave it unset"
            )
        by_default = spec.skip_repeats is None and repeatable and space.size is not None
        progress.budget = spec.max_evaluations
        skipping = spec.skip_repeats or by_default
        optimizer = cls(spec, space, adapter, progress, known if skipping else None)
        if x0 is not None:
            optimizer._starting_points = x0
        return optimizer

    @classmethod
    def restore(
        cls,
        spec: Spec,
        checkpoint: bytes,
        points: Floats,
        progress: Progress,
        known: KnownPoints | None,
        history: Iterable[tuple[Floats, Results]],
    ) -> "Optimizer":
        """Carry on. The history is read only if the algorithm can no longer use its checkpoint."""
        space = Space(spec.space)
        scored = (Evaluated(space.to_box(x), scores_of(each, spec.sign)) for x, each in history)
        adapter, same_points = restored_adapter(checkpoint, scored)
        optimizer = cls(spec, space, adapter, progress, known)
        optimizer.points, optimizer.changed = points, not same_points
        # Work on the points that are out is not lost: they finish, and join as added points.
        if progress.batch is not None and not same_points:
            progress.batch.beside_engine = True
        return optimizer

    @property
    def available(self) -> int:
        """How many points `propose` can give now."""
        batch = self.progress.batch
        return 0 if batch is None or self.progress.done else len(self.points) - batch.proposed

    def propose(self, most: int) -> Ids:
        """The ids of up to `most` new points. They are pending until they are observed."""
        count, batch = min(most, self.available), self.progress.batch
        if batch is None:
            return np.empty(0, np.int64)
        batch.proposed += count
        return np.arange(batch.first_id + batch.proposed - count, batch.first_id + batch.proposed)

    def points_of(self, ids: Ids) -> Floats:
        """The coordinates of pending points."""
        batch = self.progress.batch
        return self.points.take(ids - (0 if batch is None else batch.first_id), axis=0)

    def never_proposed(self, ids: Ids) -> NDArray[np.bool_]:
        never = (ids < 1) | (ids >= self.progress.next_point_id)
        if (batch := self.progress.batch) is not None:
            rows = ids - batch.first_id
            never |= (rows >= batch.proposed) & (rows < len(self.points))
        return never

    def scores_of(self, results: Results) -> Scores:
        return scores_of(results, self.spec.sign)

    def observe(self, ids: Ids, results: Results) -> None:
        """Take the results of pending points, each once."""
        progress, batch = self.progress, self.progress.batch
        assert batch is not None
        scores = self._note(ids, self.points_of(ids), results)
        progress.evaluations += len(ids)
        progress.failures += int(np.count_nonzero(scores == FAILED))
        batch.scores[ids - batch.first_id] = scores
        batch.observed += len(ids)
        self.advance()

    def add(self, points: Floats, results: Results) -> None:
        """Take checked points that were never proposed. They get the next ids, and are free."""
        progress = self.progress
        ids = progress.take_ids(len(points)) + np.arange(len(points))
        scores = self._note(ids, points, results)
        progress.added += len(points)
        self.adapter.add(Evaluated(self.space.to_box(points), scores))
        self.changed = True
        untouched = not progress.evaluations and not (progress.batch and progress.batch.proposed)
        if untouched and self.adapter.warm_start():
            if progress.batch is not None and self.known is None:
                self._starting_points = self.points[: len(self.adapter.setup.starting_points)]
            self._drop_batch()
        self.advance()

    def resume(self, budget: int | None) -> None:
        """Go on after a stop, or with a larger budget."""
        if budget is not None and budget != self.progress.budget:
            self.adapter.extend(budget)
            self.progress.budget, self.changed = budget, True
        self.progress.state = State.RUNNING
        self.advance()

    def notify_change(self) -> None:
        """The objective has changed, so the pending points are void."""
        voided = self.progress.batch
        self.adapter.notify_change(spent=0 if voided is None else voided.observed)
        self._drop_batch()
        self.advance()

    def _note(self, ids: Ids, points: Floats, results: Results) -> Scores:
        scores = self.scores_of(results)
        self.progress.consider(ids, points, results.values, scores)
        if self.known is not None:
            self.progress.distinct += self.known.remember(points, scores)
        return scores

    def advance(self) -> None:
        """Move on to the next batch if this one is observed, and end the search if it is time."""
        progress = self.progress
        if progress.batch is not None and progress.batch.observed == len(self.points):
            self._close_batch(progress.batch)
        if progress.done:
            return
        all_known = self.known is not None and progress.distinct == self.space.size
        if self._target_is_reached():
            progress.state = State.TARGET_REACHED
        elif all_known or self.adapter.exhausted:
            progress.state = State.SPACE_EXHAUSTED
        elif progress.batch is None and self.adapter.done:
            progress.state = State.BUDGET_SPENT
        elif progress.batch is None:
            self._open_batch()

    def _target_is_reached(self) -> bool:
        best, target, sign = self.progress.best, self.spec.target, self.spec.sign
        if target is None or best is None:
            return False
        return bool(best.score.real == 0 and sign * best.value <= sign * target)

    def _open_batch(self) -> None:
        progress = self.progress
        for _ in range(_MOST_REPEATED_BATCHES):
            points = self.space.from_box(self.adapter.ask())
            exact, self._starting_points = self._starting_points[: len(points)], points[:0]
            points[: len(exact)] = exact
            if self.known is None:
                self._open(points)
                return
            new, sources, recalled = self.known.split(points)
            progress.repeats += len(points) - len(new)
            if len(new):
                batch = self._open(new)
                batch.sources, batch.recalled = sources, recalled
                return
            self.adapter.tell(recalled[sources], repeats=len(points))
        assert self.known is not None
        rng = np.random.default_rng([self.adapter.setup.seed, progress.distinct])
        count = self.adapter.pending()
        points, progress.cursor = self.known.find_new(self.space, count, progress.cursor, rng)
        if len(points):
            self._open(points).beside_engine = True
        else:
            progress.state, self.changed = State.SPACE_EXHAUSTED, True

    def _open(self, points: Floats) -> PendingBatch:
        batch = PendingBatch(self.progress.take_ids(len(points)), np.full(len(points), FAILED))
        self.progress.batch, self.points, self.changed = batch, points, True
        return batch

    def _close_batch(self, batch: PendingBatch) -> None:
        scores = batch.scores
        if batch.beside_engine:
            self.adapter.add(Evaluated(self.space.to_box(self.points), scores), spent=len(scores))
        else:
            if batch.sources is not None and batch.recalled is not None:
                scores = np.concatenate([scores, batch.recalled])[batch.sources]
            self.adapter.tell(scores, repeats=len(scores) - len(batch.scores))
        self._drop_batch()

    def _drop_batch(self) -> None:
        """Forget the batch, and take over a best point or a change that the algorithm reports."""
        progress, best = self.progress, self.adapter.search.best
        progress.batch, self.points, self.changed = None, self.points[:0], True
        if best.recommended or best.environment != progress.environment:
            progress.environment, progress.best = best.environment, None
            if best.point is not None:
                point = self.space.from_box(self.adapter.with_fixed(best.point[None]))[0]
                value = self.spec.sign * float(best.score.imag)
                progress.best = BestPoint(point, value, best.score, recommended=best.recommended)
