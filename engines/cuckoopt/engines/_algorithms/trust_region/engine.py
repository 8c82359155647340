"""A trust-region method on quadratic models, after Powell, 2006, "The NEWUOA software for
unconstrained optimization without derivatives".

Unlike NEWUOA, it starts from uniform points, keeps to the bounds, shapes its region by the
model's curvature, and proposes whole batches. When a run ends, another starts elsewhere.
"""

from dataclasses import dataclass

from cuckoopt._inputs.errors import InvalidInput
from cuckoopt._inputs.numbers import Floats
from cuckoopt.engines._algorithms.incumbent import Incumbent, first_sample
from cuckoopt.engines._algorithms.trust_region.run import TrustRegionRun, sample_size
from cuckoopt.engines._algorithms.unit_cube import to_cube, whole_batches
from cuckoopt.engines._framework.algorithm import Algorithm, Phases
from cuckoopt.engines._framework.scores import Scores
from cuckoopt.engines._framework.search import Search

_MAX_DIMENSION = 200  # a step's time grows with the cube of the dimension
_RUN_LENGTH = 1_000  # evaluations per parameter; more finishes a slow run, fewer restarts sooner


@dataclass
class TrustRegionState:
    incumbent: Incumbent
    run: TrustRegionRun


@dataclass(frozen=True)
class TrustRegion(Algorithm[TrustRegionState]):
    name = "trust-region"
    summary = "Quadratic models in a trust region: few evaluations on a smooth objective."
    citation = (
        'Powell, 2006, "The NEWUOA software for unconstrained optimization without derivatives"'
    )
    state_type = TrustRegionState

    def start(self, search: Search) -> Phases[TrustRegionState]:
        if search.dimension > _MAX_DIMENSION:
            raise InvalidInput(
                f'algorithm: "{self.name}" takes at most {_MAX_DIMENSION} parameters, got '
                f'{search.dimension:,}; use "auto"'
            )
        incumbent, points, scores = yield from first_sample(search, sample_size(search.dimension))
        return TrustRegionState(
            incumbent, TrustRegionRun.among(points, scores, _RUN_LENGTH * search.dimension)
        )

    def generation(self, state: TrustRegionState, search: Search) -> Phases[None]:
        if state.run.finished:
            count = whole_batches(sample_size(search.dimension), search)
            points = search.rng.random((count, search.dimension))
            scores = yield from state.incumbent.evaluate(points, search)
            state.run = TrustRegionRun.among(points, scores, _RUN_LENGTH * search.dimension)
        yield from state.run.step(search, state.incumbent)

    def adopt(
        self, state: TrustRegionState, search: Search, points: Floats, scores: Scores
    ) -> None:
        points = to_cube(points, search)
        state.incumbent.update(points, scores, search)
        state.run.add(points, scores)
