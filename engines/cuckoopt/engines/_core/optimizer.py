"""One search as a session sees it: points are proposed and observed, by id."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from cuckoopt._inputs.errors import InvalidInput
from cuckoopt._inputs.numbers import Floats, Ids
from cuckoopt._problem.constraints import Constraint, check_constraints
from cuckoopt._problem.measured import Limits
from cuckoopt._problem.results import OwnPoints, Results
from cuckoopt._problem.space import Space
from cuckoopt._problem.spec import Spec
from cuckoopt._problem.standing import Standing, Standings
from cuckoopt.engines._core.checkpoint import Evaluated
from cuckoopt.engines._core.generations import GenerationAdapter
from cuckoopt.engines._core.judging import Judged, judge
from cuckoopt.engines._core.progress import BestPoint, PendingBatch, Progress, State
from cuckoopt.engines._core.repeats import KnownPoints
from cuckoopt.engines._core.setup import new_adapter, restored_adapter
from cuckoopt.engines._framework.scores import FAILED, to_scores

# After this many batches of nothing but repeats the algorithm has converged, and we look for new
# points ourselves, so that the budget is spent or the space exhausted.
_MOST_REPEATED_BATCHES = 10
# Enough for a median, and few enough to store with every result.
_FIRST_LEVELS = 15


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
        self._needed = spec.measured
        self._standings = Standings(self._constraints, space, adapter.search.limits)

    @classmethod
    def prepare(
        cls, spec: Spec, own: OwnPoints | None, progress: Progress, known: KnownPoints, field: str
    ) -> "Optimizer":
        """From a checked spec. `add` the starting points that have results, and then `advance`."""
        space, x0 = Space(spec.space, spec.constraints), None
        if own is not None:
            own.points = space.admitted(own.points, field, ~own.known)
            x0 = own.points[~own.known]
        adapter = new_adapter(spec, space, x0)
        repeatable = not (spec.noisy or adapter.algorithm.dynamic)
        if spec.skip_repeats and not repeatable:
            raise InvalidInput(
                "skip_repeats: a noisy or dynamic session must measure points again; leave it unset"
            )
        by_default = spec.skip_repeats is None and repeatable and space.finite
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
        """Carry on. The history is read only if the algorithm can no longer use its checkpoint.

        Its violations are those of all constraints together.
        """
        space = Space(spec.space, spec.constraints)
        names = Limits.of([*spec.constraints, *progress.constraints]).names
        scored = (
            Evaluated(
                space.to_box(x),
                to_scores(spec.sign * each.values, each.violations),
                each.columns(names),
            )
            for x, each in history
        )
        adapter, same_points = restored_adapter(checkpoint, scored, space)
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

    def constrain(self, constraints: Sequence[Constraint]) -> None:
        """Take measured constraints that the spec lacks. They replace those on the same results."""
        progress, names = self.progress, {each.result for each in constraints}
        for each in constraints:
            if each.known:
                raise InvalidInput(
                    "constraints: a tell may only limit results; one on parameters is part of the "
                    "spec, so give it when you create the session"
                )
        # The order of the names is that of the stored levels.
        order = dict.fromkeys(each.result for each in [*progress.constraints, *constraints])
        kept = [each for each in progress.constraints if each.result not in names]
        ranks = {name: rank for rank, name in enumerate(order)}
        merged = sorted([*kept, *constraints], key=lambda each: ranks[each.result])
        if merged == progress.constraints:
            return
        check_constraints([*self.spec.constraints, *merged], self.spec.space)
        limits = Limits.of([*self.spec.constraints, *merged])
        progress.constraints, self.changed = merged, True
        self._standings = Standings(self._constraints, self.space, limits)
        if not self.adapter.constrain(limits) and progress.batch is not None:
            progress.batch.beside_engine = True

    def judge(self, results: Results, points: Floats | None = None) -> Judged:
        """Give the `points` if they were never proposed, and so may break known constraints."""
        results.require(self._needed, "results")
        known = None if points is None else self.space.violations(points)
        return judge(results, self.spec.sign, self.adapter.search.limits, known)

    def observe(self, ids: Ids, results: Results) -> None:
        """Take the results of pending points, each once."""
        progress, batch = self.progress, self.progress.batch
        assert batch is not None
        scores, levels, _ = judged = self.judge(results)
        self._note(ids, self.points_of(ids), results.values, judged)
        progress.evaluations += len(ids)
        progress.failures += int(np.count_nonzero(scores == FAILED))
        batch.scores[ids - batch.first_id] = scores
        if levels is not None:
            batch.levels = self.adapter.search.limits.widened(batch.levels, len(batch.scores))
            batch.levels[ids - batch.first_id] = levels
        batch.observed += len(ids)
        self.advance()

    def add(self, points: Floats, results: Results) -> None:
        """Take checked points that were never proposed. They get the next ids, and are free."""
        progress, judged = self.progress, self.judge(results, points)
        ids = progress.take_ids(len(points)) + np.arange(len(points))
        self._note(ids, points, results.values, judged)
        progress.added += len(points)
        self.adapter.add(Evaluated(self.space.to_box(points), judged.scores, judged.levels))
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

    @property
    def _constraints(self) -> list[Constraint]:
        return [*self.spec.constraints, *self.progress.constraints]

    def _note(self, ids: Ids, points: Floats, values: Floats, judged: Judged) -> None:
        """Update the best and the known points."""
        progress, (scores, levels, _) = self.progress, judged
        if levels is not None and len(first := self._first_levels()) < _FIRST_LEVELS:
            progress.first_levels = np.vstack([first, levels[scores != FAILED]])[:_FIRST_LEVELS]
        if (row := progress.improving_row(ids, scores)) is not None:
            point, value = points[row].copy(), float(values[row])
            standings = self._standings_of(point, None if levels is None else levels[row])
            progress.best = BestPoint(point, value, scores[row], int(ids[row]), False, standings)
        if self.known is not None:
            # A point that breaks a known constraint is not one of the space's.
            inside = self.space.violations(points) == 0
            progress.distinct += self.known.remember(
                self.space.as_listed(points[inside]),
                scores[inside],
                None if levels is None else levels[inside],
            )

    def _first_levels(self) -> Floats:
        first = self.progress.first_levels
        return self.adapter.search.limits.widened(first, 0 if first is None else len(first))

    def _standings_of(self, point: Floats, levels: Floats | None) -> list[Standing]:
        limits = self.adapter.search.limits
        if not (limits or self.space.constraints):
            return []
        levels = limits.widened(None if levels is None else levels[None], 1)[0]
        return self._standings.of(point, levels, self._first_levels())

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
            new, sources, recalled, levels = self.known.split(
                points, len(self.adapter.search.limits)
            )
            progress.repeats += len(points) - len(new)
            if len(new):
                batch = self._open(new)
                batch.sources, batch.recalled, batch.recalled_levels = sources, recalled, levels
                return
            self.adapter.tell(recalled[sources], levels[sources], repeats=len(points))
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
        scores, limits = batch.scores, self.adapter.search.limits
        levels = limits.widened(batch.levels, len(scores)) if limits else None
        if batch.beside_engine:
            evaluated = Evaluated(self.space.to_box(self.points), scores, levels)
            self.adapter.add(evaluated, spent=len(scores))
        else:
            if batch.sources is not None and batch.recalled is not None:
                scores = np.concatenate([scores, batch.recalled])[batch.sources]
                if levels is not None:
                    recalled = limits.widened(batch.recalled_levels, len(batch.recalled))
                    levels = np.concatenate([levels, recalled])[batch.sources]
            self.adapter.tell(scores, levels, repeats=len(scores) - len(batch.scores))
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
                standings = self._standings_of(point, best.levels)
                progress.best = BestPoint(point, value, best.score, 0, best.recommended, standings)
