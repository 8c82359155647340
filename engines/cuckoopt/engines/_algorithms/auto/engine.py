"""`auto`: one method after another, each chosen by the space, the budget and the progress.

`schedule` chooses them, or `constrained`. They share the incumbent, and nothing else.
"""

from dataclasses import dataclass

from cuckoopt._inputs.numbers import Floats
from cuckoopt.engines._algorithms import uneven
from cuckoopt.engines._algorithms.auto import constrained, schedule
from cuckoopt.engines._algorithms.auto.state import AutoState, Role
from cuckoopt.engines._algorithms.unit_cube import snapped, to_cube
from cuckoopt.engines._framework.algorithm import Algorithm, Phases
from cuckoopt.engines._framework.scores import Scores
from cuckoopt.engines._framework.search import Search

# In one generation. More spreads the cost of copying the state, and a recovery replays more.
_CMAES_STEPS = 4


@dataclass(frozen=True)
class Auto(Algorithm[AutoState]):
    name = "auto"
    summary = "Picks and combines methods by the space, the budget and the progress so far."
    state_type = AutoState
    asynchronous = True

    def start(self, search: Search) -> Phases[AutoState]:
        return schedule.first_stage(search)

    def generation(self, state: AutoState, search: Search) -> Phases[None]:
        if state.stage.finished:
            state.close_stage(search.evaluations)
            state.incumbent.begin_run(search)
            plan = constrained if schedule.uses_sqp(state.incumbent, search) else schedule
            state.open_stage(*(yield from plan.next_stage(state, search)))
        if state.noise_handler and (run := state.cmaes or state.sqp or state.bayesian):
            batch = state.cmaes.population if state.cmaes else search.parallelism
            if size := state.noise_handler.repeats_due(search, batch):
                yield from state.noise_handler.reevaluate(run.recommendation(search), size, search)
                return
        stage = state.stage
        for _ in range(_CMAES_STEPS if state.cmaes and not search.noisy else 1):
            if not stage.finished:
                yield from stage.step(search, state.incumbent)

    def adopt(self, state: AutoState, search: Search, points: Floats, scores: Scores) -> None:
        points = snapped(to_cube(points, search), search)
        is_best = scores[scores.argmin()] < state.incumbent.score
        state.incumbent.update(points, scores, search)
        if (model := state.trust_region or state.bayesian) and state.role == Role.INITIAL_MODEL:
            model.add(points, scores)
        elif state.sqp:
            state.sqp.adopt(points, scores, search, state.incumbent)
        elif state.jso:
            state.jso.population.adopt(points, scores)
        elif state.cmaes and is_best:
            state.cmaes.move_to(state.incumbent.point, search)

    def spare(self, state: AutoState, search: Search, count: int) -> Floats:
        return uneven.spares(state.stage, search, count)
