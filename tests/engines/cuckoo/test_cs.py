import numpy as np
import pytest

from cuckoopt import engines
from cuckoopt.engines._algorithms.cuckoo.cs import CuckooSearch
from tests.engines.cuckoo import laws
from tests.engines.cuckoo.laws import BEST, X


@pytest.mark.parametrize(("alpha", "beta", "pa"), [(0.01, 1.5, 0.25), (0.5, 1.0, 0.6)])
def test_a_generation_is_a_flight_and_a_discovery(alpha, beta, pa):
    def flight(draw):
        return laws.each_coordinate(
            lambda i, j: (
                X[i, j] + alpha * laws.levy_step(draw, beta) * (X[i, j] - BEST[j]) * draw.gauss()
            )
        )

    flights, discoveries = laws.proposals(CuckooSearch(alpha=alpha, beta=beta, pa=pa))
    laws.assert_same_law(flights, flight)
    laws.assert_same_law(discoveries, lambda draw: laws.discovery(draw, 1 - pa))


def test_one_draw_scales_the_discovery_of_all_nests():
    algorithm, search = CuckooSearch(pa=0), laws.search_at()
    differences = (X[:, None] - X).reshape(-1, laws.DIMENSION)
    differences = differences[differences.any(axis=1)]
    for _ in range(20):
        _, candidates = laws.advance(algorithm, laws.state_of(algorithm), search)
        steps = (candidates - X)[(candidates != X).any(axis=1)]
        scales = steps[:, None] / differences
        parallel = np.ptp(scales, axis=2) < 1e-9
        assert len(np.unique(np.abs(scales[parallel]).round(7))) <= 1
        assert parallel.any(axis=1).all()


def test_parameters_of_very_different_spans_are_searched_alike():
    def best_value(spans):
        bounds = np.column_stack([np.zeros(2), spans])
        engine = engines.create("cs", bounds, max_evaluations=2000, seed=1)
        while not engine.done:
            engine.tell(((engine.ask() / spans - 0.3) ** 2).sum(axis=1))
        return engine.best_value

    assert best_value([1e-9, 1e9]) == pytest.approx(best_value([1, 1]), rel=1e-3, abs=0)
