"""CMA-ES: Hansen and Ostermeier, 2001, "Completely derandomized self-adaptation in evolution
strategies".

This is the active form with diagonal acceleration (see `_gaussian`). When a run ends, the next
starts from a random point with twice the population (Auger and Hansen, 2005, "A restart CMA
evolution strategy with increasing population size").
"""

from dataclasses import dataclass

from cuckoopt._inputs.numbers import Floats
from cuckoopt.engines._algorithms.modern._record import Record, first_sample, to_cube
from cuckoopt.engines._algorithms.modern._strategy import WIDE, Strategy, default_population
from cuckoopt.engines._framework.algorithm import Algorithm, Phases
from cuckoopt.engines._framework.params import param
from cuckoopt.engines._framework.scores import Scores
from cuckoopt.engines._framework.search import MAX_POPULATION, Search


@dataclass
class Restarts:
    record: Record
    strategy: Strategy


@dataclass(frozen=True)
class Cmaes(Algorithm[Restarts]):
    name = "cmaes"
    summary = "CMA-ES: a normal distribution that learns the objective's shape, with restarts."
    citation = (
        'Akimoto and Hansen, 2020, "Diagonal acceleration for covariance matrix adaptation '
        'evolution strategies"'
    )
    state_type = Restarts

    population: int | None = param(
        None, "The first run's points per generation; by default 4 + 3·ln D.", 4, MAX_POPULATION
    )
    sigma: float = param(WIDE, "A run's first deviation, as a share of each range.", 1e-12, 1 / 3)
    growth: float = param(2.0, "The factor by which a restart grows the population.", 1, 100)

    def start(self, search: Search) -> Phases[Restarts]:
        population = self.population or default_population(search)
        record, _, _ = yield from first_sample(search, population)
        return Restarts(record, Strategy.around(record.point, self.sigma, population, search))

    def generation(self, state: Restarts, search: Search) -> Phases[None]:
        if state.strategy.finished:
            population = self.growth * state.strategy.population
            start = search.rng.random(search.dimension)
            state.strategy = Strategy.around(start, self.sigma, population, search)
        yield from state.strategy.step(search, state.record)

    def adopt(self, state: Restarts, search: Search, points: Floats, scores: Scores) -> None:
        leads = scores[scores.argmin()] < state.record.score
        state.record.note(to_cube(points, search), scores, search)
        if leads:
            state.strategy.move_to(state.record.point, search)
