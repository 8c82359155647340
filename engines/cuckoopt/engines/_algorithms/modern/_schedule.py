"""Which stage `auto` runs next. docs/auto.md has the order in words."""

import numpy as np

from cuckoopt._inputs.numbers import Floats
from cuckoopt.engines._algorithms.modern._flights import Flights
from cuckoopt.engines._algorithms.modern._kriging import Kriging
from cuckoopt.engines._algorithms.modern._portfolio import Portfolio, Role, Stage
from cuckoopt.engines._algorithms.modern._record import (
    Record,
    columns,
    first_sample,
    whole_batches,
)
from cuckoopt.engines._algorithms.modern._referee import Referee
from cuckoopt.engines._algorithms.modern._region import Region, sample_size
from cuckoopt.engines._algorithms.modern._strategy import WIDE, Strategy, default_population
from cuckoopt.engines._algorithms.modern.jso import Evolution, default_size
from cuckoopt.engines._framework.algorithm import Phases
from cuckoopt.engines._framework.nests import Nests
from cuckoopt.engines._framework.search import Kind, Search

Next = tuple[Role, Stage]

# Beyond these a model costs too much time, or is consulted too seldom to pay.
_MOST_MODELLED_DIMENSIONS = 50
_MOST_MODELLED_BATCH = 128
_MOST_CHEAPLY_MODELLED = 20  # dimensions
_MOST_SWITCHES = 12
_MOST_SCOUTING = 2_000  # evaluations, which take about a second to model
_SCOUTING_SHARE = 0.15
_POLISH = 1e-3  # a deviation

# Counts of evaluations for each parameter.
_DESCENT = 100
_BRIEF_DESCENT = 2
_AMPLE_BUDGET = 1_000
_LATER_DESCENT = 40
_FIRST_SCOUTING = 20
_NUDGES = 6
_FLIGHTS = 20
_LEAST_EVOLUTION = 500
_AMPLE_EVOLUTION = 2_500
_AFTER_EVOLUTION = 400


def opening(search: Search) -> Phases[Portfolio]:
    """A model gets the most from the first evaluations, so one goes first where it can."""
    modelled = (
        search.dimension <= _MOST_MODELLED_DIMENSIONS and search.parallelism <= _MOST_MODELLED_BATCH
    )
    size = max(sample_size(search.dimension), 5) if modelled else default_population(search)
    record, points, scores = yield from first_sample(search, size)
    state = Portfolio(record, Referee(record.point, scores[:0]) if search.noisy else None)
    if not modelled:
        hinted = scores.argmin() < len(search.starting_points)
        state.open_stage(*(_polish(record, search) if hinted else _wide(state, search)))
    elif len(search.discrete) or search.noisy or record.constrained:
        state.open_stage("opening", Kriging.among(points, scores))
    else:
        allowance = _BRIEF_DESCENT if _models_cost_too_much(search) else _DESCENT
        state.open_stage("opening", Region.among(points, scores, allowance * search.dimension))
    return state


def successor(state: Portfolio, search: Search) -> Phases[Next]:
    if search.noisy:
        if state.strategy and not state.strategy.converged:
            return "wide", state.strategy.widened(search)
        return _wide(state, search)
    if len(search.discrete) and (settling := (yield from _settle_discrete(state, search))):
        return settling
    length = _evolution_length(state, search)
    late = search.evaluations > _AMPLE_BUDGET * search.dimension
    overdue = length and late and "evolution" not in state.spent
    if not overdue:
        if sequel := _sequel(state, search):
            return sequel
        if _scouts_pay(state, search):
            return (yield from _scout(state.record, search))
    if length:
        return (yield from _evolution(state.record, length, search))
    # A larger population sees the trend beneath the ripples, but categories have no trend.
    share = 10 if len(columns(search, Kind.CATEGORICAL)) else 0.1
    local = state.spent.get("narrow", 0) + state.spent.get("scout", 0)
    if local < share * state.spent.get("wide", 0):
        return _narrow(state.record, search)
    return _wide(state, search)


def _budget_is_ample(search: Search) -> bool:
    return (search.budget or 0) >= _AMPLE_BUDGET * search.dimension


def _models_cost_too_much(search: Search) -> bool:
    """An ample budget means cheap evaluations, and in many dimensions a model is not cheap."""
    return search.dimension > _MOST_CHEAPLY_MODELLED and _budget_is_ample(search)


def _sequel(state: Portfolio, search: Search) -> Next | None:
    """The stage that finishes what the last one began, if there is one."""
    record, region, n = state.record, state.region, search.dimension
    cut_short = region and not (region.converged or _models_cost_too_much(search))
    if region and cut_short and region.score == record.score:
        return _polish(record, search, region.radius / n**0.5, region.axes)
    if state.flights:
        return _polish(record, search) if state.flights.paid and state.role == "flights" else None
    if state.evolution and state.evolution.nests.scores.min() == record.score:
        return _polish(record, search)
    moved = state.flown_from is None or np.abs(record.point - state.flown_from).max() > 0.01
    if moved and "wide" in state.spent:
        return "flights", Flights.along(n, _FLIGHTS)
    return None


def _settle_discrete(state: Portfolio, search: Search) -> Phases[Next | None]:
    """After the opening: refine the best point, nudge each parameter, and try other categories.

    A category is judged only once the continuous parameters have been fitted to it.
    """
    record, n = state.record, search.dimension
    if record.constrained or not len(columns(search, Kind.CONTINUOUS)):
        return None
    if state.role == "opening":
        state.untried = _other_categories(record.point, search)
        return "refine", (yield from _descent(record, record.point, 0.01, search))
    if state.role == "refine":
        return "nudge", Flights.along(n, _NUDGES)
    if state.untried is None or not len(state.untried):
        return None
    (column, category), state.untried = state.untried[0], state.untried[1:]
    switched = record.point.copy()
    switched[int(column)] = category
    return "switch", (yield from _descent(record, switched, 0.1, search))


def _other_categories(point: Floats, search: Search) -> Floats:
    options = [
        (column, (point[column] + shift / search.span[column]) % 1)
        for column in columns(search, Kind.CATEGORICAL)
        for shift in range(1, min(int(search.span[column]), _MOST_SWITCHES + 1))
    ]
    return search.rng.permutation(np.reshape(options, (-1, 2)))[:_MOST_SWITCHES]


def _descent(record: Record, start: Floats, deviation: float, search: Search) -> Phases[Region]:
    """A descent in the continuous parameters alone."""
    free = columns(search, Kind.CONTINUOUS)
    points = np.tile(start, (whole_batches(1, search, sample_size(len(free))), 1))
    steps = deviation * search.rng.standard_normal((len(points) - 1, len(free)))
    points[1:, free] += np.where(np.abs(start[free] + steps - 0.5) > 0.5, -steps, steps)
    points = points.clip(0, 1)
    scores = yield from record.evaluate(points, search)
    return Region.among(points, scores, _LATER_DESCENT * len(free), free, 1.5 * deviation)


def _polish(
    record: Record, search: Search, deviation: float = _POLISH, axes: Floats | None = None
) -> Next:
    population = default_population(search)
    return "polish", Strategy.around(record.point, deviation, population, search, axes)


def _wide(state: Portfolio, search: Search) -> Next:
    """CMA-ES over the whole cube, with more points each time, but no more than can converge."""
    least = default_population(search)
    if not state.wide_population:
        if state.kriging:
            return "wide", Strategy.around(state.kriging.leader, WIDE / 2, least, search)
        first = least * (2.5 if _budget_is_ample(search) else 1)
        return "wide", Strategy.around(state.record.point, WIDE, first, search)
    population: float = 3 * state.wide_population
    if search.budget is not None:
        generations = 60 + 7 * search.dimension  # about what a large population needs
        affordable = _left(search) / generations
        if affordable < 2 * population:
            population = max(affordable, least)
    return "wide", Strategy.around(search.rng.random(search.dimension), WIDE, population, search)


def _scouts_pay(state: Portfolio, search: Search) -> bool:
    share: float = _FIRST_SCOUTING * search.dimension
    if "wide" in state.spent:
        share = min(_SCOUTING_SHARE * (search.evaluations + _left(search)), _MOST_SCOUTING)
    # A search with no budget may be long, so it is spared the dear models too.
    dear = search.dimension > _MOST_CHEAPLY_MODELLED and (
        search.budget is None or _budget_is_ample(search)
    )
    suited = state.descents_converge and not state.record.constrained
    return suited and not dear and state.spent.get("scout", 0) < share


def _scout(record: Record, search: Search) -> Phases[Next]:
    """A descent into one more basin, which it leaves as soon as it sees that it is too shallow."""
    start = search.rng.random(search.dimension)
    return "scout", (yield from _descent(record, start, 0.05, search))


def _narrow(record: Record, search: Search) -> Next:
    """A quick look at one more basin. It keeps about half of the best point's categories."""
    start, kept = search.rng.random((2, search.dimension))
    start = np.where((search.kinds == Kind.CATEGORICAL) & (kept < 0.6), record.point, start)
    deviation = WIDE * 0.1 ** search.rng.random()
    return "narrow", Strategy.around(start, deviation, default_population(search), search)


def _evolution_length(state: Portfolio, search: Search) -> int:
    """Evolution needs a long run, but less so in few dimensions or under constraints."""
    left, n = _left(search), search.dimension
    evolved, wide = state.spent.get("evolution", 0), state.spent.get("wide", 0)
    if state.record.constrained and not evolved and left >= _LEAST_EVOLUTION * n:
        return min(int(0.6 * left), 1_000 * n)
    needed = n * min(max(25 * n * n, _LEAST_EVOLUTION), _AMPLE_EVOLUTION)
    if left >= needed and wide > evolved and search.evaluations >= 0.07 * left:
        return left - min(left // 10, _AFTER_EVOLUTION * n)
    return 0


def _evolution(record: Record, length: int, search: Search) -> Phases[Next]:
    begins = search.evaluations
    size = whole_batches(min(default_size(search), length / 100), search, least=4)
    points = search.rng.random((size, search.dimension))
    scores = yield from record.evaluate(points, search)
    return "evolution", Evolution.of(Nests(points, scores), begins, begins + length)


def _left(search: Search) -> int:
    """With no budget, a search is taken to be half way through."""
    return search.evaluations if search.budget is None else search.budget - search.evaluations
