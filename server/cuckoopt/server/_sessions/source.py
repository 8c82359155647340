"""Where a session's points come from: its engine, seen through the space, less the repeats."""

import numpy as np

from cuckoopt._inputs.errors import InvalidInput
from cuckoopt._inputs.numbers import Floats
from cuckoopt.engines._core.generations import Driver
from cuckoopt.engines._framework.scores import Scores
from cuckoopt.server._errors import WrongState
from cuckoopt.server._sessions.ledger import Ledger
from cuckoopt.server._sessions.repeats import Known
from cuckoopt.server._sessions.round import Round
from cuckoopt.server._sessions.space import Space
from cuckoopt.server._sessions.status import BestPoint, State

# After this many batches of nothing but repeats the engine has converged, and we look for new
# points ourselves, so that the budget is spent or the space exhausted.
_PATIENCE = 10


class PointSource:
    def __init__(
        self, driver: Driver, space: Space, sign: float, ledger: Ledger, known: Known | None
    ) -> None:
        self.driver = driver
        self.space = space
        self.known = known
        # The round's points, in the user's coordinates.
        self.points: Floats = np.empty((0, space.dimension))
        # The driver or the points differ from what is stored.
        self.changed = False
        self._sign = sign
        self._ledger = ledger

    @property
    def exhausted(self) -> bool:
        all_known = self.known is not None and self._ledger.distinct == self.space.size
        return all_known or self.driver.exhausted

    def open_round(self, starting_points: Floats | None = None) -> State | None:
        """Put the next round in the ledger, or say why there is none."""
        self.changed = True
        if self.driver.done:
            return State.BUDGET_SPENT
        for _ in range(_PATIENCE):
            points = self.space.decode(self.driver.ask())
            if starting_points is not None:
                # The way through a logarithm and back may have moved them by a rounding error.
                points[: len(starting_points)] = starting_points[: len(points)]
                starting_points = None
            if self.known is None:
                self._open(points)
                return None
            new, sources, recalled = self.known.split(points)
            self._ledger.status.repeats += len(points) - len(new)
            if len(new):
                opened = self._open(new)
                opened.sources, opened.recalled = sources, recalled
                return None
            self.driver.tell(recalled[sources], repeats=len(points))
        return self._open_unproposed(self.driver.pending())

    def close_round(self, told: Round) -> None:
        if told.beside_engine:
            self.driver.add(self.space.encode(self.points), told.scores, spent=len(told.scores))
        else:
            scores = told.engine_scores()
            self.driver.tell(scores, repeats=len(scores) - len(told.scores))
        self._drop_round()

    def add(self, points: Floats, scores: Scores) -> None:
        self.driver.add(self.space.encode(points), scores)
        self.changed = True

    def remember(self, points: Floats, scores: Scores) -> None:
        if self.known is not None:
            self._ledger.distinct += self.known.remember(points, scores)

    def extend(self, budget: int) -> None:
        try:
            self.driver.extend(budget)
        except InvalidInput as error:
            if self.driver.algorithm.needs_budget or self.driver.setup.budget is None:
                raise WrongState(str(error)) from None
            raise
        self.changed = True

    def require_dynamic(self) -> None:
        if not self.driver.algorithm.dynamic:
            raise WrongState(
                f'the algorithm "{self.driver.algorithm.name}" assumes that the objective stays '
                'the same; create the session with "tracker" to follow changes'
            )

    def notify_change(self) -> None:
        voided = self._ledger.round
        self.driver.notify_change(spent=0 if voided is None else voided.told)
        self._drop_round()

    def _open(self, points: Floats) -> Round:
        self.points = points
        self._ledger.round = Round.of(self._ledger.take_ids(len(points)), len(points))
        return self._ledger.round

    def _open_unproposed(self, count: int) -> State | None:
        assert self.known is not None
        ledger = self._ledger
        rng = np.random.default_rng([self.driver.setup.seed, ledger.distinct])
        points, ledger.cursor = self.known.find_new(self.space, count, ledger.cursor, rng)
        if not len(points):
            return State.SPACE_EXHAUSTED
        self._open(points).beside_engine = True
        return None

    def _drop_round(self) -> None:
        """Forget the round, and take over what the engine has made of it."""
        self._ledger.round, self.points, self.changed = None, self.points[:0], True
        status, best = self._ledger.status, self.driver.search.best
        if best.recommended or best.environment != status.environment:
            status.environment, status.best = best.environment, None
            if best.point is not None:
                point = self.space.decode(self.driver.with_fixed(best.point[None]))[0]
                value = self._sign * float(best.score.imag)
                status.best = BestPoint(point, value, best.score, recommended=best.recommended)
