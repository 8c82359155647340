"""A trust-region method on quadratic models, after Powell, 2006, "The NEWUOA software for
unconstrained optimization without derivatives".

Unlike NEWUOA, it starts from uniform points, keeps to the bounds, shapes its region by the
model's curvature, and proposes whole batches. When a descent ends, another starts elsewhere.
"""

from dataclasses import dataclass

from cuckoopt._inputs.errors import InvalidInput
from cuckoopt._inputs.numbers import Floats
from cuckoopt.engines._algorithms.modern._record import Record, first_sample, to_cube, whole_batches
from cuckoopt.engines._algorithms.modern._region import Region, sample_size
from cuckoopt.engines._framework.algorithm import Algorithm, Phases
from cuckoopt.engines._framework.scores import Scores
from cuckoopt.engines._framework.search import Search

_MOST_DIMENSIONS = 200
_LONGEST = 1_000  # evaluations of one descent, for each parameter


@dataclass
class Descents:
    record: Record
    region: Region


@dataclass(frozen=True)
class TrustRegion(Algorithm[Descents]):
    name = "trust-region"
    summary = "Quadratic models in a trust region: few evaluations on a smooth objective."
    citation = (
        'Powell, 2006, "The NEWUOA software for unconstrained optimization without derivatives"'
    )
    state_type = Descents

    def start(self, search: Search) -> Phases[Descents]:
        if search.dimension > _MOST_DIMENSIONS:
            raise InvalidInput(
                f'algorithm: "{self.name}" takes at most {_MOST_DIMENSIONS} parameters, got '
                f'{search.dimension:,}; use "auto"'
            )
        record, points, scores = yield from first_sample(search, sample_size(search.dimension))
        return Descents(record, Region.among(points, scores, _LONGEST * search.dimension))

    def generation(self, state: Descents, search: Search) -> Phases[None]:
        if state.region.finished:
            points = search.rng.random(
                (whole_batches(sample_size(search.dimension), search), search.dimension)
            )
            scores = yield from state.record.evaluate(points, search)
            state.region = Region.among(points, scores, _LONGEST * search.dimension)
        yield from state.region.step(search, state.record)

    def adopt(self, state: Descents, search: Search, points: Floats, scores: Scores) -> None:
        points = to_cube(points, search)
        state.record.note(points, scores, search)
        state.region.take(points, scores)
