"""`auto`: one method after another, each chosen by the space, the budget and the progress.

`_schedule` chooses them. They share a record of the best point, and nothing else.
"""

from dataclasses import dataclass

from cuckoopt._inputs.numbers import Floats
from cuckoopt.engines._algorithms.modern._kriging import Kriging
from cuckoopt.engines._algorithms.modern._portfolio import Portfolio
from cuckoopt.engines._algorithms.modern._record import snapped, to_cube
from cuckoopt.engines._algorithms.modern._region import Region
from cuckoopt.engines._algorithms.modern._schedule import opening, successor
from cuckoopt.engines._algorithms.modern._strategy import Strategy
from cuckoopt.engines._algorithms.modern.jso import Evolution
from cuckoopt.engines._framework.algorithm import Algorithm, Phases
from cuckoopt.engines._framework.scores import Scores
from cuckoopt.engines._framework.search import Search

# A step of CMA-ES costs little more than the copy of the state after each generation.
_BRISK_STEPS = 4


@dataclass(frozen=True)
class Auto(Algorithm[Portfolio]):
    name = "auto"
    summary = "Picks and combines methods by the space, the budget and the progress so far."
    state_type = Portfolio

    def start(self, search: Search) -> Phases[Portfolio]:
        return opening(search)

    def generation(self, state: Portfolio, search: Search) -> Phases[None]:
        if state.stage.finished:
            state.close_stage(search.evaluations)
            state.open_stage(*(yield from successor(state, search)))
        stage = state.stage
        if state.referee and isinstance(stage, Kriging | Strategy):
            batch = stage.population if isinstance(stage, Strategy) else search.parallelism
            if size := state.referee.match_size(search, batch):
                yield from state.referee.match(stage.favourite(search), size, search)
                return
        for _ in range(_BRISK_STEPS if isinstance(stage, Strategy) and not search.noisy else 1):
            if not stage.finished:
                yield from stage.step(search, state.record)

    def adopt(self, state: Portfolio, search: Search, points: Floats, scores: Scores) -> None:
        points = snapped(to_cube(points, search), search)
        leads = scores[scores.argmin()] < state.record.score
        state.record.note(points, scores, search)
        match state.stage:
            case Region() | Kriging() as model if state.role == "opening":
                model.take(points, scores)
            case Evolution(nests=nests):
                nests.adopt(points, scores)
            case Strategy() as strategy if leads:
                strategy.move_to(state.record.point, search)
